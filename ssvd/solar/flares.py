"""Catalogued flares and their GOES classes, and merging rows that list the same flare."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ssvd.solar.sky import Position
from ssvd.times import iso

LETTERS = "ABCMX"
SCIENCE, OPERATIONAL = "science", "operational"
SCALES = {
    SCIENCE: "the science scale, about 1.4 times the classes that NOAA gave out before 2020",
    OPERATIONAL: "NOAA's operational scale",
}
APART = 200.0
"""Arcseconds beyond which two positions are not one flare. Lists are coarse."""

_CLASS = re.compile(r"([ABCMX])\s*(\d+(?:[.,]\d+)?)?", re.IGNORECASE)
_RADIUS = 960.0  # arcseconds
_LONGEST, _TOGETHER = np.timedelta64(12, "h"), np.timedelta64(2, "m")
_GOES_16 = np.datetime64("2019-12-09")  # since then, SWPC's classes are from GOES-16 and its heirs


@dataclass(frozen=True)
class Flare:
    """One row of a list. ``method`` is who found it, in a list that has several."""

    start: np.datetime64
    peak: np.datetime64 | None
    end: np.datetime64
    goes_class: str | None = None
    region: int | None = None
    position: Position | None = None
    method: str = ""
    scale: str | None = OPERATIONAL


@dataclass(frozen=True)
class Catalogue:
    """A list as it was read: flares in UTC, or else spans of frames."""

    name: str
    flares: list[Flare] = field(default_factory=list)
    spans: list[tuple[int, int]] | None = None
    days: list[np.datetime64] = field(default_factory=list)
    """The days that it is about, if it states them."""
    notes: list[str] = field(default_factory=list)
    sources: str = ""
    """Which columns gave what, as a sentence."""

    def summary(self) -> str:
        """Say what was understood: how many events, from when to when, and from which columns."""
        if self.spans:
            first, last = min(map(min, self.spans)), max(map(max, self.spans))
            count, extent = len(self.spans), f", from frame {first} to {last}"
        elif self.flares:
            ends = min(f.start for f in self.flares), max(f.end for f in self.flares)
            times = " to ".join(iso(time, "s")[:16].replace("T", " ") for time in ends)
            count, extent = len(self.flares), f", from {times} UTC"
        else:
            count, extent = 0, ""
        events = "range(s)" if self.spans else "flare(s)"
        return f"{self.name}: it lists {count:,} {events}{extent}. {self.sources}".strip()


def class_named(given: object) -> str | None:
    """Return a class as M1.6, however a spreadsheet has written it; None if it is none."""
    found = _CLASS.fullmatch(str(given).strip())
    if found is None:
        return None
    return found[1].upper() + (f"{float(found[2].replace(',', '.')):.1f}" if found[2] else "")


def class_of(flux: float) -> str:
    """Return the class of a 1–8 Å flux in W/m². NOAA cuts the digits off: 9.97e-6 is C9.9."""
    flux *= 1 + 1e-6  # a float32 falls just short of the value that was meant
    decade = min(max(math.floor(math.log10(flux)), -8), -4)
    return f"{LETTERS[decade + 8]}{math.floor(10 * flux / 10.0**decade) / 10:.1f}"


def scale_of(satellite: object, when: np.datetime64) -> str:
    """Return the scale of what NOAA gave out in real time, by the satellite or else by the date."""
    number = re.fullmatch(r"(?:G|GO|GOES)?[- ]?(\d\d?)(?:\.0)?", str(satellite).upper())
    return SCIENCE if (int(number[1]) >= 16 if number else when >= _GOES_16) else OPERATIONAL


def flux_of(goes_class: str) -> float:
    """Return the flux of a class."""
    return 10.0 ** (LETTERS.index(goes_class[0]) - 8) * float(goes_class[1:] or 1)


def once_each(flares: Iterable[Flare]) -> list[Flare]:
    """Make one flare of the rows that several methods, satellites or lists have. SWPC's row wins.

    It takes a position or a region that it lacks from another row with a class. A row with no
    class that lasts over half a day is an observer's remark, and no flare.
    """
    kept: list[Flare] = []
    by_hour: dict[int, list[int]] = defaultdict(list)
    for new in sorted(flares, key=lambda f: (f.method.upper() != "SWPC", not f.goes_class)):
        if new.method and not new.goes_class and new.end - new.start > _LONGEST:
            continue
        first, last = (
            int(time.astype("datetime64[h]").astype(int)) for time in (new.start, new.end)
        )
        hours = range(first, min(last, first + 24) + 1)
        near = sorted({i for hour in hours for i in by_hour[hour]})
        if (same := next((i for i in near if _is_same(kept[i], new)), None)) is None:
            for hour in hours:
                by_hour[hour].append(len(kept))
            kept.append(new)
        elif new.goes_class or not new.method:
            old = kept[same]
            place, region = old.position or new.position, old.region or new.region
            kept[same] = replace(old, position=place, region=region)
    return sorted(kept, key=lambda flare: flare.start)


def _is_same(old: Flare, new: Flare) -> bool:
    if new.start > old.end or old.start > new.end:
        return False
    here, there = _from_earth(old.position), _from_earth(new.position)
    near = here is None or there is None or math.dist(here, there) <= APART
    if not new.method or not old.method or (new.method == old.method and new.goes_class):
        # Two satellites or two lists. Their classes differ by no more than the two scales do.
        apart = abs(old.start - new.start)
        if old.peak is not None and new.peak is not None:
            apart = abs(old.peak - new.peak)
        fluxes = [flux_of(each.goes_class) for each in (old, new) if each.goes_class]
        alike = max(fluxes, default=0) <= 2 * min(fluxes, default=0)
        return bool(near and alike and apart <= _TOGETHER)
    if old.goes_class and new.goes_class:  # both are from GOES, whose flares have one peak each
        return bool(new.peak is None or old.start <= new.peak <= old.end)
    return near or (new.method != old.method and new.peak is not None and new.peak == old.peak)


def _from_earth(position: Position | None) -> tuple[float, float] | None:
    """Roughly where a position is on the disk; good enough to tell two regions apart."""
    if position is not None and position.hpc_x is not None and position.hpc_y is not None:
        return position.hpc_x, position.hpc_y
    if position is None or position.hgs_x is None or position.hgs_y is None:
        return None
    lon, lat = math.radians(position.hgs_x), math.radians(position.hgs_y)
    return _RADIUS * math.sin(lon) * math.cos(lat), _RADIUS * math.sin(lat)
