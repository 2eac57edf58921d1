"""Frames and positions as sunpy's maps and astropy's coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssvd.boxes import Box
from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from ssvd.readers.headers.instruments import offline, solar_map
from ssvd.readers.headers.observed import CLOCKS, observed
from ssvd.solar.pointing import pointing_of
from ssvd.solar.sky import Position, coordinates_of
from ssvd.times import iso

_BIASES = ("BIASMEAN", "OFFSET")  # they have been subtracted
_NONE = "{}: it has no solar coordinates. Give it a scale, or full_disk=True."


def maps_of(frames: Frames, boxes: Mapping[int, Box]) -> Any:
    """Return a box of each of some frames as a MapSequence. Values are as they are measured."""
    maps = []
    for number, box in boxes.items():
        if (pointing := pointing_of(frames, number)) is None or not coordinates_of(frames, number):
            raise InputError(_NONE.format(frames.name))
        (cards, flipped), rows = pointing, frames.shape[0] - 1
        own = frames.utc is not None and observed(cards) != frames.utc[number]
        if own and frames.utc is not None and (frames.has_given_times or frames.is_cube(number)):
            cards = {key: value for key, value in cards.items() if key not in CLOCKS}
            cards |= {"DATE-OBS": iso(frames.utc[number]), "TIMESYS": "UTC"}
        if frames.unit.endswith("/s") and frames.has_exposures:
            cards |= {"BUNIT": frames.unit, "EXPTIME": 1.0} | (
                {"XPOSURE": 1.0} if "XPOSURE" in cards else {}
            )
        cards = {key: value for key, value in cards.items() if key not in _BIASES}
        pixels = frames.read(number)[:: -1 if flipped else 1]
        low, high = (rows - box[1], rows - box[0]) if flipped else box[:2]
        with solar_map(cards, pixels=pixels) as made:
            from astropy.units import pix

            maps.append(made.submap([box[2], low] * pix, top_right=[box[3], high] * pix))
    with offline():
        from sunpy.map import MapSequence

        return MapSequence(maps, sortby=None)


def sky_coordinates(frames: Frames, places: Sequence[tuple[int, Position | None]]) -> Any:
    """Return positions in some frames as one SkyCoord, each with its own time and observer."""
    skies = [coordinates_of(frames, number) for number, _ in places or [(0, None)]]
    if not all(skies) or frames.utc is None:
        raise InputError(
            _NONE.format(frames.name) + (" It needs times too." if frames.utc is None else "")
        )
    with offline():
        from astropy.coordinates import SkyCoord
        from astropy.time import Time

        times = Time(frames.utc[[number for number, _ in places or [(0, None)]]])
        seen = np.array([sky.observer for sky in skies if sky]).T
        units = {"unit": ("deg", "deg", "m"), "frame": "heliographic_stonyhurst"}
        observer = SkyCoord(*seen, obstime=times, **units)
        x, y = np.array(
            [(at.hpc_x, at.hpc_y) if at else (np.nan,) * 2 for _, at in places or [(0, None)]]
        ).T
        found = SkyCoord(
            x, y, unit="arcsec", frame="helioprojective", obstime=times, observer=observer
        )
        return found[: len(places)]
