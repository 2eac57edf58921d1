"""From a lead to events. Whichever curve gave the lead, the light at its place decides."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ssvd.analysis.detection.leads import Lead, outline
from ssvd.analysis.detection.light import Box, light_of
from ssvd.analysis.detection.noise import LAGS, noise, smoothed
from ssvd.analysis.detection.shape import CONTEXT, LEVEL_FRAMES, SAME_EVENT, shaped
from ssvd.analysis.excess.scenes import is_white
from ssvd.analysis.intervals import Interval, Series
from ssvd.analysis.scanning import ChangeScan

# Noise units of the light at the place. The objective's leads need more: it rises for many causes.
_NEEDED = {"change": 2.5, "objective": 5.0}
_AT_LEVEL = 0.005  # the light has not begun to rise while within this share of the rise
_SPENT = 1 / 3  # an event is over at the latest when this share of the light that it added is left
_BRIEF = 5  # positions; smoothing would flatten the top of so short a rise
_FAST = 30.0  # seconds a frame; at a faster cadence no flare fits in one frame
_HIT = 4  # binned pixels; what is no wider and lasts one frame is a clump of particle hits
_LEAD_IN = 3  # values put before a curve, so that a rise near its beginning has a level


@dataclass(frozen=True)
class Timed:
    """An event in positions and binned pixels. The span's level and rise are of its light."""

    span: Interval
    curves: frozenset[str]
    strength: float
    centre: tuple[float, float]
    box: Box


def timed(
    lead: Lead, change: ChangeScan, stretch: np.ndarray, clock: Series, sensitivity: float
) -> list[Timed]:
    """Return the rises of light that a lead points at.

    ``stretch`` has the usable positions around it without a cut or a pause, and ``clock`` their
    times in units of the usual cadence.
    """
    first, last = np.searchsorted(stretch, [lead.first, lead.last]).tolist()
    reach = 4 * max(CONTEXT, last - first)
    window = slice(max(0, first - reach), last + reach)
    stretch, t = stretch[window], clock[window]
    first, last = first - window.start, min(last - window.start, len(stretch) - 1)
    light, box = light_of(change), outline(lead.sightings)[1]
    x = light.total(box, stretch)
    y = _steadied(x, first, last)

    found, rises = [], _rises(y, t, first, last)
    if rises and lead.sightings[0].box != box:
        # A flare begins in a small kernel, whose first light is lost in a box around all of it.
        kernel = smoothed(light.total(lead.sightings[0].box, stretch))
        for onset in _rises(kernel, t, first, rises[0].peak)[-1:]:
            if 0 < rises[0].start - onset.start <= rises[0].peak - rises[0].start and y is not x:
                rises[0] = replace(rises[0], start=onset.start)
    for rise, after in zip(rises, [*rises[1:], None], strict=False):
        stop = len(y) if after is None else max(after.start, rise.peak + 1)
        shown = slice(rise.start, stop)
        new = light.new(box, stretch[shown], stretch[max(0, rise.start - 2) : rise.start + 1])
        brief = y is x or rise.peak - rise.start <= _BRIEF
        total = (x if brief else y)[shown]
        peak, end = (rise.start + i for i in _peak_and_end(rise, total, new, brief))
        span = replace(rise, peak=peak, end=min(end, stop - 1), open_end=end == len(y))
        clear = span.rise / _noise_beside(y, span)
        seen = [s for s in lead.sightings if stretch[span.start] <= s.position <= stretch[span.end]]
        seen = seen or lead.sightings
        strength = min(max(s.strength for s in seen), sensitivity * clear / _NEEDED[lead.curve])
        if lead.curve == "objective" and light.lost(*stretch[[span.start, peak]]) > new.max():
            continue  # as much light has gone elsewhere: the scene has moved, or been rescaled
        if strength >= 1 and not _is_artefact(change, stretch, x, span, box):
            start, peak, end = stretch[[span.start, span.peak, span.end]].tolist()
            span = replace(span, start=start, peak=peak, end=end)
            early = [s for s in seen if s.position <= peak] or seen
            found.append(Timed(span, frozenset([lead.curve]), strength, *outline(early)))
    return found


def _height(y: Series, first: int, last: int) -> tuple[float, int]:
    """Return the greatest rise that tops out within a lead, and where it does."""
    before = max(0, first - max(3, last - first))
    risen = (y[before : last + 2] - np.minimum.accumulate(y[before : last + 2]))[first - before :]
    return float(risen.max()), first + int(risen.argmax())


