"""A recording's corrected frames, and the light curve of any box in them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ssvd.analysis.excess.change import SPOT
from ssvd.analysis.intervals import Series
from ssvd.analysis.pixels import Singles
from ssvd.analysis.reduced import Summaries
from ssvd.analysis.rules import Rules
from ssvd.detection.calibration import Calibration, pooled
from ssvd.detection.cells import looked_up
from ssvd.detection.usable import chunks, thinned

Box = tuple[slice, slice]
"""Rows and columns of cells."""
EVERYWHERE = (slice(None), slice(None))


class Light:
    """Times and most attributes are those of `Calibration`. ``spot`` is the unit of new light."""

    def __init__(self, steady: Summaries, calibration: Calibration, rules: Rules) -> None:
        self._steady, self.calibration, self.rules = steady, calibration, rules
        self.grid, self.side, self.spot = steady.grid, steady.side, SPOT * max(*steady.grid, 64)
        self.dark, self.cuts, self.tone = calibration.dark, calibration.cuts, calibration.tone
        self.usable, self.shot, self.run = calibration.usable, calibration.shot, calibration.run

    def __len__(self) -> int:
        return len(self.usable)

    def values(self, times: Any, box: Box = EVERYWHERE) -> Singles:
        """Return cells over the scene's brightest, with the gain divided out; NaN if missing."""
        levels, codes = self.calibration.coded(self._steady, times)
        return looked_up(codes[:, *box], levels)[0]

    def light(self, times: Any, box: Box = EVERYWHERE) -> Singles:
        """Return `values` with the stretch undone."""
        levels, codes = self.calibration.coded(self._steady, times)
        return looked_up(codes[:, *box], self.tone.light(levels))[0]

    def light_and_allowed(self, times: np.ndarray) -> list[Singles]:
        """Return frames' light, and how much a later one may have without any of it being new.

        A missing cell has no light, and allows any.
        """
        levels, codes = self.calibration.coded(self._steady, times)
        light = self.tone.light(levels)
        return looked_up(codes, np.fmax(light, 0), np.fmin(self.tone.allowed(light), np.inf))

    def before(self, start: int, peak: int, box: Box = EVERYWHERE) -> Singles:
        """Return each cell's level before a rise: the lower quartile of the frames up to it."""
        first = max(self.shot[start], start - 2 - (peak - start))
        frames = np.sort(self.values(thinned(np.arange(first, start + 1), 9), box), axis=0)
        return np.asarray(frames[len(frames) // 4])

    def curve(self, box: Box, times: np.ndarray, start: int, peak: int) -> Series:
        """Return a light curve: the norm of what a box's cells have gained since before a rise.

        What they have lost is taken off, in squares. So drift and noise cancel, and a dimming
        beside a flare hardly counts.
        """
        before = self.before(start, peak, box)
        steps = (self.values(part, box).astype(float) - before for part in chunks(times, 100))
        sums = [np.nansum([step * abs(step), step * step], (2, 3)) for step in steps]
        net, whole = np.concatenate(sums, axis=1)
        y: Series = np.maximum(net, 0) / np.sqrt(np.where(whole > 0, whole, 1))
        if self.rules.exposures:  # a lone low frame is an exposure that saturated, or one too short
            y[1:-1] = np.maximum(y[1:-1], np.minimum(y[:-2], y[2:]))
        return y

    def changed(self, then: int, now: int) -> tuple[float, float]:
        """Compare two frames, by index, as a whole.

        Returns the factor by which four fifths of the scene have brightened, and the light that
        is lost over the light that is gained once any dimming is divided out.
        """
        zero, unit = self.calibration.zero, self.calibration.unit
        before, after = pooled(self._steady, np.array([then, now]), zero, unit).astype(float)
        lit = before > 0.5 * before.mean()
        factor, gain = np.quantile(after[lit] / before[lit], (0.2, 0.5)) if lit.any() else (1, 1)
        step = after - min(gain, 1) * before
        lost, gained = (np.linalg.norm(np.maximum(part, 0)) for part in (-step, step))
        return float(factor), float(lost / (gained or 1))
