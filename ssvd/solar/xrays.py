"""GOES's 1–8 Å X-ray flux, from NCEI's netCDF, SWPC's JSON or the older FITS."""

from __future__ import annotations

import io
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError
from ssvd.readers.archives import unpacker
from ssvd.readers.headers.cards import plain
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.headers.instruments import offline
from ssvd.readers.limits import MAX_IN_MEMORY, check_in_memory
from ssvd.readers.source import blaming
from ssvd.readers.tables import decode
from ssvd.solar.flares import OPERATIONAL, SCALES, SCIENCE, Flare, class_of
from ssvd.solar.labels import another_time, need_times
from ssvd.solar.lists.table import json_document
from ssvd.times import Times, after, from_julian, parse_time

Values = NDArray[np.float64]

_MINUTE = np.timedelta64(60_000, "ms")
_CONTEXT = 180 * _MINUTE  # kept on either side of the frames, so that a rise is seen whole
_RISE = 1.3  # a flare tops the flux before it by this factor
_LONGEST_RISE = 180  # minutes


@dataclass(frozen=True, eq=False)
class Flux:
    """One-minute means in W/m², around the time of some frames; NaN where none is good."""

    name: str
    times: Times
    values: Values
    scale: str
    notes: list[str]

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
        times, flux, flares = self.times[known], self.values[known], []
        # The fall may be cut short by the next flare or by the file, so less is asked of it.
        peaks = find_peaks(np.log(flux), prominence=0.25 * np.log(_RISE))[0]
        for before, peak in zip([0, *peaks], peaks, strict=False):
            first = max(before, peak - _LONGEST_RISE)
            base = first + int(flux[first:peak].argmin())
            if flux[peak] >= _RISE * flux[base]:
                rise = flux[peak] - flux[base]
                start = base + np.flatnonzero(flux[base:peak] <= flux[base] + 0.05 * rise)[-1]
                over = np.flatnonzero(flux[peak:] <= flux[peak] - rise / 2)
                end = times[peak + over[0] if len(over) else -1]
                goes_class = class_of(flux[peak])
                flares.append(Flare(times[start], times[peak], end, goes_class, scale=self.scale))
        return flares


