"""Frames from a notebook's objects: sunpy's maps, xarray's arrays, and astropy's times.

They are known by their members, so that none of those libraries is imported here.
"""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import Any

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.arrays import InMemory, from_array
from ssvd.readers.axes import by_names, has_x_first, role_of
from ssvd.readers.coordinates import (
    Coordinate,
    adopt_times,
    as_seconds,
    axis_names,
    pointing_in,
    valid_range,
)
from ssvd.readers.frames import Frames, Image
from ssvd.readers.headers.cards import from_attributes, plain
from ssvd.readers.headers.meaning import meaning_of
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames
from ssvd.readers.sequence import in_order, in_time_order
from ssvd.readers.series import one_series, trim_to_one_size
from ssvd.times import Times, parse_time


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
        given = ((key.upper(), plain(value)) for key, value in each.meta.items())
        cards = {key: value for key, value in given if isinstance(value, str | int | float)}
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
    coordinates = [
        Coordinate(str(key), dims.index(along.dims[0]), along.values, along.attrs)
        for key, along in sorted(array.coords.items(), key=lambda item: item[0] not in dims)
        if along.ndim == 1
    ]
    names = axis_names(list(map(str, dims)), coordinates)
    named = by_names(array.shape, names)
    usual = next((n for n, each in enumerate(names) if role_of(each) == "time"), 0)
    time = {"first": 0, "last": 2, None: named.time or 0 if named else usual}[reading.time_axis]
    rows, cols = (axis for axis in range(3) if axis != time)
    if has_x_first(names[rows], names[cols]):
        rows, cols = cols, rows
    cards = from_attributes(array.attrs.items()) | pointing_in(coordinates, rows, cols)
    part = InMemory(array.data.transpose(time, rows, cols), name, cards)
    part.adopt(meaning_of(cards))
    part.bottom_up = "CRPIX1" in cards
    part.treatment = "" if part.exposures is None else f" over {part.exposures[0]}"
    valid = valid_range(array.encoding | array.attrs, array.encoding.get("dtype", array.dtype))
    part.values = replace(part.values, valid=valid)
    adopt_times(part, coordinates, time)
    return Frames(name, [in_time_order(part)], reading)


def clock_of(times: Any, count: int) -> Times | Image:
    """Return UTC of times, dates or texts; or seconds of numbers, durations and quantities."""
    try:
        if isinstance(times, list | tuple):
            times = [_duration(each) for each in times]
        if hasattr(times := _duration(times), "utc"):
            times = times.utc.datetime64
        values = np.asarray(times.to_value("s") if hasattr(times, "to_value") else times)
        if values.dtype.kind in "OUS":
            each = [t.utc.isot if hasattr(t, "utc") else t for t in values.ravel().tolist()]
            values = np.array([parse_time(str(t)[:32]) for t in each], "datetime64[ms]")
        dated = values.dtype.kind == "M"
        values = values.astype("datetime64[ms]") if dated else as_seconds(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"times must be UTC or seconds ({error}).") from error
    if values.shape != (count,):
        raise InputError(
            f"times must have one value for each of {count} frames, not {values.size}."
        )
    if np.isnan(values).any() or (np.diff(values).astype(float) < 0).any():
        raise InputError("times must all be UTC or seconds, and in order.")
    return values


def _duration(given: Any) -> Any:
    """Return astropy's TimeDelta or Python's timedelta in seconds, and anything else as it is."""
    if isinstance(given, datetime.timedelta):
        return given.total_seconds()
    return getattr(given, "sec", given)
