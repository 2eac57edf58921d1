"""Where and when there is new light, at every lag of 1, 2, 4, … frames."""

from __future__ import annotations

import functools
from collections import defaultdict

import numpy as np
from scipy import ndimage

from ssvd.analysis.detection.frames import thinned
from ssvd.analysis.detection.light import Light
from ssvd.analysis.pixels import Singles
from ssvd.analysis.rules import USUAL
from ssvd.readers.frames import Image
from ssvd.solvers.kernels.compiled import kernel

SEED = np.dtype(
    [("new", "f4"), ("bar", "f4"), ("t", "i4"), ("then", "i4"), ("row", "u1"), ("col", "u1")]
)
"""The new light around a cell between two times, and the bar: how much of it a flag needs."""
_BLOCKS = 24  # along the longer side; new light is summed over 3 × 3 of them
_PLACES = 6  # in each frame, at each lag


def seeds_of(light: Light) -> np.ndarray:
    """Return the seeds, strongest first. A lag of 8 or more is tried four times in its length."""
    rules, side = light.rules, max(1, round(max(light.grid) / _BLOCKS))
    frame = functools.lru_cache(16 * len(light).bit_length())(light.light_and_allowed)
    tried: dict[tuple[int, int], list[Image]] = defaultdict(list)
    zones = _zones(light)
    for t, first in enumerate(light.shot.tolist()):
        last = t + 1 == len(light) or light.shot[t + 1] != first
        octaves = (2 * (t - first) - 1).bit_length() if t > first else 0
        for lag in (2**octave for octave in range(octaves)):
            for n, zone in enumerate(zones if last or (t - first) % (lag // 4 or 1) == 0 else ()):
                then, earlier = max(first, t - lag), max(first, t - 2 * lag)
                found = _compared(*frame(t), *frame(then), frame(earlier)[1], zone, side)
                found[0, 2] = t
                tried[lag, n].append(found.astype(np.float32))
    parts = [np.zeros(0, SEED)]
    for (lag, _), each in tried.items():
        found = np.array(each)
        new, (faded, lost, t) = found[:, 1:, 0] / light.spot, found[:, 0].T
        # Noise and drift look the same backwards in time. A flare does not: it fades slowly.
        usual = np.quantile([new[:, 0], faded / light.spot], USUAL, axis=1).min()
        bar = light.tone.floor + np.maximum(rules.unrest * usual, rules.lost * lost / light.spot)
        when, which = np.nonzero(new)
        parts.append(part := np.zeros(len(when), SEED))
        part["new"], part["bar"], part["t"] = new[when, which], bar[when], t[when]
        part["then"] = np.maximum(part["t"] - lag, light.shot[part["t"]])
        part["row"], part["col"] = found[when, which + 1, 1:].T
    seeds = np.concatenate(parts)
    return seeds[np.argsort(-seeds["new"] / seeds["bar"], kind="stable")]


def _zones(light: Light) -> list[Singles]:
    """Part what keeps switching, such as a clock, from the rest. Each has its own usual."""
    lag, busy = len(light) // 10 + 1, np.zeros(light.grid, bool)
    if light.rules.clocks and len(times := thinned(np.arange(lag, len(light)), 20)):
        step, reach = light.values(times) - light.values(times - lag), max(light.grid) // 8 + 1
        on, off = (ndimage.maximum_filter(s > 0.5, (1, reach, reach)) for s in (step, -step))
        busy = ndimage.maximum_filter(np.mean(on & off, axis=0) > 0.5, 2 * reach)
    return [zone.astype(np.float32) for zone in (~busy, busy) if zone.any()]


@kernel
def _compared(
    now: Singles,
    allowed_now: Singles,
    then: Singles,
    allowed: Singles,
    older: Singles,
    zone: Singles,
    side: int,
) -> Image:
    """Hold a frame against two earlier ones. Each figure is a norm over 3 × 3 blocks.

    The first row has the most light that has faded, and the most that the scene has lost, which
    counts nothing above the scene's brightest. Each other row has a place's new light and cell.
    """
    m, n = now.shape
    rows, cols, zero, one = -(-m // side), -(-n // side), np.float32(0), np.float32(1)
    sums, lines = np.zeros((3, rows + 2, cols + 2)), np.zeros((3, n), np.float32)
    new = np.empty((m, n), np.float32)
    for i in range(m):
        for j in range(n):
            gain = zone[i, j] * (now[i, j] - max(allowed[i, j], older[i, j]))
            fade = zone[i, j] * (then[i, j] - allowed_now[i, j])
            loss = zone[i, j] * ((one if then[i, j] > one else then[i, j]) - allowed_now[i, j])
            new[i, j] = gain * gain if gain > zero else zero
            lines[0, j] += new[i, j]
            lines[1, j] += fade * fade if fade > zero else zero
            lines[2, j] += loss * loss if loss > zero else zero
        for kind in range(3 if (i + 1) % side == 0 or i + 1 == m else 0):
            for col in range(cols):
                for j in range(col * side, min(n, (col + 1) * side)):
                    sums[kind, i // side + 1, col + 1] += lines[kind, j]
                    lines[kind, j] = zero
    near, out = np.zeros((3, rows, cols)), np.zeros((1 + _PLACES, 3))
    for kind in range(3):
        for i in range(rows):
            for shift in range(9):
                for j in range(cols):
                    near[kind, i, j] += sums[kind, i + shift // 3, j + shift % 3]
    out[0, 0], out[0, 1] = np.sqrt(near[1].max()), np.sqrt(near[2].max())
    for place in range(1, len(out)):
        row, col = divmod(near[0].argmax(), cols)
        out[place, 0], best = np.sqrt(near[0, row, col]), zero
        if out[place, 0] == 0:
            break
        for i in range(max(0, (row - 1) * side), min(m, (row + 2) * side)):
            for j in range(max(0, (col - 1) * side), min(n, (col + 2) * side)):
                if new[i, j] > best:
                    best, out[place, 1], out[place, 2] = new[i, j], i, j
        for i in range(max(0, row - 2), min(rows, row + 3)):
            for j in range(max(0, col - 2), min(cols, col + 3)):
                near[0, i, j] = 0
    return out
