"""Steadying a recording whose pointing shakes. Drift and rotation are left as they are."""

from __future__ import annotations

import numpy as np
import scipy

from ssvd.analysis.excess.summary import FrameSummary, Summaries

_SHAKES = 0.2  # cells; a recording shakes if its usual frame lies this far off its neighbours
_FARTHEST = 0.1  # of the longer side; a greater move is another scene
_ALIKE = 0.5  # frames whose correlation is lower say nothing of a move
_TRIED = 12  # frames that tell whether it shakes
_TRACK = 15  # frames; their median place is where the telescope was meant to point


def steadied(summaries: Summaries, indices: np.ndarray) -> Summaries:
    """Return these frames moved back onto their track, or the summaries as they are if steady."""
    if len(indices) < 5 or min(summaries.grid) < 16 or shake(summaries, indices) < _SHAKES:
        return summaries
    track = _track(summaries, indices)
    aimed = scipy.ndimage.median_filter(track, (_TRACK, 1), mode="mirror")
    steady = summaries.blank()
    for index, move in zip(indices.tolist(), aimed - track, strict=True):
        summary = summaries[index]
        # This spline blurs alike whatever the move. A sharper one makes bright points flicker.
        cells = summary.levels[summary.codes]
        moved = scipy.ndimage.shift(cells, move, order=2, prefilter=False, cval=np.nan)
        steady[index] = FrameSummary.of(moved)
    return steady


def shake(summaries: Summaries, indices: np.ndarray) -> float:
    """Return how far the usual frame lies from the middle of its two neighbours, in cells."""
    middles = np.unique(np.linspace(1, len(indices) - 2, _TRIED).astype(int))
    tracks = np.array([_track(summaries, indices[t - 1 : t + 2]) for t in middles])
    return float(np.median(np.linalg.norm(tracks[:, 1] - tracks[:, 2] / 2, axis=1)))


def _track(summaries: Summaries, indices: np.ndarray) -> np.ndarray:
    """Return each frame's offset in rows and columns, from the first one's."""
    steps, then = [np.zeros(2)], _edges(summaries[indices.item(0)])
    for index in indices[1:].tolist():
        now = _edges(summaries[index])
        steps.append(_step(then, now, summaries.grid))
        then = now
    return np.cumsum(steps, axis=0)


def _edges(summary: FrameSummary) -> np.ndarray:
    """Return the spectrum of a frame's fine structure, evened out so that no flare rules it."""
    known = summary.codes > 0
    cells = np.where(known, summary.codes, summary.codes[known].mean()).astype(np.float32)
    fine = scipy.ndimage.gaussian_filter(cells, 1) - scipy.ndimage.gaussian_filter(cells, 2)
    fine /= np.sqrt(scipy.ndimage.uniform_filter(fine**2, 7).clip(0) + np.mean(fine**2) + 1e-9)
    rows, cols = (np.interp(range(n), (0, 6, n - 7, n - 1), (0, 1, 1, 0)) for n in cells.shape)
    fine *= np.outer(rows, cols)
    return np.asarray(scipy.fft.rfft2(fine / (np.linalg.norm(fine) or 1)))


def _step(then: np.ndarray, now: np.ndarray, grid: tuple[int, ...]) -> np.ndarray:
    """Return the move between two frames: the top of their cross-correlation."""
    reach = int(_FARTHEST * max(grid)) + 2
    near = np.arange(-reach, reach + 1)
    fit = scipy.fft.irfft2(now * then.conj(), grid)[np.ix_(near % grid[0], near % grid[1])]
    row, col = np.unravel_index(fit.argmax(), fit.shape)
    if fit[row, col] < _ALIKE or not (0 < row < 2 * reach and 0 < col < 2 * reach):
        return np.zeros(2)
    before, after = (fit[[row + by, row], [col, col + by]] for by in (-1, 1))
    vertex = (after - before) / 2 / np.maximum(2 * fit[row, col] - before - after, 1e-9)
    return np.asarray(near[[row, col]] + vertex)
