"""Carrying points of the sky through the solar surface, to another observer or another time."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ssvd.readers.frames import Frames
from ssvd.readers.headers.instruments import offline
from ssvd.solar.sky import Points, sky_of

_SAME_ANGLE = 0.05  # degrees between two observers, and a share of their distance: under 1″
_SAME_DISTANCE = 5e-4


class Observer(NamedTuple):
    """Stonyhurst degrees and metres, at some time."""

    longitude: float
    latitude: float
    distance: float
    time: np.datetime64

    def is_beside(self, other: Observer) -> bool:
        """Return whether both see any place at the same arcseconds."""
        angles = np.subtract((self.longitude, self.latitude), (other.longitude, other.latitude))
        is_as_far = abs(self.distance / other.distance - 1) < _SAME_DISTANCE
        return bool(is_as_far and abs(angles).max() < _SAME_ANGLE)

    def towards(self, later: Observer, share: float) -> Observer:
        """Return it at a share of the way to a later place."""
        return Observer(
            self.longitude + share * math.remainder(later.longitude - self.longitude, 360),
            self.latitude + share * (later.latitude - self.latitude),
            self.distance + share * (later.distance - self.distance),
            self.time + share * (later.time - self.time),
        )


def observer_of(frames: Frames, index: int) -> Observer | None:
    """Return who saw a frame; None if it lacks coordinates or a time."""
    if frames.utc is None or (sky := sky_of(frames, index)) is None:
        return None
    return Observer(*sky.observer, frames.utc[index])


def carried(arcseconds: Points, source: Observer, target: Observer) -> Points:
    """Return a row for each point that one observer sees, with what another sees of it.

    The columns are x, y, its height in front of the limb, and its distance from the disk's centre;
    the last two in solar radii. From one time to another the Sun rotates differentially. A point
    off the limb is taken to lie in the first observer's plane of the sky.
    """
    with offline():
        from astropy import units
        from sunpy import coordinates

        here, there = _sky_frame(source), _sky_frame(target)
        seen = coordinates.Helioprojective(
            *(arcseconds.T * units.arcsec), observer=here.observer, obstime=here.obstime
        )
        with coordinates.PlanarScreen(here.observer, only_off_disk=True):
            on_sun = seen.transform_to(coordinates.HeliographicStonyhurst(obstime=here.obstime))
        with coordinates.propagate_with_solar_surface():
            moved = on_sun.transform_to(there)
        radius = there.rsun.to_value("m")
        x, y = moved.Tx.to_value("rad"), moved.Ty.to_value("rad")
        towards = target.distance - moved.distance.to_value("m") * np.cos(x) * np.cos(y)
    height = towards / radius - radius / target.distance
    outward = np.hypot(x, y) / np.arcsin(radius / target.distance)
    return np.column_stack([3600 * np.degrees(x), 3600 * np.degrees(y), height, outward])


def _sky_frame(observer: Observer) -> Any:
    from astropy import units
    from astropy.time import Time
    from sunpy.coordinates import HeliographicStonyhurst, Helioprojective

    longitude, latitude, distance, time = observer
    when = Time(str(time))
    place = HeliographicStonyhurst(
        longitude * units.deg, latitude * units.deg, distance * units.m, obstime=when
    )
    return Helioprojective(observer=place, obstime=when)


def is_hidden(carried_points: Points) -> np.ndarray:
    """Return which rows of `carried` are behind the Sun."""
    on_the_limb = 1.001  # interpolation may put a point of the surface just outside it
    return np.asarray((carried_points[..., 2] < 0) & (carried_points[..., 3] < on_the_limb))
