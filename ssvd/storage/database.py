"""Opening a versioned SQLite file, and saying plainly what went wrong with one.

The rollback journal is kept, not WAL, because home folders on clusters are network mounts.
"""

from __future__ import annotations

import contextlib
import errno
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssvd.errors import StorageError, cause


class NewerStoreError(StorageError):
    """The file was written by a later version. It has not been touched."""


class DamagedStoreError(StorageError):
    """The file is not the database that it should be."""


class UnwritableStoreError(StorageError):
    """The file or its folder may not be written."""


class LockedStoreError(StorageError):
    """Another program holds the file, or its file system has no locks."""


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that name the file."""
    try:
        yield
    except StorageError:
        raise
    except (sqlite3.Error, OSError) as error:
        code = getattr(error, "sqlite_errorname", "")
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if code.startswith(("SQLITE_BUSY", "SQLITE_PROTOCOL")) or code.endswith("LOCK"):
            raise LockedStoreError(
                f"{path}: it is locked by another program, or its disk has no locks "
                f"({cause(error)}). SSVD_HOME can name another folder."
            ) from error
        if full or code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise StorageError(
                f"{path}: it cannot be written; the disk may be full ({cause(error)}). "
                "What was saved before is whole."
            ) from error
        if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
            raise DamagedStoreError(f"{path}: it is damaged ({cause(error)}).") from error
        if isinstance(error, OSError) or code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise UnwritableStoreError(
                f"{path}: it cannot be written ({cause(error)}). SSVD_HOME can name another folder."
            ) from error
        raise StorageError(f"{path}: {cause(error)}.") from error


@contextlib.contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """Hold the write lock from the start, so that what is read inside stays true."""
    db.execute("BEGIN IMMEDIATE")
    with db:
        yield


def connect(
    path: Path, version: int, schema: Sequence[str], patience: float = 30
) -> sqlite3.Connection:
    """Open or create a store, inside `explained`. It waits ``patience`` seconds for a lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as on_failure:
        db = sqlite3.connect(path, timeout=patience, isolation_level=None)
        on_failure.callback(db.close)
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if found > version:
            raise NewerStoreError(
                f"{path}: it is from a newer version of SSVD Dashboard (format {found}; this one "
                f"reads {version}) and is left untouched. Upgrade, or move SSVD_HOME."
            )
        if not found:
            db.execute("PRAGMA auto_vacuum = FULL")
            with transaction(db):
                for statement in schema:
                    db.execute(statement)
                db.execute(f"PRAGMA user_version = {version:d}")
        on_failure.pop_all()
    return db
