"""Where a recording's files are: at a path, or among the uploads."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from ssvd.errors import InputError
from ssvd.readers import demo
from ssvd.readers.discover import MOVIES, ending
from ssvd.readers.load import display_name
from ssvd.readers.source import Source, with_filename_in_errors
from ssvd.storage.anchors import head_hash
from ssvd.storage.files import cache_folder, write_all


@dataclass(frozen=True)
class Data:
    """A path, or uploads as (stored name, user's name). With neither, the demo."""

    path: str | None = None
    uploads: tuple[tuple[str, str], ...] = ()

    @property
    def name(self) -> str:
        """What to call it."""
        if self.path is not None:
            return display_name(self.path)
        if len(self.uploads) > 1:
            return f"{len(self.uploads)} uploaded files"
        return self.uploads[0][1] if self.uploads else demo.NAME

    @property
    def is_folder(self) -> bool:
        """Whether it is the path of a folder."""
        return os.path.isdir(os.path.expanduser(self.path or ""))

    @property
    def is_cube(self) -> bool:
        """Whether it is no video, so that it could be joined to others."""
        return ending(Source(Path(), self.name, version=(0,))) not in MOVIES

    @property
    def version(self) -> tuple[int, int] | None:
        """What changes when its file or its folder does."""
        with contextlib.suppress(OSError, ValueError):
            state = os.stat(os.path.expanduser(self.path or ""))
            return state.st_size, state.st_mtime_ns
        return None

    @property
    def key(self) -> str:
        """Under which it is remembered. Another file in the same place is another recording."""
        return _key(self, self.version)

    def uploaded(self) -> list[Source]:
        """Return the uploads' files."""
        sources = [Source(cache_folder() / "uploads" / key, name) for key, name in self.uploads]
        for source in sources:
            if not source.version:
                raise InputError(f"{source.name}: this upload is no longer kept. Upload it again.")
        return sources


@functools.lru_cache(maxsize=4096)
def _key(data: Data, version: object) -> str:
    parts = [stored for stored, _ in data.uploads]
    if data.path is not None:
        path = Path(os.path.abspath(os.path.expanduser(data.path)))
        with contextlib.suppress(OSError, InputError, ValueError):
            parts += [head_hash(Source(path, path.name))] if path.is_file() else []
        parts.append(str(path))
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def store_upload(name: str, content: bytes) -> tuple[str, str]:
    """Keep an upload under the hash of its content, never under its own name."""
    folder, key = cache_folder() / "uploads", hashlib.sha256(content).hexdigest()
    write_all(folder, {} if (folder / key).exists() else {key: content})
    return key, name


def pairs(uploads: tuple[str, ...] | None) -> list[tuple[str, str]]:
    """Return the (stored name, user's name) of each upload of a list or of X-ray flux."""
    return list(zip(uploads[::2], uploads[1::2], strict=True)) if uploads else []


def contents(uploads: tuple[str, ...] | None) -> list[tuple[str, bytes]]:
    """Return the user's name and the content of each of `pairs`."""
    return [(upload[1], read_upload(upload)) for upload in pairs(uploads)]


def read_upload(upload: tuple[str, str]) -> bytes:
    """Return what `store_upload` kept."""
    (source,) = Data(uploads=(upload,)).uploaded()
    with with_filename_in_errors(source.name):
        return source.path.read_bytes()
