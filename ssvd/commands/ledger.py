"""The events that ``--watch`` has printed. One that was printed as closed never changes again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ssvd.commands.console import note
from ssvd.detection.intervals import Detections, Interval
from ssvd.detection.places import closeness
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.result import Result
from ssvd.results.evaluation import pair_up
from ssvd.results.events import Event
from ssvd.results.tables import interval_row


@dataclass(frozen=True)
class Printed:
    """An event as it was last seen. Its interval is in the frame numbers of the latest look."""

    interval: Interval
    closed: bool
    event: Event | None
    """With its measurements and its review. None if the analyst has merged it into another."""
    row: dict[str, Any] | None
    """What is exported of it if its files go."""
    is_gone: bool = False


class Ledger:
    """Compares each look's flags with those of the looks before."""

    def __init__(self) -> None:
        self._printed: list[Printed] = []
        self.earlier: list[dict[str, Any]] = []
        """The rows of events whose files have gone."""

    def first_open(self, otherwise: int) -> int:
        """Return the frame where the earliest open event starts, if that is before another."""
        return min([otherwise, *(p.interval.start for p in self._printed if not p.closed)])

    def news(self, result: Result, judged: range) -> Iterator[tuple[str, Interval]]:
        """Yield what has opened, closed or been withdrawn.

        An event closes once it lies within the frames ``judged``. Those before them are there only
        to be compared with, and those after them may yet change.
        """
        flags = [flag for flag in result.detections.intervals if flag.end >= judged.start]
        frames, before = result.frames, self._printed
        pairs = self._pairs(flags, frames.shape)
        self._printed = [each for each in before if each.closed]
        for n, each in enumerate(before):
            if not each.closed and n not in pairs:
                yield "withdrawn", each.interval
        known = {new: before[old] for old, new in pairs.items()}
        events = {id(event.proposal): event for event in result.events}
        for n, flag in enumerate(flags):
            if n not in known:
                yield "open", flag
            elif known[n].closed:
                continue
            if closes := flag.start in judged and flag.end in judged:
                yield "closed", flag
            event = events.get(id(flag))
            file = {"file": frames.frame_name(flag.peak)}
            row = interval_row(event, frames) | file if event else None
            self._printed.append(Printed(flag, closes, event, row))

    def _pairs(self, flags: Sequence[Interval], shape: tuple[int, int]) -> dict[int, int]:
        """Return the flag that each printed event now is. A later peak is not a closed event's."""

        def fit(old: int, new: int) -> float:
            was, flag = self._printed[old], flags[new]
            if was.closed and flag.peak > was.interval.end:
                return 0.0
            return closeness(was.interval.point, flag.place, shape, THRESHOLDS.elsewhere)

        spans = [(each.interval.start, each.interval.end) for each in self._printed]
        return pair_up(spans, [(flag.start, flag.end) for flag in flags], fit)

    def renumber(self, number_now: Callable[[int], int | None]) -> None:
        """Move each event to its frames' new numbers, and forget it once they are all gone."""
        printed, self._printed = self._printed, []
        for each in printed:
            span, peak = each.interval, number_now(each.interval.peak)
            if peak is None and each.row and not each.is_gone:
                self.earlier.append(each.row)
            left = [n for n in map(number_now, range(span.start, span.end + 1)) if n is not None]
            if left:
                moved = replace(span, start=min(left), peak=peak or min(left), end=max(left))
                is_gone = each.is_gone or peak is None
                self._printed.append(replace(each, interval=moved, is_gone=is_gone))
            elif not each.closed and each.row:
                note(f"The files of the open event at {each.row['file']} are gone.")

    def with_closed(self, detections: Detections, shape: tuple[int, int]) -> Detections:
        """Return detections in which every closed event is as it was printed."""
        flags, pairs = list(detections.intervals), self._pairs(detections.intervals, shape)
        for n, each in enumerate(self._printed):
            if each.closed and not each.is_gone:
                if n in pairs:
                    flags[pairs[n]] = each.interval
                else:
                    flags.append(each.interval)
        return replace(detections, intervals=flags)

    def events(self) -> list[Event]:
        """Return the events as they were measured while their files were there."""
        kept = (each for each in self._printed if not each.is_gone)
        events = (replace(each.event, **_frames(each.interval)) for each in kept if each.event)
        return sorted(events, key=lambda event: (event.start, event.end))


def _frames(span: Interval) -> dict[str, Any]:
    return {"start": span.start, "peak": span.peak, "end": span.end}
