"""A recording's usable frames on one scale of light, and the light curve of any box in them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ssvd.analysis.detection.cells import batches, block_sums, looked_up
from ssvd.analysis.detection.frames import chunks, cuts_in, dark_frames, gains, odd_frames, thinned
from ssvd.analysis.detection.series import stretches_of
from ssvd.analysis.excess.change import SPOT
from ssvd.analysis.excess.registration import steadied
from ssvd.analysis.excess.summary import Summaries
from ssvd.analysis.excess.tone import BRIGHTEST, tone_of
from ssvd.analysis.intervals import Series
from ssvd.analysis.pixels import Singles
from ssvd.analysis.rules import RULES, Rules

Box = tuple[slice, slice]
"""Rows and columns of cells."""
EVERYWHERE = (slice(None), slice(None))
_COARSE = 32  # cells along the longer side that are enough to tell gains, dark frames and cuts


class Light:
    """Times here, written t, count the usable frames alone.

    Attributes
    ----------
    dark, cuts : ndarray of bool
        By index: frames that are passed over, and those that begin another scene.
    usable : ndarray
        The index of each t.
    shot, run : ndarray
        For each t, the first t since the last cut or pause, and since the last pause.
    spot : float
        The unit of new light, in cells.
    """

    def __init__(
        self, summaries: Summaries, count: int, seconds: Series | None, rules: Rules = RULES
    ) -> None:
        self._summaries, self.rules, self.grid = summaries, rules, summaries.grid
        self.side, self.spot = summaries.side, SPOT * max(*self.grid, 64)
        some = [summaries[i] for i in thinned(np.arange(count))]
        lit = [(s.low, s.contrast) for s in some if s.contrast] or [(0, abs(some[0].low) or 1)]
        low, contrast = np.median(lit, axis=0)
        self._zero, unit = min(low, 0.0), max(low, 0.0) + contrast
        self._coarse = self._pooled(count, unit)
        self.dark = dark_frames(self._coarse) if rules.gaps else ~self._coarse.any(axis=1)
        self.usable, self.cuts = np.flatnonzero(~self.dark), np.zeros(count, bool)
        if rules.steady and (steady := steadied(summaries, self.usable)) is not summaries:
            self._summaries = steady
            self._coarse = self._pooled(count, unit)
        self.shot, self.run = np.zeros((2, len(self)), int)
        self._scale, self.tone = np.full(len(self), unit), tone_of(np.ones(1), rules=rules)
        if len(self) > 2:
            self._find_shots(seconds, unit)
            self._choose_tone()

    def __len__(self) -> int:
        return len(self.usable)

    def values(self, times: Any, box: Box = EVERYWHERE) -> Singles:
        """Return cells over the scene's brightest, with the gain divided out; NaN if missing."""
        levels, codes = self._coded(times)
        return looked_up(codes[:, *box], levels)[0]

    def light_and_allowed(self, times: np.ndarray) -> list[Singles]:
        """Return frames' light, and how much a later one may have without any of it being new.

        A missing cell has no light, and allows any.
        """
        levels, codes = self._coded(times)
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
        before, after = self._coarse[[then, now]].astype(float)
        lit = before > 0.5 * before.mean()
        factor, gain = np.quantile(after[lit] / before[lit], (0.2, 0.5)) if lit.any() else (1, 1)
        step = after - min(gain, 1) * before
        lost, gained = (np.linalg.norm(np.maximum(part, 0)) for part in (-step, step))
        return float(factor), float(lost / (gained or 1))

    def _coded(self, times: Any) -> tuple[Singles, np.ndarray]:
        levels, codes = self._summaries.coded(self.usable[times])
        levels = ((levels - self._zero) / self._scale[times, None]).clip(0, 1e12)
        return levels.astype(np.float32), codes

    def _pooled(self, count: int, unit: float) -> Singles:
        """Return a row for each frame, with the means of blocks of its cells."""
        side = math.ceil(max(self.grid) / _COARSE)
        areas = block_sums(np.ones(self.grid), side)
        pooled = np.empty((count, areas.size), np.float32)
        for part in batches(np.arange(count), self.grid):
            levels, codes = self._summaries.coded(part)
            (cells,) = looked_up(codes, np.minimum(np.fmax((levels - self._zero) / unit, 0), 1e12))
            pooled[part] = (block_sums(cells, side) / areas).reshape(len(part), -1)
        return pooled

    def _find_shots(self, seconds: Series | None, unit: float) -> None:
        coarse, rules, gain = self._coarse, self.rules, gains(self._coarse, self.usable)[0]
        kept = ~(odd_frames(coarse, self.usable, gain) & rules.odd)
        self.usable = self.usable[kept]
        self.cuts[self.usable] = cuts_in(coarse, self.usable, gain[kept]) & rules.cuts
        self.shot, self.run, self._scale = *np.zeros((2, len(self)), int), np.full(len(self), unit)
        for run in stretches_of(self.usable, seconds, None)[1]:
            self.run[run] = run[0]
        for shot in stretches_of(self.usable, seconds, self.cuts)[1]:
            self.shot[shot] = shot[0]
            self._scale[shot] *= gains(coarse, self.usable[shot])[1] if rules.gain else 1

    def _choose_tone(self) -> None:
        """Take the scene from a frame whose brightest is lower than most: it has no flare."""
        times = thinned(np.arange(1, len(self)), 40)
        frames, earlier = (np.nan_to_num(self.values(times - lag)) for lag in (0, 1))
        tops = np.quantile(frames, BRIGHTEST, axis=(1, 2))
        quiet = np.argsort(tops)[int(0.3 * len(tops))]
        top, scene = tops[quiet] or frames.max() or 1.0, frames[quiet]
        bright = (scene >= np.quantile(scene, 0.8)) & (scene > 0)
        steps = abs(frames - earlier)[:, bright].sum(axis=1) / (scene[bright].sum() or 1)
        self._scale *= top
        self.tone = tone_of(scene / top, float(np.median(steps)), self.rules)
