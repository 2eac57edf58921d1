"""Where a file's bytes are: on disk, in a ZIP, or under gzip.

A name from a ZIP or an upload is only ever shown. What has to be written out goes to a file
whose name is made here.
"""

from __future__ import annotations

import contextlib
import functools
import gzip
import io
import os
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, cast

from ssvd.errors import InputError, cause
from ssvd.readers.limits import check_unpacked

GZIP_MAGIC = b"\x1f\x8b"
_SMALL = 64 * 2**20


@contextlib.contextmanager
def blaming(name: str, trouble: str = "it cannot be read") -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into an error that names it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: {trouble} ({cause(error)}).") from error


@dataclass(frozen=True)
class Source:
    """A file to read, or one ``member`` of it if it is a ZIP, and the name to call it by."""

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

    @contextlib.contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        """Read the bytes from the start, unpacking on the way. Seeking may be slow."""
        with contextlib.ExitStack() as stack:
            if self.member is None:
                raw: IO[bytes] = stack.enter_context(self.path.open("rb"))
            else:
                raw = stack.enter_context(archive(self.path).open(self.member))
            if cast(io.BufferedReader, raw).peek(2)[:2] == GZIP_MAGIC:
                raw = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=raw)))
            yield raw

    def head(self, size: int = 1024) -> bytes:
        """Return the first unpacked bytes."""
        with self.stream() as stream:
            return stream.read(size)

    @property
    def packed(self) -> bool:
        """Whether the bytes have to be unpacked."""
        with self.path.open("rb") as file:
            return self.member is not None or file.read(2) == GZIP_MAGIC

    def open(self) -> IO[bytes]:
        """Open the unpacked bytes for quick random access."""
        if not self.packed:
            return self.path.open("rb")
        with self.stream() as stream:
            start = stream.read(_SMALL)
            if len(start) < _SMALL:
                return io.BytesIO(start)
            with contextlib.ExitStack() as on_failure:
                file = on_failure.enter_context(tempfile.TemporaryFile(prefix="ssvd-"))
                file.write(start)
                _copy(stream, file, self.name)
                on_failure.pop_all()
        file.seek(0)
        return file


class Scratch:
    """A temporary copy of a stream, deleted with this object."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        descriptor, path = tempfile.mkstemp(prefix="ssvd-")
        self.path = Path(path)
        weakref.finalize(self, _remove, self.path)
        with os.fdopen(descriptor, "wb") as file:
            _copy(stream, file, name)


def _copy(stream: IO[bytes], file: IO[bytes], name: str) -> None:
    while chunk := stream.read(2**22):
        check_unpacked(name, file.tell() + len(chunk))
        file.write(chunk)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def version_of(path: Path) -> tuple[int, ...]:
    """Return numbers that change whenever a file is written or replaced. The size is first."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def archive(path: Path) -> zipfile.ZipFile:
    """Return an open ZIP. It is shared, because its directory is slow to read for each frame."""
    return _archive(path, *version_of(path))


@functools.lru_cache(maxsize=4)
def _archive(path: Path, *version: int) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)


def size_of(file: IO[bytes]) -> int:
    """Return an open file's length, and rewind it."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size
