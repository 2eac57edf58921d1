"""Steadying a recording whose pointing shakes. Drift and rotation are left as they are."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ssvd.analysis.reduced import FrameSummary, Summaries
from ssvd.readers.frames import Image

_SHAKES = 0.2  # cells; a recording shakes if its usual frame lies this far off its neighbours
_FARTHEST = 0.1  # of the longer side; a greater move is another scene
_ALIKE = 0.5  # frames whose correlation is lower say nothing of a move
_TRIED = 12  # frames that tell whether it shakes
_TRACK = 15  # frames; their median place is where the telescope was meant to point
_CELLS = 2**18  # that are compared at once


def moves_of(summaries: Summaries, indices: np.ndarray) -> Image:
    """Return the shift that puts each of these frames back on its track; NaN for other frames.

    There are none if the pointing is steady.
    """
    if len(indices) < 5 or min(summaries.grid) < 16 or shake(summaries, indices) < _SHAKES:
        return np.zeros((0, 2))
    track, moves = _track(summaries, indices), np.full((len(summaries), 2), np.nan)
    moves[indices] = scipy.ndimage.median_filter(track, (_TRACK, 1), mode="mirror") - track
    return moves


def steadied(summaries: Summaries, moves: Image) -> Summaries:
    """Return the summaries with their `moves_of` made."""
    return _Moved(summaries, moves) if len(moves) else summaries


class _Moved(Summaries):
    """Each frame is moved when it is first read. One without a move has every cell missing."""

    def __init__(self, summaries: Summaries, moves: Image) -> None:
        super().__init__(len(summaries), summaries.shape)
        self._unmoved, self._moves, self._due = summaries, moves, ~np.isnan(moves[:, 0])

    def _read(self, indices: list[int]) -> tuple[Image, NDArray[np.uint8]]:
        for index in (index for index in indices if self._due[index]):
            summary, move = self._unmoved[index], self._moves[index]
            # This spline blurs alike whatever the move. A sharper one makes bright points flicker.
            cells = summary.levels[summary.codes]
            moved = scipy.ndimage.shift(cells, move, order=2, prefilter=False, cval=np.nan)
            self[index], self._due[index] = FrameSummary.of(moved), False
        return super()._read(indices)


def shake(summaries: Summaries, indices: np.ndarray) -> float:
    """Return how far the usual frame lies from the middle of its two neighbours, in cells."""
    middles = np.unique(np.linspace(1, len(indices) - 2, _TRIED).astype(int))
    tracks = np.array([_track(summaries, indices[t - 1 : t + 2]) for t in middles])
    return float(np.median(np.linalg.norm(tracks[:, 1] - tracks[:, 2] / 2, axis=1)))


def _track(summaries: Summaries, indices: np.ndarray) -> np.ndarray:
    """Return each frame's offset in rows and columns, from the first one's."""
    steps, together = [np.zeros((1, 2))], max(2, _CELLS // math.prod(summaries.grid))
    for first in range(0, len(indices) - 1, together):
        spectra = _edges(summaries.coded(indices[first : first + together + 1])[1])
        steps.append(_steps(spectra, summaries.grid))
    return np.cumsum(np.concatenate(steps), axis=0)


def _edges(codes: NDArray[np.uint8]) -> np.ndarray:
    """Return the spectra of frames' fine structure, evened out so that no flare rules it."""
    each: dict[str, Any] = {"axis": (1, 2), "keepdims": True}
    means = codes.sum(**each) / np.count_nonzero(codes, **each)
    cells = np.where(codes > 0, codes, means).astype(np.float32)
    sharp, soft = (scipy.ndimage.gaussian_filter(cells, width, axes=(1, 2)) for width in (1, 2))
    fine = sharp - soft
    nearby = scipy.ndimage.uniform_filter(fine**2, 7, axes=(1, 2))
    fine /= np.sqrt(nearby.clip(0) + np.mean(fine**2, **each) + 1e-9)
    rows, cols = (np.interp(range(n), (0, 6, n - 7, n - 1), (0, 1, 1, 0)) for n in cells.shape[1:])
    fine *= np.outer(rows, cols)
    norms = np.linalg.norm(fine, **each)
    return np.asarray(scipy.fft.rfft2(fine / np.where(norms, norms, 1)))


def _steps(spectra: np.ndarray, grid: tuple[int, ...]) -> np.ndarray:
    """Return the move from each frame to the next: the top of their cross-correlation."""
    reach = int(_FARTHEST * max(grid)) + 2
    near, each = np.arange(-reach, reach + 1), np.arange(len(spectra) - 1)
    fit = scipy.fft.irfft2(spectra[1:] * spectra[:-1].conj(), grid)
    fit = fit[:, *np.ix_(near % grid[0], near % grid[1])]
    top = np.array(np.divmod(fit.reshape(len(fit), -1).argmax(axis=1), len(near)))
    row, col = inside = top.clip(1, 2 * reach - 1)
    known = (fit[each, row, col] >= _ALIKE) & (top == inside).all(axis=0)
    before, after = (fit[each, [row + by, row], [col, col + by]] for by in (-1, 1))
    vertex = (after - before) / 2 / np.maximum(2 * fit[each, row, col] - before - after, 1e-9)
    return np.asarray(np.where(known, near[inside] + vertex, 0).T)
