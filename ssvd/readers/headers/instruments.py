"""What sunpy knows of an instrument's header. It is slow to import, so only those load it."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.readers.headers.cards import Cards, number, text

_NAMING = ("TELESCOP", "INSTRUME", "OBSRVTRY", "DETECTOR", "MODEL", "PNAME")
_SOLAR = re.compile(
    r"\b(AIA|HMI|SDO|SOHO|EIT|LASCO|MDI|STEREO|SECCHI|EUVI|COR\d|HINODE|SOT|XRT|TRACE|YOHKOH|SXT|"
    r"SWAP|PROBA|IRIS|SJI|RHESSI|EUI|WISPR|PUNCH|SUIT|SUVI|ADAPT|COSMO|SOLAR)(?![A-Z])|GONG"
)
_STAMP = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,3})?)Z?")
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Known:
    """sunpy's reading of a header. What it could not tell is None or empty."""

    utc: np.datetime64 | None = None
    exposure: float | None = None
    unit: str = ""
    measurement: str = ""


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Keep astropy off the network, and quiet: real headers bend the standard often."""
    from astropy.utils import data

    with (
        _LOCK,
        warnings.catch_warnings(action="ignore"),
        data.conf.set_temp("allow_internet", False),
    ):
        logs = [getattr(sys.modules.get(name), "log", None) for name in ("astropy", "sunpy")]
        levels = {log: log.level for log in logs if log is not None}
        for log in levels:
            log.setLevel("ERROR")  # their remarks go to standard output
        try:
            yield
        finally:
            for log, level in levels.items():
                log.setLevel(level)


@contextlib.contextmanager
def offline() -> Iterator[None]:
    """Like `quietly`, for times and coordinates, whose tables are slow to import."""
    from astropy.utils import iers

    with quietly(), iers.conf.set_temp("auto_download", False):
        yield


def is_solar(cards: Cards) -> bool:
    """Return whether a header names an instrument that sunpy may know."""
    return bool(_SOLAR.search(" ".join(text(cards, key) for key in _NAMING).upper()))


@functools.cache
def sunpy_package() -> Any:
    """Import sunpy, with its maps."""
    try:
        import sunpy
    except (OSError, RuntimeError):  # it insists on a folder of settings that it may write
        os.environ["SUNPY_CONFIGDIR"] = tempfile.mkdtemp(prefix="ssvd-")
        import sunpy
    import sunpy.map

    return sunpy


def _with_axes(cards: Cards) -> Cards:
    """sunpy refuses a header whose axes have no type or unit, though it could read the rest."""
    usual = {"CTYPE1": "HPLN-TAN", "CTYPE2": "HPLT-TAN", "CUNIT1": "arcsec", "CUNIT2": "arcsec"}
    if text(cards, "CTYPE1").upper().startswith(("CRLN", "HGLN")):
        usual = {"CUNIT1": "deg", "CUNIT2": "deg"}
    return cards | {key: value for key, value in usual.items() if not text(cards, key)}


@contextlib.contextmanager
def solar_map(cards: Cards, shape: tuple[int, int] = (1, 1), pixels: Any = None) -> Iterator[Any]:
    """Lend a sunpy Map of a header, with or without pixels; None if sunpy refuses the header."""
    with quietly():
        sunpy, made = sunpy_package(), None
    with offline():
        with contextlib.suppress(Exception):
            pixels = np.broadcast_to(np.float32(1), shape) if pixels is None else pixels
            made = sunpy.map.Map(pixels, _with_axes(cards))
        yield made


def known(cards: Cards) -> Known:
    """Return sunpy's reading. A plain header of AIA, by far the commonest, can do without it."""
    unit, exposure = text(cards, "BUNIT", "PIXLUNIT"), number(cards, "EXPTIME")
    if (
        text(cards, "INSTRUME").startswith("AIA")
        and (stamp := _STAMP.fullmatch(text(cards, "DATE-OBS")))
        and unit in ("", "DN")
        and exposure is not None
        and not any(key in cards for key in ("TIMESYS", "XPOSURE", "DATE-BEG"))
    ):
        with contextlib.suppress(ValueError):
            return Known(np.datetime64(stamp[1], "ms"), exposure, unit)
    return asked(cards)


def asked(cards: Cards) -> Known:
    """Ask sunpy. It raises all kinds of errors on incomplete headers, so any answer may lack."""
    answers: dict[str, Any] = {}
    with solar_map(cards) as made:
        with contextlib.suppress(Exception), warnings.catch_warnings():
            warnings.filterwarnings("error", "Missing metadata for observation time")  # gives now
            answers["utc"] = np.datetime64(made.date.utc.isot, "ms")
        with contextlib.suppress(Exception):
            answers["exposure"] = float(made.exposure_time.to_value("s"))
        with contextlib.suppress(Exception):
            answers["unit"] = made.unit.to_string()
        with contextlib.suppress(Exception):
            answers["measurement"] = made.measurement.strip()  # a wavelength is no text
    return Known(**answers)
