"""What a labelled array's coordinates say, whether it is in a file or is xarray's in memory."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.axes import role_of
from ssvd.readers.headers.cards import Cards, plain
from ssvd.readers.headers.clocks import coordinate_times, seconds_in
from ssvd.readers.part import FileFrames, Pixels

EXPOSURE = re.compile(r"e?xp(osure)?_?(time)?", re.IGNORECASE)
_CF_AXES = {"T": "time", "X": "x", "Y": "y"}


class Coordinate(NamedTuple):
    """Values along one axis of an array."""

    name: str
    axis: int
    values: Pixels
    attributes: Mapping[str, Any]

    def says(self, attribute: str) -> str:
        """Return an attribute as text; empty if there is none."""
        return str(plain(self.attributes.get(attribute, "")))


def axis_names(names: Sequence[str], coordinates: Sequence[Coordinate]) -> tuple[str, ...]:
    """Return the axes' names, or the usual ones where their own coordinates say what they are."""
    found = list(names)
    for each in (each for each in coordinates if each.name == names[each.axis]):
        is_dated = each.values.dtype.kind in "Mm" or " since " in each.says("units")
        stated = "time" if is_dated else _CF_AXES.get(each.says("axis").upper())
        is_called_time = role_of(each.name) == "time"
        if stated and not (stated == "time" and is_called_time):
            found[each.axis] = stated
        elif role_of(each.name) is None and role_of(each.says("standard_name")):
            found[each.axis] = each.says("standard_name")
    return tuple(found)


def pointing_in(coordinates: Sequence[Coordinate], rows: int, cols: int) -> Cards:
    """Return the header of two axes that count arcseconds evenly; none, of any others."""
    in_arcseconds = {
        each.axis: each.values.astype(np.float64)
        for each in coordinates
        if each.says("units").lower().startswith("arcsec")
    }
    cards: Cards = {}
    for n, axis, kind in ((2, rows, "HPLT-TAN"), (1, cols, "HPLN-TAN")):
        steps = np.diff(in_arcseconds.get(axis, []))
        if not len(steps) or not np.allclose(steps, steps.mean(), 1e-2):
            return {}
        cards |= {f"CTYPE{n}": kind, f"CUNIT{n}": "arcsec", f"CDELT{n}": float(steps.mean())}
        cards |= {f"CRPIX{n}": 1.0, f"CRVAL{n}": float(in_arcseconds[axis][0])}
    return cards


def adopt_times(part: FileFrames, coordinates: Sequence[Coordinate], axis: int | None) -> None:
    """Give frames the times and exposures along an axis. Of several, the first time counts."""
    for each in (each for each in reversed(coordinates) if each.axis == axis):
        unit = seconds_in(each.says("units"))
        is_duration = each.values.dtype.kind == "m"
        if EXPOSURE.fullmatch(each.name) and part.in_counts:
            part.exposures = (unit or 1) * as_seconds(each.values)
            part.exposure_key, part.exposure_note = each.name, ""
            part.treatment += f" over {hash(tuple(np.nan_to_num(part.exposures)))}"
        elif (utc := coordinate_times(each.values, each.says("units"))) is not None:
            part.utc = utc
        elif role_of(each.name) == "time" and (unit or is_duration):
            part.seconds = (unit or 1) * as_seconds(each.values)
            if (np.diff(part.seconds) < 0).any():
                way_out = f"Sort it, as with xarray's .sortby({each.name!r})."
                raise InputError(f"{part.source.name}: its times do not rise. {way_out}")
        elif each.values.dtype.kind == "M" or " since " in each.says("units"):
            part.notes += (f"Its coordinate {each.name} is not used: some of it is no time.",)


def as_seconds(values: Pixels) -> Pixels:
    """Return durations in seconds, and numbers as they are."""
    is_duration = values.dtype.kind == "m"
    return np.asarray(values / np.timedelta64(1, "s") if is_duration else values, np.float64)


def valid_range(attributes: Mapping[str, Any], stored: Any) -> tuple[float, float]:
    """Return the least and greatest valid value of an array that is ``stored`` as some type.

    Both are returned unpacked. CF states them packed, but a float limit on integers is taken to
    be unpacked already.
    """
    scale, offset = packing_of(attributes)
    least, most = (attributes.get(name, ()) for name in ("valid_min", "valid_max"))
    if np.size(attributes.get("valid_range", ())) == 2:
        least, most = np.ravel(attributes["valid_range"])
    limits = []
    for given, side in ((least, -1), (most, 1)):
        limit = np.ravel(given)[:1]
        if limit.dtype.kind not in "iuf" or not limit.size:
            limits.append(side * math.inf * math.copysign(1, scale))
        elif np.dtype(stored).kind == "f":
            limits.append(float(limit.astype(stored)[0]) * scale + offset)
        elif limit.dtype.kind == "f":
            limits.append(float(limit[0]) + side * abs(scale) / 2)
        else:
            wrapped = is_unsigned(attributes) and limit[0] < 0
            packed = int(limit[0]) + (2 ** (8 * np.dtype(stored).itemsize) if wrapped else 0)
            limits.append((packed + side / 2) * scale + offset)  # half a step allows for rounding
    return min(limits), max(limits)


def is_unsigned(attributes: Mapping[str, Any]) -> bool:
    """Return whether signed integers stand for unsigned ones, which classic netCDF lacks."""
    return str(plain(attributes.get("_Unsigned"))).lower() == "true"


def packing_of(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """Return the scale and the offset, through text, so that a float32 0.01 is 0.01."""
    scale, offset = (
        float(str(np.ravel(attributes.get(name, default))[0]))
        for name, default in (("scale_factor", 1), ("add_offset", 0))
    )
    return scale, offset
