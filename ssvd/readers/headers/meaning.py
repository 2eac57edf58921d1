"""The one place that says what a header means, whichever format it came from."""

from __future__ import annotations

import math
import re
import sys
from dataclasses import dataclass

import numpy as np

from ssvd.readers.headers.cards import Cards, number, text
from ssvd.readers.headers.instruments import Known, is_solar, known
from ssvd.readers.headers.observed import observed
from ssvd.readers.headers.pointing import Pointing, stated_pointing
from ssvd.readers.headers.saturation import Saturation, saturation_of
from ssvd.readers.headers.values import AS_STORED, Values, values_of

Facets = tuple[tuple[str, str], ...]
"""What must be equal for frames to be comparable, as (what, value)."""

FOR_DISPLAY = "they are scaled for display"

_EXPOSURES = ("XPOSURE", "EXPTIME", "EXPOSURE", "EXP_TIME", "SHT_MDUR")
_FACETS = {
    "observatory": ("OBSRVTRY", "OBSERVAT", "TELESCOP", "SITENAME", "SITE", "PLATFORM", "PLATF_ID"),
    "instrument": ("INSTRUME", "DETECTOR"),
    "filter": ("FILTER", "FILTER1", "FILTER2", "FILTNAM", "EC_FW1_", "EC_FW2_", "FTR_NAME", "WAVE"),
    "polariser": ("POLAR", "POLARIZ", "STOKES"),
}
_NO_UNIT = re.compile(r"|none|unknown|undefined|n/?a|0")
_COUNTS = re.compile(
    r"((corrected|raw|detected) )?(dns?|adus?|cts?|counts?|ph|photons?|electrons?|e-?|"
    r"(data|digital)[ _]numbers?)( ?(/|per) ?(ccd )?(pix|pixel|px)| pix(el)?\^?-1)?"
)
_NORMALISED = re.compile(
    r"(?<!not )(normali[sz]ed|divided) (\w+ ){0,3}exposure|exposure[ -](time )?normali[sz]ed|"
    r"normali[sz]ed to (dn|counts) ?(/|per) ?s",
    re.IGNORECASE,
)
_NOT_THE_SUN = {"dark": "dark|bias|zero", "calibration": r"flat|led\b|lamp|cal(ib|\b)"}
_KINDS_OF_IMAGE = ("IMG_TYPE", "IMGTYPE", "IMAGETYP", "FRAMETYP", "OBSTYPE", "EC_IMTY_")
# The bits of AIA's QUALITY, as aiapy documents them, that mean a frame does not show the Sun.
_AIA_QUALITY = {
    16: "dark", 18: "calibration", 13: "eclipse", 14: "no Sun", 15: "safe mode", 31: "no image",
}  # fmt: skip


@dataclass(frozen=True)
class Meaning:
    """What a header says of its image."""

    utc: np.datetime64 | None = None
    exposure: float | None = None
    exposure_key: str = ""
    unit: str = ""
    not_counts: str = ""
    """Why the values must not be divided by the exposure, if they must not."""
    flag: str = ""
    """Why it is no science frame, if it is none: "dark", "calibration", "eclipse" and so on."""
    facets: Facets = ()
    top_down: bool = False
    saturation: Saturation = Saturation()
    values: Values = AS_STORED
    pointing: Pointing | None = None


def meaning_of(cards: Cards, *, for_display: bool = False) -> Meaning:
    """Interpret a header. sunpy's reading comes first, and our own rules fill what it lacks.

    A picture that is scaled ``for_display`` no longer holds what its header's unit says.
    """
    theirs = known(cards) if is_solar(cards) else Known()
    key = next((key for key in _EXPOSURES if number(cards, key)), "")
    key = key or next((key for key in _EXPOSURES if number(cards, key) == 0), "")
    sound = theirs.exposure is not None and math.isfinite(theirs.exposure)
    exposure = theirs.exposure if sound else number(cards, key)
    unit = theirs.unit or text(cards, "BUNIT", "PIXLUNIT", "UNIT", "UNITS")
    unit = "" if _NO_UNIT.fullmatch(unit.lower()) else unit
    not_counts = ""
    if for_display:
        not_counts = FOR_DISPLAY
    elif unit and not _COUNTS.fullmatch(unit.lower()):
        not_counts = f"their unit is {unit}"
    elif _NORMALISED.search(text(cards, "HISTORY")):
        not_counts = "the header's history says that they have been"
    facets = {"wavelength": _wavelength(cards)}
    for name, keys in _FACETS.items():
        facets[name] = "-".join(dict.fromkeys(text(cards, k) for k in keys if text(cards, k)))
    facets["measurement"] = theirs.measurement
    facets["unit"] = "" if for_display else (unit or "normalised") if not_counts else "counts"
    values, saturation = AS_STORED, Saturation()
    if not for_display:
        values = values_of(cards, in_counts=not not_counts)
        saturation = saturation_of(cards, unit, exposure, values.bias, in_counts=not not_counts)
    return Meaning(
        _time(cards, theirs.utc),
        exposure,
        key,
        unit,
        not_counts,
        _flag(cards),
        tuple((name, sys.intern(value)) for name, value in facets.items() if value),
        text(cards, "ROWORDER").upper() == "TOP-DOWN",
        saturation,
        values,
        stated_pointing(cards),
    )


def _time(cards: Cards, theirs: np.datetime64 | None) -> np.datetime64 | None:
    # sunpy takes a date with no time of day for midnight, even if another card has the time.
    if theirs is not None and theirs != theirs.astype("datetime64[D]"):
        return theirs
    # GONG's magnetograms are stamped in GPS time. sunpy knows only those with every card in place.
    gong = "GONG" in text(cards, "TELESCOP") and text(cards, "BUNIT").upper() == "GAUSS"
    ours = observed(cards, "GPS" if gong and "TIME-OBS" in cards else "UTC")
    return theirs if ours is None and not text(cards, "DATE-OBS", "DATE_OBS") else ours


def _wavelength(cards: Cards) -> str:
    for key in ("WAVELNTH", "TWAVE1", "WAVE_LEN", "WAVELENG"):
        if value := number(cards, key):
            return f"{value:g}"
        if value is None and text(cards, key):
            return text(cards, key)
    return ""


def _flag(cards: Cards) -> str:
    for flag, words in _NOT_THE_SUN.items():
        if any(re.match(words, text(cards, key).lower()) for key in _KINDS_OF_IMAGE):
            return flag
    suvi = "Solar Ultraviolet Imager" in text(cards, "INSTRUME")
    if text(cards, "ACS_ECLP").upper() == "YES" or (suvi and number(cards, "ECLIPSE")):
        return "eclipse"
    if "AIA" in text(cards, "INSTRUME") + text(cards, "TELESCOP"):
        quality = text(cards, "QUALITY").lower()
        bits = (
            int(quality, 16) if re.fullmatch("0x[0-9a-f]+", quality) else number(cards, "QUALITY")
        )
        return next((why for bit, why in _AIA_QUALITY.items() if int(bits or 0) >> bit & 1), "")
    return ""
