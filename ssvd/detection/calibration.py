"""The corrections that put all the frames of a recording on one scale of light."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssvd.analysis.excess.tone import BRIGHTEST, Tone, tone_of
from ssvd.analysis.intervals import Mask, Series
from ssvd.analysis.pixels import Singles
from ssvd.analysis.reduced import Summaries
from ssvd.analysis.rules import Rules
from ssvd.detection.cells import batches, block_sums, looked_up
from ssvd.detection.objective.series import stretches_of
from ssvd.detection.steadying import moves_of, steadied
from ssvd.detection.usable import cuts_in, dark_frames, gains, odd_frames, thinned

_COARSE = 32  # cells along the longer side that are enough to tell gains, dark frames and cuts


@dataclass(frozen=True, eq=False)
class Calibration:
    """Times here, written t, count the usable frames alone.

    Attributes
    ----------
    zero, unit : float
        The value of no light, and a first guess at the scene's brightness.
    dark, cuts : ndarray of bool
        By index: frames that are passed over, and those that begin another scene.
    moves : ndarray
        By index, the shift that steadies each frame. It is empty if the pointing is steady.
    usable : ndarray
        The index of each t.
    shot, run : ndarray
        For each t, the first t since the last cut or pause, and since the last pause.
    scale : ndarray
        For each t, the scene's brightest value times the frame's gain.
    """

    zero: float
    unit: float
    dark: Mask
    cuts: Mask
    moves: Series
    usable: np.ndarray
    shot: np.ndarray
    run: np.ndarray
    scale: Series
    tone: Tone

    def coded(self, steady: Summaries, times: Any) -> tuple[Singles, np.ndarray]:
        """Return some frames' levels over their scale, and the code of each cell."""
        levels, codes = steady.coded(self.usable[times])
        levels = ((levels - self.zero) / self.scale[times, None]).clip(0, 1e12)
        return levels.astype(np.float32), codes


def calibrated(
    summaries: Summaries, seconds: Series | None, rules: Rules
) -> tuple[Summaries, Calibration]:
    """Return a recording's steadied summaries, and their calibration."""
    everything = np.arange(len(summaries))
    some = [summaries[i] for i in thinned(everything)]
    lit = [(s.low, s.contrast) for s in some if s.contrast] or [(0, abs(some[0].low) or 1)]
    low, contrast = np.median(lit, axis=0).tolist()
    zero, unit = min(low, 0.0), max(low, 0.0) + contrast
    coarse = pooled(summaries, everything, zero, unit)
    dark = dark_frames(coarse) if rules.gaps else np.asarray(~coarse.any(axis=1))
    usable, cuts = np.flatnonzero(~dark), np.zeros(len(dark), bool)
    moves = moves_of(summaries, usable) if rules.steady else np.zeros((0, 2))
    if (steady := steadied(summaries, moves)) is not summaries:
        coarse = pooled(steady, everything, zero, unit)
    if enough := len(usable) > 2:
        gain = gains(coarse, usable)[0]
        kept = ~(odd_frames(coarse, usable, gain) & rules.odd)
        usable = usable[kept]
        cuts[usable] = cuts_in(coarse, usable, gain[kept]) & rules.cuts
    (shot, run), scale = np.zeros((2, len(usable)), int), np.full(len(usable), unit)
    if enough:
        for times in stretches_of(usable, seconds, None)[1]:
            run[times] = times[0]
        for times in stretches_of(usable, seconds, cuts)[1]:
            shot[times] = times[0]
            scale[times] *= gains(coarse, usable[times])[1] if rules.gain else 1
    plain = tone_of(np.ones(1), rules=rules)
    first = Calibration(zero, unit, dark, cuts, moves, usable, shot, run, scale, plain)
    return steady, _with_tone(steady, first, rules) if enough else first


def pooled(summaries: Summaries, indices: np.ndarray, zero: float, unit: float) -> Singles:
    """Return a row for each of some frames, with the means of blocks of its cells."""
    side = math.ceil(max(summaries.grid) / _COARSE)
    areas = block_sums(np.ones(summaries.grid), side)
    means = np.empty((len(indices), areas.size), np.float32)
    for part in batches(np.arange(len(indices)), summaries.grid):
        levels, codes = summaries.coded(indices[part])
        (cells,) = looked_up(codes, np.minimum(np.fmax((levels - zero) / unit, 0), 1e12))
        means[part] = (block_sums(cells, side) / areas).reshape(len(part), -1)
    return means


def _with_tone(steady: Summaries, first: Calibration, rules: Rules) -> Calibration:
    """Take the scene from a frame whose brightest is lower than most: it has no flare."""
    times = thinned(np.arange(1, len(first.usable)), 40)
    coded = (first.coded(steady, times - lag) for lag in (0, 1))
    frames, earlier = (np.nan_to_num(looked_up(codes, levels)[0]) for levels, codes in coded)
    tops = np.quantile(frames, BRIGHTEST, axis=(1, 2))
    quiet = np.argsort(tops)[int(0.3 * len(tops))]
    top, scene = tops[quiet] or frames.max() or 1.0, frames[quiet]
    bright = (scene >= np.quantile(scene, 0.8)) & (scene > 0)
    steps = abs(frames - earlier)[:, bright].sum(axis=1) / (scene[bright].sum() or 1)
    tone = tone_of(scene / top, float(np.median(steps)), rules)
    return replace(first, scale=first.scale * top, tone=tone)
