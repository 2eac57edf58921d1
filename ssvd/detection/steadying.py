"""Steadying a recording whose pointing shakes. Drift and rotation are left as they are."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from ssvd.detection.gain import thinned
from ssvd.detection.thresholds import Thresholds
from ssvd.scoring.reduced import ReducedFrames, packed

_TRIED = 8  # frames that tell whether it shakes
_WINDOW = 7  # cells over which fine structure is evened out, and fades towards the edges
_RANKS = np.r_[np.nan, 1:256].astype(np.float32)  # a frame's values on its own logarithmic scale
_TINY = 1e-9


def shakes(frames: ReducedFrames, indices: np.ndarray, limits: Thresholds) -> bool:
    """Return whether the usual one of some frames lies off the midpoint of its neighbours."""
    if min(frames.grid) <= 2 * _WINDOW:
        return False
    middles = thinned(np.arange(1, len(indices) - 1), _TRIED)
    steps = [_steps(frames, indices[t - 1 : t + 2], limits) for t in middles]
    return bool(np.median([np.linalg.norm(to - fro) / 2 for to, fro in steps]) >= limits.jitter)


class SteadiedFrames(ReducedFrames):
    """The usable frames, moved back onto their track. A section is moved when it is first read."""

    def __init__(self, frames: ReducedFrames, usable: np.ndarray, limits: Thresholds) -> None:
        super().__init__(len(frames), frames.shape)
        self._frames, self._usable, self._limits = frames, usable, limits

    def read(self, indices: np.ndarray) -> np.ndarray:
        """Return a row of bytes for each of some frames."""
        for section in np.unique(indices[~self.done[indices]] // self._limits.section):
            self._steady(section)
        return super().read(indices)

    def _steady(self, section: int) -> None:
        limits = self._limits
        own = np.flatnonzero(self._usable // limits.section == section)
        near = self._usable[max(0, own[0] - limits.track) : own[-1] + limits.track]
        track = np.cumsum(np.r_[[(0, 0)], _steps(self._frames, near, limits)], axis=0)
        moves = scipy.ndimage.median_filter(track, (limits.track, 1), mode="mirror") - track
        for n in np.flatnonzero(near // limits.section == section):
            (cells,) = self._frames.cells(near[[n]])
            # This spline blurs alike whatever the move. A sharper one makes bright points flicker.
            moved = scipy.ndimage.shift(cells, moves[n], order=2, prefilter=False, cval=np.nan)
            self.write([(near.item(n), packed(moved))])


def _steps(frames: ReducedFrames, indices: np.ndarray, limits: Thresholds) -> np.ndarray:
    """Return the move from each frame to the next: the top of their cross-correlation."""
    cells = frames.cells(indices, lambda values: np.broadcast_to(_RANKS, values.shape))
    spectra, grid = scipy.fft.rfft2(_fine_structure(cells)), frames.grid
    reach = int(limits.farthest_move * max(grid)) + 2
    shifts, pairs = np.arange(-reach, reach + 1), np.arange(len(spectra) - 1)
    fit = scipy.fft.irfft2(spectra[1:] * spectra[:-1].conj(), grid)
    fit = fit[:, *np.ix_(shifts % grid[0], shifts % grid[1])]
    top = np.array(np.divmod(fit.reshape(len(fit), -1).argmax(axis=1), len(shifts)))
    row, col = inside = top.clip(1, len(shifts) - 2)
    known = (fit[pairs, row, col] >= limits.alike) & (top == inside).all(axis=0)
    # A parabola through the top and its neighbours gives the fraction of a cell.
    before, after = (fit[pairs, [row + by, row], [col, col + by]] for by in (-1, 1))
    vertex = (after - before) / 2 / np.maximum(2 * fit[pairs, row, col] - before - after, _TINY)
    return np.asarray(np.where(known, shifts[inside] + vertex, 0).T)


def _fine_structure(cells: np.ndarray) -> np.ndarray:
    """Return frames' small features with a norm of 1, evened out so that no flare rules them."""
    each: dict[str, Any] = {"axis": (1, 2), "keepdims": True}
    cells = np.where(np.isnan(cells), np.nanmean(cells, **each), cells)
    sharp, soft = (scipy.ndimage.gaussian_filter(cells, width, axes=(1, 2)) for width in (1, 2))
    fine = sharp - soft
    nearby = scipy.ndimage.uniform_filter(fine**2, _WINDOW, axes=(1, 2))
    fine /= np.sqrt(nearby.clip(0) + np.mean(fine**2, **each) + _TINY)
    to_edge = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in cells.shape[1:])
    fine *= np.outer(*(np.minimum(distance / (_WINDOW - 1), 1) for distance in to_edge))
    return np.asarray(fine / np.maximum(np.linalg.norm(fine, **each), _TINY))
