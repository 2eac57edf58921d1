"""Saving the rows that can still be read from a damaged SQLite file."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ssvd.storage.database import NewerStoreError, connect, explained, transaction
from ssvd.storage.files import write_all

Row = tuple[Any, ...]
_BEYOND = 2000  # numbers that are tried past the last row that a scan reaches


def damaged_copies(path: Path) -> list[Path]:
    """Return the damaged files that were kept in a store's place."""
    return sorted(path.parent.glob(f"{path.stem}-damaged-*{path.suffix}"))


def salvage(
    path: Path, version: int, schema: Sequence[str], sound: Mapping[str, Callable[[Row], bool]]
) -> None:
    """Keep a damaged store under another name, and put one of its whole rows in its place.

    ``sound`` tells, for each table, whether a row is whole.
    """
    with explained(path), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        content = path.read_bytes()
        if content.startswith(b"SQLite") and version < int.from_bytes(content[60:64]) < 1000:
            raise NewerStoreError(f"{path}: it is damaged, and from a newer version. Upgrade.")
        mark = hashlib.sha256(content).hexdigest()[:8]
        write_all(path.parent, {f"{path.stem}-damaged-{mark}{path.suffix}": content})
        old, new = Path(folder, "old"), Path(folder, "new")
        stated = int.from_bytes(content[16:18]) * int.from_bytes(content[28:32])
        old.write_bytes(content.ljust(min(stated, 100 * len(content)), b"\0"))
        with (
            contextlib.closing(sqlite3.connect(old)) as source,
            contextlib.closing(connect(new, version, schema)) as target,
            transaction(target),
        ):
            for table, is_sound in sound.items():
                for row in filter(is_sound, _rows(source, table)):
                    marks = ", ".join("?" * len(row))
                    target.execute(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", row)
        if path.read_bytes() == content:  # or else another program has just done the same
            os.replace(new, path)


def _rows(db: sqlite3.Connection, table: str) -> list[Row]:
    """Damage ends a scan, so scan from both ends, and then ask for each row that is missing."""
    rows: dict[int, Row] = {}

    def take(rest: str) -> None:
        with contextlib.suppress(sqlite3.Error, ValueError):
            for offset in range(2**31):
                if not (row := db.execute(f"SELECT * FROM {table} {rest}", (offset,)).fetchone()):
                    break
                rows[row[0]] = row

    take("ORDER BY rowid LIMIT 1 OFFSET ?")
    take("ORDER BY rowid DESC LIMIT 1 OFFSET ?")
    last = max((n for n in rows if isinstance(n, int) and n < 10**6), default=0)
    for number in set(range(1, last + _BEYOND)) - rows.keys():
        take(f"WHERE rowid = {number:d} LIMIT 1 OFFSET ?")
    return list(rows.values())
