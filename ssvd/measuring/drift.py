"""How a part of the picture moves, judged by the picture alone."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from ssvd.boxes import Box, centre_of, clipped, shape_of, shifted
from ssvd.detection.curve import EventScan
from ssvd.readers.frames import Singles
from ssvd.solar.sky import Points

# All lengths are in cells of the reduced frames.
_LEAST_HALF, _MOST_HALF = 16, 24  # of the side of the patch that is matched
_REACH = 7  # the longest move from one frame to the next
_STRAY = 2  # from where a batch of frames was cut out; farther, the next are cut anew
_SHARP, _SOFT = 0.6, 1.5  # the blurs whose difference is the fine structure
_NEARBY = 2.0  # the blur over which that is evened out, so that no flare or jet rules it
_ALIKE = 0.45  # the correlation of a match
_FRESH = 0.7  # below this the Sun has changed, and the present frame becomes the pattern
_RELUCTANCE = 0.03 * np.hypot(*np.ogrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1])
"""How much better a match must be for being far away. A limb matches all along itself."""
_BATCH = 16  # frames that are matched at once
_RANKS = np.r_[np.nan, 1:256].astype(np.float32)  # a frame's values on its own logarithmic scale
_LOCK = threading.Lock()


class _Pattern(NamedTuple):
    structure: Singles
    remainder: Points
    """The fraction of a cell by which the box lay off its middle."""


@dataclass
class _Walk:
    """The moves in one direction of time, each with whether a match gave it."""

    moves: list[tuple[Points, bool]] = field(default_factory=list)
    pattern: _Pattern | None = None
    unmatched: _Pattern | None = None
    """The last frame, if it did not match. It is tried second, since the Sun may have changed."""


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
        self._walks = {1: _Walk(), -1: _Walk()}

    def at(self, number: int) -> tuple[Points, bool]:
        """Return the columns and rows by which it has moved, and whether a match says so."""
        steps = round((self._prepared.index(number) - self._anchor) / self._stride)
        direction = 1 if steps >= 0 else -1
        walk = self._walks[direction]
        with _LOCK:
            while len(walk.moves) <= abs(steps):
                ahead = direction * self._stride * (len(walk.moves) + np.arange(_BATCH))
                self._walk_on(walk, (self._anchor + ahead).clip(0, len(self._prepared) - 1))
        move, is_matched = walk.moves[abs(steps)]
        return self._cell * move[::-1], is_matched

    def _walk_on(self, walk: _Walk, indices: np.ndarray) -> None:
        """Add the moves of some frames, or of as many as one cut-out and one pattern serve."""
        move = walk.moves[-1][0] if walk.moves else np.zeros(2)
        whole = move.round().astype(int)
        seen = self._structure(indices, shifted(self._patch, *whole))
        walk.pattern = walk.pattern or self._pattern_in(seen[0], move - whole)
        matches = _matches(seen, walk.pattern.structure)
        for n, frame in enumerate(seen):
            pattern, (found, likeness) = walk.pattern, next(matches)
            if likeness < _ALIKE and walk.unmatched is not None:
                pattern = walk.unmatched
                found, likeness = next(_matches(frame[None], pattern.structure))
            if (is_matched := likeness >= _ALIKE) and walk.moves:  # the anchor itself has not moved
                move = whole + found + pattern.remainder
            walk.moves.append((move, is_matched or not walk.moves))
            present = self._pattern_in(frame, move - whole)
            walk.unmatched = None if is_matched else present
            if is_matched and (likeness < _FRESH or pattern is not walk.pattern):
                walk.pattern, matches = present, _matches(seen[n + 1 :], present.structure)
            if abs(move - whole).max() > _STRAY:
                return

    def _pattern_in(self, frame: Singles, move: Points) -> _Pattern:
        whole = move.round().astype(int).clip(-_REACH, _REACH)
        (down, across), (rows, cols) = whole + _REACH, shape_of(self._patch)
        return _Pattern(frame[down : down + rows, across : across + cols], move - whole)

    def _structure(self, indices: np.ndarray, patch: Box) -> Singles:
        """Return the fine structure around a patch in some frames; 0 where that is not known."""
        top, bottom, left, right = patch
        wanted = (top - _REACH, bottom + _REACH, left - _REACH, right + _REACH)
        structure = np.zeros((len(indices), *shape_of(wanted)), np.float32)
        if (there := clipped(wanted, self._reduced.grid)) is None:
            return structure
        box = slice(there[0], there[1] + 1), slice(there[2], there[3] + 1)
        cells = self._reduced.cells(
            indices, lambda values: np.broadcast_to(_RANKS, values.shape), box
        )
        missing = np.isnan(cells)
        cells[missing] = 0
        fine = _blurred(cells, _SHARP) - _blurred(cells, _SOFT)
        if missing.any():
            fine[_blurred(missing.astype(np.float32), _SOFT) > 0] = 0
        energy = _blurred(fine**2, _NEARBY) + np.mean(fine**2, (1, 2), keepdims=True) / 4
        top, bottom, left, right = shifted(there, -wanted[0], -wanted[2])
        structure[:, top : bottom + 1, left : right + 1] = fine / np.sqrt(energy + 1e-3)
        return structure


def _blurred(frames: Singles, width: float) -> Singles:
    """On patches so small, two products of matrices are far quicker than a filter."""
    down, across = (_blur(length, width) for length in frames.shape[1:])
    return down @ frames @ across.T


@functools.cache
def _blur(length: int, width: float) -> Singles:
    unit = np.eye(length, dtype=np.float32)
    return np.asarray(scipy.ndimage.gaussian_filter1d(unit, width, 0, mode="nearest", truncate=2))


@functools.cache
def _windows(length: int) -> Singles:
    """Return a row for each move, with a window over the cells that the pattern then lies on."""
    window = np.hanning(length + 2)[1:-1]
    return np.array(
        [np.pad(window, (n, 2 * _REACH - n)) for n in range(2 * _REACH + 1)], np.float32
    )


def _matches(frames: Singles, pattern: Singles) -> Iterator[tuple[Points, float]]:
    """Yield by how many rows and columns a pattern is off each frame's middle, and its likeness."""
    down, across = map(_windows, pattern.shape)
    weighted = pattern * np.outer(down[0, : len(pattern)], across[0, : len(pattern[0])])
    size, moves = [scipy.fft.next_fast_len(side, True) for side in frames.shape[1:]], len(down)
    spectra = scipy.fft.rfft2(frames, size) * scipy.fft.rfft2(weighted, size).conj()
    products = scipy.fft.irfft2(spectra, size)[:, :moves, :moves]
    fits = products / np.sqrt(
        np.maximum(down @ frames**2 @ across.T * np.sum(weighted * pattern), 1e-6)
    )
    is_top = fits == scipy.ndimage.maximum_filter(fits, (1, 3, 3))
    tops = np.where(is_top, fits - _RELUCTANCE, -1).reshape(len(fits), -1).argmax(axis=1)
    for fit, top in zip(fits, tops.tolist(), strict=True):
        row, col = divmod(top, moves)
        if 0 < row < moves - 1 and 0 < col < moves - 1:
            down_by = row - _REACH + _vertex(*fit[row - 1 : row + 2, col].tolist())
            across_by = col - _REACH + _vertex(*fit[row, col - 1 : col + 2].tolist())
            yield np.array([down_by, across_by]), fit.item(row, col)
        else:
            yield np.zeros(2), 0.0


def _vertex(before: float, top: float, after: float) -> float:
    """A parabola through a top and its neighbours gives the fraction of a cell."""
    return (after - before) / 2 / max(2 * top - before - after, 1e-9)
