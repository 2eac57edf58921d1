"""The file of reviews: a log of edits to any data, in which nothing is ever deleted.

An interval's state is its last edit that has not been undone. The tables of details and of extras
are optional, so that any release can read and add to any other's store.
"""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ssvd.errors import InputError, StorageError
from ssvd.storage.anchors import Anchor
from ssvd.storage.database import DamagedStoreError, connect, explained, transaction
from ssvd.storage.files import data_folder
from ssvd.storage.salvage import Row, damaged_copies, salvage

FORMAT = 1
_IN_USE = threading.RLock()
"""Closing a file drops all of a process's locks on it. So none may be held while it is salvaged."""
STATUSES = ("proposed", "confirmed", "dismissed")
_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS edits (
        number INTEGER PRIMARY KEY, review TEXT NOT NULL, action TEXT NOT NULL,
        start_frame TEXT NOT NULL, peak_frame TEXT NOT NULL, end_frame TEXT NOT NULL,
        proposed_start TEXT, proposed_end TEXT, retimed INTEGER NOT NULL,
        status TEXT NOT NULL, note TEXT NOT NULL, undone INTEGER NOT NULL DEFAULT 0,
        saved TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP)""",
)
_OPTIONAL = (
    """CREATE TABLE IF NOT EXISTS details (
    number INTEGER PRIMARY KEY, batch TEXT NOT NULL, unfinished INTEGER NOT NULL,
    hints TEXT NOT NULL)""",
    "CREATE TABLE IF NOT EXISTS extras (number INTEGER PRIMARY KEY, fields TEXT NOT NULL)",
)
_FIELDS = (
    "review, action, retimed, status, note, "
    "start_frame, peak_frame, end_frame, proposed_start, proposed_end"
)


class LogEntry(NamedTuple):
    """An interval's whole state after an edit. The edits of one decision share a batch."""

    number: int
    name: str
    action: str
    retimed: bool
    status: str
    note: str
    anchors: list[Anchor]
    batch: str
    unfinished: bool
    extras: dict[str, Any]


def _path() -> Path:
    return data_folder() / "reviews.sqlite"


def any_reviews() -> bool:
    """Return whether anything has ever been reviewed; if not, no data need be hashed."""
    return os.path.exists(_path())


def stamp() -> tuple[Any, ...]:
    """Return what changes whenever any program saves a review, or takes one back."""
    if any_reviews():
        with contextlib.suppress(StorageError), _opened() as db:
            return tuple(
                db.execute("SELECT max(number), total(number * undone) FROM edits").fetchone()
            )
    return ()


def damage_notes() -> list[str]:
    """Tell of a store that was damaged, for as long as its file is kept."""
    return [
        f"{_path()} was damaged. The reviews that could be read are saved, but some may be lost. "
        f"The damaged file is kept as {copy.name}; move it away to end this note."
        for copy in damaged_copies(_path())[-1:]
    ]


def latest(entries: Sequence[LogEntry]) -> dict[str, LogEntry]:
    """Return each interval's last entry."""
    return {entry.name: entry for entry in entries}


def read() -> list[LogEntry]:
    """Return the edits that stand, oldest first. A damaged store is salvaged first."""
    if not any_reviews():
        return []
    with contextlib.suppress(DamagedStoreError, ValueError, TypeError), _opened() as db:
        if _is_whole(db):
            return _entries(db)
    sound = {"edits": _is_edit, "details": _is_detail, "extras": _is_extra}
    with _IN_USE:
        salvage(_path(), FORMAT, (*_SCHEMA, *_OPTIONAL), sound)
    with _opened() as db:
        return _entries(db)


@contextlib.contextmanager
def editing() -> Iterator[tuple[sqlite3.Connection, list[LogEntry]]]:
    """Lock the store, and lend it with its entries. All that is written is saved, or nothing."""
    read()
    with _opened() as db, transaction(db):
        for statement in _OPTIONAL:
            db.execute(statement)
        yield db, _entries(db)


def append(db: sqlite3.Connection, entry: LogEntry) -> None:
    """Add an entry, under the next number."""
    keys = [*(anchor.key for anchor in entry.anchors), None, None][:5]
    number = db.execute(
        f"INSERT INTO edits ({_FIELDS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (entry.name, entry.action, entry.retimed, entry.status, entry.note, *keys),
    ).lastrowid
    hints = json.dumps([anchor[1:] for anchor in entry.anchors])
    details = (number, entry.batch, entry.unfinished, hints)
    db.execute("INSERT OR REPLACE INTO details VALUES (?, ?, ?, ?)", details)
    db.execute("INSERT OR REPLACE INTO extras VALUES (?, ?)", (number, json.dumps(entry.extras)))


