"""The cache on disk: checksummed bytes by name, up to a cap."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Self, TypeVar

from ssvd.errors import InputError, StorageError
from ssvd.readers.source import Source
from ssvd.storage.database import (
    DamagedStoreError,
    LockedStoreError,
    UnwritableStoreError,
    connect,
    explained,
    transaction,
)
from ssvd.storage.files import cache_folder

T = TypeVar("T")

FORMAT = 1
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, used REAL NOT NULL, data BLOB)",
    "CREATE INDEX IF NOT EXISTS by_use ON entries (used)",
)
_SAVE_EVERY = 0.5  # seconds of work that a kill can lose
_PATIENCE, _PAUSE = 3.0, 60.0  # seconds to wait for a lock, and then to go without the cache
_STALE = 60.0  # seconds; renewing an entry's time of use rewrites it
_DEFAULT_MEGABYTES = 2048
_FILES = 4096
_AT_ONCE = 500  # keys in a query; old versions of SQLite take 999


def cache_path() -> Path:
    """Return the cache's file."""
    return cache_folder() / "scores.sqlite"


def size_cap() -> int:
    """Return the cache's limit in bytes. SSVD_CACHE_MB sets it."""
    text = os.environ.get("SSVD_CACHE_MB") or str(_DEFAULT_MEGABYTES)
    with contextlib.suppress(ValueError, OverflowError):
        if float(text) > 0:
            return int(float(text) * 2**20)
    raise InputError(f"SSVD_CACHE_MB must be a number above 0, not {text!r}.")


@cache
def code_hash(*parts: str) -> str:
    """Return a hash of some of this package's files and folders, for what only they may read."""
    roots = [Path(__file__).parents[1] / part for part in parts]
    files = [path for root in roots for path in sorted(root.rglob("*.py")) or [root]]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