def _steadied(x: Series, first: int, last: int) -> Series:
    """Smooth the light, unless that would wipe out so brief an event."""
    y = smoothed(x)
    return y if _height(y, first, last)[0] >= 0.7 * _height(x, first, last)[0] else x


def _rises(y: Series, t: Series, first: int, last: int) -> list[Interval]:
    """Return the rises within a lead.

    The light is held level before the lead and may only fall after it, with room for a slow
    beginning and a late top. Otherwise a region that rotates into the box would be all one rise.
    """
    size, top = _height(y, first, last)
    if not size > 0:
        return []
    earliest, latest = max(0, first - 2 - 2 * (top - first)), 2 * last - first + 1
    held = np.r_[np.zeros(_LEAD_IN), y[:latest], np.minimum.accumulate(y[latest:])]
    held[: _LEAD_IN + earliest] = y[earliest]
    sigma = np.full(len(held), max(noise(y[: first + 1], (1, 2)), 1e-3 * size))

    def counts(rise: Interval) -> bool:
        begins, tops = rise.start - _LEAD_IN, rise.peak - _LEAD_IN
        return begins <= last and tops >= first - 1 and rise.rise >= SAME_EVENT * size

    band = _AT_LEVEL if top - first > _BRIEF else 4 * _AT_LEVEL
    times = np.r_[t[0] + np.arange(-_LEAD_IN, 0), t]
    turn = np.full(len(held), SAME_EVENT * size)
    return [
        replace(
            rise,
            start=(start := max(0, rise.start - _LEAD_IN)),
            peak=rise.peak - _LEAD_IN,
            open_start=not start and bool(y[1] - y[0] > 0.05 * size),
        )
        for rise in shaped(held, times, np.minimum(sigma, 0.1 * size), turn, counts, band)
    ]


def _peak_and_end(rise: Interval, total: Series, new: Series, brief: bool) -> tuple[int, int]:
    """Return where the new light tops, and where it has halved, or else its length.

    The new light ignores what dims beside a flare. It also grows as a scene drifts, so the
    event ends sooner if the box's total is back at its level.
    """
    steady = new if brief else smoothed(np.r_[0.0, new])[1:]
    top = int(steady[: rise.peak - rise.start + 2].argmax())
    near = np.arange(max(0, top - 2), min(len(new), top + 3))
    peak = top if brief else int(near[new[near].argmax()])
    over = (steady <= steady[top] / 2) | (total <= rise.level + _SPENT * rise.rise)
    over[: max(top, peak) + 1] = False
    return peak, int(over.argmax()) if over.any() else len(new)


def _noise_beside(y: Series, event: Interval) -> float:
    """Return how far the light moves, outside an event, in the time that the event took to rise."""
    rest = y[max(0, event.start - CONTEXT) : event.end + CONTEXT].copy()
    start = min(event.start, CONTEXT)
    rest[start + 1 : start + 1 + event.end - event.start] = np.nan
    lag = int(np.clip(min(event.peak - event.start, np.isfinite(rest).sum() // 4), 1, LAGS[-1]))
    # Exposures that alternate during a flare would each pass for a brief event.
    close = rest[max(0, start - LEVEL_FRAMES) : start + event.end - event.start + LEVEL_FRAMES]
    flicker = noise(close, [1]) if lag <= 2 else 0.0
    return max(noise(rest, range(max(1, lag - 2), lag + 1)), flicker, 1e-3 * event.rise)


def _is_artefact(
    change: ChangeScan, stretch: np.ndarray, x: Series, event: Interval, box: Box
) -> bool:
    """Tell a caption, a particle hit or the way back from a dip, by what the light does."""
    added = x[event.start : event.end + 1] - event.level
    up = event.start + np.flatnonzero(added > SAME_EVENT * added.max())
    if not len(up):
        return True
    # A caption is switched on, is white, and stays just as it is.
    white = all(map(is_white, change.units[stretch[up]]))
    if white and len(up) >= 3 and np.ptp(x[up]) < min(0.02 * len(up), 0.15) * added.max():
        return True
    if len(up) == 1 and len(x) > 1:
        utc, second = change.prepared.utc, np.timedelta64(1, "s")
        fast = utc is not None and np.median(np.diff(utc[stretch]) / second) < _FAST
        if fast or min(box[1] - box[0], box[3] - box[2]) < _HIT:
            return True
    sides = (x[max(0, event.start - CONTEXT) : event.start + 1], x[event.end : event.end + CONTEXT])
    return bool(x[event.peak] - min(map(np.median, sides)) < SAME_EVENT * event.rise)
