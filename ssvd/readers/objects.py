"""Frames from a notebook's objects: sunpy's maps, xarray's arrays, and astropy's times.

They are known by their members, so that none of those libraries is imported here.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.arrays import InMemory, from_array
from ssvd.readers.axes import by_names, role_of
from ssvd.readers.frames import Frames, Image
from ssvd.readers.headers.cards import Cards, from_attributes
from ssvd.readers.headers.clocks import coordinate_times, seconds_in
from ssvd.readers.headers.meaning import meaning_of
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames
from ssvd.readers.sequence import in_order
from ssvd.readers.series import one_series, trim_to_one_size
from ssvd.times import Times, parse_time

_EXPOSURE = re.compile(r"e?xp(osure)?_?(time)?", re.IGNORECASE)
_ACROSS = re.compile(r"x|nx|col\w*|hpln\w*|solar.?x|width", re.IGNORECASE)


def is_map(data: object) -> bool:
    """Return whether something is a sunpy map."""
    return all(hasattr(type(data), name) for name in ("submap", "wcs"))


def is_labelled(data: object) -> bool:
    """Return whether something is an xarray DataArray."""
    return all(hasattr(type(data), name) for name in ("dims", "coords", "transpose"))


def from_object(data: Any, reading: Reading) -> Frames | None:
    """Return the frames of what a notebook has in memory; None for anything else, such as paths."""
    if isinstance(data, Frames):
        for name, value in vars(reading).items():
            if value != getattr(data.reading, name):
                raise InputError(f"{data.name} is open already: give {name} to ssvd.load.")
        return data
    first = data[0] if isinstance(data, list | tuple) and data else data
    if is_map(first) or is_map(next(iter(getattr(data, "maps", ())), None)):
        return from_maps([data] if is_map(data) else getattr(data, "maps", data), reading)
    if is_labelled(data):
        return from_labelled(data, reading)
    if hasattr(first, "__array__") or (first is not data and isinstance(first, list | tuple)):
        return from_array(data, reading)
    return None


def from_maps(maps: Any, reading: Reading) -> Frames:
    """Take maps as their files would be taken."""
    parts: list[FileFrames] = []
    for n, each in enumerate(maps):
        if not is_map(each):
            raise InputError(f"The maps: item {n} is a {type(each).__name__}, and no sunpy map.")
        cards = {key.upper(): v for key, v in each.meta.items() if isinstance(v, str | int | float)}
        cards |= {"HELIOVIEWER": True} if "helioviewer" in each.meta else {}
        data = each.data if each.mask is None else np.ma.array(each.data, mask=each.mask)
        part = InMemory(data[None], f"map {n}", cards)
        part.adopt(meaning_of(cards, for_display="HELIOVIEWER" in cards))
        part.bottom_up, part.options = True, ()
        part.treatment = "" if part.exposures is None else f" over {part.exposures[0]}"
        parts.append(part)
    if not parts:
        raise InputError("The maps: there are none.")
    notes = trim_to_one_size(parts, reading.select)
    parts, series, chosen = one_series("the maps", parts, reading.select)
    return Frames("the maps", in_order(parts)[0], reading, notes, series, chosen)


def from_labelled(array: Any, reading: Reading) -> Frames:
    """Take a DataArray's axes by their names, and its times, exposures and arcseconds."""
    name, dims = str(array.name or "the array"), list(array.dims)
    if len(dims) != 3 or array.dtype.kind not in "biuf" or reading.select is not None:
        raise InputError(f"{name}: it must be real, with three axes, not {dims}. Choose with .sel.")
    dated = [d for d in dims if d in array.coords and array[d].dtype.kind in "Mm"]
    named = by_names(array.shape, list(map(str, dims)))
    time = dated[0] if dated else dims[named.time or 0] if named else dims[0]
    time = {"first": dims[0], "last": dims[-1], None: time}[reading.time_axis]
    picture = sorted((d for d in dims if d != time), key=lambda d: bool(_ACROSS.fullmatch(str(d))))
    array, cards = array.transpose(time, *picture), from_attributes(array.attrs.items())
    cards |= _pointing(array, picture)
    part = InMemory(array.data, name, cards)
    part.adopt(meaning := meaning_of(cards))
    part.bottom_up = "CRPIX1" in cards
    for key, along in array.coords.items():
        if along.dims != (time,):
            continue
        unit = seconds_in(str(along.attrs.get("units", "")))
        if _EXPOSURE.fullmatch(str(key)) and not meaning.not_counts:
            part.exposures = (unit or 1) * np.asarray(_seconds(along.values), np.float64)
            part.exposure_key, part.exposure_note = str(key), ""
        elif (utc := coordinate_times(along.values, along.attrs.get("units"))) is not None:
            part.utc = utc if part.utc is None or key == time else part.utc
        elif along.dtype.kind == "M":
            raise InputError(f"{name}: its times do not rise. Sort it with .sortby({key!r}).")
        elif role_of(str(key)) == "time" and (unit or along.dtype.kind == "m"):
            part.seconds = (unit or 1) * np.asarray(_seconds(along.values), np.float64)
    part.treatment = "" if part.exposures is None else f" over {hash(tuple(part.exposures))}"
    return Frames(name, [part], reading)


def _seconds(values: np.ndarray) -> Any:
    return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values


def _pointing(array: Any, picture: list[Any]) -> Cards:
    """Return the header of two axes that count arcseconds evenly; none, of any others."""
    cards: Cards = {}
    for n, dim, kind in ((2, picture[0], "HPLT-TAN"), (1, picture[1], "HPLN-TAN")):
        along = array.coords.get(dim)
        if along is None or not str(along.attrs.get("units")).lower().startswith("arcsec"):
            return {}
        steps = np.diff(values := along.values.astype(np.float64))
        if not len(steps) or not np.allclose(steps, steps.mean(), 1e-2):
            return {}
        cards |= {f"CTYPE{n}": kind, f"CUNIT{n}": "arcsec", f"CDELT{n}": float(steps.mean())}
        cards |= {f"CRPIX{n}": 1.0, f"CRVAL{n}": float(values[0])}
    return cards


def clock_of(times: Any, count: int) -> Times | Image:
    """Return UTC of times, dates or texts; or seconds of numbers, durations and quantities."""
    try:
        if hasattr(times, "utc"):
            times = times.utc.datetime64
        values = np.asarray(times.to_value("s") if hasattr(times, "to_value") else times)
        if values.dtype.kind in "OUS":
            each = [t.utc.isot if hasattr(t, "utc") else t for t in values.ravel().tolist()]
            values = np.array([parse_time(str(t)[:32]) for t in each], "datetime64[ms]")
        dated = values.dtype.kind == "M"
        values = values.astype("datetime64[ms]") if dated else _seconds(values).astype(np.float64)
    except (ValueError, TypeError) as error:
        raise InputError(f"times must be UTC or seconds ({error}).") from error
    if values.shape != (count,):
        raise InputError(
            f"times must have one value for each of {count} frames, not {values.size}."
        )
    if np.isnan(values).any() or (np.diff(values).astype(float) < 0).any():
        raise InputError("times must all be UTC or seconds, and in order.")
    return values
