"""Where a frame's pixels are on the Sun, through sunpy. Rows and columns are as stored."""

from __future__ import annotations

import contextlib
import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssvd.readers.frames import Frames
from ssvd.readers.headers.cards import Cards, number, text
from ssvd.readers.headers.instruments import is_solar, offline, solar_map
from ssvd.readers.headers.observed import observed
from ssvd.times import iso

Points = NDArray[np.float64]

_FLAT_SKY = re.compile(r"hpln|solar.?x|arcsec", re.IGNORECASE)
_THIRD_AXIS = re.compile(r"(C[A-Z]{4}|NAXIS)[3-9]|(PC|CD)([3-9]_\d|\d_[3-9])|WCSAXES")
_STRAIGHT = 1.0  # degrees; turning a picture by less would only blur it
_GRID = 15  # degrees


@dataclass(frozen=True)
class Position:
    """Helioprojective arcseconds and Stonyhurst degrees, under HEK's names. Any may be unknown."""

    hpc_x: float | None = None
    hpc_y: float | None = None
    hgs_x: float | None = None
    hgs_y: float | None = None

    @property
    def location(self) -> str | None:
        """As NOAA writes it: S20W32."""
        if self.hgs_x is None or self.hgs_y is None:
            return None
        north, west = round(self.hgs_y), round(self.hgs_x)
        return f"{'S' if north < 0 else 'N'}{abs(north):02}{'E' if west < 0 else 'W'}{abs(west):02}"

    def __str__(self) -> str:
        arcseconds = "" if self.hpc_x is None else f"({self.hpc_x:.0f}″, {self.hpc_y:.0f}″)"
        return " ".join(filter(None, (self.location, arcseconds)))


class Sky:
    """One frame's coordinates. Get it from `sky_of`.

    Attributes
    ----------
    linear : ndarray
        2 × 3: takes (column, row, 1) to arcseconds. It is for drawing; near the disk it is
        within a hundredth of a pixel of the projection.
    """

    def __init__(self, made: Any, rows: int, *, flipped: bool, dated: bool) -> None:
        self._map, self._dated = made, dated
        # Takes (column, row, 1) to FITS's x and y. A JPEG 2000 picture has its rows reversed.
        self._to_fits = np.array([[1.0, 0, 0], [0, -1, rows - 1] if flipped else [0, 1, 0]])
        units = made.spatial_units
        scale = [
            each.to_value(u / _units().pix) * u.to("arcsec")
            for each, u in zip(made.scale, units, strict=True)
        ]
        turn = np.diag(scale) @ made.rotation_matrix
        origin = [float(made.meta.get(f"crval{n + 1}", 0)) * units[n].to("arcsec") for n in (0, 1)]
        self.linear = turn @ self._to_fits
        self.linear[:, 2] += origin - turn @ [each.value for each in made.reference_pixel]
        if not abs(np.linalg.det(turn)) > 0:
            raise ValueError("its pixels have no size")

    @property
    def upright(self) -> Points:
        """2 × 2: takes a step across and down the stored picture to one on screen, north up."""
        left, _, right = np.linalg.svd(np.diag([1.0, -1.0]) @ self.linear[:, :2])
        turn: Points = left @ right
        straight = turn.round()
        return straight if abs(turn - straight).max() < np.radians(_STRAIGHT) else turn

    def pixels(self, arcseconds: Points) -> Points:
        """Return the (column, row) of each (x, y)."""
        return np.asarray((arcseconds - self.linear[:, 2]) @ np.linalg.inv(self.linear[:, :2]).T)

    def position(self, row: float, col: float) -> Position:
        """Return where a pixel is. Off the disk it has no longitude and latitude."""
        with offline():
            seen = self._map.pixel_to_world(*(self._to_fits @ [col, row, 1] * _units().pix))
            flat = (float(seen.Tx.to_value("arcsec")), float(seen.Ty.to_value("arcsec")))
            surface = seen.heliographic_stonyhurst
            degrees = (float(surface.lon.degree), float(surface.lat.degree))
        return (
            Position(*flat, *degrees)
            if self._dated and np.isfinite(degrees).all()
            else Position(*flat)
        )

    def arcseconds(self, position: Position) -> tuple[Points, bool] | None:
        """Return where a catalogue's position is from here, and if it is in sight; or None.

        A catalogue's own arcseconds are as seen from the Earth, and hold only near it.
        """
        if position.hgs_x is not None and position.hgs_y is not None:
            points, facing = self._project(np.array([position.hgs_x]), np.array([position.hgs_y]))
            return points[0], bool(facing[0] > -0.2)  # loops show from a little behind the limb
        with offline():
            near_earth = abs(self._map.observer_coordinate.lon.degree) < 5
        known = near_earth and position.hpc_x is not None
        return (np.array([position.hpc_x, position.hpc_y]), True) if known else None

    @functools.cached_property
    def limb(self) -> Points:
        """The limb, as a closed line of arcseconds."""
        with offline():
            radius = self._map.rsun_obs.to_value("arcsec")
        angles = np.radians(np.arange(361))
        return np.asarray(radius * np.transpose([np.cos(angles), np.sin(angles)]))

    @functools.cached_property
    def grid(self) -> list[Points]:
        """The visible parts of the Stonyhurst grid, as lines of arcseconds."""
        along = np.linspace(-1, 1, 121)
        lines = [(np.full(121, lon), 90 * along) for lon in range(-180, 180, _GRID)]
        lines += [(180 * along, np.full(121, lat)) for lat in range(_GRID - 90, 90, _GRID)]
        points, facing = self._project(*np.transpose(lines, (1, 0, 2)))
        runs = []
        for line, seen in zip(points, facing > 0, strict=True):
            edges = np.flatnonzero(np.diff(seen)) + 1
            runs += [
                run
                for run, on in zip(np.split(line, edges), np.split(seen, edges), strict=True)
                if on[0]
            ]
        return [run for run in runs if len(run) > 1] if self._dated else []

    def _project(self, lon: Points, lat: Points) -> tuple[Points, Points]:
        """Return surface points in arcseconds, and the cosine of their angle to the observer."""
        from astropy.coordinates import SkyCoord

        degree = _units().deg
        with offline():
            frame, observer = self._map.coordinate_frame, self._map.observer_coordinate
            point = SkyCoord(
                lon * degree,
                lat * degree,
                frame.rsun,
                frame="heliographic_stonyhurst",
                obstime=frame.obstime,
            )
            seen = point.transform_to(frame)
            flat = np.stack([seen.Tx.to_value("arcsec"), seen.Ty.to_value("arcsec")], axis=-1)
            return flat, np.cos(point.separation(observer).radian)


