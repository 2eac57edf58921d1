"""What the analyst decided about one recording, saved at once.

An edit points at frames by their content, not by their numbers, so it holds for other settings,
for a copy of the data, and for a folder that has grown.
"""

from __future__ import annotations

import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

from ssvd.detection.intervals import Place
from ssvd.errors import InputError, one_of, whole
from ssvd.readers.frames import Frames
from ssvd.readers.part import Digest
from ssvd.storage import review_log
from ssvd.storage.anchors import PEAK, Anchor, Anchors
from ssvd.storage.review_log import STATUSES, LogEntry, latest

PARTS = ("start", "peak", "end")
_DELETE = "delete"
_FIRST_SEEN = ("event", "place", "apart", "strength", "curve")
_EXTRAS = (*_FIRST_SEEN, "tag", "boxed", "merged_into")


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
    event: str = ""
    """The event's id."""
    tag: str = ""
    place: Place | None = None
    """Where it was when it was reviewed. The first two releases kept only ``point``."""
    boxed: bool = False
    """Whether the analyst drew that box."""
    merged_into: str = ""
    """The id of the event that it has become part of."""
    apart: tuple[str, ...] = ()
    """The ids of the events that were listed beside it, which it never stands for."""
    strength: float | None = None
    curve: str | None = None
    """``strength`` and ``curve`` are the proposal's, for when it is no longer proposed."""


ReviewChange = tuple[Review, Mapping[str, Any]]
"""A review as it was seen, and the fields to set."""


def _not_deleted(rows: list[LogEntry]) -> list[LogEntry]:
    """Leave out what was deleted, and with it all that had been merged into that."""
    gone = [row for row in rows if row.action == _DELETE]
    while gone:
        names, ids = (
            {row.name for row in gone},
            {row.extras.get("event") for row in gone} - {None, ""},
        )
        rows = [row for row in rows if row.name not in names]
        gone = [row for row in rows if row.extras.get("merged_into") in ids]
    return rows


class Reviews:
    """The reviews of one sequence. Every call goes to the disk, so tabs can share them.

    ``read_only`` hashes no file that the store's hints rule out.
    """

    def __init__(self, frames: Frames, digest: Digest, *, read_only: bool = False) -> None:
        self._last = len(frames) - 1
        head_hashes = None
        if read_only:
            head_hashes = {
                a.head_hash for row in latest(review_log.read()).values() for a in row.anchors
            }
        self._anchors = Anchors(
            frames, digest, None if head_hashes and "" in head_hashes else head_hashes
        )

    @property
    def frame_keys(self) -> frozenset[str]:
        """The keys by which edits point at these frames."""
        return self._anchors.keys

    def current(self) -> list[Review]:
        """Return each reviewed interval's latest state."""
        return self.standing()[0]

    def standing(self) -> tuple[list[Review], int]:
        """Return `current`, and how many more were made on these files with other content."""
        rows = _not_deleted(list(latest(review_log.read()).values()))
        reviews = list(map(self._review, rows))
        strays = (row for row, review in zip(rows, reviews, strict=True) if review is None)
        return list(filter(None, reviews)), sum(self._anchors.was_here(r.anchors) for r in strays)

    def apply(self, changes: Sequence[ReviewChange], action: str, batch: str = "") -> None:
        """Save one decision on some intervals: on all of them, or on none.

        What another tab did to their other fields is kept. One ``batch`` is undone together.
        """
        for review, _ in changes:  # frames are read before the store is locked
            self._check(review)
            self._anchors.at(review.peak, peak=True)
        batch = batch or uuid.uuid4().hex
        with review_log.editing() as (db, entries):
            saved = latest(entries)
            for review, fields in changes:
                name = self._name(review)
                new, anchors = self._changed(review, saved.get(name), fields)
                unfinished = new.unfinished or (new.proposal or (0, new.end))[1] == self._last
                extras = {key: getattr(new, key) for key in _EXTRAS}
                extras["place"] = new.place and astuple(new.place)
                own = (new.retimed, new.status, new.note, anchors, batch, unfinished, extras)
                review_log.append(db, LogEntry(0, name, action, *own))

    def delete(self, reviews: Sequence[Review], batch: str = "") -> None:
        """Take added intervals off the list. It can be undone."""
        if any(review.proposal is not None for review in reviews):
            raise InputError("Only an event that you added can be deleted. Dismiss the others.")
        self.apply([(review, {"status": "dismissed"}) for review in reviews], _DELETE, batch)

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
        whole("The peak", review.peak, review.start, review.end, "inside the event")

    def _changed(
        self, seen: Review, row: LogEntry | None, changes: Mapping[str, Any]
    ) -> tuple[Review, list[Anchor]]:
        old = (row and self._review(row)) or seen
        taken = (*PARTS, "proposal", "unfinished") if seen.grown else seen.unplaced
        taken += tuple(name for name in _FIRST_SEEN if not getattr(old, name))
        if seen.grown and not old.boxed:
            taken += ("place",)
        new = replace(old, **{name: getattr(seen, name) for name in taken} | dict(changes))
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

    def _review(self, row: LogEntry) -> Review | None:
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
        extras = {key: row.extras[key] for key in _EXTRAS if key in row.extras}
        extras["place"] = Place(*extras["place"]) if extras.get("place") else None
        extras["apart"] = tuple(extras.get("apart", ()))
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
            **extras,
        )
