"""Where a frame's pixels are on the Sun, through sunpy. Rows and columns are as stored."""

from __future__ import annotations

import contextlib
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssvd.readers.frames import Frames, per_frames
from ssvd.readers.headers.cards import text
from ssvd.readers.headers.instruments import is_solar, offline, solar_map
from ssvd.readers.headers.observed import observed
from ssvd.readers.headers.pointing import stated_pointing
from ssvd.readers.scale import axes_of
from ssvd.solar.limb import disk_of
from ssvd.solar.pointing import claims_coordinates, is_solar_pointing, light_delay, pointing_of

Points = NDArray[np.float64]

_BEHIND = -0.2  # the cosine of the angle up to which loops show from behind the limb
_STRAIGHT = 1.0  # degrees; turning a picture by less would only blur it
_STILL = 0.01  # of its radius; a disk that drifts by less needs no note
_AGREEMENT = 0.05  # pixels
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
    """One frame's coordinates. Get it from `coordinates_of`.

    Attributes
    ----------
    flat : bool
        Whether the picture is the sky as seen, and no map of longitude and latitude.
    linear : ndarray
        2 × 3: takes (column, row, 1) to arcseconds. It is for drawing; near the disk it is
        within a hundredth of a pixel of the projection.
    """

    def __init__(self, made: Any, shape: tuple[int, int], *, flipped: bool, dated: bool) -> None:
        self._map, self._dated = made, dated
        self._to_fits = _to_fits(shape, flipped=flipped)
        self.flat = made.coordinate_system[0].upper().startswith("HPLN")
        if not all(each.value for each in made.scale):
            raise ValueError("its pixels have no size")
        middle = np.array([shape[1] // 2, shape[0] // 2, 1])
        steps = self._to_fits @ (middle + np.eye(3, k=-1)).T
        if self.flat:  # wcslib alone, which is far quicker than a frame of sunpy's
            seen = 3600 * ((np.array(made.wcs.wcs_pix2world(*steps, 0)) + 180) % 360 - 180)
        elif shape[1] * abs(made.scale[0].to_value("deg / pix")) > 180 or not dated:
            raise ValueError("it is no map of one moment")
        else:
            at = self._seen(made.pixel_to_world(*(steps * _units().pix)))
            seen = np.array([at.Tx.to_value("arcsec"), at.Ty.to_value("arcsec")])
        turn = seen[:, 1:] - seen[:, :1]
        self.linear = np.column_stack([turn, seen[:, 0] - turn @ middle[:2]])
        if not abs(np.linalg.det(turn)) > 0:
            raise ValueError("its pixels have no size")

    @functools.cached_property
    def _frame(self) -> Any:
        """The observer's helioprojective frame."""
        from sunpy.coordinates import Helioprojective

        made = self._map
        if self.flat:
            return made.coordinate_frame
        return Helioprojective(observer=made.observer_coordinate, obstime=made.reference_date)

    def _seen(self, point: Any) -> Any:
        return point if self.flat else point.transform_to(self._frame)

    def world(self, row: Any, col: Any) -> Any:
        """Return a pixel as a SkyCoord. Call it `offline`."""
        x, y = np.tensordot(self._to_fits, np.broadcast_arrays(col, row, 1.0), 1)
        return self._map.pixel_to_world(x * _units().pix, y * _units().pix)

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
            point = self.world(row, col)
            seen, surface = self._seen(point), point.heliographic_stonyhurst
            flat = (float(seen.Tx.to_value("arcsec")), float(seen.Ty.to_value("arcsec")))
            degrees = (math.remainder(surface.lon.degree, 360), float(surface.lat.degree))
        return (
            Position(*flat, *degrees)
            if self._dated and np.isfinite(degrees).all()
            else Position(*flat)
        )

    def pixel_of(self, position: Position) -> tuple[Points, bool] | None:
        """Return the row and column of a catalogue's position, and if it is in sight; or None.

        A catalogue's own arcseconds are the Earth's view. Off the disk they hold only near it.
        """
        lon, lat = position.hgs_x, position.hgs_y
        if lon is None or lat is None or not self._dated:
            if position.hpc_x is None or position.hpc_y is None:
                return None
            if self.flat and abs(self.longitude) < 5:
                return self.pixels(np.array([position.hpc_x, position.hpc_y]))[::-1], True
            if (degrees := self._under(position.hpc_x, position.hpc_y)) is None:
                return None
            lon, lat = degrees
        points, facing = self._project(np.array([lon]), np.array([lat]))
        if self.flat:
            return self.pixels(points[0])[::-1], bool(facing[0] > _BEHIND)
        with offline():
            x, y = self._map.world_to_pixel(self._surface(lon, lat))
        col, row = np.linalg.solve(self._to_fits[:, :2], [x.value, y.value] - self._to_fits[:, 2])
        return np.array([row, col]), bool(facing[0] > _BEHIND)

    def is_hidden_from_earth(self, position: Position) -> bool:
        """Return whether a position in this picture is too far behind the Earth's limb for GOES."""
        if position.hgs_x is not None and position.hgs_y is not None:
            lon, lat = position.hgs_x, position.hgs_y
        elif self._dated and position.hpc_x is not None and position.hpc_y is not None:
            lon = self.longitude + math.copysign(90, position.hpc_x)  # at this observer's limb
            lat = math.degrees(math.atan2(position.hpc_y, abs(position.hpc_x)))
        else:
            return False
        return math.cos(math.radians(lon)) * math.cos(math.radians(lat)) < _BEHIND

    @functools.cached_property
    def observer(self) -> tuple[float, float, float]:
        """Its Stonyhurst longitude and latitude in degrees, and its distance in metres."""
        with offline():
            at = self._map.observer_coordinate
            return math.remainder(at.lon.degree, 360), at.lat.degree, at.radius.to_value("m")

    @property
    def longitude(self) -> float:
        """The observer's, from the Earth's."""
        return self.observer[0]

    def _under(self, x: float, y: float) -> tuple[float, float] | None:
        """Return the longitude and latitude that the Earth sees at some arcseconds."""
        from astropy.coordinates import SkyCoord

        with offline():
            earth = {
                "frame": "helioprojective",
                "observer": "earth",
                "obstime": self._frame.obstime,
            }
            point = SkyCoord(x, y, unit="arcsec", **earth).heliographic_stonyhurst
        return (point.lon.degree, point.lat.degree) if np.isfinite(point.lon) else None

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
        with offline():
            point = self._surface(lon, lat)
            seen = point.transform_to(self._frame)
            flat = np.stack([seen.Tx.to_value("arcsec"), seen.Ty.to_value("arcsec")], axis=-1)
            return flat, np.cos(point.separation(self._map.observer_coordinate).radian)

    def _surface(self, lon: Any, lat: Any) -> Any:
        from astropy.coordinates import SkyCoord

        at = (lon * _units().deg, lat * _units().deg, self._frame.rsun)
        return SkyCoord(*at, frame="heliographic_stonyhurst", obstime=self._frame.obstime)


def _to_fits(shape: tuple[int, int], *, flipped: bool) -> Points:
    """2 × 3: takes (column, row, 1) to FITS's x and y. JPEG 2000 has its rows reversed."""
    return np.array([[1.0, 0, 0], [0, -1, shape[0] - 1] if flipped else [0, 1, 0]])


def _units() -> Any:
    from astropy import units

    return units


@per_frames(64)
def coordinates_of(frames: Frames, index: int) -> Sky | None:
    """Return a frame's coordinates, from its own header or its limb; None if it has none."""
    if (pointing := pointing_of(frames, index)) is None:
        return None
    cards, flipped = pointing
    with solar_map(cards, frames.shape) as made, contextlib.suppress(Exception):  # of many kinds
        return Sky(made, frames.shape, flipped=flipped, dated=observed(cards) is not None)
    return None


def sky_of(frames: Frames, index: int) -> Sky | None:
    """Like `coordinates_of`, for drawing: a map of longitude and latitude is drawn as it is."""
    sky = coordinates_of(frames, index)
    return sky if sky and sky.flat else None


@per_frames(16)  # each box asks for the same frame
def to_arcseconds(frames: Frames, index: int) -> Points | None:
    """3 × 3: `Sky.linear`, but quick enough for every frame where the headers are plain."""
    flipped = _plainly_flipped(frames)
    if flipped is not None and (stated := _stated(frames, index, flipped=flipped)) is not None:
        return stated
    sky = sky_of(frames, index)
    return None if sky is None else np.vstack([sky.linear, [0, 0, 1]])


def _stated(frames: Frames, index: int, *, flipped: bool) -> Points | None:
    stated = frames.stated_pointing(index)
    if (frames.reading.full_disk or frames.reading.scale) and (given := pointing_of(frames, index)):
        stated = stated_pointing(given[0])
    if stated is None:
        return None
    to_fits = np.vstack([_to_fits(frames.shape, flipped=flipped), [0, 0, 1]])
    return np.asarray(np.array([*stated, (0, 0, 1)]) @ to_fits)


@per_frames(1)
def _plainly_flipped(frames: Frames) -> bool | None:
    """Return whether rows are reversed; None unless sunpy reads the header as it is stated."""
    middle, (rows, cols) = len(frames) // 2, frames.shape
    if (sky := sky_of(frames, middle)) is None:
        return None
    corners = np.array([[0, 0, 1], [cols, 0, 1], [0, rows, 1], [cols, rows, 1]])
    for flipped in (False, True):
        if (stated := _stated(frames, middle, flipped=flipped)) is not None:
            misses = sky.pixels(corners @ stated[:2].T) - corners[:, :2]
            if abs(misses).max() < _AGREEMENT:
                return flipped
    return None


def coordinate_notes(frames: Frames, asked: int | None) -> list[str]:
    """Say what there is to know of the coordinates. Those of frame ``asked`` are in use."""
    notes, index = [], len(frames) // 2 if asked is None else asked
    if frames.reading.full_disk:
        disk = disk_of(frames)
        notes.append(
            f"Coordinates are from the fitted limb, with north up as seen from the Earth: its "
            f"centre is at row {disk.row:.0f}, column {disk.col:.0f}, and its radius is "
            f"{disk.radius:.0f} pixels."
        )
        if frames.utc is None:
            notes.append("Without times, arcseconds are good to 2% and there are no longitudes.")
        if disk.drift > _STILL * disk.radius:
            notes.append(
                f"The disk moves by {disk.drift:.0f} pixels, and positions are off by as much."
            )
    elif frames.reading.scale:
        x, y = axes_of(frames.reading.scale, bottom_up=frames.bottom_up)
        notes.append(
            f"Coordinates are from your scale: a pixel is {abs(x.step):.3g}″ wide and "
            f"{abs(y.step):.3g}″ high, and the picture's axes are the Sun's."
        )
        if frames.utc is None:
            notes.append("Without times there are no longitudes.")
    elif claims_coordinates(cards := frames.header(index)[0]) and not (
        is_solar_pointing(cards) if asked is None else coordinates_of(frames, index)
    ):
        notes.append(
            f"The header has coordinates ({text(cards, 'CTYPE1') or 'with no CTYPE'}) that cannot "
            "be put on the Sun, so events have no positions."
        )
    if seconds := int(light_delay(frames).astype(int)):
        notes.append(
            f"The Earth saw these frames {abs(seconds)} s {'later' if seconds > 0 else 'earlier'}. "
            "Lists and X-ray flux are matched with that in mind; event times are the instrument's."
        )
    return notes


@per_frames(8)
def instrument_colours(frames: Frames) -> NDArray[np.uint8] | None:
    """Return the 256 RGB colours that sunpy has for the frames' instrument, if it has its own."""
    cards = next(filter(None, (frames.header(i)[0] for i in range(min(len(frames), 5)))), {})
    if is_solar(cards):
        with solar_map(cards) as made, contextlib.suppress(Exception):
            if made.cmap.name != "gray" or "HMI" in made.instrument:
                return np.asarray(made.cmap(np.linspace(0, 1, 256), bytes=True)[:, :3])
    return None
