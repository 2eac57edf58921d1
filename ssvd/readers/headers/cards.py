"""Headers of every kind as one: a dictionary from FITS keywords to plain values."""

from __future__ import annotations

import contextlib
import html
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

Cards = dict[str, Any]

_ELEMENT = re.compile(r"<([\w.-]+)(?:\s[^<>]*)?>([^<]*)</\1>")
# The names that the CF and ACDD conventions have for FITS keywords.
_ATTRIBUTES = {
    "UNITS": "BUNIT",
    "TIME_COVERAGE_START": "DATE-BEG",
    "PLATFORM_ID": "OBSRVTRY",
    "PLATFORM": "OBSRVTRY",
    "INSTRUMENT": "INSTRUME",
    "WAVELENGTH": "WAVELNTH",
    "EXPOSURE_TIME": "EXPTIME",
}


def number(cards: Mapping[str, Any], key: str) -> float | None:
    """Return a card's value if it is a finite number, or text that is one."""
    try:
        value = float(cards[key])
    except (KeyError, TypeError, ValueError):
        return None
    return value if math.isfinite(value) else None


def text(cards: Mapping[str, Any], *keys: str) -> str:
    """Return the first of these cards that is not empty, as text."""
    values = (str(cards[key]).strip() for key in keys if cards.get(key) is not None)
    return next(filter(None, values), "")


def from_fits(*headers: Any) -> Cards:
    """Merge astropy's headers, later ones winning, without the cards that cannot be parsed."""
    cards: Cards = {}
    history = []
    for card in (card for header in headers for card in header.cards):
        with contextlib.suppress(Exception):  # astropy has several errors for a malformed card
            key, value = card.keyword, card.value  # astropy consults its settings at each look
            if key == "HISTORY":
                history.append(str(value))
            elif key not in ("", "COMMENT") and isinstance(value, str | int | float):
                cards[key] = value
                if key == "TIMESYS":  # sunpy tells RHESSI's from the standard's by this
                    cards["KEYCOMMENTS"] = {"TIMESYS": card.comment}
    return cards | {"HISTORY": "\n".join(history)} if history else cards


def from_xml(xml: bytes) -> Cards:
    """Read the FITS header that Helioviewer keeps in a JPEG 2000 file. No entity is expanded."""
    header, ours, _ = xml.decode("utf-8", "replace").partition("<helioviewer")
    cards: Cards = {"HELIOVIEWER": True} if ours else {}  # sunpy then knows what has been turned
    for key, content in _ELEMENT.findall(header):
        value: Any = html.unescape(content).strip()
        for kind in (float, int):
            with contextlib.suppress(ValueError):
                value = kind(content) if "_" not in content else value
        cards[key.upper()] = value
    return cards


def from_attributes(attributes: Iterable[tuple[Any, Any]]) -> Cards:
    """Read the attributes of netCDF, HDF5 or Zarr that are single values. Later ones win."""
    cards: Cards = {}
    for key, given in attributes:
        value = plain(given)
        if isinstance(value, str | int | float):
            cards[_ATTRIBUTES.get(str(key).upper(), str(key).upper())] = value
    return cards


def plain(value: Any) -> Any:
    """Return an attribute as Python's text or number, if it is a single one."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def from_exif(tags: Mapping[str, Any]) -> Cards:
    """Read EXIF's tags, by name. Its plain DateTime is when a file was saved, and is left out."""
    taken = text(tags, "DateTimeOriginal").strip("\0").replace(":", "-", 2)
    fraction = text(tags, "SubsecTimeOriginal").strip("\0")
    zone = text(tags, "OffsetTimeOriginal").strip("\0: ")
    cards = {
        "DATE-OBS": taken + (f".{fraction}" if fraction.isdecimal() else "") + zone,
        "ZONE": zone,
    }
    with contextlib.suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        exposure = tags["ExposureTime"]
        pair = isinstance(exposure, tuple)
        cards["EXPTIME"] = str(exposure[0] / exposure[1] if pair else float(exposure))
    return cards if taken or "EXPTIME" in cards else {}
