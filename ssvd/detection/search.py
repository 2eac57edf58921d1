"""From the change to events: the highest point of the curve is explained first, then the next."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from ssvd.detection.change import Seed
from ssvd.detection.curve import ChangeCurve
from ssvd.detection.intervals import Reason
from ssvd.detection.lookalikes import is_lettering, is_particle_hit, least_left, only_returns
from ssvd.detection.tracing import Trace, Tracer, around
from ssvd.readers.frames import Mask, Series, Singles
from ssvd.scoring.prepare import Prepared


@dataclass(frozen=True, eq=False)
class AcceptedEvent:
    """It explains the light at its place while it lasts, and some of that around and after it."""

    tracer: Tracer
    trace: Trace
    strength: float
    is_lettering: bool
    distance: Singles
    """Of each cell from the footprint."""
    glow: Series
    """Its light at each time from its start, as that of a spot."""

    def can_explain(self, lag: int) -> bool:
        """Return whether it is quick enough to show at a lag. A region's slow growth is not."""
        return lag * self.tracer.limits.slow >= self.trace.span.peak - self.trace.span.start

    def hide(self, excess: Singles, time: int, lag: int) -> None:
        """Set the cells of an excess to 0 that hold this event's own light, or its glare."""
        span, limits = self.trace.span, self.tracer.limits
        if not self.can_explain(lag):
            return
        if time <= span.end or time - lag < span.peak:
            excess[self.distance <= limits.touching] = 0
        width = max(math.sqrt(self.trace.footprint.sum()), limits.glare_width * max(excess.shape))
        glare = limits.glare * self.glow.item(time - span.start)
        excess[excess < glare / (1 + (self.distance / width) ** 2)] = 0


Explanation = tuple[Reason, AcceptedEvent | None]
"""Why a seed is no event of its own, and the event that it belongs to, if any."""


