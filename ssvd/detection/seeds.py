"""Where and when there is new light, at every lag of 1, 2, 4, … frames."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ssvd.analysis.intervals import Mask
from ssvd.analysis.pixels import Singles
from ssvd.analysis.rules import USUAL
from ssvd.analysis.workers import in_threads
from ssvd.detection.cells import batches, block_sums
from ssvd.detection.light import Light
from ssvd.detection.usable import thinned
from ssvd.readers.frames import Image

SEED = np.dtype(
    [("new", "f4"), ("bar", "f4"), ("t", "i4"), ("then", "i4"), ("row", "u1"), ("col", "u1")]
)
"""The new light around a cell between two times, and the bar: how much of it a flag needs."""
_BLOCKS = 24  # along the longer side; new light is summed over 3 × 3 of them
_PLACES = 6  # in each frame, at each lag
_AT_HAND = 8  # batches of frames that are decoded together, with the earlier ones that they need


def seeds_of(light: Light) -> np.ndarray:
    """Return the seeds, strongest first."""
    tried: dict[tuple[int, int], list[tuple[np.ndarray, ...]]] = defaultdict(list)
    zones, spans = _zones(light), batches(np.arange(len(light)), light.grid, _AT_HAND)
    compared = in_threads(lambda times: list(_comparisons(light, zones, times)), spans)
    for lag_and_zone, found in itertools.chain.from_iterable(compared):
        tried[lag_and_zone].append(found)
    rules, parts = light.rules, [np.zeros(0, SEED)]
    for (lag, _), each in sorted(tried.items()):
        t, faded, lost, new, cells = map(np.concatenate, zip(*each, strict=True))
        new /= light.spot
        # Noise and drift look the same backwards in time. A flare does not: it fades slowly.
        usual = np.quantile([new[:, 0], faded / light.spot], USUAL, axis=1).min()
        bar = light.tone.floor + np.maximum(rules.unrest * usual, rules.lost * lost / light.spot)
        when, which = np.nonzero(new)
        parts.append(part := np.zeros(len(when), SEED))
        part["new"], part["bar"], part["t"] = new[when, which], bar[when], t[when]
        part["then"] = np.maximum(part["t"] - lag, light.shot[part["t"]])
        part["row"], part["col"] = cells[when, which].T
    seeds = np.concatenate(parts)
    return seeds[np.argsort(-seeds["new"] / seeds["bar"], kind="stable")]


def _comparisons(
    light: Light, zones: list[Mask], times: np.ndarray
) -> Iterator[tuple[tuple[int, int], tuple[np.ndarray, ...]]]:
    """Yield a lag and a zone, and what is found at some of the times.

    That is the times, the most light that has faded, the most that is lost, and `_places`.
    """
    if not (plan := dict(_lags(light, times))):
        return
    side = max(1, round(max(light.grid) / _BLOCKS))
    needed = np.unique(np.concatenate(list(plan.values())))
    lit, allowed = light.light_and_allowed(needed)
    for lag, triples in plan.items():
        for part in batches(triples, light.grid):
            now, then, older = np.searchsorted(needed, part).T
            gained = lit[now] - np.maximum(allowed[then], allowed[older])
            before, limit = lit[then], allowed[now]
            # What the scene has lost counts nothing above the scene's brightest.
            steps = (gained, before - limit, np.minimum(before, 1) - limit)
            for step in steps:
                np.square(np.maximum(step, 0, out=step), out=step)
            for n, zone in enumerate(zones):
                new, *others = steps if len(zones) == 1 else [step * zone for step in steps]
                faded, lost = (_single_root(_near(x, side).max(axis=(1, 2))) for x in others)
                yield (lag, n), (part[:, 0], faded, lost, *_places(new, side))


def _lags(light: Light, times: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each lag, with the times that try it and the two earlier times that each is held to.

    A lag of 8 or more is tried four times in its length, and at the end of a shot.
    """
    first = light.shot[times]
    age, last = times - first, np.append(light.shot, -1)[times + 1] != first
    lag = 1
    while (reached := 2 * age > lag).any():
        due = reached & (last | (age % (lag // 4 or 1) == 0))
        if due.any():
            yield lag, np.maximum(times[due, None] - (0, lag, 2 * lag), first[due, None])
        lag *= 2


def _zones(light: Light) -> list[Mask]:
    """Part what keeps switching, such as a clock, from the rest. Each has its own usual."""
    lag, busy = len(light) // 10 + 1, np.zeros(light.grid, bool)
    if light.rules.clocks and len(times := thinned(np.arange(lag, len(light)), 20)):
        step, reach = light.values(times) - light.values(times - lag), max(light.grid) // 8 + 1
        on, off = (scipy.ndimage.maximum_filter(s > 0.5, (1, reach, reach)) for s in (step, -step))
        busy = scipy.ndimage.maximum_filter(np.mean(on & off, axis=0) > 0.5, 2 * reach)
    return [zone for zone in (~busy, busy) if zone.any()]


def _near(squares: Singles, side: int) -> Image:
    """Return the sums over the 3 × 3 blocks around each block of some frames."""
    blocks = block_sums(squares, side)
    count, rows, cols = blocks.shape
    padded = np.zeros((count + 2, rows + 1, cols + 1))  # each frame's margin is its neighbour's too
    padded[:count, 1:, 1:] = blocks
    flat = padded.ravel()  # long runs are several times quicker to add than short rows
    for step in (1, cols + 1):
        flat = flat[: -2 * step] + flat[step:-step] + flat[2 * step :]
    size = (rows + 1) * (cols + 1)
    return np.asarray(flat[: count * size].reshape(count, rows + 1, cols + 1)[:, :-1, :-1])


def _single_root(squares: Image) -> Singles:
    return np.sqrt(squares).astype(np.float32)


def _places(new: Singles, side: int) -> tuple[Singles, np.ndarray]:
    """Return the norm of the new light at each frame's strongest places, and their top cells."""
    norms, cells = np.zeros((len(new), _PLACES), np.float32), np.zeros((len(new), _PLACES, 2), "u1")
    if not len(frames := np.flatnonzero(new.any(axis=(1, 2)))):
        return norms, cells
    near, each = _near(new[frames], side).copy(), np.arange(len(frames))
    padded = np.zeros((len(frames), *(side * (length + 2) for length in near.shape[1:])), new.dtype)
    padded[:, side : side + new.shape[1], side : side + new.shape[2]] = new[frames]
    windows = sliding_window_view(padded, (3 * side, 3 * side), (1, 2))[:, ::side, ::side]
    for place in range(_PLACES):
        row, col = np.divmod(near.reshape(len(near), -1).argmax(axis=1), near.shape[2])
        if not (found := near[each, row, col]).any():
            break
        norms[frames, place] = _single_root(found)
        down, across = np.divmod(windows[each, row, col].reshape(len(near), -1).argmax(1), 3 * side)
        cells[frames, place] = np.column_stack([(row - 1) * side + down, (col - 1) * side + across])
        rows = np.clip(row[:, None] + range(-2, 3), 0, near.shape[1] - 1)
        cols = np.clip(col[:, None] + range(-2, 3), 0, near.shape[2] - 1)
        near[each[:, None, None], rows[:, :, None], cols[:, None]] = 0
    return norms, cells
