"""The time of an observation, from its header."""

from __future__ import annotations

import re

import numpy as np

from ssvd.readers.headers.cards import Cards, number, text
from ssvd.times import from_julian, parse_time, to_utc

_DATES = ("DATE-OBS", "DATE_OBS", "DATEOBS", "DATE-BEG", "DATE_BEG", "T_OBS", "DATE-AVG")
_JULIAN = ("MJD-OBS", "MJD-BEG", "MJD-AVG", "MJD_OBS", "JD-OBS", "JD")
CLOCKS = (*_DATES, *_JULIAN, "DATE-END", "TIME-OBS", "TIME_OBS")


def observed(cards: Cards, scale: str = "UTC") -> np.datetime64 | None:
    """Return when an observation began, by the standard's and SOLARNET's keywords."""
    scale, clock = text(cards, "TIMESYS").upper() or scale, text(cards, "TIME-OBS", "TIME_OBS")
    for key in (*_DATES, *_JULIAN, "DATE-END"):
        if key in _JULIAN:
            time = from_julian(key, number(cards, key) or 0)
            time = None if time is None else to_utc(time, scale)
        else:
            # Until 1999 the standard's dates were DD/MM/YY.
            date = re.sub(r"^(\d\d)/(\d\d)/(\d\d)$", r"19\3-\2-\1", text(cards, key))
            time = parse_time(date, scale)
            time = parse_time(f"{date}T{clock}", scale) if time is None else time
        if time is not None:
            return time
    return None
