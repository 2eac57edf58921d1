"""The CF conventions, which netCDF, HDF5 and Zarr share: packing, fill values and coordinates."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ssvd.readers.arrays import Variable
from ssvd.readers.axes import role_of
from ssvd.readers.coordinates import (
    EXPOSURE,
    Coordinate,
    is_unsigned,
    packing_of,
    valid_range,
)
from ssvd.readers.headers.cards import Cards, from_attributes, plain
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.limits import MAX_FRAMES
from ssvd.readers.part import Pixels
from ssvd.times import Times, iso

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806} | dict.fromkeys(
    ("f4", "f8"), 9.9692099683868690e36
)
"""What netCDF leaves where nothing was written."""
_LONGEST_TEXT = 256
_CLOCKS = ("T_OBS", "DATE-OBS", "DATE_OBS", "time")
_DATE = re.compile(r"DATE[-_](OBS|BEG)|T_OBS|TIME")


@dataclass(frozen=True)
class Described:
    """A variable with its attributes. ``data`` can be sliced while its file is being listed."""

    variable: Variable
    attributes: Mapping[str, Any]
    data: Any


def with_conventions(
    entries: Mapping[str, Described], shared: Mapping[str, Any], *, netcdf: bool = False
) -> dict[str, Variable]:
    """Return a file's variables unpacked, each with its header and the times along its axes."""
    scalars = _scalars(entries)
    found = {}
    for name, entry in entries.items():
        variable = entry.variable
        if len(variable.shape) >= 2:
            cards = (
                from_attributes(shared.items())
                | scalars
                | from_attributes(entry.attributes.items())
            )
            times, labels = _coordinates(name, entries)
            along = _along(variable.names, name[: name.rfind("/") + 1], variable.shape, entries)
            variable = replace(variable, cards=cards, times=times, labels=labels, coordinates=along)
            variable = replace(variable, valid=valid_range(entry.attributes, entry.data.dtype))
        packing = {key: np.ravel(v) for key, v in entry.attributes.items() if key in _PACKING}
        treatment = " unpacked" if packing else ""
        default = _DEFAULT_FILLS.get(entry.data.dtype.str[1:])
        # An unsigned integer's default is its greatest value, which in a picture is saturation.
        if netcdf and default and "_FillValue" not in packing and "_Unsigned" not in packing:
            packing["_FillValue"], treatment = np.ravel(default), treatment + " default fill"
        if packing:
            unpacking = partial(_Unpacked, variable.opener, packing)
            treatment += variable.treatment
            variable = replace(variable, opener=unpacking, treatment=treatment)
        found[name] = variable
    return found


def _scalars(entries: Mapping[str, Described]) -> Cards:
    """GOES keeps its header's numbers as variables of their own."""
    pairs = []
    for name, entry in entries.items():
        if math.prod(entry.variable.shape) == 1:
            key, value = name.rpartition("/")[2].upper(), np.array(entry.data[...])
            if not _DATE.fullmatch(key):
                pairs.append((key, plain(value)))
            elif (times := coordinate_times(value, entry.attributes.get("units"))) is not None:
                pairs.append(("DATE-OBS" if key == "TIME" else key, iso(times[0])))
    return from_attributes(pairs)


def _along(
    names: tuple[str, ...], group: str, shape: tuple[int, ...], entries: Mapping[str, Described]
) -> tuple[Coordinate, ...]:
    """Return the axes' own coordinates, and then any other times and exposures along them."""
    found = []
    for path, entry in entries.items():
        name = path.removeprefix(group)
        own = name if name in names else next(iter(entry.variable.names), "")
        if not own or own not in names or entry.variable.shape != (shape[names.index(own)],):
            continue
        is_wanted = name == own or role_of(name) == "time" or EXPOSURE.fullmatch(name)
        if is_wanted and entry.variable.shape[0] <= MAX_FRAMES:
            values = np.array(entry.data[...])
            if "scale_factor" in entry.attributes:
                scale, offset = packing_of(entry.attributes)
                values = values * scale + offset
            found.append(Coordinate(name, names.index(own), values, entry.attributes))
    return tuple(sorted(found, key=lambda each: each.name not in names))


def text_in(data: Any) -> str | None:
    """Return a variable that is a short text, whole or as single characters; else None."""
    is_characters = data.dtype == "S1" and len(data.shape) == 1 and data.shape[0] <= _LONGEST_TEXT
    if is_characters:
        return str(plain(b"".join(data[...].tolist()))).strip()
    is_text = data.dtype.kind in "SO" and data.shape == () and data.dtype.itemsize <= _LONGEST_TEXT
    return found.strip() if is_text and isinstance(found := plain(data[()]), str) else None


def _coordinates(
    name: str, entries: Mapping[str, Described]
) -> tuple[dict[int, Times], dict[int, list[str]]]:
    variable, group = entries[name].variable, name[: name.rfind("/") + 1]
    times, labels = {}, {}
    for axis, extent in enumerate(variable.shape):
        own = variable.names[axis] if variable.names else ""
        # Without a name, only the first axis of a cube is looked up, under the usual name.
        usual = (
            "time" if role_of(own) == "time" or not (own or axis or len(variable.shape) < 3) else ""
        )
        along = (entries.get(key) for each in (own, usual) if each for key in (group + each, each))
        entry = next((e for e in along if e is not None and e.variable.shape == (extent,)), None)
        if entry is None or extent > MAX_FRAMES or role_of(own) == "space":
            continue
        values = np.array(entry.data[...])
        if (found := coordinate_times(values, entry.attributes.get("units"))) is not None:
            times[axis] = found
        elif role_of(own) == "channel" and len(np.unique(values)) == extent:
            labels[axis] = [f"{value:g}" for value in values.tolist()]
    for key in _CLOCKS:  # SDO's machine-learning set lists each frame's header in attributes
        listed = entries[name].attributes.get(key, "")
        if np.ndim(listed) == 1 and np.size(listed) == variable.shape[0] and 0 not in times:
            found = coordinate_times(listed, "")
            times |= {} if found is None else {0: found}
    return times, labels


class _Unpacked:
    def __init__(
        self,
        opener: Callable[[contextlib.ExitStack], Any],
        packing: dict[str, Any],
        stack: contextlib.ExitStack,
    ) -> None:
        self._array, self._packing = opener(stack), packing

    def __getitem__(self, where: tuple[slice, ...]) -> Pixels:
        stored, packing = np.asarray(self._array[where]), self._packing
        fills = [packing[key] for key in ("_FillValue", "missing_value") if key in packing]
        missing = np.zeros(stored.shape, bool)
        for fill in (fill for fill in fills if fill.dtype.kind in "iuf"):
            missing |= np.isin(
                stored, fill.astype(stored.dtype) if stored.dtype.kind == "f" else fill
            )
        if stored.dtype.kind == "i" and is_unsigned(packing):
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        scale, offset = packing_of(packing)
        return np.where(missing, np.nan, stored.astype(np.float64) * scale + offset)
