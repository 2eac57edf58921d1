"""GOES's 1–8 Å X-ray flux as one-minute means, and the flares in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError
from ssvd.solar.flares import SCALES, Flare, class_of
from ssvd.solar.flux_files import Samples, read_samples
from ssvd.solar.labels import another_time, need_times
from ssvd.times import Times

Values = NDArray[np.float64]

_MINUTE = np.timedelta64(60_000, "ms")
_CONTEXT = 180 * _MINUTE  # kept on either side of the frames, so that a rise is seen whole
_RISE = 1.3  # a flare tops the flux before it by this factor
_LONGEST_RISE = 180  # minutes
_DROP, _LONGEST_DROPOUT = 3.0, 120  # a fall by this factor in three minutes, for at most so many
_NO_DELAY = np.timedelta64(0, "s")


@dataclass(frozen=True, eq=False)
class Flux:
    """One-minute means in W/m², around the time of some frames; NaN where none is good."""

    name: str
    times: Times
    values: Values
    scale: str | None
    notes: list[str]
    delay: np.timedelta64
    """``times`` are on the frames' clock. The Earth saw each value this much later."""

    def decades(self, start: np.datetime64, end: np.datetime64) -> tuple[int, int]:
        """Return the powers of ten that an axis needs between two times: at least three bands."""
        shown = self.values[(self.times >= start - _MINUTE) & (self.times <= end + _MINUTE)]
        powers = np.log10(shown[~np.isnan(shown)] if np.isfinite(shown).any() else [1e-6])
        low, high = int(np.floor(powers.min())), int(np.floor(powers.max())) + 1
        return min(low, high - 3), high

    def rises(self) -> list[Flare]:
        """Return the flares in it: from where a rise begins, to where it is halfway back."""
        from scipy.signal import find_peaks

        known = ~np.isnan(self.values)
        times, flux, flares = self.times[known] + self.delay, self.values[known], []
        # The fall may be cut short by the next flare or by the file, so less is asked of it.
        peaks = find_peaks(np.log(flux), prominence=0.25 * np.log(_RISE))[0]
        for before, peak in zip([0, *peaks], peaks, strict=False):
            first = max(before, peak - _LONGEST_RISE)
            base = first + int(flux[first:peak].argmin())
            # Just after a gap, the top that is seen need not be the flare's.
            if flux[peak] >= _RISE * flux[base] and times[peak] - times[peak - 1] <= 5 * _MINUTE:
                rise = flux[peak] - flux[base]
                start = base + np.flatnonzero(flux[base:peak] <= flux[base] + 0.05 * rise)[-1]
                over = np.flatnonzero(flux[peak:] <= flux[peak] - rise / 2)
                end = times[peak + over[0] if len(over) else -1]
                goes_class = class_of(flux[peak])
                flares.append(Flare(times[start], times[peak], end, goes_class, scale=self.scale))
        return flares


def read_flux(
    files: Sequence[tuple[str, bytes]], utc: Times | None, delay: np.timedelta64 = _NO_DELAY
) -> Flux:
    """Read (name, content) as one curve, and keep the part around the frames' times."""
    read = [(name, read_samples(name, data)) for name, data in files]
    frames = need_times(read[0][0], utc)[[0, -1]] + delay
    used, unused = _in_reach(read, frames)
    name, scales = ", ".join(name for name, _ in used), {each.scale for _, each in used}
    if len(scales - {None}) > 1:
        raise InputError(f"{name}: they are on different scales. Give files of one kind.")
    scale = None if None in scales else scales.pop()
    times, values, good = (np.concatenate([each[n] for _, each in used]) for n in range(3))
    near = (times >= frames[0] - _CONTEXT) & (times <= frames[1] + _CONTEXT)
    good = (good & (values > 0) & (values < 0.1))[near]
    if not good.any():
        raise InputError(
            f"{name}: all of its flux at the time of the frames is missing or flagged."
        )
    # A sample belongs to the nearest second's minute: the older files run a little early.
    minutes = (times[near] + _MINUTE // 120).astype("datetime64[m]").astype("datetime64[ms]")
    index = (minutes - minutes.min()) // _MINUTE
    sums, counts = (np.bincount(index, w) for w in (np.where(good, values[near], 0), good))
    means = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
    said = f"are on {SCALES[scale]}" if scale else "may be on either scale: the file does not say"
    notes = [f"{name}: the X-ray flux, and classes from it, {said}.", *unused]
    if not good.all():
        notes.append(
            f"{name}: samples that are flagged or missing are left out: {np.sum(~good):,} in all."
        )
    if (dropped := _dropouts(means)).any():
        notes.append(
            f"{name}: minutes of a dropout or an eclipse are left out: {dropped.sum()} in all."
        )
    if times.min() > frames[0] + _MINUTE or times.max() < frames[1] - _MINUTE:
        notes.append(f"{name}: it covers only part of the frames' time.")
    clock = minutes.min() - delay + _MINUTE * np.arange(len(means))
    return Flux(name, clock, np.where(dropped, np.nan, means), scale, notes, delay)


def _in_reach(
    read: list[tuple[str, Samples]], frames: Times
) -> tuple[list[tuple[str, Samples]], list[str]]:
    """Return the files from around the frames' time, and a note on each of the others."""
    used, unused, meets = [], [], False
    for name, samples in read:
        if not len(samples.times):
            raise InputError(f"{name}: it holds no 1–8 Å flux.")
        first, last = samples.times.min(), samples.times.max()
        meets |= first <= frames[1] and last >= frames[0]
        if first <= frames[1] + _CONTEXT and last >= frames[0] - _CONTEXT:
            used.append((name, samples))
        else:
            unused.append(another_time(name, [first, last], list(frames)))
    if not meets:
        name, samples = read[0]
        raise InputError(another_time(name, [samples.times.min(), samples.times.max()], [*frames]))
    return used, unused


def _dropouts(flux: Values) -> NDArray[np.bool_]:
    """The Sun never falls at once to far below its last hour. A satellite in shadow does."""
    dropped = flux <= 1.001e-9  # the floor that SWPC writes for no signal
    for at in np.flatnonzero(np.nan_to_num(flux[:-3]) > _DROP * flux[3:]).tolist():
        hour = np.where(dropped, np.nan, flux)[max(0, at - 60) : at + 1]
        level = np.fmin.reduce(hour)
        if not dropped[at] and flux[at + 3] < level / 2:
            back = np.flatnonzero(flux[at + 3 : at + _LONGEST_DROPOUT] >= 0.9 * level)
            dropped[at + 1 : at + (3 + back[0] if len(back) else _LONGEST_DROPOUT)] = True
    return np.asarray(dropped & ~np.isnan(flux))
