"""What the analyst decided, saved at once.

The store is a log of edits, and nothing in it is ever deleted: an interval's state is its last
edit that has not been undone. An edit points at frames by their content, not by their numbers,
so it holds for other settings, for a copy of the data, and for a folder that has grown.

The table of details is optional, so that any release can read and add to any other's store.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import sqlite3
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ssvd.errors import InputError, one_of, whole
from ssvd.readers.frames import Frames
from ssvd.readers.part import Digest
from ssvd.storage.anchors import PEAK, Anchor, Anchors
from ssvd.storage.database import DamagedStoreError, connect, explained, transaction
from ssvd.storage.files import data_folder
from ssvd.storage.salvage import Row, damaged_copies, salvage

FORMAT = 1
STATUSES = ("proposed", "confirmed", "dismissed")
PARTS = ("start", "peak", "end")
_DELETE = "delete"
_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS edits (
        number INTEGER PRIMARY KEY, review TEXT NOT NULL, action TEXT NOT NULL,
        start_frame TEXT NOT NULL, peak_frame TEXT NOT NULL, end_frame TEXT NOT NULL,
        proposed_start TEXT, proposed_end TEXT, retimed INTEGER NOT NULL,
        status TEXT NOT NULL, note TEXT NOT NULL, undone INTEGER NOT NULL DEFAULT 0,
        saved TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP)""",
)
_DETAILS = """CREATE TABLE IF NOT EXISTS details (
    number INTEGER PRIMARY KEY, batch TEXT NOT NULL, unfinished INTEGER NOT NULL,
    hints TEXT NOT NULL)"""
_FIELDS = (
    "review, action, retimed, status, note, "
    "start_frame, peak_frame, end_frame, proposed_start, proposed_end"
)


@dataclass(frozen=True)
class Review:
    """An interval as the analyst has it. ``proposal`` is the detector's span, unless added."""

    start: int
    peak: int
    end: int
    proposal: tuple[int, int] | None = None
    retimed: bool = False
    status: str = "proposed"
    note: str = ""
    id: str = ""
    point: tuple[int, int] | None = None
    """The proposal's row and column, which tell events at the same time apart."""
    unfinished: bool = False
    """Whether the recording ended during it when it was reviewed."""
    lost: tuple[str, ...] = ()
    """Those of `PARTS` whose frames are not in this data. Their numbers are estimates."""
    unplaced: tuple[str, ...] = ()
    """Those of ``lost`` that nothing stored could place."""
    grown: bool = False
    """Whether its frames are those of the finished event, and not yet saved."""

    @property
    def key(self) -> str:
        """A name that tells it from the others, and that a decision does not change."""
        return f"{self.proposal}{self.point}" if self.proposal else self.id


@dataclass(frozen=True)
class Edit:
    """An entry of the log. The edits of one decision on several intervals share a batch."""

    number: int
    action: str
    review: Review
    batch: str = ""


class _Row(NamedTuple):
    number: int
    name: str
    action: str
    retimed: bool
    status: str
    note: str
    anchors: list[Anchor]
    batch: str
    unfinished: bool


def _store() -> Path:
    return data_folder() / "reviews.sqlite"


def any_reviews() -> bool:
    """Return whether anything has ever been reviewed; if not, no data need be hashed."""
    return os.path.exists(_store())


def _rows(db: sqlite3.Connection) -> list[_Row]:
    """Return the edits that stand, of any data, oldest first."""
    detailed = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'details'").fetchone()
    rest = "NULL, NULL, NULL FROM edits"
    if detailed:
        rest = "batch, unfinished, hints FROM edits LEFT JOIN details USING (number)"
    rows = []
    for number, name, action, retimed, status, note, *keys, batch, unfinished, hints in db.execute(
        f"SELECT number, {_FIELDS}, {rest} WHERE NOT undone ORDER BY number"
    ):
        known = json.loads(hints) if hints else [()] * len(keys)
        anchors = [Anchor(key, *hint) for key, hint in zip(keys, known, strict=False) if key]
        own = (bool(retimed), status, note, anchors, batch or str(number), bool(unfinished))
        rows.append(_Row(number, name, action, *own))
    return rows


