"""What is new in each frame: the matrices of the change curve.

A frame is held against earlier frames only, so a folder can grow without changing a score.
docs/detection.md gives the steps and their reasons.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.analysis.excess.likeness import above_background
from ssvd.analysis.excess.scenes import (
    Likeness,
    Scene,
    background_from,
    block_means,
    cell_side,
    compare,
    only_adds,
    scene_of,
)
from ssvd.analysis.excess.spots import MOST, SPOT, spots_of
from ssvd.analysis.prepare import Prepared, PrintOf
from ssvd.readers.frames import Image
from ssvd.readers.part import DamagedError
from ssvd.solvers.selection import Index

CHANGE_VERSION = 1
"""Raise this whenever the same frames could give another change or another sketch."""
SCENE_PIXELS = 100 * 100
"""How many of the scene's brightest pixels are the change's unit: the paper's s1 × s2."""

_OCTAVES = 11  # so the oldest reference is 1,024 to 2,047 positions back
_ALIKE = 0.25  # the unlikeness up to which a frame still shows the same scene
_UNRELATED = 0.8
_REFERENCES = 3
# Both go by contrast: how far a picture's brightest places stand above its mean. Little contrast
# means a stretch for display, which a power partly undoes, up to a level that no display passes.
_POWERS, _WHITEST = ((2.5, 10.0), (4.0, 1.0)), 1.4
# Light is new where it passes the background by a factor: more is asked of physical values.
_MARGINS = ((5.0, 10.0), (1.25, 2.0))


@dataclass(frozen=True)
class FrameSummary:
    """What is kept of a frame, so that events can be placed and timed without reading it again."""

    unit: float
    light: np.ndarray
    """The mean of each cell of a coarse grid, over ``unit``, in half precision."""
    spots: np.ndarray

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return self.light.nbytes + self.spots.nbytes

    def to_bytes(self) -> bytes:
        """Return it as the cache keeps it."""
        return struct.pack("<d", self.unit) + self.spots.tobytes() + self.light.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes, grid: tuple[int, ...]) -> FrameSummary:
        """Undo `to_bytes`."""
        spots = np.frombuffer(data, SPOT, MOST, 8)
        light = np.frombuffer(data, "<f2", offset=8 + spots.nbytes).reshape(grid)
        return cls(struct.unpack_from("<d", data)[0], light, spots)