class Cache:
    """Checksummed bytes by key; the least recently used go first. For use in one thread.

    Where its folder may not be written, or while it is locked, it keeps nothing; ``notes`` says so.
    """

    def __init__(self, *, enabled: bool = True) -> None:
        self.notes: list[str] = []
        self._path, self._cap, self.enabled = cache_path(), size_cap(), enabled
        self._db: sqlite3.Connection | None = None
        self._opened: int | None = None
        self._new: dict[bytes, bytes] = {}
        self._used: list[bytes] = []
        self._digests: dict[Source, str] = {}
        self._saved = self._resumes = time.monotonic()
        self._attempt(lambda db: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        try:
            self.save()
        finally:
            self._close()

    def get(self, name: str) -> bytes | None:
        """Return what was put under a name, if it is still there and whole."""
        return self.get_many([name])[0]

    def get_many(self, names: Sequence[str]) -> list[bytes | None]:
        """Like `get`. Taking the file's lock is most of a look-up, and here many share it."""
        keys = [_key(name) for name in names]
        stored: dict[bytes, bytes] = {}
        for first in range(0, len(keys), _AT_ONCE):
            rows = self._attempt(partial(_select, keys[first : first + _AT_ONCE])) or ()
            stored.update((key, data) for key, data, _ in rows)
            self._used += [key for key, _, stale in rows if stale]
        return [_unsealed(key, self._new.get(key) or stored.get(key)) for key in keys]

    def put(self, name: str, data: bytes) -> None:
        """Keep bytes. They reach the disk with the first call half a second after the last save."""
        self._new[_key(name)] = _sealed(_key(name), data)
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self.save()

    def save(self) -> None:
        """Write what is new, and make room if the cap is passed."""
        new, used, now = self._new, self._used, time.time()
        self._new, self._used = {}, []

        def write(db: sqlite3.Connection) -> None:
            with transaction(db):
                rows = [(key, now, data) for key, data in new.items()]
                db.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)
                # Renewing costs as much as the look-up did, and matters only as the cap nears.
                renewed = [(now, key) for key in used] if 2 * _bytes_in_use(db) > self._cap else []
                db.executemany("UPDATE entries SET used = ? WHERE key = ?", renewed)
                while (
                    _bytes_in_use(db) > self._cap
                    and db.execute(
                        "DELETE FROM entries WHERE key IN (SELECT key FROM entries ORDER BY used "
                        "LIMIT (SELECT count(*) / 10 + 1 FROM entries))"
                    ).rowcount
                ):
                    pass

        if new or used:
            self._attempt(write)
        self._saved = time.monotonic()

    def clear(self) -> None:
        """Forget every score. Reviews are elsewhere."""
        if not self.enabled:
            return
        self._new.clear()
        try:
            with explained(self._path):  # a scan may have the file open, so it stays in place
                self._db = self._db or connect(self._path, FORMAT, _SCHEMA)
                self._db.execute("PRAGMA busy_timeout = 30000")
                with transaction(self._db):
                    self._db.execute("DELETE FROM entries")
        except (LockedStoreError, UnwritableStoreError):
            raise
        except StorageError:  # removing the file needs no room, so it works on a full disk
            self._remove()

    def digest(self, source: Source) -> str:
        """Return the SHA-256 of a whole file. It is remembered until the file changes."""
        if source.has_changed():
            raise InputError(source.overwritten if source.path.exists() else source.missing)
        if self.undigested([source]):
            self.put_digest(source, source.digest())
        return self._digests[source]

    def digests(self) -> Callable[[Source], str]:
        """Return a `digest` for work on many frames, which looks at each file only once."""
        return lru_cache(_FILES)(self.digest)

    def undigested(self, sources: Iterable[Source]) -> list[Source]:
        """Return the files that `digest` would have to read."""
        asked = [source for source in sources if source not in self._digests]
        kept = zip(asked, self.get_many([_digest_name(source) for source in asked]), strict=True)
        self._digests.update((source, known.hex()) for source, known in kept if known)
        return [source for source in asked if source not in self._digests]

    def put_digest(self, source: Source, digest: bytes) -> None:
        """Remember what `Source.digest` gave."""
        self.put(_digest_name(source), digest)
        self._digests[source] = digest.hex()

    def _attempt(self, action: Callable[[sqlite3.Connection], T], again: bool = True) -> T | None:
        try:
            try:
                if self.enabled and time.monotonic() >= self._resumes:
                    if self._db is None:
                        self._db = connect(self._path, FORMAT, _SCHEMA, _PATIENCE)
                        self._opened = self._inode()
                    return action(self._db)
            except (sqlite3.Error, OSError):
                if again and self._db is not None and self._inode() != self._opened:
                    self._close()  # the file was removed under us
                    return self._attempt(action, again=False)
                with explained(self._path):  # entering it for every look-up would be slow
                    raise
        except DamagedStoreError:
            if not again:
                raise
            self._remove()
            self.notes.append("The cache of scores was damaged, and is being rebuilt.")
            return self._attempt(action, again=False)
        except LockedStoreError as error:
            self._close()
            self._resumes = time.monotonic() + _PAUSE
            self.notes = list(dict.fromkeys([*self.notes, f"Some scores were not kept. {error}"]))
        except UnwritableStoreError as error:
            self.enabled = False
            self.notes.append(f"Scores are not being kept. {error}")
        return None

    def _inode(self) -> int | None:
        with contextlib.suppress(OSError):
            return self._path.stat().st_ino
        return None

    def _remove(self) -> None:
        self._close()
        with explained(self._path):
            for ending in ("", "-journal"):
                Path(f"{self._path}{ending}").unlink(missing_ok=True)

    def _close(self) -> None:
        if self._db is not None:
            self._db.close()
        self._db = None


def _digest_name(source: Source) -> str:
    return f"digest {str(source.path)!a} {source.member!a} {source.version}"


def _key(name: str) -> bytes:
    return hashlib.sha256(name.encode()).digest()[:16]


def _sealed(key: bytes, data: bytes) -> bytes:
    return zlib.crc32(key + data).to_bytes(4) + data


def _unsealed(key: bytes, stored: bytes | None) -> bytes | None:
    if not stored or zlib.crc32(data := stored[4:], zlib.crc32(key)).to_bytes(4) != stored[:4]:
        return None
    return data


def _select(keys: list[bytes], db: sqlite3.Connection) -> list[tuple[bytes, bytes, bool]]:
    """Return keys, their data, and whether their time of use is due to be renewed."""
    marks = ", ".join("?" * len(keys))
    query = f"SELECT key, CAST(data AS BLOB), used < ? FROM entries WHERE key IN ({marks})"
    return db.execute(query, [time.time() - _STALE, *keys]).fetchall()


def _bytes_in_use(db: sqlite3.Connection) -> int:
    pages, free, size = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)
