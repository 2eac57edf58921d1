"""The search for a recording's flares, strongest first."""

from __future__ import annotations

import heapq
import math
import threading
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ssvd.detection.light import Light
from ssvd.detection.lookalikes import beyond_usual, is_caption, is_hit
from ssvd.detection.seeds import seeds_of
from ssvd.detection.tracing import Trace, size_of, traced
from ssvd.detection.usable import chunks
from ssvd.solvers.blas import one_blas_thread

_TOUCHING = 1.5  # cells
_TAPER = 4  # what only just passes the bar stays weak, however large it is
_NEAR = 0.03  # of the frame's side; the least reach of a flare's glare


@dataclass(frozen=True, eq=False)
class _Claim:
    """A flare explains the light at its place while it lasts, and some of that around and after."""

    trace: Trace
    distance: np.ndarray
    """Of each cell from the footprint."""
    glow: np.ndarray
    """Its new light at each time from its start, in the unit of a seed's."""
    reach: float


class Flares:
    """The list is worked out as far as it is asked for.

    ``cadence`` is in seconds, if it is known, and ``bin`` is the binning factor.
    """

    def __init__(self, light: Light, cadence: float = math.nan, bin: int = 1) -> None:
        self.light, self._cadence, self._lock = light, cadence, threading.Lock()
        self._waiting: list[tuple[float, int]] = []
        self._queued, self._bin = 0, bin
        self._claims: dict[int, list[_Claim]] = defaultdict(list)
        self._taken: list[_Claim] = []
        self._found: list[Trace] = []
        self.captions: list[Trace] = []
        """What has been passed over as lettering so far."""

    def down_to(self, least: float) -> list[Trace]:
        """Return the flares of at least this strength."""
        with self._lock, one_blas_thread:
            if not self._queued:
                self._queue_next()
            while self._waiting and -self._waiting[0][0] >= least:
                strength, n = heapq.heappop(self._waiting)
                if n == self._queued - 1:
                    self._queue_next()
                self._weigh(n, -strength)
            found = [trace for trace in self._found if trace.span.strength >= least]
        return sorted(found, key=lambda trace: -trace.span.strength)

    @cached_property
    def _seeds(self) -> np.ndarray:
        return seeds_of(self.light)

    def _queue_next(self) -> None:
        """Seeds are many and in order, so one at a time joins those that were put back."""
        if self._queued < len(self._seeds):
            new, bar, *_ = self._seeds.item(self._queued)
            heapq.heappush(self._waiting, (-new / bar, self._queued))
            self._queued += 1

    def _weigh(self, n: int, strength: float) -> None:
        """Take a seed, or put it back with the lower strength that stronger flares leave it."""
        new, bar, t, then, row, col = self._seeds.item(n)
        light, rules = self.light, self.light.rules
        for claim in self._claims.get(t, ()):
            span, distance = claim.trace.span, float(claim.distance[row, col])
            if distance <= _TOUCHING and (then < span.peak or t <= span.end):
                return
            bar += (
                rules.glare * claim.glow.item(t - span.start) / (1 + (distance / claim.reach) ** 2)
            )
        if rules.recovery and new / bar >= 0.999 * strength:
            new = min(new, beyond_usual(light, then, t, (row, col)))
        if 0 < new / bar < 0.999 * strength:
            heapq.heappush(self._waiting, (-new / bar, n))
        elif new and (trace := self._traced(then, t, (row, col))) and not self._is_known(trace):
            if strength >= 1 and rules.size:  # it is flagged whatever its size
                strength = max(strength, min(size_of(light, trace), strength**_TAPER))
            self._take(replace(trace, span=replace(trace.span, strength=strength)))

    def _traced(self, then: int, now: int, cell: tuple[int, int]) -> Trace | None:
        """Follow a seed up to the next stronger flare in its place. It must have begun to fade."""
        light = self.light
        later = (claim for claim in self._taken if claim.trace.span.start >= now)
        stops = [claim.trace.span.start + 1 for claim in later if claim.distance[cell] <= _TOUCHING]
        trace = traced(light, then, now, cell, min(stops, default=len(light)))
        if trace is None or not (trace.span.open_end and trace.span.end + 1 in stops):
            return trace
        faded = trace.risen[-1] < 1 - light.rules.dip
        return replace(trace, span=replace(trace.span, open_end=False)) if faded else None

    def _is_known(self, trace: Trace) -> bool:
        """Return whether it is part of a stronger flare nearby: one peaks during the other."""
        span, (row, col), light = trace.span, map(round, trace.centre), self.light
        for claim in {c for t in range(span.start, span.end + 1) for c in self._claims.get(t, ())}:
            known = claim.trace.span
            apart = min(claim.distance[row, col], np.median(claim.distance[trace.footprint]))
            together = abs(span.peak - known.peak) <= (known.peak - known.start) // 4
            near = apart <= max(_TOUCHING, together * light.rules.ribbons * max(light.grid))
            if near and (
                span.start < known.peak <= span.end or known.start < span.peak <= known.end
            ):
                return True
        return False

    def _take(self, trace: Trace) -> None:
        light, span, rules = self.light, trace.span, self.light.rules
        if rules.hits and is_hit(light, trace, self._cadence, light.side * self._bin):
            return
        lettering = rules.captions and is_caption(light, trace)
        (self.captions if lettering else self._found).append(trace)
        before = light.tone.light(light.before(span.start, span.peak, trace.box))
        times = np.arange(span.start, min(len(light), span.end + 10 * (span.end - span.start)))
        gains = (np.fmax(light.light(part, trace.box) - before, 0) for part in chunks(times, 100))
        norms = np.concatenate([np.linalg.norm(gain, axis=(1, 2)) for gain in gains])
        glow, over = norms.astype(float) / light.spot, span.end - span.start
        glow[over:] = np.minimum.accumulate(glow[over:])
        distance = scipy.ndimage.distance_transform_edt(~trace.footprint).astype(np.float16)
        reach = max(math.sqrt(trace.footprint.sum()), _NEAR * max(light.grid))
        claim = _Claim(trace, distance, glow, reach)
        self._taken.append(claim)
        for t in range(span.start + 1, span.start + len(glow)):
            self._claims[t].append(claim)
