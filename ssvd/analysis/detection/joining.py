"""One event for one flare, however many leads pointed at it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.analysis.detection.leads import near
from ssvd.analysis.detection.light import light_of
from ssvd.analysis.detection.shape import SAME_EVENT
from ssvd.analysis.detection.timing import Timed
from ssvd.analysis.intervals import Interval
from ssvd.analysis.scanning import ChangeScan

_WIDE = 3  # times as far as is near: ribbons that peak together, and a flare's aftermath
_WAKE = 2  # a flare's own durations
_DOUBT = 2.5


def distinct(events: list[Timed], change: ChangeScan) -> list[Timed]:
    """Make one of the events that share a place and a rise, in order of time."""
    kept: list[Timed] = []
    for new in sorted(events, key=lambda e: ("change" not in e.curves, -e.strength)):
        for i, old in enumerate(kept):
            early, late = sorted((old, new), key=lambda e: e.span.start)
            reach = (
                _WIDE
                if 4 * abs(old.span.peak - new.span.peak) < late.span.peak - late.span.start
                else 1
            )
            close = near(old.box, new.box, change.prepared.shape, reach)
            if early.span.end <= late.span.start or not close:
                continue
            if _is_one_rise(early, late, change):
                kept[i] = _absorbing(old, new)
                break
            cut = replace(early.span, end=max(early.span.peak, late.span.start - 1), open_end=False)
            if early is old:
                kept[i] = replace(old, span=cut)
            else:
                new = replace(new, span=cut)
        else:
            kept.append(new)
    return sorted(kept, key=lambda e: (e.span.start, e.span.end, e.centre))


def without_aftermath(events: list[Timed], shape: tuple[int, int]) -> list[Timed]:
    """Ask more of an event beside a much larger flare, while that flare's loops settle."""

    def follows(event: Timed, flare: Timed) -> bool:
        a, b = flare.span, event.span
        soon = a.start <= b.peak <= a.end + _WAKE * (a.end - a.start)
        return soon and b.rise < a.rise / 2 and near(flare.box, event.box, shape, _WIDE)

    judged = (
        replace(e, strength=e.strength / _DOUBT) if any(follows(e, f) for f in events) else e
        for e in events
    )
    return [event for event in judged if event.strength >= 1]


def _is_one_rise(early: Timed, late: Timed, change: ChangeScan) -> bool:
    """A second event needs a dip before it, and a rebound, that are not small beside the first."""
    a, b, light = early.span, late.span, light_of(change)
    if b.start < a.peak or b.rise < SAME_EVENT * a.rise:
        return True
    between = np.arange(a.peak, b.start + 1)
    total = light.total(early.box, between[light.usable[between]])
    return bool(total[0] - total.min() < SAME_EVENT * a.rise)


def _absorbing(main: Timed, other: Timed) -> Timed:
    """Keep the main event's times and place, unless it is only a part of the other's rise."""
    a, b = main.span, other.span
    sooner = b.start < a.start and "change" in other.curves and other.strength > main.strength / 2
    later = b.peak - a.peak > a.peak - a.start and b.rise > SAME_EVENT * a.rise
    first = b if sooner or (later and b.start < a.start) else a
    span = replace(b if later else a, start=first.start, open_start=first.open_start)
    return _both(other if sooner else main, main, other, span)


def _both(placed: Timed, one: Timed, other: Timed, span: Interval) -> Timed:
    strength = max(one.strength, other.strength)
    return replace(placed, span=span, curves=one.curves | other.curves, strength=strength)


def joined(events: list[Timed], gap: int, shape: tuple[int, int]) -> list[Timed]:
    """Join events of one place that have no more than ``gap`` positions between them."""
    kept: list[Timed] = []
    for new in events:
        for i, old in enumerate(kept if gap else ()):
            if new.span.start - old.span.end <= gap + 1 and near(old.box, new.box, shape):
                main = max(old, new, key=lambda e: e.span.rise)
                last = max(old.span, new.span, key=lambda span: span.end)
                span = replace(main.span, start=old.span.start, open_start=old.span.open_start)
                kept[i] = _both(main, old, new, replace(span, end=last.end, open_end=last.open_end))
                break
        else:
            kept.append(new)
    return kept