class Search:
    """A lazy search for the events of at least some strength, the strongest first."""

    def __init__(self, prepared: Prepared, curve: ChangeCurve, least: float) -> None:
        self._prepared, self._curve, self._least = prepared, curve, least
        self._frames, self._limits = curve.frames, curve.frames.limits
        self._heights = curve.values[curve.frames.usable]
        self._accepted: list[AcceptedEvent] = []
        self._glowing: dict[int, list[AcceptedEvent]] = defaultdict(list)
        self._looked_at: dict[int, Mask] = {}
        self.explanations: dict[int, Explanation] = {}
        """For each time that has been reached, what its height on the curve is owed to."""

    def __iter__(self) -> Iterator[AcceptedEvent]:
        """Yield events and lettering. Once a frame's seed is explained, it is solved again."""
        high = np.flatnonzero(self._heights >= self._least).tolist()
        waiting = [(-self._heights[time], time, self._curve.seed(time)) for time in high]
        heapq.heapify(waiting)
        places: Counter[int] = Counter()
        while waiting:
            _, time, seed = heapq.heappop(waiting)
            known = len(self._accepted)
            if (owner := self._owner_of(time, seed, seed.top)) is None:
                places[time] += 1
            explanation = _part_of(owner, time) or self._weigh(time, seed)
            self.explanations.setdefault(time, explanation)
            if places[time] < self._limits.places and (rest := self._rest_of(time)):
                rest = rest._replace(strength=min(rest.strength, seed.strength))
                heapq.heappush(waiting, (-rest.strength, time, rest))
            yield from self._accepted[known:]

    def _owner_of(self, time: int, seed: Seed, light: float) -> AcceptedEvent | None:
        """Return the stronger event that hides so much light in a seed's brightest cell, if any."""
        excess = np.full(self._frames.grid, light, np.float32)
        for event in self._glowing[time]:
            if event.tracer.sign == seed.sign:
                event.hide(excess, time, seed.lag)
                if not excess[seed.row, seed.col]:
                    return event
        return None

    def _rest_of(self, time: int) -> Seed | None:
        return self._curve.change.strongest(time, self._least, partial(self._hide, time))

    def _hide(self, time: int, excess: Singles, lag: int, sign: int) -> None:
        for event in self._glowing[time]:
            if event.tracer.sign == sign:
                event.hide(excess, time, lag)
        if time in self._looked_at:
            excess[self._looked_at[time]] = 0

    def _weigh(self, time: int, seed: Seed) -> Explanation:
        """Accept a seed as an event, or say why it is none."""
        tracer, limits, cell = (
            Tracer(self._frames, time, seed.sign),
            self._limits,
            (seed.row, seed.col),
        )
        patch = scipy.ndimage.binary_dilation(
            around(tracer.step(time - seed.lag), cell, limits.edge)
        )
        self._looked_at[time] = patch | self._looked_at.get(time, False)
        # A single bright cell can stand out of a glare that explains much of its whole patch.
        too_much = (1 - least_left(seed, limits)) * seed.value / self._curve.change.unit
        if part := _part_of(self._owner_of(time, seed, too_much), time):
            return part
        if only_returns(tracer, self._curve.change, seed):
            return Reason.RETURN, None

        # It is followed up to the next stronger event in its place, and must have begun to fade.
        here = (e for e in self._accepted if e.distance[cell] <= limits.touching)
        later = (e for e in here if e.trace.span.start >= time and e.tracer.sign == seed.sign)
        following = min(later, key=lambda event: event.trace.span.start, default=None)
        stop = following.trace.span.start + 1 if following else len(self._heights)
        if (trace := tracer.traced(seed, self._heights, stop)) is None:
            return Reason.NO_RISE, None
        if following and trace.span.open_end and trace.span.end + 1 == stop:
            if trace.risen[-1] > 1 - limits.dip:
                return Reason.BUILD_UP, following
            trace = replace(trace, span=replace(trace.span, open_end=False))

        if part := _part_of(self._same_as(tracer, trace, seed.lag), time):
            return part
        pixels = (self._frames.reduced.side * self._prepared.bin) ** 2
        if is_particle_hit(tracer, trace, self._cadence(trace), pixels):
            return Reason.PARTICLE_HIT, None
        event = self._accept(tracer, trace, seed.strength)
        # The frame lies in the event, so this reason shows only if that is left out of the list.
        return (Reason.LETTERING if event.is_lettering else Reason.AFTERGLOW), event

    def _same_as(self, tracer: Tracer, trace: Trace, lag: int) -> AcceptedEvent | None:
        """Return the stronger event nearby that a trace is part of: one peaks during the other."""
        span, limits, (row, col) = trace.span, self._limits, map(round, tracer.centre(trace))
        meeting = (event for t in range(span.start, span.end + 1) for event in self._glowing[t])
        for event in dict.fromkeys(meeting):
            if event.tracer.sign != tracer.sign or not event.can_explain(lag):
                continue
            known = event.trace.span
            apart = min(event.distance[row, col], np.median(event.distance[trace.footprint]))
            together = abs(span.peak - known.peak) <= (known.peak - known.start) // 4
            reach = limits.ribbons * max(self._frames.grid) if together else 0
            overlap = span.start < known.peak <= span.end or known.start < span.peak <= known.end
            if overlap and apart <= max(reach, limits.touching):
                return event
        return None

    def _cadence(self, trace: Trace) -> float:
        """Return the seconds from one frame to the next during an event; NaN if not known."""
        if (utc := self._prepared.utc) is None:
            return math.nan
        first, last = utc[self._frames.usable[[trace.span.start, trace.span.end]]]
        return float((last - first) / np.timedelta64(1, "s")) / (trace.span.end - trace.span.start)

    def _accept(self, tracer: Tracer, trace: Trace, strength: float) -> AcceptedEvent:
        span, limits = trace.span, self._limits
        length = span.end - span.start
        stop = min(tracer.shot.stop, span.end + min(limits.afterglow * length, limits.longest) + 1)
        glow = tracer.glow(trace, range(span.start, stop)) / self._curve.change.spot
        glow[length:] = np.minimum.accumulate(glow[length:])  # a later rise is not its own
        distance = scipy.ndimage.distance_transform_edt(~trace.footprint).astype(np.float32)
        event = AcceptedEvent(tracer, trace, strength, is_lettering(tracer, trace), distance, glow)
        self._accepted.append(event)
        for time in range(span.start + 1, stop):
            self._glowing[time].append(event)
        return event


def _part_of(event: AcceptedEvent | None, time: int) -> Explanation | None:
    if event is None:
        return None
    if event.is_lettering:
        return Reason.LETTERING, event
    return (Reason.BUILD_UP if time < event.trace.span.peak else Reason.AFTERGLOW), event
