"""Where a file's bytes are: on disk, in an archive, or compressed.

A name from an archive or an upload is only ever shown. What has to be written out goes to a file
whose name is made here.
"""

from __future__ import annotations

import contextlib
import hashlib
import io
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, cast

from ssvd.errors import InputError, cause
from ssvd.readers.archives import Scratch, archive, copy_within_limit, unpacker, version_of

REMEMBERED_FILES = 2**16
"""What so many files' names say is kept, since a watched folder is listed again and again."""
_SMALL = 64 * 2**20


@contextlib.contextmanager
def with_filename_in_errors(name: str, trouble: str = "it cannot be read") -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into an error that names it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: {trouble} ({cause(error)}).") from error


@dataclass(frozen=True)
class Source:
    """A file to read, or one ``member`` of it if it is an archive, and the name to call it by."""

    path: Path
    name: str
    member: str | None = None
    keep: Scratch | None = field(default=None, compare=False, repr=False)
    """The temporary copy that ``path`` is, which must live as long as this does."""
    version: tuple[int, ...] = field(default=(), repr=False)
    """The file's state when it was found. A file that has changed is another source."""

    def __post_init__(self) -> None:
        if not self.version:
            with contextlib.suppress(OSError):
                object.__setattr__(self, "version", version_of(self.path))

    def __hash__(self) -> int:
        return hash(self.name)  # a path is slow to hash

    @contextlib.contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        """Read the bytes from the start, unpacking on the way. Seeking may be slow."""
        with contextlib.ExitStack() as stack:
            if self.member is None:
                raw: IO[bytes] = stack.enter_context(self.path.open("rb"))
            else:
                raw = stack.enter_context(archive(self.path).open(self.member))
            if opens := unpacker(cast(io.BufferedReader, raw).peek(8)):
                raw = stack.enter_context(opens(raw))
            yield raw

    def head(self, size: int = 1024) -> bytes:
        """Return the first unpacked bytes."""
        with self.stream() as stream:
            return stream.read(size)

    def has_changed(self) -> bool:
        """Return whether the file has been written to, replaced or removed since it was found."""
        try:
            return self.path.name != "" and version_of(self.path) != self.version
        except OSError:
            return True

    @property
    def missing(self) -> str:
        """What to say if the file has gone."""
        return f"{self.name}: it is missing. It has been moved or deleted."

    @property
    def overwritten(self) -> str:
        """What to say if the file has been written to."""
        return f"{self.name}: it has changed since it was opened. Open it again."

    def check_not_overwritten(self) -> None:
        """Refuse a file with other content than it had, by its size and the time of writing."""
        with contextlib.suppress(OSError):
            if self.path.name and version_of(self.path)[:2] != self.version[:2]:
                raise InputError(self.overwritten)

    def digest(self) -> bytes:
        """Return the SHA-256 of the unpacked bytes."""
        with with_filename_in_errors(self.name), self.stream() as stream:
            return hashlib.file_digest(cast(io.BufferedReader, stream), "sha256").digest()

    @property
    def packed(self) -> bool:
        """Whether the bytes have to be unpacked."""
        with self.path.open("rb") as file:
            return self.member is not None or unpacker(file.read(8)) is not None

    def open(self) -> IO[bytes]:
        """Open the unpacked bytes for quick random access."""
        if not self.packed:
            return self.path.open("rb")
        with self.stream() as stream:
            start = stream.read(_SMALL)
            if len(start) < _SMALL:
                return io.BytesIO(start)
            with tempfile.TemporaryFile(prefix="ssvd-") as file:
                file.write(start)
                copy_within_limit(stream, file, self.name)
                file.seek(0)
                # A plain reader: libraries would write to this file, or not know Windows' wrapper.
                return open(os.dup(file.fileno()), "rb")

    def on_disk(self, stack: contextlib.ExitStack) -> Path:
        """Return a file with the unpacked bytes, which lasts as long as the stack."""
        if not self.packed:
            return self.path
        with self.stream() as stream:
            scratch = Scratch(stream, self.name)
        stack.callback(lambda: scratch)  # holds on to it
        return scratch.path


def size_of(file: IO[bytes]) -> int:
    """Return an open file's length, and rewind it."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size
