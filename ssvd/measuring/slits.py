"""The light along a line, and the speed of a front in it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ssvd.boxes import Box
from ssvd.measuring.fronts import Front, Slope, find_front, slope_of
from ssvd.measuring.options import Ends
from ssvd.measuring.peaks import significant
from ssvd.measuring.track_notes import notes_on_track
from ssvd.measuring.tracks import Track
from ssvd.readers.frames import Image, Series
from ssvd.solar.carrying import observer_of
from ssvd.solar.sky import Points, to_arcseconds

COLUMNS = (
    *("name", "first_frame", "last_frame", "speed_pixels_per_frame", "speed_km_s"),
    *("speed_error_pixels_per_frame", "speed_error_km_s", "source", "warning"),
)
_POOR = 0.2  # of the speed, for its error
_CLICK = 0.01  # of the slit's length, or one pixel: how well a click is placed


class Slit(NamedTuple):
    """A line between two (row, column) of the main frame ``anchor``."""

    name: str
    ends: Ends
    anchor: int = 0
    sign: int = 1
    clicks: Ends | None = None
    """Two (frame, distance) on the front, if the analyst has given them."""

    @property
    def box(self) -> Box:
        """The pixels around it."""
        (top, left), (bottom, right) = np.sort(self.ends, axis=0).round().astype(int).tolist()
        return top, bottom, left, right

    @property
    def direction(self) -> Points:
        """The columns and rows of a step of one pixel along it."""
        return np.asarray(np.subtract(*self.ends[::-1])[::-1] / math.dist(*self.ends))

    @property
    def points(self) -> Points:
        """The column and row at each whole distance from its first end."""
        distances = np.arange(math.floor(math.dist(*self.ends) + 1e-9) + 1)
        return np.asarray(self.ends[0][::-1] + distances[:, None] * self.direction)


@dataclass(frozen=True, eq=False)
class TimeDistance:
    """A slit's values in the main channel, by frame and by distance."""

    slit: Slit
    track: Track
    numbers: np.ndarray
    values: Image
    gains: Series | None = None

    @cached_property
    def light(self) -> Image:
        """The values, with any gain divided out."""
        return self.values if self.gains is None else self.values / self.gains[:, None]

    @cached_property
    def km_per_pixel(self) -> float | None:
        """The length of a step along the slit, in the plane of the sky at the Sun."""
        frames, anchor = self.track.channel.frames, self.slit.anchor
        linear, observer = to_arcseconds(frames, anchor), observer_of(frames, anchor)
        if linear is None or observer is None:
            return None
        arcseconds = math.hypot(*linear[:2, :2] @ self.slit.direction)
        return math.radians(arcseconds / 3600) * observer.distance / 1000

    @property
    def _times(self) -> Series:
        seconds = self.track.channel.seconds
        return self.numbers.astype(float) if seconds is None else seconds[self.numbers]

    @cached_property
    def _front(self) -> tuple[Front | None, str]:
        """The front, or why there is none."""
        shape = self.track.channel.frames.shape
        if (np.array(self.slit.ends) < 0).any() or (np.add(self.slit.ends, 1) > shape).any():
            return None, "It has an end outside the picture, so no speed is given."
        if self.slit.clicks is not None:
            frames, distances = np.array(sorted(self.slit.clicks)).T
            rows = abs(self.numbers - frames[:, None]).argmin(axis=1)
            is_inside = self.numbers[0] <= frames[0] and frames[1] <= self.numbers[-1]
            if (
                is_inside
                and np.ptp(self._times[rows]) > 0
                and distances.max() <= len(self.values[0])
            ):
                return Front(rows, distances), ""
            return None, "The two points of its front are not both on the plot, at different times."
        if (front := find_front(self.slit.sign * self.light, self._times)) is None:
            return None, "No front is found along it."
        line = slope_of(self._times[front.rows], front.distances)
        if line.error > _POOR * abs(line.slope):
            return None, "A straight line fits its front poorly."
        return front, ""

    @property
    def front(self) -> Front | None:
        """The points that the speed is from."""
        return self._front[0]

    def line(self, x: Series | None = None) -> Slope | None:
        """Return the front's line against ``x``, which has each frame's; by default its time."""
        if self.front is None:
            return None
        x = self._times if x is None else x
        rows = self.front.rows
        line = slope_of(x[rows], self.front.distances)
        if self.slit.clicks is None:
            return line
        in_distance = max(1.0, _CLICK * len(self.values[0]))
        in_time = line.slope * np.ptp(x[rows]) / np.ptp(rows) / math.sqrt(12)  # anywhere in a frame
        return line._replace(
            error=math.sqrt(2) * math.hypot(in_distance, in_time) / np.ptp(x[rows])
        )

    def warnings(self) -> list[str]:
        """Say why a speed is missing, or what it assumes."""
        in_view = np.ones(len(self.numbers))
        if self.track.is_following:
            footprints = map(self.track.footprint, self.numbers.tolist())
            in_view[:] = [each.share_in_view if each else 0 for each in footprints]
            in_view[[self.track.way(number) is None for number in self.numbers.tolist()]] = np.nan
        said = [*notes_on_track(self.track, self.numbers, in_view), self._front[1]]
        if self.front is not None and self.km_per_pixel is None:
            said.append("A speed in km/s needs the frames' times and their scale.")
        return [text for text in said if text]

    def row(self) -> dict[str, Any]:
        """Return its row of slits.csv."""
        row = dict.fromkeys(COLUMNS) | {"name": self.slit.name}
        row["warning"] = " ".join(self.warnings()) or None
        by_frame, by_time = self.line(self.numbers.astype(float)), self.line()
        if self.front is None or by_frame is None or by_time is None:
            return row
        row["first_frame"], row["last_frame"] = self.numbers[self.front.rows[[0, -1]]].tolist()
        row["speed_pixels_per_frame"] = significant(by_frame.slope)
        row["speed_error_pixels_per_frame"] = significant(by_frame.error, 2)
        row["source"] = "fit" if self.slit.clicks is None else "analyst"
        if self.km_per_pixel is not None:
            row["speed_km_s"] = significant(by_time.slope * self.km_per_pixel)
            row["speed_error_km_s"] = significant(by_time.error * self.km_per_pixel, 2)
        return row

    def speed(self) -> str | None:
        """Return the speed with its error and its unit, as it is quoted."""
        row = self.row()
        for key, unit in (("km_s", "km/s"), ("pixels_per_frame", "pixels a frame")):
            if (error := row[f"speed_error_{key}"]) is not None:
                decimals = max(0, 1 - math.floor(math.log10(error)))
                return f"{row[f'speed_{key}']:.{decimals}f} ± {error:.{decimals}f} {unit}"
        return None

    def sentence(self) -> str:
        """Say what `row` has."""
        if (speed := self.speed()) is None:
            return f"{self.slit.name} has no speed."
        frames = "frames {first_frame} to {last_frame}".format(**self.row())
        return f"Along {self.slit.name} a front moves at {speed}, in {frames}."
