"""Telling flares from clouds that clear, captions and particle hits."""

from __future__ import annotations

import numpy as np
import scipy

from ssvd.detection.light import Light
from ssvd.detection.tracing import Trace, box_of, excess
from ssvd.detection.usable import thinned

_FAST = 30.0  # seconds a frame; at a faster cadence no flare fits in one frame
_HIT = 30  # pixels; what covers no more and lasts one frame is a clump of particle hits
_STEADY, _THIN = 0.9, 0.3


def beyond_usual(light: Light, then: int, now: int, cell: tuple[int, int]) -> float:
    """Return the new light around a cell, over the usual scene and over its surroundings' gain.

    A cloud that moves on leaves none: the light only comes back, and all around as well.
    """
    reach, tone = max(max(light.grid) // 8, 6), light.tone
    rows, cols = (slice(max(0, at - reach), at + reach + 1) for at in cell)
    earlier = light.values(thinned(np.arange(light.run[then], then + 1), 15), (rows, cols))
    usual, (seen,) = np.sort(earlier, axis=0)[len(earlier) // 2], light.values([now], (rows, cols))
    lit = (usual > 0.05) & ~np.isnan(seen)
    gain = max(1.0, float(np.quantile(seen[lit] / usual[lit], 0.6))) if lit.any() else 1.0
    new = np.fmax(tone.light(seen) - tone.allowed(tone.light(gain * usual)), 0)
    return float(np.linalg.norm(new.astype(float))) / light.spot


def is_caption(light: Light, trace: Trace) -> bool:
    """Lettering is switched on within a frame, stays just as it is, and is thin or long."""
    on = int(np.argmax(trace.risen > 0.2))
    steady = trace.risen[on : on + 4]
    if len(steady) < 3 or steady.min() < _STEADY * max(steady.max(), 0.7):
        return False
    t = trace.span.start + on
    ink = np.fmax(np.subtract(*light.values([t, t - 1])), 0)
    reach = max(side.stop - side.start for side in trace.box)
    near = tuple(slice(max(0, side.start - reach), side.stop + reach) for side in trace.box)
    strokes = ink[near] >= ink[trace.box].max() / 2
    width = 2 * scipy.ndimage.distance_transform_edt(np.pad(strokes, 1)).max() - 1
    return bool(width < _THIN * max(side.stop - side.start for side in box_of(strokes)))


def is_hit(light: Light, trace: Trace, cadence: float, pixels: int) -> bool:
    """A particle hit lasts one frame. At a slow cadence so may a flare, but that is larger."""
    if np.count_nonzero(trace.risen > 0.3) > 1:
        return False
    glow = excess(light, trace.span, trace.span.peak).max(axis=0)[trace.box]
    return cadence < _FAST or glow.sum() * pixels**2 <= _HIT * glow.max()