def undo(batch: str) -> None:
    """Take back a decision. What has been decided since on the same intervals stays."""
    with editing() as (db, entries):
        now = latest(entries)
        for entry in (each for each in entries if each.batch == batch):
            if now[entry.name].number == entry.number:
                db.execute("UPDATE edits SET undone = 1 WHERE number = ?", (entry.number,))
            else:
                earlier = latest([each for each in entries if each.number < entry.number])
                append(db, _reverted(earlier.get(entry.name), entry, now[entry.name]))


def redo(batch: str) -> None:
    """Restore a decision that `undo` took back, unless its intervals have been changed since."""
    with editing() as (db, entries):
        now = latest(entries)
        query = (
            "SELECT number, review, undone FROM edits JOIN details USING (number) WHERE batch = ?"
        )
        for number, name, is_undone in db.execute(query, (batch,)).fetchall():
            if is_undone and (name not in now or now[name].number < number):
                db.execute("UPDATE edits SET undone = 0 WHERE number = ?", (number,))
            elif not is_undone and now[name].batch == f"undo {batch}":
                db.execute("UPDATE edits SET undone = 1 WHERE number = ?", (now[name].number,))
            else:
                raise InputError("That event has been changed since; nothing is redone.")


def _reverted(before: LogEntry | None, edit: LogEntry, now: LogEntry) -> LogEntry:
    """Return the present state without one edit's change of status, note or tag."""

    def said(entry: LogEntry | None) -> tuple[str, ...]:
        if entry is None:
            return "proposed", "", ""
        return entry.status, entry.note, entry.extras.get("tag", "")

    fields = list(zip(said(before), said(edit), said(now), strict=True))
    simple = edit.action.partition(" ")[0] in ("confirm", "dismiss", "note", "tag")
    if not simple or now.extras.get("merged_into") or any(a != b != c for a, b, c in fields):
        raise InputError("That event was changed again in another tab; nothing is undone.")
    status, note, tag = (present if old == new else old for old, new, present in fields)
    action = now.action if now.action == "delete" else f"undo {edit.action}"
    extras = now.extras | {"tag": tag}
    return now._replace(
        action=action, status=status, note=note, extras=extras, batch=f"undo {edit.batch}"
    )


@contextlib.contextmanager
def _opened() -> Iterator[sqlite3.Connection]:
    with _IN_USE, explained(_path()), contextlib.closing(connect(_path(), FORMAT, _SCHEMA)) as db:
        yield db


def _entries(db: sqlite3.Connection) -> list[LogEntry]:
    """An earlier release writes no extras, so its edits keep those from before."""
    tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
    more = "batch, unfinished, hints" if "details" in tables else "NULL, NULL, NULL"
    more += ", fields" if "extras" in tables else ", NULL"
    joins = "".join(f" LEFT JOIN {t} USING (number)" for t in ("details", "extras") if t in tables)
    query = f"SELECT number, {_FIELDS}, {more} FROM edits{joins} WHERE NOT undone ORDER BY number"
    entries: list[LogEntry] = []
    extras: dict[str, dict[str, Any]] = {}
    for number, name, action, retimed, status, note, *rest in db.execute(query):
        *keys, batch, unfinished, hints, fields = rest
        known = json.loads(hints) if hints else [()] * len(keys)
        anchors = [Anchor(key, *hint) for key, hint in zip(keys, known, strict=False) if key]
        extras[name] = json.loads(fields) if fields else extras.get(name, {})
        own = (bool(retimed), status, note, anchors, batch or str(number), bool(unfinished))
        entries.append(LogEntry(number, name, action, *own, extras[name]))
    return entries


def _is_whole(db: sqlite3.Connection) -> bool:
    """SQLite reads a file that is cut short as if it went on with zeros."""
    (page,) = db.execute("PRAGMA page_size").fetchone()
    (verdict,) = db.execute("PRAGMA quick_check").fetchone()
    return bool(_path().stat().st_size % page == 0 and verdict == "ok")


def _is_edit(row: Row) -> bool:
    whole = len(row) == 13 and all(isinstance(text, str) for text in row[1:6] + row[9:11])
    return whole and row[9] in STATUSES and "\0" not in str(row[12])


def _is_detail(row: Row) -> bool:
    with contextlib.suppress(ValueError, TypeError, IndexError):
        return bool([Anchor("", *hint) for hint in json.loads(row[3])])
    return False


def _is_extra(row: Row) -> bool:
    with contextlib.suppress(ValueError, TypeError, IndexError):
        return isinstance(json.loads(row[1]), dict)
    return False