def _is_edit(row: Row) -> bool:
    whole = len(row) == 13 and all(isinstance(text, str) for text in row[1:6] + row[9:11])
    return whole and row[9] in STATUSES and "\0" not in str(row[12])


def _is_detail(row: Row) -> bool:
    with contextlib.suppress(ValueError, TypeError, IndexError):
        return bool([Anchor("", *hint) for hint in json.loads(row[3])])
    return False


def _is_whole(db: sqlite3.Connection, path: Path) -> bool:
    """SQLite reads a file that is cut short as if it went on with zeros."""
    (page,) = db.execute("PRAGMA page_size").fetchone()
    (verdict,) = db.execute("PRAGMA quick_check").fetchone()
    return bool(path.stat().st_size % page == 0 and verdict == "ok")


def damage_notes() -> list[str]:
    """Tell of a store that was damaged, for as long as its file is kept."""
    return [
        f"{_store()} was damaged. The reviews that could be read are saved, but some may be lost. "
        f"The damaged file is kept as {copy.name}; move it away to end this note."
        for copy in damaged_copies(_store())[-1:]
    ]


def _latest(rows: Sequence[_Row]) -> dict[str, _Row]:
    return {row.name: row for row in rows}


class Reviews:
    """The reviews of one sequence. Every call goes to the disk, so tabs can share them.

    ``read_only`` hashes no file that the store's hints rule out.
    """

    def __init__(self, frames: Frames, digest: Digest, *, read_only: bool = False) -> None:
        self._path, self._last = _store(), len(frames) - 1
        head_hashes = None
        if read_only:
            head_hashes = {
                a.head_hash for row in _latest(self._read()).values() for a in row.anchors
            }
        self._anchors = Anchors(
            frames, digest, None if head_hashes and "" in head_hashes else head_hashes
        )

    def log(self) -> list[Edit]:
        """Return the edits that stand, oldest first."""
        rows = self._read()
        now = {name: self._review(row) for name, row in _latest(rows).items()}
        return [
            Edit(row.number, row.action, self._review(row) or review, row.batch)
            for row in rows
            if (review := now[row.name])
        ]

    def current(self) -> list[Review]:
        """Return each reviewed interval's latest state."""
        return self.standing()[0]

    def standing(self) -> tuple[list[Review], int]:
        """Return `current`, and how many more were made on these files with other content."""
        rows = [row for row in _latest(self._read()).values() if row.action != _DELETE]
        reviews = list(map(self._review, rows))
        strays = (row for row, review in zip(rows, reviews, strict=True) if review is None)
        return list(filter(None, reviews)), sum(self._anchors.was_here(r.anchors) for r in strays)

    def change(self, review: Review, action: str, **changes: Any) -> None:
        """Save changes to some fields. What another tab did to the other fields is kept."""
        self.change_all([review], action, **changes)

    def change_all(self, reviews: Sequence[Review], action: str, **changes: Any) -> None:
        """Save one decision on several intervals: on all of them, or on none."""
        for review in reviews:  # frames are read before the store is locked
            self._check(review)
            self._anchors.at(review.peak, peak=True)
        batch = uuid.uuid4().hex
        self._read()  # a damaged store is mended before it is written to
        with self._open() as db, transaction(db):
            db.execute(_DETAILS)
            saved = _latest(_rows(db))
            for review in reviews:
                name = self._name(review)
                new, anchors = self._changed(review, saved.get(name), changes)
                keys = [*(anchor.key for anchor in anchors), None, None][:5]
                number = db.execute(
                    f"INSERT INTO edits ({_FIELDS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    (name, action, new.retimed, new.status, new.note, *keys),
                ).lastrowid
                unfinished = new.unfinished or (new.proposal or (0, new.end))[1] == self._last
                hints = json.dumps([anchor[1:] for anchor in anchors])
                db.execute(
                    "INSERT INTO details VALUES (?, ?, ?, ?)", (number, batch, unfinished, hints)
                )

    def delete(self, reviews: Sequence[Review]) -> None:
        """Take added intervals off the list. It can be undone."""
        if any(review.proposal is not None for review in reviews):
            raise InputError("Only an interval that you added can be deleted. Dismiss the others.")
        self.change_all(reviews, _DELETE, status="dismissed")

    def undo(self, edit: Edit) -> None:
        """Take back an edit and the rest of its batch, unless one has been changed since."""
        with self._open() as db, transaction(db):
            rows = _rows(db)
            latest, batch = _latest(rows), [row for row in rows if row.batch == edit.batch]
            if any(latest[row.name].number > row.number for row in batch):
                raise InputError(
                    "That interval was changed again in another tab; nothing is undone."
                )
            numbers = [(row.number,) for row in batch]
            db.executemany("UPDATE edits SET undone = 1 WHERE number = ?", numbers)

    def _name(self, review: Review) -> str:
        if review.id or not review.proposal:
            return review.id or uuid.uuid4().hex
        # Two tabs must name a new review alike.
        name = "-".join(self._anchors.at(frame).key for frame in review.proposal)
        return name + ("@{},{}".format(*review.point) if review.point else "")

    def _check(self, review: Review) -> None:
        one_of("status", review.status, STATUSES)
        whole("The start", review.start, 0, self._last)
        whole("The end", review.end, review.start, self._last, "not before the start")
        whole("The peak", review.peak, review.start, review.end, "inside the interval")

    def _changed(
        self, seen: Review, row: _Row | None, changes: dict[str, Any]
    ) -> tuple[Review, list[Anchor]]:
        old = (row and self._review(row)) or seen
        taken = (*PARTS, "proposal", "unfinished") if seen.grown else seen.unplaced
        new = replace(old, **{name: getattr(seen, name) for name in taken} | changes)
        self._check(new)
        frames = (new.start, new.peak, new.end, *(new.proposal or ()))
        anchors = [self._anchors.at(frame, peak=i == PEAK) for i, frame in enumerate(frames)]
        found = None if row is None or seen.grown else self._anchors.find(row.anchors)
        if row and found:  # frames that are missing here stay as they were, unless set anew
            guesses = Anchors.estimate(row.anchors, found)
            for i, name in enumerate((*PARTS, "proposal", "proposal")[: len(found)]):
                if found[i] is None and name not in changes:
                    anchors[i] = row.anchors[i]._replace(number=guesses[i])
        return new, anchors

    def _review(self, row: _Row) -> Review | None:
        if (found := self._anchors.find(row.anchors)) is None:
            return None
        guesses = Anchors.estimate(row.anchors, found)
        known = [min(max(n, 0), self._last) for n in guesses if n is not None]
        first, last = min(known), max(known)
        frames = [
            otherwise if n is None else min(max(n, 0), self._last)
            for n, otherwise in zip(guesses, (first, first, last, first, last), strict=False)
        ]
        start, peak, end = sorted(frames[:3])
        at = re.search(r"@(\d+),(\d+)$", row.name)
        return Review(
            start,
            peak,
            end,
            (min(frames[3:]), max(frames[3:])) if frames[3:] else None,
            row.retimed,
            row.status,
            row.note,
            row.name,
            (int(at[1]), int(at[2])) if at else None,
            row.unfinished,
            lost=tuple(part for part, n in zip(PARTS, found, strict=False) if n is None),
            unplaced=tuple(part for part, n in zip(PARTS, guesses, strict=False) if n is None),
        )

    def _read(self) -> list[_Row]:
        if not any_reviews():
            return []
        with contextlib.suppress(DamagedStoreError, ValueError, TypeError), self._open() as db:
            if _is_whole(db, self._path):
                return _rows(db)
        salvage(
            self._path, FORMAT, (*_SCHEMA, _DETAILS), {"edits": _is_edit, "details": _is_detail}
        )
        with self._open() as db:
            return _rows(db)

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with explained(self._path), contextlib.closing(connect(self._path, FORMAT, _SCHEMA)) as db:
            yield db
