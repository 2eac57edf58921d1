"""Where a header's pixels are on the sky, by the FITS standard alone."""

from __future__ import annotations

import math

from ssvd.readers.headers.cards import Cards, number, text

Pointing = tuple[tuple[float, float, float], tuple[float, float, float]]
"""Takes FITS's (x, y, 1), counted from 0, to arcseconds."""


def stated_pointing(cards: Cards) -> Pointing | None:
    """Return the pointing of a plain header in arcseconds. sunpy has the last word on it."""
    keys = (f"{key}{axis}" for key in ("CRPIX", "CRVAL", "CDELT") for axis in (1, 2))
    known = [value for key in keys if (value := number(cards, key)) is not None]
    if len(known) < 6 or text(cards, "CUNIT1").lower() not in ("", "arcsec") or "CD1_1" in cards:
        return None
    x, y, x_value, y_value, x_step, y_step = known
    if "PC1_1" in cards:
        turn = [[number(cards, f"PC{i}_{j}") or 0.0 for j in (1, 2)] for i in (1, 2)]
        a, b = (x_step * each for each in turn[0])
        c, d = (y_step * each for each in turn[1])
    else:
        roll = math.radians(number(cards, "CROTA2") or number(cards, "CROTA") or 0.0)
        a, b = x_step * math.cos(roll), -y_step * math.sin(roll)
        c, d = x_step * math.sin(roll), y_step * math.cos(roll)
    return (a, b, x_value - a * (x - 1) - b * (y - 1)), (c, d, y_value - c * (x - 1) - d * (y - 1))
