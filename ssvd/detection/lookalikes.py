"""Telling events from clouds that clear, lettering and particle hits."""

from __future__ import annotations

import numpy as np
import scipy

from ssvd.detection.change import Change, Seed
from ssvd.detection.gain import thinned
from ssvd.detection.thresholds import Thresholds
from ssvd.detection.tracing import Trace, Tracer, box_of

_EARLIER = 15  # frames that show a place's usual light
_SHOWN = 3  # frames for which lettering must stay as it is
_SMALLEST_REACH = 6  # cells


def least_left(seed: Seed, limits: Thresholds) -> float:
    """Return the share of a seed that must be left when other light is taken off it.

    Most of it must be, unless what is left would be flagged even so.
    """
    return min(limits.mostly, 1 / seed.strength)


def only_returns(tracer: Tracer, change: Change, seed: Seed) -> bool:
    """Return whether a seed's light has only come back to what is usual, all around it as well."""
    scene, limits, sign = tracer.scene, tracer.limits, tracer.sign
    reach = max(int(limits.surroundings * max(change.frames.grid)), _SMALLEST_REACH)
    rows, cols = (slice(max(0, at - reach), at + reach + 1) for at in (seed.row, seed.col))
    then = tracer.time - seed.lag
    times = np.arange(max(0, then - limits.section), then + 1)  # a cloud can pass for a cut
    earlier = np.sort(scene.light(thinned(times, _EARLIER), sign, (rows, cols)), axis=0)
    usual, (seen,) = earlier[len(earlier) // 2], scene.light([tracer.time], sign, (rows, cols))
    lit = (usual > limits.darkest) & ~np.isnan(seen)
    lit[limits.rim : -limits.rim, limits.rim : -limits.rim] = (
        False  # the event's own light is in the middle
    )
    if sign > 0 and lit.any():
        usual *= max(1, np.quantile(seen[lit] / usual[lit], limits.around))
    left = np.zeros(change.frames.grid, np.float32)
    left[rows, cols] = scene.excess(seen, usual, sign)
    return change.value(left) < seed.value * least_left(seed, limits)


def is_lettering(tracer: Tracer, trace: Trace) -> bool:
    """Lettering is switched on within a frame, stays just as it is, and is thin."""
    limits = tracer.limits
    on = trace.span.start + int(np.argmax(trace.risen > limits.first_light))
    if on + _SHOWN - 1 > trace.span.end:
        return False
    before, *shown = np.nan_to_num(tracer.scene.values(range(on - 1, on + _SHOWN)))
    ink = np.maximum(tracer.sign * (shown[0] - before), 0)
    wobble = max(np.linalg.norm((frame - shown[0])[trace.footprint]) for frame in shown)
    if wobble >= limits.steady * np.linalg.norm(ink[trace.footprint]):
        return False
    reach = max(side.stop - side.start for side in trace.box)  # the next letters count too
    near = tuple(slice(max(0, side.start - reach), side.stop + reach) for side in trace.box)
    strokes = ink[near] >= ink[trace.box].max() / 2
    width = 2 * scipy.ndimage.distance_transform_edt(np.pad(strokes, 1)).max() - 1
    return bool(width < limits.thin * max(side.stop - side.start for side in box_of(strokes)))


def is_particle_hit(tracer: Tracer, trace: Trace, cadence: float, cell_pixels: int) -> bool:
    """A particle hit lasts one frame. At a slow cadence so may a flare, but that is larger."""
    limits = tracer.limits
    if np.count_nonzero(trace.risen > limits.hit_frame) > 1:
        return False
    light = tracer.gained(trace.span, trace.span.peak)[trace.box]
    is_small = light.sum() * cell_pixels <= limits.hit_pixels * light.max()
    return bool(is_small or cadence < limits.fast_cadence)
