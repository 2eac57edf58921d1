"""What the analyst decided, saved at once.

The store is a log of edits, and nothing in it is ever deleted: an interval's state is its last
edit that has not been undone. An edit points at frames by their content, not by their numbers,
so it holds for other settings, for a copy of the data, and for a folder that has grown.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import sqlite3
import uuid
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ssvd.errors import InputError, one_of, whole
from ssvd.readers.frames import Frames
from ssvd.readers.part import Digest
from ssvd.results.database import connect, explained, transaction
from ssvd.results.files import data_folder

FORMAT = 1
STATUSES = ("proposed", "confirmed", "dismissed")
_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS edits (
        number INTEGER PRIMARY KEY, review TEXT NOT NULL, action TEXT NOT NULL,
        start_frame TEXT NOT NULL, peak_frame TEXT NOT NULL, end_frame TEXT NOT NULL,
        proposed_start TEXT, proposed_end TEXT, retimed INTEGER NOT NULL,
        status TEXT NOT NULL, note TEXT NOT NULL, undone INTEGER NOT NULL DEFAULT 0,
        saved TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP)""",
)
_FIELDS = (
    "review, start_frame, peak_frame, end_frame, proposed_start, proposed_end, retimed, "
    "status, note, action"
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


@dataclass(frozen=True)
class Edit:
    """An entry of the log."""

    number: int
    action: str
    review: Review


def _store() -> Path:
    return data_folder() / "reviews.sqlite"


def any_reviews() -> bool:
    """Return whether anything has ever been reviewed; if not, no data need be hashed."""
    return os.path.exists(_store())


class Reviews:
    """The reviews of one sequence. Every call goes to the disk, so tabs can share them."""

    def __init__(self, frames: Frames, digest: Digest) -> None:
        self._path = _store()
        seen: Counter[str] = Counter()
        self._keys: list[str] = []
        self._numbers: dict[str, int] = {}

        def key(content: str) -> str:
            seen[content] += 1
            return hashlib.sha256(f"{content}#{seen[content]}".encode()).hexdigest()[:32]

        for index in range(len(frames)):
            try:
                prints = [
                    frames.fingerprint(index, digest),
                    *frames.other_fingerprints(index, digest),
                ]
            except InputError:
                if not frames.reading.skip_damaged:
                    raise
                prints = ["broken"]
            keys = list(map(key, prints))
            self._keys.append(keys[0])
            self._numbers |= dict.fromkeys(keys, index)

    def log(self) -> list[Edit]:
        """Return the edits that stand, oldest first."""
        if not any_reviews():
            return []
        with self._open() as db:
            return self._log(db)

    def current(self) -> list[Review]:
        """Return each reviewed interval's latest state."""
        return list({edit.review.id: edit.review for edit in self.log()}.values())

    def change(self, review: Review, action: str, **changes: Any) -> None:
        """Save changes to some fields. What another tab did to the other fields is kept."""
        name = review.id or uuid.uuid4().hex
        if not review.id and review.proposal:  # two tabs must name a new review alike
            name = "-".join(self._keys[frame] for frame in review.proposal)
            name += "@{},{}".format(*review.point) if review.point else ""
        with self._open() as db, transaction(db):
            saved = [edit.review for edit in self._log(db) if edit.review.id == name]
            new = replace(saved[-1] if saved else review, **changes)
            one_of("status", new.status, STATUSES)
            whole("The start", new.start, 0, len(self._keys) - 1)
            whole("The end", new.end, new.start, len(self._keys) - 1, "not before the start")
            whole("The peak", new.peak, new.start, new.end, "inside the interval")
            frames = (new.start, new.peak, new.end, *(new.proposal or (None, None)))
            keys = [None if frame is None else self._keys[frame] for frame in frames]
            db.execute(
                f"INSERT INTO edits ({_FIELDS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (name, *keys, new.retimed, new.status, new.note, action),
            )

    def undo(self, edit: Edit) -> None:
        """Take back an edit, unless its interval has been changed since."""
        with self._open() as db, transaction(db):
            if any(e.number > edit.number and e.review.id == edit.review.id for e in self._log(db)):
                raise InputError(
                    "That interval was changed again in another tab; nothing is undone."
                )
            db.execute("UPDATE edits SET undone = 1 WHERE number = ?", (edit.number,))

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with explained(self._path), contextlib.closing(connect(self._path, FORMAT, _SCHEMA)) as db:
            yield db

    def _log(self, db: sqlite3.Connection) -> list[Edit]:
        edits = []
        rows = db.execute(f"SELECT number, {_FIELDS} FROM edits WHERE NOT undone ORDER BY number")
        for number, name, *keys, retimed, status, note, action in rows:
            if all(key in self._numbers for key in keys[:3]):
                start, peak, end = sorted(self._numbers[key] for key in keys[:3])
                proposal = None
                if keys[3] is not None:
                    proposal = (self._numbers.get(keys[3], start), self._numbers.get(keys[4], end))
                at = re.search(r"@(\d+),(\d+)$", name)
                point = (int(at[1]), int(at[2])) if at else None
                review = Review(
                    start, peak, end, proposal, bool(retimed), status, note, name, point
                )
                edits.append(Edit(number, action, review))
        return edits