def read_flux(name: str, data: bytes, utc: Times | None) -> Flux:
    """Read a GOES file, and keep the part around the frames' times."""
    with blaming(name, "it is cut off or damaged"):
        if opens := unpacker(data):
            data = opens(io.BytesIO(data)).read(MAX_IN_MEMORY + 1)
            check_in_memory(name, len(data))
        read = (
            _netcdf
            if data.startswith(b"\x89HDF")
            else _fits
            if data.startswith(b"SIMPLE")
            else _json
        )
        times, values, good, scale = read(name, data)
    frames = need_times(name, utc)[[0, -1]]
    if not len(times):
        raise InputError(f"{name}: it holds no 1–8 Å flux.")
    if times.min() > frames[1] or times.max() < frames[0]:
        raise InputError(another_time(name, [times.min(), times.max()], list(frames)))
    near = (times >= frames[0] - _CONTEXT) & (times <= frames[1] + _CONTEXT)
    good = (good & np.isfinite(values) & (values > 0))[near]
    if not good.any():
        raise InputError(
            f"{name}: all of its flux at the time of the frames is missing or flagged."
        )
    # A sample belongs to the nearest second's minute: the older files run a little early.
    minutes = (times[near] + _MINUTE // 120).astype("datetime64[m]").astype("datetime64[ms]")
    index = (minutes - minutes.min()) // _MINUTE
    sums, counts = (np.bincount(index, w) for w in (np.where(good, values[near], 0), good))
    means = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
    notes = [f"{name}: the X-ray flux, and classes from it, are on {SCALES[scale]}."]
    if not good.all():
        notes.append(
            f"{name}: samples that are flagged or missing are left out: {np.sum(~good):,}."
        )
    if times.min() > frames[0] + _MINUTE or times.max() < frames[1] - _MINUTE:
        notes.append(f"{name}: it covers only part of the frames' time.")
    return Flux(name, minutes.min() + _MINUTE * np.arange(len(means)), means, scale, notes)


def _not_flux(name: str) -> InputError:
    return InputError(f"{name}: it is no GOES X-ray flux as NCEI's netCDF, SWPC's JSON or FITS.")


def _netcdf(name: str, data: bytes) -> tuple[Times, Values, Any, str]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        if "flare_class" in file:
            raise InputError(f"{name}: it is a flare summary, which is loaded as a list of flares.")
        stem = next((stem for stem in ("xrsb", "b") if f"{stem}_flux" in file), None)
        if stem is None or "time" not in file:
            raise _not_flux(name)
        seconds, values = file["time"][()], file[f"{stem}_flux"][()].astype(np.float64)
        good = np.ones(len(values), bool)
        for flags in (file[key] for key in (f"{stem}_flag", f"{stem}_flags") if key in file):
            # Some bits only say how a good value was corrected. The file says which.
            meanings = str(plain(flags.attrs.get("flag_meanings", ""))).split()
            masks = dict(zip(meanings, np.ravel(flags.attrs.get("flag_masks", ())), strict=False))
            good &= flags[()].astype(np.int64) & int(masks.get("good_data", -1)) == 0
        order = np.argsort(seconds)[np.sort(seconds) > 0]
        times = coordinate_times(seconds[order], file["time"].attrs.get("units"))
    if times is None:
        raise _not_flux(name)
    return times, values[order], good[order], SCIENCE


def _json(name: str, data: bytes) -> tuple[Times, Values, Any, str]:
    if not data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"["):
        raise _not_flux(name)
    rows = json_document(name, decode(name, data))
    rows = [r for r in rows if isinstance(r, dict) and r.get("energy") == "0.1-0.8nm"]  # type: ignore[attr-defined]
    if not rows:
        raise _not_flux(name)
    ((satellite, _),) = Counter(row.get("satellite") for row in rows).most_common(1)
    rows = [row for row in rows if row.get("satellite") == satellite]
    times = np.array([parse_time(row["time_tag"]) for row in rows], "datetime64[ms]")
    if np.isnat(times).any():
        raise ValueError("a time_tag is no time")
    # SWPC's files spell the first so.
    flags = ("electron_contaminaton", "electron_contamination")
    good = np.array([not any(map(row.get, flags)) for row in rows])
    values = np.array([row["flux"] for row in rows], np.float64)
    return times, values, good, SCIENCE if int(satellite or 16) >= 16 else OPERATIONAL


def _fits(name: str, data: bytes) -> tuple[Times, Values, Any, str]:
    from astropy.io import fits

    with offline(), fits.open(io.BytesIO(data)) as hdus:
        if len(data) % 2880:
            raise ValueError("it stops within a block")
        if "FLUXES" not in hdus or "EDGES" not in hdus:
            raise _not_flux(name)
        table, edges = hdus["FLUXES"], hdus["EDGES"].data[0][0].reshape(2, 2)
        seconds = table.data["TIME"].ravel().astype(np.float64)
        values = table.data["FLUX"].reshape(-1, 2)[:, edges.max(axis=1).argmax()].astype(np.float64)
        day, good = from_julian("MJD", table.header["TIMEZERO"]), np.ones(len(seconds), bool)
        if "STATUS" in hdus:  # the times at which the detector was not observing as usual
            status = hdus["STATUS"].data
            odd = status["TIME"].ravel()[status["STATUS"].reshape(-1, 2).any(axis=1)]
            good[np.searchsorted(seconds, odd - 0.1).clip(max=len(good) - 1)] = False
    if day is None:
        raise _not_flux(name)
    return after(day, seconds), values, good, OPERATIONAL
