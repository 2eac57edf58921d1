"""How a part of the picture moves, judged by the picture alone."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from ssvd.boxes import Box, centre_of, clipped, cut, shape_of, shifted
from ssvd.detection.curve import EventScan
from ssvd.readers.frames import Image
from ssvd.solar.sky import Points

# All lengths are in cells of the reduced frames.
_LEAST_HALF, _MOST_HALF = 16, 24  # of the side of the patch that is matched
_REACH = 7  # the longest move from one frame to the next
_NEARBY = 7  # over which structure is evened out, so that no flare or jet rules it
_SHARP, _SOFT = 0.6, 1.5  # the blurs whose difference is the fine structure
_ALIKE = 0.45  # the correlation of a match
_FRESH = 0.7  # below this the Sun has changed, and the present frame becomes the pattern
_RELUCTANCE = 0.03 * np.hypot(*np.ogrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1])
"""How much better a match must be for being far away. A limb matches all along itself."""
_RANKS = np.r_[np.nan, 1:256]  # a frame's values on its own logarithmic scale
_LOCK = threading.Lock()


class Drift:
    """Matches the surroundings of a box from frame to frame, outward from its ``anchor``.

    It uses the reduced frames, so it reads no file, and only goes as far as it is asked. With a
    ``stride`` it leaves frames out.
    """

    def __init__(self, scan: EventScan, box: Box, anchor: int, stride: int = 1) -> None:
        self._prepared, self._reduced = scan.prepared, scan.calibrated.reduced
        self._anchor, self._stride = scan.prepared.index(anchor), stride
        self._cell = scan.prepared.bin * self._reduced.side
        centre = np.subtract(centre_of(box), scan.prepared.crop[::2]) // self._cell
        halves = np.clip(np.array(shape_of(box)) * 3 // (4 * self._cell), _LEAST_HALF, _MOST_HALF)
        (top, left), (bottom, right) = (centre - halves).astype(int), (centre + halves).astype(int)
        self._patch = (int(top), int(bottom), int(left), int(right))
        self._window = np.outer(*(np.hanning(2 * half + 3)[1:-1] for half in halves))
        self._walks = {1: _Walk(), -1: _Walk()}

    def at(self, number: int) -> tuple[Points, bool]:
        """Return the columns and rows by which it has moved, and whether a match says so."""
        steps = round((self._prepared.index(number) - self._anchor) / self._stride)
        direction = 1 if steps >= 0 else -1
        walk = self._walks[direction]
        with _LOCK:
            while len(walk.moves) <= abs(steps):
                index = self._anchor + direction * self._stride * len(walk.moves)
                self._step(walk, min(max(index, 0), len(self._prepared) - 1))
        move, is_matched = walk.moves[abs(steps)]
        return self._cell * move[::-1], is_matched

    def _step(self, walk: _Walk, index: int) -> None:
        move = walk.moves[-1][0] if walk.moves else np.zeros(2)
        whole = move.round().astype(int)
        seen = self._structure(index, shifted(self._patch, *whole))
        likeness, best = 0.0, None
        for pattern in walk.patterns:
            found, likeness = _match(seen, pattern.structure, self._window)
            if likeness >= _ALIKE:
                move, best = whole + found + pattern.remainder, pattern
                break
        down, across = np.clip(move.round().astype(int) - whole, -_REACH, _REACH) + _REACH
        rows, cols = self._window.shape
        present = _Pattern(seen[down : down + rows, across : across + cols], move - move.round())
        walk.moves.append((move, best is not None or not walk.moves))
        if best is None:  # what last matched may return, as after an eclipse
            walk.patterns = [*walk.patterns[:1], present]
        else:
            walk.patterns = [best, present] if likeness >= _FRESH else [present]

    def _structure(self, index: int, patch: Box) -> Image:
        """Return the fine structure around a patch; 0 where that is not known."""
        top, bottom, left, right = patch
        wanted = (top - _REACH, bottom + _REACH, left - _REACH, right + _REACH)
        structure = np.zeros(shape_of(wanted))
        if (there := clipped(wanted, self._reduced.grid)) is not None:
            box = slice(there[0], there[1] + 1), slice(there[2], there[3] + 1)
            (cells,) = self._reduced.cells(np.array([index]), lambda values: _RANKS[None], box)
            sharp, soft = (
                scipy.ndimage.gaussian_filter(cells, blur, mode="nearest", truncate=2)
                for blur in (_SHARP, _SOFT)
            )
            fine = np.nan_to_num(sharp - soft)
            energy = scipy.ndimage.uniform_filter(fine**2, _NEARBY) + np.mean(fine**2) / 4 + 1e-9
            cut(structure, shifted(there, -wanted[0], -wanted[2]))[:] = fine / np.sqrt(energy)
        return structure


class _Pattern(NamedTuple):
    structure: Image
    remainder: Points
    """The fraction of a cell by which the box lay off its middle."""


@dataclass
class _Walk:
    """The moves in one direction of time, and the patterns that the next frame is tried against."""

    moves: list[tuple[Points, bool]] = field(default_factory=list)
    patterns: list[_Pattern] = field(default_factory=list)


def _match(seen: Image, pattern: Image, window: Image) -> tuple[Points, float]:
    """Return the rows and columns by which a pattern lies off the middle, and how alike it is."""
    size = [scipy.fft.next_fast_len(side, real=True) for side in seen.shape]
    spectra = scipy.fft.rfft2([seen, seen**2], size)
    kernels = scipy.fft.rfft2([window * pattern, window], size).conj()
    products, energies = scipy.fft.irfft2(spectra * kernels, size)[
        :, : 2 * _REACH + 1, : 2 * _REACH + 1
    ]
    fit = products / np.sqrt(np.maximum(energies * np.sum(window * pattern**2), 1e-6))
    is_top = fit == scipy.ndimage.maximum_filter(fit, 3)
    row, col = divmod(int(np.where(is_top, fit - _RELUCTANCE, -1).argmax()), fit.shape[1])
    if not (0 < row < 2 * _REACH and 0 < col < 2 * _REACH):
        return np.zeros(2), 0.0
    # A parabola through the top and its neighbours gives the fraction of a cell.
    before, after = (np.array([fit[row + by, col], fit[row, col + by]]) for by in (-1, 1))
    vertex = (after - before) / 2 / np.maximum(2 * fit[row, col] - before - after, 1e-9)
    return np.array([row, col]) - _REACH + vertex, float(fit[row, col])