def earlier(position: int) -> list[int]:
    """Return a position's possible references, newest first: one from each octave of lags.

    They are multiples of powers of two, so that neighbouring frames share nearly all of them.
    """
    steps = (2**octave for octave in range(_OCTAVES))
    return list(dict.fromkeys((position // s - 1) * s for s in steps if s <= position))


class Change:
    """A view of prepared frames as what is new in them. Differencing plays no part in it."""

    def __init__(self, prepared: Prepared) -> None:
        self.prepared = prepared

    def __getitem__(self, position: int) -> Image:
        """Return the matrix that is scored; all NaN where there is nothing to compare with."""
        prepared = self.prepared
        return prepared.frames.or_gap(lambda: self.measure(position)[0], prepared.shape)

    def measure(self, position: int) -> tuple[Image, FrameSummary]:
        """Return the matrix and the sketch. Damage to the frame itself always raises."""
        prepared = self.prepared
        name = ("change", prepared.preparation.first, prepared.preparation.stride)
        places, values, sketch = prepared.derived(
            name, position, lambda: self._measured(position), lasting=True
        )
        return self._matrix(places, values), sketch

    def fingerprint(self, position: int, print_of: PrintOf) -> str:
        """Return text that is equal for two positions only if their matrices are."""
        used = (position, *earlier(position))
        prints = [self.prepared.picture_fingerprint(p, print_of) for p in used]
        return "|".join([f"change {CHANGE_VERSION}", *prints])

    def _matrix(self, places: Index | None, values: Image) -> Image:
        if places is None:
            return np.full(self.prepared.shape, np.nan)
        matrix = np.zeros(self.prepared.shape)
        matrix.put(places, values)
        return matrix

    def _measured(self, position: int) -> tuple[Index | None, Image, FrameSummary]:
        """Return the flat indices and the values of the new light, which is sparse."""
        shape, now = self.prepared.shape, self._scene(position)
        references = [] if now is None else self._references(position, now)
        places, values = _new_light(now, references) if now and references else (None, np.zeros(0))
        spots = spots_of(self._matrix(places, values)) if values.any() else np.zeros(MOST, SPOT)
        light = block_means(np.zeros(shape) if now is None else now.opened, cell_side(shape))
        return (
            places,
            values,
            FrameSummary(0.0 if now is None else now.unit, light.astype("<f2"), spots),
        )

    def _scene(self, position: int) -> Scene | None:
        prepared = self.prepared
        return prepared.derived(
            "scene", position, lambda: scene_of(prepared.undifferenced(position)), lasting=False
        )

    def _references(self, position: int, now: Scene) -> list[tuple[Scene, Likeness]]:
        """Return the oldest few frames that still look like this one.

        That is minutes back at a fast cadence and one frame back at a slow one, with no need
        for a clock. Frames from before a cut or from an eclipse do not look alike, and drop out.
        """
        found, alike, best = [], [], math.inf
        for p in reversed(earlier(position)):
            try:
                then = self._scene(p)
            except DamagedError:  # that frame's own score reports it
                continue
            if then is None:
                continue
            found.append((then, compare(now, then)))
            best = min(best, found[-1][1].unlikeness)
            limit = max(_ALIKE, 1.3 * best)
            alike = [pair for pair in found if pair[1].unlikeness <= limit][:_REFERENCES]
            if sum(likeness.unlikeness <= _ALIKE for _, likeness in alike) == _REFERENCES:
                break  # a newer frame could only lower the limit, and these pass the lowest
        if best > _UNRELATED and not any(only_adds(now, *pair) for pair in found):
            return []
        return alike


def _new_light(now: Scene, references: list[tuple[Scene, Likeness]]) -> tuple[Index, Image]:
    """Return where light passes the background, and by how much, over the scene's brightest."""
    envelopes, gains, samples = [], [], []
    for then, likeness in references:
        # Rescaling darkens a picture's shadows more than its lights: trust half of a dimming.
        gain = max(likeness.gain, math.sqrt(likeness.gain)) * then.unit / now.unit
        envelopes.append(background_from(then, likeness))
        gains.append(gain)
        samples.append(then.opened_sample * gain)
    if len(references) < 3:
        pair = [envelopes[i] * np.float32(gains[i]) for i in (0, -1)]
        envelopes, gains = [_middle_frame(pair)] * 3, [1.0] * 3
    scene = np.sort(_middle_frame(samples), axis=None)
    top = scene[int(0.998 * (scene.size - 1))] or scene[-1]
    if not top:
        return np.zeros(0, np.intp), np.zeros(0)
    contrast = top / scene[scene > 0].mean()
    power, margin = (float(np.interp(contrast, *knots)) for knots in (_POWERS, _MARGINS))

    def linear(values: Any) -> Image:
        share = np.asarray(values, np.float64) / top
        return np.asarray(share * np.minimum(share, _WHITEST) ** (power - 1))

    per_sample = now.opened.size / scene.size
    brightest = scene[-round(max(SCENE_PIXELS / per_sample, 0.04 * scene.size)) :]
    unit = math.sqrt(per_sample * np.sum(linear(brightest) ** 2))

    factor, (a, b, c) = np.float32(margin ** (1 / power)), envelopes
    places, levels = above_background(now.opened, a, b, c, np.array(gains, np.float32), factor)
    return places, np.maximum(linear(now.opened.take(places)) / margin - linear(levels), 0) / unit


def _middle_frame(frames: list[Any]) -> Any:
    """Return the median of three frames, or the greatest of fewer."""
    if len(frames) < 3:
        return np.maximum(frames[0], frames[-1])
    a, b, c = frames
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
