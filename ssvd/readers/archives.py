"""The members of ZIP and tar archives. A member's name never chooses where anything is written."""

from __future__ import annotations

import bz2
import contextlib
import functools
import gzip
import io
import lzma
import os
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ssvd.errors import InputError
from ssvd.readers.limits import MAX_FRAMES, check_frames, check_unpacked

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def unpacker(head: bytes) -> Callable[[Any], Any] | None:
    """Return what opens a compressed stream that starts so, if it is one."""
    return next((opens for magic, opens in _UNPACKERS.items() if head.startswith(magic)), None)


def version_of(path: Path | str) -> tuple[int, ...]:
    """Return numbers that change whenever a file is written or replaced. The size is first."""
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


class Scratch:
    """A temporary copy of a stream, deleted with this object."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        descriptor, path = tempfile.mkstemp(prefix="ssvd-")
        self.path = Path(path)
        weakref.finalize(self, _remove, self.path)
        with os.fdopen(descriptor, "wb") as file:
            copy_within_limit(stream, file, name)


def copy_within_limit(stream: IO[bytes], file: IO[bytes], name: str) -> None:
    """Copy the rest of a stream, unless it unpacks to too much."""
    while chunk := stream.read(2**22):
        check_unpacked(name, file.tell() + len(chunk))
        file.write(chunk)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


class _Zip:
    def __init__(self, path: Path) -> None:
        self._zip = zipfile.ZipFile(path)
        entries = [entry for entry in self._zip.infolist() if not entry.is_dir()]
        self.members = [(entry.filename, entry.file_size) for entry in entries]
        self.locked = any(entry.flag_bits & 1 for entry in entries)

    def open(self, member: str) -> IO[bytes]:
        return self._zip.open(member)


class _Tar:
    """A compressed one is unpacked once, since it cannot be read from the middle."""

    locked = False

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            opens = unpacker(file.peek(8))
            self._scratch = opens and Scratch(opens(file), path.name)
        self._path = self._scratch.path if self._scratch else path
        self._places: dict[str, tuple[int, int]] = {}
        self.members = []
        with tarfile.open(self._path, "r:") as tar:
            for entry in tar:
                if entry.isreg() and not entry.issparse():
                    self.members.append((name := entry.name.removeprefix("./"), entry.size))
                    self._places[name] = entry.offset_data, entry.size
                if len(self.members) > MAX_FRAMES:
                    check_frames(path.name, len(self.members), (1, 1))
            tar.fileobj.seek(tar.offset)
            if tar.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise tarfile.ReadError("it has no end mark, so files may be missing")

    def open(self, member: str) -> IO[bytes]:
        return io.BufferedReader(_Window(self._path, *self._places[member]))


class _Window(io.RawIOBase):
    def __init__(self, path: Path, start: int, size: int) -> None:
        self._file, self._left = path.open("rb", buffering=0), size
        self._file.seek(start)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(memoryview(buffer)[: self._left]) or 0
        self._left -= count
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def archive(path: Path) -> _Zip | _Tar:
    """Return an open archive. It is shared, since its directory is slow to read for each frame."""
    return _archive(path, *version_of(path))


@functools.lru_cache(maxsize=4)
def _archive(path: Path, *version: int) -> _Zip | _Tar:
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK" and file.read(1) in (b"\3", b"\5")
    return _Zip(path) if is_zip else _Tar(path)


def member_names(path: Path, name: str) -> list[str]:
    """Return the names of an archive's files, if all of them can be read."""
    opened = archive(path)
    check_unpacked(name, sum(size for _, size in opened.members))
    names = [member for member, _ in opened.members]
    if opened.locked:
        raise InputError(f"{name}: it is protected by a password. Unpack it first.")
    if len(set(names)) < len(names):
        raise InputError(f"{name}: two of its files have the same name.")
    return names
