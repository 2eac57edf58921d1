"""Which frames can be compared: no dark or odd ones, and none across a cut or a pause."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ssvd.detection.gain import coarse, gains, thinned, zero_of
from ssvd.detection.thresholds import Thresholds
from ssvd.readers.frames import Mask, Series
from ssvd.scoring.reduced import ReducedFrames


class Flaws(NamedTuple):
    """Each is true for some frames."""

    dark: Mask
    """Blank, dark or partly eclipsed."""
    odd: Mask
    """Unlike both neighbours, though those are alike, as a short exposure is."""
    cut: Mask
    """The first of another scene."""
    pause: Mask
    """The first after a long time without frames."""


def flaws_of(frames: ReducedFrames, seconds: Series | None, limits: Thresholds) -> Flaws:
    """Judge each section of a recording among the frames that lead up to its end."""
    count = len(frames)
    flaws = np.zeros((len(Flaws._fields), count), bool)
    firsts = [0, *range(limits.reference, count, limits.section)]
    for first, stop in zip(firsts, [*firsts[1:], count], strict=True):
        earliest = max(0, first + limits.section - limits.reference)
        near = np.arange(earliest, min(count, stop + 2))  # a flaw depends on the next two frames
        blocks = coarse(frames, near, zero_of(frames, near), limits)
        found = _flaws(blocks, near.astype(float) if seconds is None else seconds[near], limits)
        flaws[:, first:stop] = found[:, first - earliest : stop - earliest]
    return Flaws(*flaws)


def _flaws(blocks: Series, times: Series, limits: Thresholds) -> Mask:
    flaws = np.zeros((len(Flaws._fields), len(blocks)), bool)
    dark, odd, cut, pause = flaws
    dark[:] = _dark(blocks, limits)
    if np.count_nonzero(~dark) >= limits.fewest_frames:
        scene = np.median(thinned(blocks[~dark], limits.sampled), axis=0)
        gain = gains(blocks, scene, limits).median[:, None]
        odd[~dark] = _odd((blocks / gain)[~dark], scene, limits)
        kept = ~(dark | odd)
        cut[kept] = _cuts(blocks[kept], gain[kept], limits.sky * scene.mean(), limits)
        pause[kept] = _pauses(times[kept], limits)
    return flaws


def _dark(blocks: Series, limits: Thresholds) -> Mask:
    empty = np.asarray(~blocks.any(axis=1))
    if empty.all():
        return empty
    low, median, high = np.quantile(np.sort(blocks), (0.25, 0.5, 0.75), axis=1)
    spread = high - low  # which a flare hardly changes
    clear = ~empty & (spread >= np.quantile(spread[~empty], 1 - limits.usual))
    scene = np.median(thinned(blocks[clear], limits.sampled), axis=0)
    if np.count_nonzero(scene) < limits.fewest_lit:
        return empty
    lit = scene > limits.sky * np.median(scene[scene > 0])
    gain, typical = gains(blocks, scene, limits, lit), np.median(scene[lit])

    # A short exposure is flat and faint too, but it shows the same pattern, or a flare.
    flat = spread < limits.black * np.median(spread[clear])
    pattern = np.mean((blocks > median[:, None]) == (scene > np.median(scene)), axis=1)
    faint = (gain.median < limits.black) & (blocks.max(axis=1) < limits.sky * scene.max())
    blank = faint | (flat & (pattern < limits.same_pattern))

    # Against the typical light, and not each block's own, which may be a flare's.
    bright = blocks[:, scene >= typical] / (typical * np.minimum(gain.certain, 1)[:, None])
    eclipsed = np.mean(bright <= limits.black, axis=1) > limits.eclipsed
    shaded = np.mean(bright < limits.shade * limits.black, axis=1) > limits.eclipsed / limits.shade
    for frames in (eclipsed, shaded):
        frames &= np.mean((frames & ~blank)[~empty]) < limits.other_scene
    dark = blank | eclipsed | empty
    return np.asarray(scipy.ndimage.binary_propagation(dark, mask=dark | shaded))


def _odd(blocks: Series, scene: Series, limits: Thresholds) -> Mask:
    lit = scene >= scene.mean()

    def distance(lag: int) -> Series:
        apart = abs(blocks[lag:, lit] - blocks[:-lag, lit])
        return np.asarray(np.quantile(np.sort(apart), limits.most, axis=1))

    step, least = distance(1), limits.odd * distance(2) + limits.odd_floor * scene[lit].mean()
    return np.asarray(np.r_[False, np.minimum(step[:-1], step[1:]) > least, False])


def _cuts(blocks: Series, gain: Series, floor: float, limits: Thresholds) -> Mask:
    """A flare only adds light, and rescaling keeps its order. A cut moves it about."""
    after, before = blocks[1:], blocks[:-1]
    now, then = after / gain[1:] + floor, before / gain[:-1] + floor
    lit = np.maximum(now, then) > 2 * floor
    # The gain may itself be what misleads, so the blocks must agree without it.
    rose = lit & (now > limits.cut_step * then) & (after > limits.most * before)
    fell = lit & (limits.cut_step * now < then) & (limits.cut_step**0.5 * after < before)
    share = np.minimum(rose.sum(axis=1), fell.sum(axis=1)) / np.maximum(lit.sum(axis=1), 1)
    gained, lost = (np.maximum(step, 0).sum(axis=1) for step in (now - then, then - now))
    moved = np.r_[0, np.where(gained < limits.cut_balance * lost, share, 0)]
    beside = np.maximum(np.r_[0, moved[:-1]], np.r_[moved[1:], 0])
    usual = np.maximum(beside, np.median(moved))
    return np.asarray(moved > limits.cut_share + limits.cut_sudden * usual)


def _pauses(times: Series, limits: Thresholds) -> Mask:
    steps = np.diff(times)
    usual = np.sort(steps)[-limits.recurring :].min(initial=np.inf)
    return np.asarray(np.r_[False, (steps > limits.pause * usual) & (usual > 0)])
