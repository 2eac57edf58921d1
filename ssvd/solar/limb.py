"""Finding the limb in a picture of the whole disk."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from ssvd.errors import InputError
from ssvd.readers.frames import Frames, Image, per_frames

_COARSE, _FINE = 200, 1200  # pixels along the longer side, for the search and for the fit
_RAYS = np.linspace(0, 2 * np.pi, 360, endpoint=False)
_CLEAR = 0.9  # an edge passes the texture beside it by this factor, on the average ray


class Disk(NamedTuple):
    """In pixels as stored. ``drift`` is how far the first or last frame's centre lies off."""

    row: float
    col: float
    radius: float
    drift: float = 0.0


@per_frames(8)
def disk_of(frames: Frames) -> Disk:
    """Fit a circle to the limb in the median of five frames."""
    step = math.ceil(max(frames.shape) / _FINE)
    indices = np.unique(np.linspace(0, len(frames) - 1, 5).round().astype(int))
    pictures = [np.nan_to_num(_thinned(frames.read(i), step)) for i in indices]
    pictures = [np.sqrt(each - each.min()) for each in pictures if np.ptp(each)]
    pictures = [each / each.max() for each in pictures]
    usual = np.median(pictures, axis=0) if pictures else np.zeros((1, 1))
    if min(usual.shape) < 32 or not (disk := _fitted(usual, _voted(usual))):
        raise InputError(
            f"{frames.name}: no limb was found, so it cannot be taken as a full disk.",
            option="full_disk",
            advice="Turn that off",
        )
    ends = filter(None, (_fitted(picture, disk) for picture in (pictures[0], pictures[-1])))
    drift = max((math.dist(end[:2], disk[:2]) for end in ends), default=0.0)
    return Disk(step * disk.row, step * disk.col, step * disk.radius, step * drift)


def _thinned(picture: Image, step: int) -> Image:
    return np.asarray(
        scipy.ndimage.uniform_filter(np.nan_to_num(picture), step | 1)[::step, ::step]
    )


def _voted(picture: Image) -> Disk:
    """Every edge votes for the centres that lie along its normal: Hough's transform."""
    step = math.ceil(max(picture.shape) / _COARSE)
    small = _thinned(picture, step)
    down, across = (scipy.ndimage.gaussian_filter(small, 1, order) for order in ((1, 0), (0, 1)))
    steep = np.hypot(down, across)
    edges = np.nonzero(steep > np.quantile(steep, 0.75))
    normals = np.array([down[edges], across[edges]]) / steep[edges]
    best = (-1.0, Disk(0, 0, 1))
    for radius in range(max(8, min(small.shape) // 8), int(0.56 * min(small.shape))):
        for sign in (1, -1):
            at = np.round(edges + sign * radius * normals)
            votes = np.histogramdd(at.T, small.shape, [(-0.5, n - 0.5) for n in small.shape])[0]
            votes = scipy.ndimage.gaussian_filter(votes, 1.5)
            row, col = divmod(int(votes.argmax()), small.shape[1])
            best = max(best, (votes.max(), Disk(step * row, step * col, step * radius)))
    return best[1]


def _fitted(picture: Image, guess: Disk) -> Disk | None:
    """Find the sharp circular edge near a guess.

    In the corona's lines the light rises at the limb, and falls some way above it. In the others
    it only falls.
    """
    (up, rising), (down, falling) = (_sharpest(picture, guess, sign) for sign in (1, -1))
    beyond = down >= _CLEAR and not 0.8 < rising.radius / falling.radius < 1
    score, disk = (up, rising) if up >= _CLEAR and not (beyond and down > up) else (down, falling)
    margins = (*disk[:2], *np.subtract(picture.shape, disk[:2]))
    whole = min(margins) > 0.8 * disk.radius and 6 * disk.radius > min(picture.shape)
    return disk if score >= _CLEAR and whole else None


def _sharpest(picture: Image, disk: Disk, sign: int) -> tuple[float, Disk]:
    """Return the circle along which the light rises, or falls, most sharply; and how clearly."""
    around, best = np.array([np.sin(_RAYS), np.cos(_RAYS)]), 0.0
    for step, moves, inward in ((0.003, 20, 80), (0.001, 6, 60)):  # the step is in radii
        radii = disk.radius * (1 + step * np.arange(-inward - 2 * moves, 40 + 2 * moves))
        at = [disk[axis] + np.outer(around[axis], radii) for axis in (0, 1)]
        rays = sign * scipy.ndimage.map_coordinates(picture, at, order=1, mode="nearest")
        blur = max(0.7 / disk.radius, 0.003) / step
        slope, broad = (
            scipy.ndimage.gaussian_filter1d(rays, n * blur, 1, 1, mode="nearest") for n in (1, 4)
        )
        ridge = np.minimum(slope, slope - broad)
        usual = scipy.ndimage.uniform_filter1d((slope - broad) ** 2, int(16 * blur), 1).clip(0)
        ridge = np.clip(ridge / np.sqrt(usual + 0.01 * usual.mean() + 1e-12), 0, 2)
        windows = np.lib.stride_tricks.sliding_window_view(ridge, inward + 40, 1)
        best, start = 0.0, disk
        for move in itertools.product(range(-moves, moves + 1), repeat=2):
            first = 2 * moves + np.round(move @ around).astype(int)
            scores = windows[np.arange(len(_RAYS)), first].mean(axis=0)
            if scores.max() > best:
                row, col = start[:2] + step * start.radius * np.array(move)
                best = scores.max()
                disk = Disk(float(row), float(col), radii.item(2 * moves + int(scores.argmax())))
    return float(best), disk
