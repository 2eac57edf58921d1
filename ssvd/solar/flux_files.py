"""The files that GOES's 1–8 Å flux comes in: netCDF, JSON, CSV and the older FITS.

sunpy's TimeSeries takes 2.5 s to import and read a day, where this takes 0.2 s. It also needs two
more packages and a file on disk, and reads neither SWPC's JSON nor NGDC's CSV.
"""

from __future__ import annotations

import functools
import io
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError
from ssvd.readers.headers.cards import plain
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.headers.instruments import offline
from ssvd.readers.source import with_filename_in_errors
from ssvd.readers.tables import decode, read_table
from ssvd.solar.flares import OPERATIONAL, SCIENCE, scale_of
from ssvd.solar.labels import unpacked
from ssvd.solar.lists.cells import number_in
from ssvd.solar.lists.columns import key_of, meaning_of
from ssvd.solar.lists.dates import one_way, parse_date_cell
from ssvd.solar.lists.rows import Rows, json_rows
from ssvd.times import Times, after, from_julian

_LONG = re.compile(
    r"(goes)?(xrsb|b|xl|long|18a?|0108(nm)?)(flux|avg|channel)?(wm2)?|(xray|long)?flux"
)
_FLAG = re.compile(r"(xrsb|b)(quality|qualflag|flags?)|electroncontaminati?on")  # SWPC drops the i


class Samples(NamedTuple):
    """Flux in W/m², and which samples are not flagged. The scale is None if nothing tells it."""

    times: Times
    values: NDArray[np.float64]
    good: Any
    scale: str | None


@functools.lru_cache(maxsize=8)  # a survey asks for every recording
def read_samples(name: str, data: bytes) -> Samples:
    """Read a file of any of these kinds, whatever its name."""
    data = unpacked(name, data)
    with with_filename_in_errors(name, "it is cut off or damaged"):
        if data.startswith(b"\x89HDF"):
            import h5py

            with h5py.File(io.BytesIO(data)) as file:
                found = {key: item for key, item in file.items() if isinstance(item, h5py.Dataset)}
                return _netcdf(name, {key: (v, v.attrs) for key, v in found.items()})
        if data.startswith(b"CDF"):
            from scipy.io import netcdf_file

            with netcdf_file(io.BytesIO(data)) as file:
                return _netcdf(
                    name, {k: (v.data, v._attributes) for k, v in file.variables.items()}
                )
        return _fits(name, data) if data.startswith(b"SIMPLE") else _table(name, decode(name, data))


def _not_flux(name: str) -> InputError:
    return InputError(
        f"{name}: it is no GOES X-ray flux as netCDF, JSON, FITS, or CSV with a time and a column "
        "such as xrsb."
    )


def _netcdf(name: str, variables: Mapping[str, tuple[Any, Any]]) -> Samples:
    named = {key_of(key): each for key, each in variables.items()}
    if "flareclass" in named:
        raise InputError(f"{name}: it is a flare summary, which is loaded as a list of flares.")
    long, clock = (
        next(filter(_LONG.fullmatch, named), None),
        named.get("time", named.get("timetag")),
    )
    if long is None or clock is None:
        raise _not_flux(name)
    seconds, values = clock[0][()], named[long][0][()].astype(np.float64)
    good = np.ones(len(values), bool)
    for flags, attributes in (named[key] for key in filter(_FLAG.fullmatch, named)):
        # Some bits only say how a good value was corrected. The file says which.
        meanings = str(plain(attributes.get("flag_meanings", ""))).split()
        masks = dict(zip(meanings, np.ravel(attributes.get("flag_masks", ())), strict=False))
        good &= flags[()].astype(np.int64) & int(masks.get("good_data", -1)) == 0
    order = np.argsort(seconds)[np.sort(seconds) > 0]
    if (times := coordinate_times(seconds[order], clock[1].get("units"))) is None:
        raise _not_flux(name)
    # NGDC's operational files have a time_tag, and NCEI's reprocessed ones a time.
    return Samples(times, values[order], good[order], SCIENCE if "time" in named else OPERATIONAL)


def _rows(name: str, text: str) -> Rows:
    if text.lstrip().startswith(("[", "{")):
        return json_rows(name, text)
    # NGDC describes its variables first, down to a line "data:".
    head = re.search(r'^"?data:"?[,;\s]*?$', text, re.MULTILINE)
    blanked = "\n" * text.count("\n", 0, head.end()) + text[head.end() :] if head else text
    lines = read_table(name, blanked.encode()).rows
    lines = lines if text.endswith(("\n", "\r")) else _without_cut_line(lines)
    for at, (_, cells) in enumerate(lines[:200]):
        keys = list(map(key_of, cells))
        if any(map(_LONG.fullmatch, keys)) and len(keys) > 1 and not any(map(str.isdigit, keys)):
            return Rows(keys, lines[at + 1 :])
    raise _not_flux(name)


def _without_cut_line(lines: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """A number that is cut short can be any size."""
    before, last = (len("".join(cells)) for _, cells in (lines[-2:] * 2)[:2])
    return lines[:-1] if last < before and len(lines) > 2 else lines


def _table(name: str, text: str) -> Samples:
    rows = _rows(name, text)
    keys, long = rows.keys, next(filter(_LONG.fullmatch, rows.keys), None)
    if long is None:
        raise _not_flux(name)
    clocks = [key for key in keys if meaning_of(key) in ("date", "time")][:2] or keys[:1]
    lines = [(n, dict(zip(keys, cells, strict=False))) for n, cells in rows.lines]
    lines = [(n, row) for n, row in lines if row.get("energy", "0.1-0.8nm") == "0.1-0.8nm"]
    if not lines:
        raise _not_flux(name)
    ((satellite, _),) = Counter(row.get("satellite", "") for _, row in lines).most_common(1)
    lines = [(n, row) for n, row in lines if row.get("satellite", "") == satellite]
    stamps = [(n, " ".join(row.get(key, "") for key in sorted(clocks))) for n, row in lines]

    def read(day_first: bool) -> tuple[Times, list[str]]:
        parts = (
            parse_date_cell(stamp, day_first, bare="jd" if "jd" in clocks[0] else "")
            for _, stamp in stamps
        )
        found = [
            None if day is None else day + (clock or np.timedelta64(0)) for day, clock in parts
        ]
        return np.array(found, "datetime64[ms]"), ["" for time in found if time is None]

    times = one_way(name, stamps, read)[0]
    if np.isnat(times).all():
        raise InputError(f"{name}, line {stamps[-1][0]}: {stamps[-1][1]!r} is not a time.")
    values = np.array([number_in(row.get(long, "")) for _, row in lines], np.float64)
    flags = list(filter(_FLAG.fullmatch, keys))
    good = np.array([not any(_is_set(row.get(key, "")) for key in flags) for _, row in lines])
    known = ~np.isnat(times)
    scale: str | None = scale_of(satellite, times[known].min())
    if not satellite and scale == OPERATIONAL and "bqualflag" not in keys:
        scale = None  # sunpy writes the old files and the reprocessed ones alike
    return Samples(times[known], values[known], good[known], scale)


def _is_set(flag: str) -> bool:
    return bool(number_in(flag)) or flag.lower() == "true"


def _fits(name: str, data: bytes) -> Samples:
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
    return Samples(after(day, seconds), values, good, OPERATIONAL)
