"""A cache of processed frames, in memory and then in a temporary file."""

from __future__ import annotations

import contextlib
import pickle
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from cachetools import LRUCache

T = TypeVar("T")

_MOST_ON_DISK = 16 * 2**30
_SHARE_OF_DISK = 0.25  # of what is free


class Overflow:
    """A nameless file in a folder, which starts again when it is full. Trouble is a miss."""

    def __init__(self, folder: Callable[[], Path]) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._offsets: dict[Hashable, int] = {}
        self._end = self._room = 0

    def put(self, key: Hashable, value: Any) -> None:
        """Write a value, unless it is there already."""
        if key in self._offsets:
            return
        with contextlib.suppress(OSError):
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=self._folder(), buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            if self._end >= self._room:
                self._offsets, self._end = {}, self._file.truncate(0)
                free = shutil.disk_usage(self._folder()).free
                self._room = min(_MOST_ON_DISK, int(_SHARE_OF_DISK * free))
            data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
            self._file.seek(self._end)
            if self._file.write(data) == len(data):
                self._offsets[key], self._end = self._end, self._end + len(data)

    def get(self, key: Hashable) -> Any:
        """Return a value, or raise KeyError."""
        offset = self._offsets[key]
        try:
            cast(IO[bytes], self._file).seek(offset)
            return pickle.load(cast(IO[bytes], self._file))
        except OSError:
            raise KeyError(key) from None


class FrameCache:
    """The latest values, up to a number of bytes. It is pickled empty."""

    def __init__(self, size: int, overflow: Overflow | None = None) -> None:
        self._size, self._overflow, self._lock = size, overflow, threading.Lock()
        self._kept: LRUCache[Hashable, Any] = LRUCache(size, _bytes_of)
        self._making: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what is kept under a key, or make it. Other threads wait, and do not repeat it."""
        with self._lock:
            if key in self._kept:
                return cast(T, self._kept[key])
            turn = self._making.setdefault(key, threading.Lock())
        try:
            with turn:
                with self._lock, contextlib.suppress(KeyError):
                    if key in self._kept or self._overflow is None:
                        return cast(T, self._kept[key])
                    return cast(T, self._overflow.get(key))
                made = make()
                with self._lock:
                    self._keep(key, made)
                return made
        finally:
            with self._lock:
                self._making.pop(key, None)

    def _keep(self, key: Hashable, value: Any) -> None:
        if (size := _bytes_of(value)) <= self._size:
            while self._overflow is not None and self._kept.currsize + size > self._size:
                self._overflow.put(*self._kept.popitem())
            self._kept[key] = value

    def __reduce__(self) -> tuple[type[FrameCache], tuple[int]]:
        return FrameCache, (self._size,)


def _bytes_of(kept: Any) -> int:
    parts = kept if isinstance(kept, tuple) else (kept,)
    return 500 + sum(getattr(part, "nbytes", 0) for part in parts)
