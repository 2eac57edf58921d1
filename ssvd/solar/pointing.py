"""A frame's header made fit for sunpy's coordinates, and the Sun's light time."""

from __future__ import annotations

import math
import re

import numpy as np

from ssvd.readers.frames import Frames, per_frames
from ssvd.readers.headers.cards import Cards, number, text
from ssvd.readers.headers.instruments import is_solar
from ssvd.readers.headers.observed import observed
from ssvd.readers.scale import axes_of
from ssvd.solar.limb import disk_of
from ssvd.times import Times, iso

_SOLAR_AXIS = re.compile(r"hpln|solar.?x|arcsec|crln|hgln|gongx", re.IGNORECASE)
_THIRD_AXIS = re.compile(r"(C[A-Z]{4}|NAXIS)[3-9]|(PC|CD)([3-9]_\d|\d_[3-9])|WCSAXES")
_NUMERIC = re.compile(r"(CRPIX|CRVAL|CDELT|CROTA)\d?|(PC|CD)\d_\d")
_MATRIX = [f"CD{i}_{j}" for i in (1, 2) for j in (1, 2)]
_OBSERVER = ("HGLN_OBS", "HGLT_OBS", "DSUN_OBS")
_AU, _LIGHT, _RADIUS = 1.495978707e11, 299_792_458.0, 959.63  # m, m/s, and arcseconds at 1 au
_NEAR_EARTH = 10.0  # seconds of light time; lists are no finer


def claims_coordinates(cards: Cards) -> bool:
    """Return whether a header says anything of where its pixels are."""
    named = not re.fullmatch(r"|pix\w*|linear|x|col\w*", text(cards, "CTYPE1"), re.IGNORECASE)
    return named or any(number(cards, key) not in (None, 0, 1) for key in ("CDELT1", *_MATRIX))


def is_solar_pointing(cards: Cards) -> bool:
    """Return whether it has a scale, a reference point and axes on the Sun. sunpy would guess."""
    kind = text(cards, "CTYPE1")
    gong = "GONG" in text(cards, "TELESCOP") and number(
        cards, "FNDLMBMI"
    )  # its limb gives the scale
    scaled = gong or any(number(cards, key) for key in ("CDELT1", *_MATRIX))
    placed = any(number(cards, key) is not None for key in ("CRPIX1", "XCEN"))
    solar = _SOLAR_AXIS.match(kind) or (not kind and (is_solar(cards) or "XCEN" in cards))
    return bool(scaled and placed and solar)


def pointing_of(frames: Frames, index: int) -> tuple[Cards, bool] | None:
    """Return a frame's header for two axes, and whether its rows are the reverse of those."""
    if frames.reading.full_disk:
        return _of_the_disk(frames, index), not frames.bottom_up
    if frames.reading.scale:
        return _of_the_scale(frames, index), not frames.bottom_up
    cards, flipped = frames.header(index)
    if not is_solar_pointing(cards):
        return None
    cards = {
        key: number(cards, key) if _NUMERIC.fullmatch(key) else value
        for key, value in cards.items()
        if not _THIRD_AXIS.fullmatch(key)
        and not (_NUMERIC.fullmatch(key) and number(cards, key) is None)
    }
    cards |= {"NAXIS": 2, "NAXIS1": frames.shape[1], "NAXIS2": frames.shape[0]}
    if (
        cards.keys() & set(_MATRIX) and "PC1_1" not in cards
    ):  # the standard's missing elements are 0
        cards = dict.fromkeys(_MATRIX, 0.0) | cards
    if "CRPIX1" not in cards:  # SolarSoft's maps give the middle of the picture
        cards |= {"CRVAL1": number(cards, "XCEN"), "CRVAL2": number(cards, "YCEN")}
    if _is_kanzelhoehe(cards) and not cards.keys() & {"CROTA2", "PC1_1", "CD1_1"}:
        cards["CROTA2"] = -(number(cards, "ANGLE") or 0.0)
    if "CROTA" in cards and "CROTA2" not in cards:
        cards["CROTA2"] = cards["CROTA"]
    if frames.utc is not None and observed(cards) is None:
        cards |= {"DATE-OBS": iso(frames.utc[index]), "TIMESYS": "UTC"}
    return cards, flipped


