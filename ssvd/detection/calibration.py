"""Putting frames on one scale of light, and the excess of one frame over another.

A *time* counts the usable frames alone. A *shot* is a run of them with no cut or pause in it.
A *sign* is 1 for a brightening and -1 for a dimming.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy

from ssvd.detection.gain import Gains, coarse, gains, thinned, zero_of
from ssvd.detection.steadying import SteadiedFrames, shakes
from ssvd.detection.thresholds import THRESHOLDS, Thresholds
from ssvd.detection.usable import Flaws, flaws_of
from ssvd.readers.frames import Series, Singles
from ssvd.scoring.reduced import EVERYWHERE, Cells, ReducedFrames

TimeIndices = Sequence[int] | np.ndarray
_HIGHEST = 1e12  # times the scene's brightest; the square of more would overflow


class CalibratedFrames:
    """A recording's usable frames, and the scene that each is judged by.

    Nothing is worked out until it is asked for, and by then every frame must be reduced.
    """

    def __init__(
        self, reduced: ReducedFrames, seconds: Series | None, limits: Thresholds = THRESHOLDS
    ) -> None:
        self.reduced, self.seconds, self.limits, self.grid = reduced, seconds, limits, reduced.grid
        self._scenes: dict[range, Scene] = {}

    @cached_property
    def flaws(self) -> Flaws:
        """What is wrong with each frame, by index."""
        return flaws_of(self.reduced, self.seconds, self.limits)

    @cached_property
    def usable(self) -> np.ndarray:
        """The index of each time."""
        return np.flatnonzero(~(self.flaws.dark | self.flaws.odd))

    @cached_property
    def steadied(self) -> SteadiedFrames:
        """The frames without their jitter, for the scenes that have any."""
        return SteadiedFrames(self.reduced, self.usable, self.limits)

    @cached_property
    def _shot_starts(self) -> np.ndarray:
        broken = (self.flaws.cut | self.flaws.pause)[self.usable]
        return np.unique(np.r_[0, np.flatnonzero(broken), len(self.usable)])

    def shot(self, time: int) -> range:
        """Return the times of the shot that a time is in."""
        following = int(np.searchsorted(self._shot_starts, time, "right"))
        return range(self._shot_starts.item(following - 1), self._shot_starts.item(following))

    def is_judged(self, time: int) -> bool:
        """Return whether a time's shot is long enough to have a scene."""
        return len(self.shot(time)) >= self.limits.fewest_frames

    def sections(self) -> list[range]:
        """Return the runs of times that are judged together."""
        starts = np.flatnonzero(np.diff(self.usable // self.limits.section)) + 1
        edges = np.union1d(starts, self._shot_starts).tolist()
        return [range(*ends) for ends in itertools.pairwise(edges) if self.is_judged(ends[0])]

    def reference(self, time: int) -> range:
        """Return the times that show a time's scene: those before its section, or the first."""
        shot, limits = self.shot(time), self.limits
        section = self.usable[time] // limits.section * limits.section
        first = max(shot.start, int(np.searchsorted(self.usable, section)) - limits.reference)
        return range(first, min(first + limits.reference, shot.stop))

    def scene(self, time: int) -> Scene:
        """Return the scene that a time is judged by."""
        if (reference := self.reference(time)) not in self._scenes:
            self._scenes[reference] = Scene(self, reference)
        return self._scenes[reference]


class Scene:
    """What the ``reference`` times look like at rest. It calibrates any frame near them.

    A frame's *values* are its cells with the gain divided out, over the scene's brightest.
    Its *light* is those values with the display's stretch undone.
    """

    def __init__(self, frames: CalibratedFrames, reference: range) -> None:
        self.reference, self._usable = reference, frames.usable
        self.limits = limits = frames.limits
        shaking = shakes(frames.reduced, frames.usable[reference], limits)
        self._frames = frames.steadied if shaking else frames.reduced
        self._gains: dict[int, tuple[float, float]] = {}
        sample = thinned(np.array(reference[1:]), limits.sampled)
        self._zero = zero_of(self._frames, self._usable[sample])
        self._blocks = np.median(self._coarse(sample), axis=0)

        # The first unit is a rough one, which keeps the values within single precision.
        self._brightest = float(np.median(self._blocks) or self._blocks.max() or 1)
        values = np.nan_to_num(self.values(sample))
        tops = np.quantile(values, limits.brightest, axis=(1, 2))
        quiet = np.argsort(tops)[int(limits.quiet_frame * len(tops))]
        top = float(tops[quiet] or values.max() or 1)
        # One region that outshines all else must not make every flare elsewhere look faint.
        lit = values[quiet][values[quiet] > limits.darkest * top]
        unit = min(
            top, limits.outshining * float(np.quantile(lit, limits.ordinary) if lit.size else top)
        )
        self._brightest *= unit
        values /= unit
        self._judge_stretch(values[quiet], abs(values - np.nan_to_num(self.values(sample - 1))))
        self._most_light = self.light_of(np.array(top / unit, np.float32), 1)
        self.restless = _restless(values, limits)
        """The values that a burnt-in clock keeps returning to, and 0 elsewhere."""

    def _judge_stretch(self, scene: Singles, steps: Singles) -> None:
        """The less contrast a scene has, the more it was stretched. ``steps`` show its noise."""
        limits, lit = self.limits, scene[scene > self.limits.darkest]
        contrast = max(1 / float(lit.mean()), 1 + limits.darkest) if lit.size else math.inf
        power = math.log(limits.contrast) / math.log(contrast)
        bright = scene >= np.quantile(scene, limits.bright)
        noise = float(np.median(steps[:, bright].sum(axis=1)) / (scene[bright].sum() or 1))
        highest = min(limits.highest_power, limits.noise / noise if noise else math.inf)
        margin = float(np.interp(power, limits.margin_powers, limits.margins))
        self.power = {1: max(1.0, min(power, highest)), -1: 1.0}
        self._margin = {1: margin, -1: limits.dimming_margin}
        self._undimmed = min(1.0, limits.dimming_unit * float(np.median(lit))) if lit.size else 1.0

    def _coarse(self, times: TimeIndices) -> Series:
        return coarse(self._frames, self._usable[times], self._zero, self.limits)

    def gains(self, times: TimeIndices) -> Gains:
        """Return some frames' gains."""
        times = np.asarray(times).tolist()
        if new := [time for time in times if time not in self._gains]:
            found = gains(self._coarse(new), self._blocks, self.limits)
            self._gains.update(zip(new, zip(*found, strict=True), strict=True))
        return Gains(*np.transpose([self._gains[time] for time in times]))

    def values(
        self,
        times: TimeIndices,
        box: Cells = EVERYWHERE,
        then: Callable[[Singles], Singles] = np.asarray,
    ) -> Singles:
        """Return some frames' values; NaN for a missing cell. ``then`` converts them further."""
        scale = self._brightest * self.gains(times).certain[:, None]

        def calibrated(stored: Series) -> Singles:
            return then(((stored - self._zero) / scale).clip(0, _HIGHEST).astype(np.float32))

        return self._frames.cells(self._usable[times], calibrated, box)

    def light(self, times: TimeIndices, sign: int, box: Cells = EVERYWHERE) -> Singles:
        """Return some frames' light."""
        return self.values(times, box, lambda values: self.light_of(values, sign))

    def light_of(self, values: Singles, sign: int) -> Singles:
        """Undo the stretch. A dimming is a fall below the quiet scene, so it has that unit."""
        if sign < 0:
            return np.asarray(np.minimum(values / self._undimmed, 1))
        return np.asarray(values * np.minimum(values, self.limits.white) ** (self.power[1] - 1))

    def excess(self, light: Singles, earlier: Singles, sign: int) -> Singles:
        """Return how far light is above earlier light, or for a dimming below, past a margin."""
        high, low = (light, earlier) if sign > 0 else (earlier, light)
        allowed = np.minimum(low, self._most_light)  # in place from here on, which is far quicker
        allowed *= self._margin[sign] - 1
        allowed += low
        allowed += self.limits.darkest
        excess: Singles = high - allowed
        return np.fmax(excess, 0, out=excess)


def _restless(values: Singles, limits: Thresholds) -> Singles:
    """Find where cells keep being switched both on and off, in frames that are spread over time."""
    reach = int(limits.surroundings * max(values.shape[1:])) + 1
    lag = round(len(values) * limits.switching_lag) or 1
    step, around = values[lag:] - values[:-lag], (1, reach, reach)
    on, off = step > limits.switching, step < -limits.switching
    often = np.mean(on.any(axis=(1, 2)) & off.any(axis=(1, 2))) > 0.5
    if not often:  # which spares most recordings the filters
        return np.zeros(values.shape[1:], np.float32)
    on, off = (scipy.ndimage.maximum_filter(cells, around) for cells in (on, off))
    busy = scipy.ndimage.maximum_filter(np.mean(on & off, axis=0) > 0.5, reach)
    return np.asarray(busy * np.median(scipy.ndimage.maximum_filter(values, around), axis=0))
