"""The files that GOES's 1–8 Å flux comes in: netCDF, JSON, CSV and the older FITS.

sunpy's TimeSeries takes 2.5 s to import and read a day, where this takes 0.2 s. It also needs two
more packages and a file on disk, and reads neither SWPC's JSON nor NGDC's CSV.
"""

from __future__ import annotations

import functools
import io
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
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
from ssvd.solar.limits import FLUX, is_json
from ssvd.solar.lists.cells import number_in
from ssvd.solar.lists.columns import key_of, meaning_of, words_of
from ssvd.solar.lists.dates import one_way, parse_date_cell
from ssvd.solar.lists.rows import Rows, json_rows
from ssvd.times import Times, after, from_julian

_LONG = re.compile(r"(goes)?(xrsb|b|xl|long|18a?|0108(nm)?)(flux|avg|channel)?(wm2)?")
_FLAG = re.compile(  # SWPC drops an i
    r"(xrsb|b)(quality|qualflag|qualityflag|flags?)|electroncontaminati?on"
)
_NO_FLUX = re.compile(r"flags?|qual(ity)?|num|count|err(or)?|electrons|uncertainty")
_BAD_UP_TO_GOES_15 = 0b111  # bad data, eclipse, and the recovery after one
_BAD_SINCE_GOES_16 = 0b11  # eclipse, and bad data
_LAST_OF_GOES_15, _NEARLY_A_MINUTE = np.datetime64("2020-03-05"), np.timedelta64(55, "s")


class Samples(NamedTuple):
    """Flux in W/m², and which samples are not flagged. The scale is None if nothing tells it."""

    times: Times
    values: NDArray[np.float64]
    good: Any
    scale: str | None


@functools.lru_cache(maxsize=8)  # a survey asks for every recording
def read_samples(name: str, data: bytes) -> Samples:
    """Read a file of any of these kinds, whatever its name."""
    data = FLUX.unpacked(name, data)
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


def _long_channel(names: Sequence[str]) -> str | None:
    """Return the key of the 1–8 Å flux, wherever it stands. The plainest name for it wins."""

    def among_other_words(name: str) -> bool:
        words = words_of(name)
        is_long = {"xrsb", "xl", "long"} & {*words} or re.search(
            r"\bxrs b\b|\b1 8\b", " ".join(words)
        )
        return bool(is_long) and not any(map(_NO_FLUX.fullmatch, words))

    def is_just_flux(name: str) -> bool:
        return key_of(name) in ("flux", "xrayflux", "fluxwm2")

    for fits in (lambda name: _LONG.fullmatch(key_of(name)), among_other_words, is_just_flux):
        if name := next(filter(fits, names), None):
            return key_of(name)
    return None


def _clocks(keys: list[str], row: dict[str, str]) -> list[str]:
    """Return the column of whole times, or else those of the date and of the time of day."""

    def is_whole(text: str) -> bool:
        readings = (parse_date_cell(text, day_first) for day_first in (False, True))
        return ":" in text and any(each.day is not None for each in readings)

    named = sorted(key for key in keys if meaning_of(key) in ("date", "time"))
    whole = [key for key in (*named, *keys) if is_whole(row.get(key, ""))]
    return whole[:1] or named[:2] or keys[:1]


def _bad_bits(flag: str, times: Times) -> int:
    """Return the bits that mark a bad sample, for a table, which has lost its file's own masks.

    In NCEI's one-minute means, the higher bits only say how electrons were corrected for.
    """
    steps = np.diff(np.unique(times))
    if not flag.startswith("xrsb") or not len(steps) or np.median(steps) < _NEARLY_A_MINUTE:
        return -1
    return _BAD_SINCE_GOES_16 if times.min() > _LAST_OF_GOES_15 else _BAD_UP_TO_GOES_15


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
        _long_channel(list(variables)),
        named.get("time", named.get("timetag")),
    )
    if long is None or clock is None:
        raise _not_flux(name)
    FLUX.check_rows(name, max(item.size for item, _ in variables.values() if item.ndim == 1))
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
    FLUX.check_text(name, text)
    if is_json(text):
        return json_rows(name, text)
    # NGDC describes its variables first, down to a line "data:".
    head = re.search(r'^"?data:"?[,;\s]*?$', text, re.MULTILINE)
    blanked = "\n" * text.count("\n", 0, head.end()) + text[head.end() :] if head else text
    lines = read_table(name, blanked.encode()).rows
    lines = lines if text.endswith(("\n", "\r")) else _without_cut_line(lines)
    for at, (_, cells) in enumerate(lines[:200]):
        if _long_channel(cells) and len(cells) > 1 and not any(map(_is_data, cells)):
            is_short = any(len(row) > len(cells) for _, row in lines[at + 1 : at + 2])
            return Rows([*cells, ""] if is_short else cells, lines[at + 1 :])  # pandas's index
    raise _not_flux(name)


def _is_data(cell: str) -> bool:
    return number_in(cell) is not None


def _without_cut_line(lines: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """A number that is cut short can be any size."""
    before, last = (len("".join(cells)) for _, cells in (lines[-2:] * 2)[:2])
    return lines[:-1] if last < before and len(lines) > 2 else lines


def _table(name: str, text: str) -> Samples:
    rows = _rows(name, text)
    keys, long = rows.keys, _long_channel(rows.names)
    if long is None:
        raise _not_flux(name)
    lines = [(n, dict(zip(keys, cells, strict=False))) for n, cells in rows.lines]
    lines = [(n, row) for n, row in lines if row.get("energy", "0.1-0.8nm") == "0.1-0.8nm"]
    if not lines:
        raise _not_flux(name)
    ((satellite, _),) = Counter(row.get("satellite", "") for _, row in lines).most_common(1)
    lines = [(n, row) for n, row in lines if row.get("satellite", "") == satellite]
    clocks = _clocks(keys, lines[0][1])
    stamps = [(n, " ".join(row.get(key, "") for key in clocks)) for n, row in lines]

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
    known, good = ~np.isnat(times), np.ones(len(lines), bool)
    for key in filter(_FLAG.fullmatch, keys):
        flags = np.array([_flag_in(row.get(key, "")) for _, row in lines])
        good &= flags & _bad_bits(key, times[known]) == 0
    scale: str | None = scale_of(satellite, times[known].min())
    if not satellite and scale == OPERATIONAL and "bqualflag" not in keys:
        scale = None  # sunpy writes the old files and the reprocessed ones alike
    return Samples(times[known], values[known], good[known], scale)


def _flag_in(cell: str) -> int:
    return 1 if cell.lower() == "true" else math.ceil(min(abs(number_in(cell) or 0), 2**31 - 1))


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
