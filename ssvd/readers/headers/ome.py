"""What an OME-TIFF's description says of its frames' times and of the other files of its series."""

from __future__ import annotations

import html
import re

import numpy as np
from numpy.typing import NDArray

from ssvd.readers.headers.clocks import seconds_in
from ssvd.times import parse_time


def _elements(xml: str, name: str) -> list[dict[str, str]]:
    """No entity is expanded."""
    tags = re.findall(rf"<(?:\w+:)?{name}\b([^<>]*)>", xml)
    return [dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in tags]


def files_of(xml: str) -> tuple[str, ...]:
    """Return the names of the files that hold the series, if there are several."""
    names = {html.unescape(each.get("FileName", "")) for each in _elements(xml, "UUID")} - {""}
    return tuple(sorted(names)) if len(names) > 1 else ()


def clock_of(xml: str, count: int) -> tuple[np.datetime64 | None, NDArray[np.float64]] | None:
    """Return when the run began, and the seconds from then to each of this file's frames."""
    planes, pixels = _elements(xml, "Plane"), next(iter(_elements(xml, "Pixels")), {})
    own = next(iter(_elements(xml, "OME")), {}).get("UUID", "?")
    held = re.findall(rf'FirstT="(\d+)"[^<>]*>\s*<UUID[^<>]*>{re.escape(own)}<', xml)
    moments = sorted(set(map(int, held))) if files_of(xml) else range(count)

    def seconds(cards: dict[str, str], key: str) -> float:
        return float(cards[key]) * (seconds_in(cards.get(f"{key}Unit", "s")) or np.nan)

    try:
        known = {int(p["TheT"]): seconds(p, "DeltaT") for p in reversed(planes) if "DeltaT" in p}
        after = np.array(
            [known[t] if known else t * seconds(pixels, "TimeIncrement") for t in moments]
        )
    except (KeyError, ValueError):
        return None
    began = re.search(r"AcquisitionDate>([^<]+)<", xml)
    sound = len(after) == count and np.all(np.diff(after) > 0) and np.all(abs(after) < 1e9)
    return (parse_time(began[1]) if began else None, after) if sound else None