def _is_kanzelhoehe(cards: Cards) -> bool:
    names = " ".join(text(cards, key) for key in ("TELESCOP", "OBSERVAT", "OBSRVTRY", "ORIGIN"))
    return bool(re.search(r"\bKHPI\b|\bKSO\b|KANZEL", names.upper()))


def _of_the_disk(frames: Frames, index: int) -> Cards:
    """The header of a disk with north up, seen from the Earth."""
    disk, (rows, cols) = disk_of(frames), frames.shape
    when = None if frames.utc is None else frames.utc[index]
    scale = _RADIUS / (1 if when is None else earths_distance(when)) / disk.radius
    cards: Cards = {"NAXIS": 2, "NAXIS1": cols, "NAXIS2": rows, "RSUN_OBS": scale * disk.radius}
    centre = (disk.col + 1, disk.row + 1 if frames.bottom_up else rows - disk.row)
    for n, at in enumerate(centre, 1):
        cards |= {f"CRPIX{n}": at, f"CRVAL{n}": 0.0, f"CDELT{n}": scale}
    return cards if when is None else cards | {"DATE-OBS": iso(when)}


def _of_the_scale(frames: Frames, index: int) -> Cards:
    """The header of a picture whose axes are the Sun's. Without an observer it is the Earth."""
    (rows, cols), own = frames.shape, frames.header(index)[0]
    x, y = axes_of(frames.reading.scale, bottom_up=frames.bottom_up)
    centre_col, centre_row = (-axis.origin / axis.step for axis in (x, y))
    cards: Cards = {"NAXIS": 2, "NAXIS1": cols, "NAXIS2": rows, "CRVAL1": 0.0, "CRVAL2": 0.0}
    cards |= {"CRPIX1": centre_col + 1, "CDELT1": x.step}
    if frames.bottom_up:
        cards |= {"CRPIX2": centre_row + 1, "CDELT2": y.step}
    else:
        cards |= {"CRPIX2": rows - centre_row, "CDELT2": -y.step}
    cards |= {key: own[key] for key in _OBSERVER if key in own}
    return cards if frames.utc is None else cards | {"DATE-OBS": iso(frames.utc[index])}


def earths_distance(when: np.datetime64) -> float:
    """Return the Earth's distance from the Sun in au, to 1e-4. sunpy is slow to load."""
    days = float((when - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D"))
    anomaly = math.radians(357.529 + 0.98560028 * days)
    return 1.00014 - 0.01671 * math.cos(anomaly) - 0.00014 * math.cos(2 * anomaly)


@per_frames(8)
def light_seconds(frames: Frames) -> float:
    """Return how much later the Earth sees the middle frame."""
    seconds, middle = 0.0, len(frames) // 2
    if frames.utc is not None:
        cards = frames.header(middle)[0] or frames.header(0)[0]
        distance = number(cards, "DSUN_OBS") or 0
        if 1e9 < distance < 1e13:
            seconds = (_AU * earths_distance(frames.utc[middle]) - distance) / _LIGHT
        seconds = number(cards, "EAR_TDEL") or seconds
    return seconds if abs(seconds) < 1e5 else 0.0


def light_delay(frames: Frames) -> np.timedelta64:
    """Return `light_seconds` in whole seconds; 0 for a telescope near the Earth."""
    seconds = light_seconds(frames)
    return np.timedelta64(round(seconds) if abs(seconds) > _NEAR_EARTH else 0, "s")


def earth_times(frames: Frames) -> Times | None:
    """Return when each frame's light reached the Earth, which is the clock of lists and of GOES."""
    return None if frames.utc is None else frames.utc + light_delay(frames)
