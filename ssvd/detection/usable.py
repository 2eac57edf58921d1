"""Finding dark frames, changes of gain, odd exposures and cuts to another scene."""

from __future__ import annotations

import numpy as np
import scipy

from ssvd.analysis.intervals import Mask, Series
from ssvd.analysis.workers import in_threads

SAMPLED = 200
"""How many frames show what is usual."""
_BLACK = 0.08  # of a place's usual light
_HIDDEN = 0.1  # a frame is eclipsed if this share of the scene is black
_FLICKERS = 0.02  # the usual frame of a flickering film differs by this share from those around it
_JUMP, _CUT = 1.2, 0.05  # in a cut, this share of the scene rises by this factor, and as much falls


def thinned(items: np.ndarray, most: int = SAMPLED) -> np.ndarray:
    """Return no more than so many items, evenly spaced."""
    return items[:: -(-len(items) // most) or 1]


def chunks(items: np.ndarray, size: int = 1000) -> list[np.ndarray]:
    """Return parts that are small enough to work on at once."""
    return np.array_split(items, -(-len(items) // size) or 1)


def quantiles(rows: np.ndarray, shares: float | tuple[float, ...]) -> np.ndarray:
    """Return quantiles along the last axis. NumPy finds them three times as fast after a sort."""
    return np.asarray(np.quantile(np.sort(rows), shares, axis=-1, overwrite_input=True))


def dark_frames(coarse: np.ndarray) -> Mask:
    """Return which frames are dark, blank or partly eclipsed, from a row of cells for each."""
    empty = ~coarse.any(axis=1)
    if not len(known := np.flatnonzero(~empty)):
        return np.asarray(empty)
    sample = coarse[thinned(known)]
    spread = _spread(sample)
    usual = np.median(sample[spread >= np.quantile(spread, 0.4)], axis=0)
    lit = usual > 0.25 * np.median(usual[usual > 0]) if usual.any() else usual > 0
    if np.count_nonzero(lit) < 8:  # too little of a scene to say what is usual
        return np.asarray(empty)
    blank, hidden, shaded = np.zeros((3, len(coarse)), bool)
    typical = np.median(usual[lit])
    for part in chunks(known):
        cells = coarse[part]
        gain, highest = quantiles(cells.compress(lit, axis=1) / usual[lit], (0.5, 0.9))
        # A short exposure is faint too, but shows the same scene, with a flare in it.
        off = (np.ptp(cells, axis=1) < _BLACK * np.ptp(usual)) | (abs(gain - 1) > 0.2)
        faint = np.flatnonzero(off & (_spread(cells) < _BLACK * _spread(usual)))
        blank[part[faint]] = [np.mean(_ranks(cells[i]) * _ranks(usual)) < 0.7 for i in faint]
        blank[part] |= (gain < _BLACK) & (cells.max(axis=1) < usual.max() / 4)
        # Against the typical light, not each cell's own: that may be a flare's.
        black = _BLACK * np.minimum(highest, 1)[:, None] * typical
        hidden[part] = np.mean(cells[:, usual >= typical] <= black, axis=1) > _HIDDEN
        shaded[part] = np.mean(cells[:, usual >= typical] < 5 * black, axis=1) > _HIDDEN / 5
    # What much of a recording looks like is another scene, and no eclipse.
    for mask in (hidden, shaded):
        mask &= np.mean((mask & ~blank)[known]) < 0.3
    dark = blank | hidden | empty
    return np.asarray(scipy.ndimage.binary_propagation(dark, mask=dark | shaded))


def gains(coarse: np.ndarray, frames: np.ndarray) -> tuple[Series, Series]:
    """Return some frames' median ratio to what is usual among them, and their gain.

    A gain moves every quantile of that ratio. A cloud lowers the median but not the upper ones,
    and a flare that fills the picture lifts it but not the lower ones. So the gain is the median,
    but no farther from 1 than those are. Flicker, which moves all of them alike from one frame to
    the next, is taken in full.
    """
    usual = np.median(coarse[thinned(frames)], axis=0)
    lit = usual > 0.5 * usual.sum() / max(np.count_nonzero(usual), 1)
    if np.count_nonzero(lit) < 8:
        return np.ones(len(frames)), np.ones(len(frames))

    def ratios(part: np.ndarray) -> np.ndarray:
        return quantiles(coarse[part].compress(lit, axis=1) / usual[lit], (0.15, 0.5, 0.8))

    said = np.concatenate(in_threads(ratios, chunks(frames)), axis=1)
    said = np.log(np.where(said > 0, said, 1.0))
    quick = said - scipy.ndimage.gaussian_filter1d(said, 4)
    flicker = quick[1] * (np.median(abs(quick[1])) > _FLICKERS + np.median(np.ptp(quick, axis=0)))
    low, median, high = said - flicker
    low -= np.median(low - median)
    gain = np.where(median > 0, np.minimum(median, abs(low)), np.minimum(high, 0))
    return np.exp(median + flicker), np.exp(gain + flicker)


def odd_frames(coarse: np.ndarray, frames: np.ndarray, gain: Series) -> Mask:
    """Return which of some frames are unlike both neighbours, though those are alike."""
    odd = np.zeros(len(frames), bool)
    usual = np.median(coarse[thinned(frames)], axis=0)
    lit = usual >= usual.mean()
    for part in chunks(np.arange(1, len(frames) - 1)):
        before, now, after = (
            coarse[frames[i]].compress(lit, axis=1) / gain[i, None]
            for i in (part - 1, part, part + 1)
        )
        pairs = ((before, now), (now, after), (before, after))
        to, fro, across = (quantiles(abs(a - b), 0.7) for a, b in pairs)
        odd[part] = np.minimum(to, fro) > 3 * across + 0.03 * usual[lit].mean()
    return odd


def cuts_in(coarse: np.ndarray, frames: np.ndarray, gain: Series) -> Mask:
    """Return which of some frames show another scene than the one before.

    A flare only adds light and rescaling keeps its order; a cut moves it about.
    """
    moved = np.zeros(len(frames))
    floor = 0.25 * np.median(coarse[thinned(frames)].mean(axis=1))
    for part in chunks(np.arange(1, len(frames))):
        after, before = coarse[frames[part]], coarse[frames[part - 1]]
        now, then = after / gain[part, None] + floor, before / gain[part - 1, None] + floor
        lit = np.maximum(now, then) > 2 * floor
        # The gain may itself be what misleads, so a fall must show without it too.
        rose = np.sum(lit & (now > _JUMP * then) & (after > 0.7 * before), axis=1)
        fell = np.sum(lit & (_JUMP * now < then) & (1.1 * after < before), axis=1)
        gained, lost = (np.maximum(step, 0).sum(axis=1) for step in (now - then, then - now))
        moved[part] = np.minimum(rose, fell) / np.maximum(lit.sum(axis=1), 1) * (gained < 5 * lost)
    beside = np.maximum(np.r_[0, moved[:-1]], np.r_[moved[1:], 0])
    return np.asarray(moved > _CUT + 3 * np.maximum(beside, np.median(moved)))


def _spread(cells: Series) -> Series:
    """Return the interquartile range of each frame's cells, which a flare hardly changes."""
    low, high = quantiles(cells, (0.25, 0.75))
    return np.asarray(high - low)


def _ranks(x: Series) -> Series:
    """Return standardised ranks. SciPy's rank correlation would add 0.7 s of imports to a scan."""
    order = np.sort(x)
    both = np.searchsorted(order, x) + np.searchsorted(order, x, "right")
    return np.asarray((both - both.mean()) / (both.std() or 1))
