"""What is to be fetched. Nothing here uses the network."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.errors import InputError, real
from ssvd.times import Times, iso, parse_time

MOST_FRAMES = 2000
USUAL_SOURCES = (
    *(f"AIA {wavelength}" for wavelength in (94, 131, 171, 193, 211, 304, 335, 1600, 1700)),
    *("HMI Int", "HMI Mag", "LASCO C2", "LASCO C3", "EIT 195", "SWAP 174"),
    *("EUVI-A 171", "EUVI-A 195", "EUVI-A 304", "COR2-A"),
)
_CADENCES = (12, 24, 36, 60, 120, 180, 300, 600, 900, 1800, 3600)  # seconds
_USUAL_FRAMES = 100
_MEGABYTES, _SDO_MEGABYTES = 0.3, 1.1  # in a picture


@dataclass(frozen=True)
class Order:
    """Sources as the user names them, the main one first, and UTC. Make it with `order_of`."""

    sources: tuple[str, ...]
    start: np.datetime64
    end: np.datetime64
    cadence: float

    @property
    def count(self) -> int:
        """How many frames are asked of each source."""
        return int((self.end - self.start) / np.timedelta64(1, "s") // self.cadence) + 1

    @property
    def times(self) -> Times:
        """The times that are asked for."""
        seconds = np.round(self.cadence * np.arange(self.count))
        times: Times = self.start + seconds.astype("timedelta64[s]")
        return times

    @property
    def name(self) -> str:
        """A folder's name for it."""
        when = "_".join(stamp(time) for time in (self.start, self.end))
        return f"{'+'.join(map(slug, self.sources))}_{when}_{self.cadence:g}s"

    def estimate(self) -> str:
        """Say how much it is."""
        sizes = (
            _SDO_MEGABYTES if re.search("AIA|HMI", s.upper()) else _MEGABYTES for s in self.sources
        )
        each = f" in each of {len(self.sources)} channels" if self.sources[1:] else ""
        size = f"about {self.count * sum(sizes):,.0f} MB"
        return f"{self.count:,} frames{each}, {self.cadence:g} s apart: {size}."


def order_of(source: Any, start: Any, end: Any, cadence: Any = None) -> Order:
    """Check what the user asks for. With no cadence it gets one that gives 100 frames at most."""
    sources, first, last = _sources(source), _time("The start", start), _time("The end", end)
    if last < first:
        raise InputError(f"The end, {spoken(last)}, is before the start, {spoken(first)}.")
    seconds = float((last - first) / np.timedelta64(1, "s"))
    if cadence is None:
        hourly = 3600 * (seconds // (3600 * _USUAL_FRAMES) + 1)
        cadence = next((each for each in _CADENCES if seconds / each < _USUAL_FRAMES), hourly)
    cadence = cadence.to_value("s") if hasattr(cadence, "to_value") else cadence
    order = Order(sources, first, last, real("The cadence", cadence, 1))
    if (frames := order.count * len(sources)) > MOST_FRAMES:
        problem = f"That would be {frames:,} frames, and one fetch has at most {MOST_FRAMES:,}."
        raise InputError(
            problem, option="cadence", advice="Shorten the time, or raise the cadence's seconds"
        )
    return order


def _sources(given: Any) -> tuple[str, ...]:
    """A wavelength alone is of the instrument before it, as in "AIA 193, 171"."""
    listed = given.split(",") if isinstance(given, str) else given
    if not isinstance(listed, list | tuple) or not all(isinstance(each, str) for each in listed):
        raise InputError(f'A source is a name such as "AIA 193", not {given!r}.')
    names: list[str] = []
    for name in filter(None, map(str.strip, listed)):
        is_wavelength = names and name.isdecimal()
        instrument = re.sub(r"[0-9]+[^0-9]*$", "", names[-1]) if is_wavelength else ""
        names.append(instrument + name)
    if not names or not all(map(slug, names)):
        raise InputError('Choose a source, such as "AIA 193".')
    return tuple({slug(name): name for name in names}.values())


def _time(name: str, given: Any) -> np.datetime64:
    text = given.utc.isot if hasattr(given, "utc") else str(given).strip()
    time = parse_time(text)
    time = parse_time(f"{text} 00:00") if time is None else time
    if time is None:
        raise InputError(f"{name} must be UTC, such as 2011-02-15 01:44, not {given!r}.")
    return to_second(time)


def to_second(time: np.datetime64) -> np.datetime64:
    """Helioviewer counts whole seconds."""
    return np.datetime64(iso(time, "s"))


def slug(name: str) -> str:
    """Return a source's name in letters and digits, which any file system takes."""
    return "_".join(re.findall(r"[A-Z]+|[0-9]+", name.upper()))[:60]


def stamp(time: np.datetime64) -> str:
    """Return a time as a part of a file's name."""
    return re.sub(r"[-:]", "", iso(time, "s"))


def spoken(time: np.datetime64) -> str:
    """Return a time as a message gives it."""
    return iso(time, "s").replace("T", " ")


def presets(now: np.datetime64) -> dict[str, Order]:
    """Return some orders to begin with, by title. The classes are NOAA's."""
    both, minute = "AIA 131, 171", now.astype("datetime64[m]")
    return {
        "X2.2 of 2011-02-15": order_of(both, "2011-02-15 01:10", "2011-02-15 02:40", 120),
        "M7.7 of 2012-07-19": order_of(both, "2012-07-19 03:00", "2012-07-19 09:00", 600),
        "X9.3 of 2017-09-06": order_of(both, "2017-09-06 11:20", "2017-09-06 13:00", 120),
        "X8.2 of 2017-09-10": order_of(both, "2017-09-10 15:00", "2017-09-10 17:15", 180),
        "The last six hours": order_of(both, minute - np.timedelta64(6, "h"), minute, 360),
    }
