"""A catalogued flare, its GOES class, and making one flare of the rows that list it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ssvd.solar.sky import Position

LETTERS = "ABCMX"
SCIENCE, OPERATIONAL = "science", "operational"
SCALES = {
    SCIENCE: "the science scale, about 1.4 times the classes that NOAA gave out before 2020",
    OPERATIONAL: "NOAA's operational scale",
}
APART = 200.0
"""Arcseconds beyond which two positions are not one flare. Lists are coarse."""

_CLASS = re.compile(r"([ABCMX])\s*(\d+(?:[.,]\d+)?)?", re.IGNORECASE)
_LOCATION = re.compile(r"([NS])(\d\d)([EW])(\d\d\d?)")
_RADIUS = 960.0  # arcseconds
_LONGEST = np.timedelta64(12, "h")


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
    scale: str = OPERATIONAL


@dataclass(frozen=True)
class Catalogue:
    """A list's flares, and the times that it is about if it states them."""

    flares: list[Flare]
    covers: list[np.datetime64] = field(default_factory=list)


def class_named(given: object) -> str | None:
    """Return a class as M1.6, however a spreadsheet has written it; None if it is none."""
    found = _CLASS.fullmatch(str(given).strip())
    if found is None:
        return None
    return found[1].upper() + (f"{float(found[2].replace(',', '.')):.1f}" if found[2] else "")


def class_of(flux: float) -> str:
    """Return the class of a 1–8 Å flux in W/m², to the nearest tenth."""
    decade = min(max(int(f"{flux:.1e}".partition("e")[2]), -8), -4)
    return f"{LETTERS[decade + 8]}{flux / 10.0**decade:.1f}"


def flux_of(goes_class: str) -> float:
    """Return the flux of a class."""
    return 10.0 ** (LETTERS.index(goes_class[0]) - 8) * float(goes_class[1:] or 1)


def position_named(given: str) -> Position | None:
    """Return the first position such as S20W32 in some text."""
    found = _LOCATION.search(given)
    if found is None:
        return None
    west, north = (
        int(found[4]) * (-1) ** (found[3] == "E"),
        int(found[2]) * (-1) ** (found[1] == "S"),
    )
    return Position(hgs_x=float(west), hgs_y=float(north))


def full_region(number: int, when: np.datetime64) -> int | None:
    """NOAA's numbers passed 10000 in June 2002, and many lists keep the last four digits."""
    wrapped = when >= np.datetime64("2002-06-14") and number < (
        9000 if when < np.datetime64("2003") else 10000
    )
    return (number + 10000 * bool(wrapped)) if number > 0 else None


def once_each(flares: Iterable[Flare]) -> list[Flare]:
    """Make one flare of the rows that several methods or channels list. SWPC's row wins.

    It takes a position or a region that it lacks from another row with a class. A row with no
    class that lasts over half a day is an observer's remark, and no flare.
    """
    kept: list[Flare] = []
    for new in sorted(
        flares, key=lambda f: (f.method.upper() != "SWPC", not f.goes_class, f.start)
    ):
        if new.method and not new.goes_class and new.end - new.start > _LONGEST:
            continue
        for i, old in enumerate(kept):
            if _is_same(old, new):
                if new.goes_class:
                    kept[i] = replace(
                        old, position=old.position or new.position, region=old.region or new.region
                    )
                break
        else:
            kept.append(new)
    return sorted(kept, key=lambda flare: flare.start)


def _is_same(old: Flare, new: Flare) -> bool:
    if new.start > old.end or old.start > new.end:
        return False
    if not new.method or (new.method == old.method and new.goes_class):
        return (old.start, old.end, old.position) == (new.start, new.end, new.position)
    if old.goes_class and new.goes_class:  # both are from GOES, whose flares have one peak each
        return bool(new.peak is None or old.start <= new.peak <= old.end)
    if new.method != old.method and new.peak is not None and new.peak == old.peak:
        return True
    here, there = _from_earth(old.position), _from_earth(new.position)
    return here is None or there is None or math.dist(here, there) <= APART


def _from_earth(position: Position | None) -> tuple[float, float] | None:
    """Roughly where a position is on the disk; good enough to tell two regions apart."""
    if position is not None and position.hpc_x is not None and position.hpc_y is not None:
        return position.hpc_x, position.hpc_y
    if position is None or position.hgs_x is None or position.hgs_y is None:
        return None
    lon, lat = math.radians(position.hgs_x), math.radians(position.hgs_y)
    return _RADIUS * math.sin(lon) * math.cos(lat), _RADIUS * math.sin(lat)
