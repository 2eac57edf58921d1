"""What is new in each frame: the matrices of the change curve.

A frame is compared with earlier frames only, so a folder can grow without changing a score.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ssvd.analysis.excess.tone import BRIGHTEST, tone_of
from ssvd.analysis.pixels import Singles, above, binned, envelope_of, opened, rescaled
from ssvd.analysis.prepare import Prepared, PrintOf
from ssvd.analysis.reduced import FrameSummary, cell_side, without_page
from ssvd.readers.frames import Image
from ssvd.readers.part import DamagedError
from ssvd.solvers.selection import Index

CHANGE_VERSION = 4
"""Raise this whenever the same frames could give another change or another summary."""
SPOT = 1 / 32
"""New light is in units of a square of this share of the frame's side, at the scene's brightest."""

_STEPS = (4, 16, 64, 256, 1024)
_WEIGHTS = 2**12  # they recur, and working them out would be much of a look-up in the cache
_DARKEST = 0.01  # of a frame's brightest; logarithms stop here
_AGE = 0.25  # a reference's weight is its step to this power
_ALIKE = 0.003  # frames from which less light has gone are equally good references


@dataclass(frozen=True)
class _Scene:
    """A frame over its own brightest, with its darkest at 0 if that is negative."""

    summary: FrameSummary
    opened: Singles
    sample: Singles
    """The logarithm of some of its cells."""
    envelope: Singles
    """The logarithm of the brightest pixel in and around each cell. What is below has moved."""
    sample_values: Singles
    """The sample before its logarithm is taken."""

    @property
    def nbytes(self) -> int:
        parts = (self.summary, self.opened, self.sample, self.envelope, self.sample_values)
        return sum(part.nbytes for part in parts)


@functools.lru_cache(_WEIGHTS)
def references(index: int) -> Mapping[int, float]:
    """Return the earlier frames that make a frame's background, and their weights.

    There is one for each step, twice that step back, or else the first frame. It is a blend of two
    multiples of the step, which neighbouring frames share. So the background never jumps.
    """
    weights = {index - 1: 0.25}
    for step in _STEPS:
        whole, part = divmod(index, step)
        for multiple, share in ((whole - 2, 1 - part / step), (whole - 1, part / step)):
            earlier = multiple * step if multiple > 0 else 0
            weights[earlier] = weights.get(earlier, 0.0) + share * step**_AGE
    return {earlier: _rounded(weight) for earlier, weight in weights.items() if weight and index}


@functools.lru_cache(_WEIGHTS)
def _rounded(weight: float) -> float:
    return round(weight, 9)


_written = functools.lru_cache(_WEIGHTS)(repr)


class Change:
    """A view of prepared frames as what is new in them. Differencing plays no part in it."""

    def __init__(self, prepared: Prepared) -> None:
        self.prepared = prepared

    def __getitem__(self, index: int) -> Image:
        """Return the matrix that is scored; all NaN where there is nothing to compare with."""
        prepared = self.prepared
        return prepared.frames.or_gap(lambda: self.measure(index)[0], prepared.shape)

    def measure(self, index: int) -> tuple[Image, FrameSummary]:
        """Return the matrix and the summary. Damage to the frame itself always raises."""
        prepared = self.prepared
        name = ("change", prepared.preparation.first, prepared.preparation.stride)
        places, values, summary = prepared.derived(
            name, index, lambda: self._measured(index), lasting=True
        )
        if places is None:
            return np.full(prepared.shape, np.nan), summary
        matrix = np.zeros(prepared.shape)
        matrix.put(places, values)
        return matrix, summary

    def fingerprint(self, index: int, print_of: PrintOf) -> str:
        """Return text that is equal for two frames only if their matrices are."""
        used, picture = {index: 0.0, **references(index)}, self.prepared.picture_fingerprint
        prints = [f"{picture(i, print_of)} {_written(w)}" for i, w in used.items()]
        return "|".join([f"change {CHANGE_VERSION}", *prints])

    def _measured(self, index: int) -> tuple[Index | None, Image, FrameSummary]:
        """Return the flat indices and the values of the new light, which is sparse."""
        now, earlier = self._scene(index), []
        for i, weight in sorted(references(index).items()):
            try:
                earlier += [(then, weight)] if (then := self._scene(i)).opened.size else []
            except DamagedError:  # that frame's own score reports it
                continue
        if not (now.opened.size and earlier):
            return None, np.zeros(0), now.summary
        return *_new_light(now, earlier), now.summary

    def _scene(self, index: int) -> _Scene:
        prepared = self.prepared
        return prepared.derived(
            "scene", index, lambda: _scene_of(prepared.undifferenced(index)), lasting=False
        )


def _scene_of(picture: Image) -> _Scene:
    """Reduce a picture. One with no light in it has a summary and nothing else."""
    side, smooth = cell_side(picture.shape), opened(picture := without_page(picture))
    summary = FrameSummary.of(cells := binned(smooth, side)[0])
    below = np.bincount(summary.codes.ravel(), minlength=2)[1:].cumsum()
    zero, levels = min(summary.low, 0.0), summary.levels[1:]
    tops = levels[below.searchsorted((BRIGHTEST * below[-1], below[-1]))] - zero
    if not (top := float(tops[0] or tops[1])) > 0:
        return _Scene(summary, *np.zeros((4, 0), np.float32))

    def scaled(values: Image) -> Singles:
        return rescaled(values, zero, top, _DARKEST, 1e12)

    sample = np.fmax(_sampled(scaled(cells)), _DARKEST)
    envelope = scaled(envelope_of(picture, side))
    return _Scene(summary, scaled(smooth), np.log(sample), np.log(envelope), sample)


def _sampled(cells: Singles) -> Singles:
    skip = max(cells.shape) // 65 + 1
    return cells[::skip, ::skip].ravel()


def _new_light(now: _Scene, earlier: list[tuple[_Scene, float]]) -> tuple[Index, Image]:
    """The background is a geometric mean, in which frames that have lost little count most."""
    samples, lit = np.array([then.sample for then, _ in earlier]), now.sample >= now.sample.mean()
    ratios = (now.sample - samples).compress(lit | ~lit.any(), axis=1)
    ratios.sort()
    quarter = ratios.shape[1] // 4
    gains = ratios[:, quarter : ratios.shape[1] - quarter].mean(axis=1)
    left = np.exp(_sampled(now.envelope))
    lost = np.array([then.sample_values for then, _ in earlier]) * np.exp(gains)[:, None] - left
    lost = np.square(lost.clip(0, 1, out=lost), out=lost).sum(axis=1) / len(left)
    weights = np.array([weight for _, weight in earlier]) / (_ALIKE**2 + lost)
    weights = (weights / weights.sum()).astype(np.float32)
    scene, gain = np.exp(weights @ samples), np.exp(weights @ gains)
    background = np.exp(np.einsum("i,ijk", weights, [then.envelope for then, _ in earlier]))

    places, cells = above(now.opened, background * gain, cell_side(now.opened.shape))
    if not len(places):
        return places, np.zeros(0)
    tone = tone_of(scene - _DARKEST)  # so that black is 0 again
    values, levels = now.opened.take(places).astype(float) / gain, background.take(cells)
    # What only moves gains as much light in one place as it loses in another.
    moved = np.max(tone.light(np.minimum(scene, 1)) - tone.light(left / gain), initial=0)
    new = tone.light(values) - tone.allowed(tone.light(levels)) - moved
    return places[new > 0], new[new > 0] / (SPOT * max(*now.opened.shape, 64))