def _units() -> Any:
    from astropy import units

    return units


def _has_coordinates(cards: Cards) -> bool:
    kind = text(cards, "CTYPE1")
    scaled = number(cards, "CDELT1") or number(cards, "CD1_1") or number(cards, "CD1_2")
    flat = _FLAT_SKY.match(kind) or (not kind and is_solar(cards))
    return bool(scaled and flat and "CRPIX1" in cards)


@functools.lru_cache(maxsize=64)
def sky_of(frames: Frames, index: int) -> Sky | None:
    """Return a frame's coordinates, from its own header; None if it has no helioprojective ones."""
    cards, flipped = frames.header(index)
    if not _has_coordinates(cards):
        return None
    cards = {key: value for key, value in cards.items() if not _THIRD_AXIS.fullmatch(key)}
    cards |= {"NAXIS": 2, "NAXIS1": frames.shape[1], "NAXIS2": frames.shape[0]}
    if frames.utc is not None and observed(cards) is None:
        cards |= {"DATE-OBS": iso(frames.utc[index]), "TIMESYS": "UTC"}
    with solar_map(cards, frames.shape) as made, contextlib.suppress(Exception):  # of many kinds
        return Sky(made, frames.shape[0], flipped=flipped, dated=observed(cards) is not None)
    return None


@functools.lru_cache(maxsize=8)
def instrument_colours(frames: Frames) -> NDArray[np.uint8] | None:
    """Return the 256 RGB colours that sunpy has for the frames' instrument, if it has its own."""
    cards = next(filter(None, (frames.header(i)[0] for i in range(min(len(frames), 5)))), {})
    if is_solar(cards):
        with solar_map(cards) as made, contextlib.suppress(Exception):
            if made.cmap.name != "gray" or "HMI" in made.instrument:
                return np.asarray(made.cmap(np.linspace(0, 1, 256), bytes=True)[:, :3])
    return None
