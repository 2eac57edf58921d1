"""The light of a whole recording, from its frames' coarse grids: gaps, cuts and light curves."""

from __future__ import annotations

import weakref

import numpy as np
from scipy import ndimage

from ssvd.analysis.excess.scenes import cell_side
from ssvd.analysis.intervals import Series
from ssvd.analysis.scanning import ChangeScan

Box = tuple[int, int, int, int]
"""First row, last row, first column and last column, in binned pixels."""

_SAMPLED = 200  # frames that show what is usual
_CHUNK = 1000
_BLACK = 0.08  # of a place's usual light
_HIDDEN = 0.1  # a frame is eclipsed if this share of the scene is black
_JUMP, _CUT = 1.2, 0.05  # in a cut, this share of the scene rises by this factor, and as much falls


class Light:
    """Get it from `light_of`.

    Attributes
    ----------
    dark : ndarray of bool
        Frames that are dark, blank or partly eclipsed.
    usable : ndarray of bool
        Frames that are neither that nor damaged.
    gain : ndarray
        Each frame's brightness as a whole, over the usual.
    cuts : ndarray of bool
        Frames that show another scene than the usable one before.
    """

    def __init__(self, change: ChangeScan) -> None:
        self._grids, self._units = change.light, change.units
        self._side = cell_side(change.prepared.shape)
        count = len(change)
        self.gain, self.cuts = np.ones(count), np.zeros(count, bool)
        self.usable = change.units > 0
        if self.usable.any():
            self._judge_frames(np.flatnonzero(self.usable))
        self.dark = ~self.usable
        self.dark[list(change.problems)] = False

    def total(self, box: Box, positions: np.ndarray) -> Series:
        """Return the light in a box at usable positions, with flicker divided out."""
        return np.asarray(self._inside(box, positions).sum(axis=1))

    def new(self, box: Box, positions: np.ndarray, before: np.ndarray) -> Series:
        """Return the Frobenius norm of the light in a box that it did not have ``before``."""
        frozen = np.median(self._inside(box, before), axis=0)
        return np.asarray(
            np.linalg.norm(np.maximum(self._inside(box, positions) - frozen, 0), axis=1)
        )

    def lost(self, before: int, after: int) -> float:
        """Return the Frobenius norm of the light that the whole frame loses between positions."""
        both = np.array([before, after])
        then, now = self._cells(both) / self.gain[both, None]
        return float(np.linalg.norm(np.maximum(then - now, 0)))

    def _inside(self, box: Box, positions: np.ndarray) -> Series:
        top, bottom, left, right = (edge // self._side for edge in box)
        cells = self._grids[positions, top : bottom + 1, left : right + 1]
        scale = self._units[positions] / self.gain[positions]
        return np.asarray(cells.reshape(len(positions), -1) * scale[:, None])

    def _cells(self, positions: np.ndarray) -> Series:
        grids = self._grids[positions].reshape(len(positions), -1)
        return np.asarray(grids * self._units[positions, None])

    def _judge_frames(self, known: np.ndarray) -> None:
        sample = self._cells(known[:: -(-len(known) // _SAMPLED)])
        spread = _spread(sample)
        usual = np.median(sample[spread >= np.quantile(spread, 0.4)], axis=0)
        lit = usual > 0.25 * np.median(usual[usual > 0]) if usual.any() else usual > 0
        if np.count_nonzero(lit) < 8:  # too little of a scene to say what is usual
            return
        blank, hidden, shaded = np.zeros((3, len(self.gain)), bool)
        typical = np.median(usual[lit])
        for part in np.array_split(known, -(-len(known) // _CHUNK)):
            cells = self._cells(part)
            ratio = cells[:, lit] / usual[lit]
            self.gain[part] = np.median(ratio, axis=1)
            # A short exposure is faint too, but shows the same scene, with a flare in it.
            even = np.ptp(cells, axis=1) < _BLACK * np.ptp(usual)
            off = even | (abs(self.gain[part] - 1) > 0.2)
            faint = np.flatnonzero(off & (_spread(cells) < _BLACK * _spread(usual)))
            blank[part[faint]] = [_rank_correlation(cells[i], usual) < 0.7 for i in faint]
            blank[part] |= (self.gain[part] < _BLACK) & (cells.max(axis=1) < usual.max() / 4)
            # Against the typical light, not each cell's own: that may be a flare's.
            exposure = np.minimum(np.quantile(ratio, 0.9, axis=1, keepdims=True), 1)
            bright, black = cells[:, usual >= typical], _BLACK * exposure * typical
            hidden[part] = np.mean(bright <= black, axis=1) > _HIDDEN
            shaded[part] = np.mean(bright < 5 * black, axis=1) > _HIDDEN / 5
        # What much of a recording looks like is another scene, and no eclipse.
        for mask in (hidden, shaded):
            mask &= np.mean((mask & ~blank)[known]) < 0.3
        dark = blank | hidden | ~self.usable
        self.usable = ~ndimage.binary_propagation(dark, mask=dark | shaded)
        self.gain[~(self.gain > 0)] = 1.0
        self._find_cuts(np.flatnonzero(self.usable))

    def _find_cuts(self, known: np.ndarray) -> None:
        """A flare only adds light and rescaling keeps its order; a cut moves it about."""
        if len(known) < 3:
            return
        moved = np.zeros(len(known))
        for first in range(0, len(known) - 1, _CHUNK):
            part = known[first : first + _CHUNK + 1]
            cells = self._cells(part)
            even = cells / self.gain[part, None]
            floor = 0.25 * np.median(even.mean(axis=1))
            lit = np.maximum(even[1:], even[:-1]) > floor
            # The gain may itself be what misleads, so a fall must show without it too.
            rose = (
                lit
                & (even[1:] + floor > _JUMP * (even[:-1] + floor))
                & (cells[1:] > 0.7 * cells[:-1])
            )
            fell = lit & (_JUMP * (even[1:] + floor) < even[:-1] + floor) & (cells[1:] < cells[:-1])
            shares = np.minimum(rose.sum(axis=1), fell.sum(axis=1)) / np.maximum(lit.sum(axis=1), 1)
            moved[first + 1 : first + len(part)] = shares
        beside = np.maximum(np.r_[0, moved[:-1]], np.r_[moved[1:], 0])
        self.cuts[known] = moved > _CUT + 3 * np.maximum(beside, np.median(moved[1:]))


def _spread(cells: Series) -> Series:
    """Return the interquartile range of each frame's cells, which a flare hardly changes."""
    low, high = np.quantile(cells, [0.25, 0.75], axis=-1)
    return np.asarray(high - low)


def _rank_correlation(a: Series, b: Series) -> float:
    def ranks(x: Series) -> Series:
        order = np.sort(x)
        both = np.searchsorted(order, x) + np.searchsorted(order, x, "right")
        return np.asarray((both - both.mean()) / (both.std() or 1))

    return float(np.mean(ranks(a) * ranks(b)))


_KNOWN: weakref.WeakKeyDictionary[ChangeScan, Light] = weakref.WeakKeyDictionary()


def light_of(change: ChangeScan) -> Light:
    """Return the light of a complete scan. It is worked out once."""
    if change not in _KNOWN:
        _KNOWN[change] = Light(change)
    return _KNOWN[change]
