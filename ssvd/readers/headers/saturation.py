"""What a header says of the value at which its detector saturates."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ssvd.readers.headers.cards import Cards, number, text

_LEVELS = {"AIA": 15000.0, "IRIS": 16182.0, "XRT": 2500.0}  # DN, as their pipelines count
_XRT_COUNT = re.compile(r"Replaced\s+(\d+)\s+saturated\s+pixels\s+with\s+value\s*=\s*(\d+)")
_XRT_EXPOSURE = re.compile(r"Normalized\s+from\s+(\d+\.?\d*)\s+sec")
_RATE = re.compile(r"(dn|adu|ct|counts?) ?(/ ?(pix(el)?)? ?/? ?s(ec)?|s\^?-1|per second)", re.I)
_FULL_SCALE = 1.7  # of an instrument's level; no value that it gives is higher


@dataclass(frozen=True)
class Saturation:
    """A level, and what tells whether the values have been scaled since the header was written."""

    in_counts: float = math.inf
    level: float = math.inf
    """In the unit that the header states."""
    ceiling: float = math.inf
    pixels: float | None = None
    """How many saturated pixels the header counts."""
    mean: float | None = None
    top: float | None = None


def saturation_of(
    cards: Cards, unit: str, exposure: float | None, bias: float, *, in_counts: bool
) -> Saturation:
    """Return the header's level, or else its instrument's. It is unknown in a calibrated unit."""
    history = text(cards, "HISTORY").replace("(cont'd)", "")
    replaced, normalised = _XRT_COUNT.search(history), _XRT_EXPOSURE.search(history)
    named = (text(cards, "TELESCOP") + text(cards, "INSTRUME")).upper()
    stated = (number(cards, key) for key in ("SATURATE", "SATLEVEL", "DSATVAL"))
    own = next(filter(None, stated), float(replaced[2]) if replaced else None)
    usual = next((level for name, level in _LEVELS.items() if name in named), math.inf)
    counts = (own or usual) - bias
    seconds = float(normalised[1]) if normalised else exposure
    if in_counts and not normalised:
        level = counts
    elif seconds and (normalised or not unit or _RATE.fullmatch(unit) or unit.upper() == "DN"):
        level = counts / seconds
    else:
        level = math.inf
    return Saturation(
        counts,
        level,
        math.inf if own else _FULL_SCALE * level,
        float(replaced[1]) if replaced else number(cards, "NSATPIX"),
        number(cards, "DATAMEAN"),
        number(cards, "DATAMAX"),
    )
