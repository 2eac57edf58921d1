"""FITS images and cubes, plain or tile-compressed, through astropy.

Stored integers are scaled here and not by astropy, which would round them to float32.
"""

from __future__ import annotations

import contextlib
import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from astropy.io import fits

from ssvd.errors import InputError
from ssvd.readers.headers.times import Times, after, parse_time
from ssvd.readers.limits import check_frames, check_in_memory, check_unpacked
from ssvd.readers.options import Reading
from ssvd.readers.part import Part, Pixels
from ssvd.readers.source import Source, size_of

_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_IRIS_FILL = -200.0
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "h": 3600, "d": 86400}
_WARNINGS = threading.Lock()


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Real headers bend the standard often. What matters of that is checked here instead."""
    with _WARNINGS, warnings.catch_warnings(action="ignore"):
        yield


def _hdus(file: IO[bytes]) -> fits.HDUList:
    if isinstance(file, io.BufferedRandom):  # astropy would open it for update
        file = open(file.fileno(), "rb", closefd=False)  # noqa: SIM115 - closed with the list
    return fits.open(file, memmap=False, do_not_scale_image_data=True, ignore_missing_end=True)


def open_part(source: Source, reading: Reading) -> Part:
    """Open the first HDU that holds an image."""
    with _quietly():
        if source.packed:  # refuse what the first header gives away before unpacking it all
            with contextlib.suppress(OSError, EOFError):
                header = fits.Header.fromfile(io.BytesIO(source.head(2880 * 64)))
                if extents := list(header["NAXIS?"].values()):
                    cols, rows, *_ = (max(1, extent) for extent in (*extents, 1))
                    check_frames(source.name, 1, (rows, cols))
                    check_unpacked(source.name, math.prod(extents) * abs(header["BITPIX"]) // 8)
        with source.open() as file:
            size = size_of(file)
            with _hdus(file) as hdus:
                for number, hdu in enumerate(hdus):
                    if hdu.is_image and len(hdu.shape) >= 2 and min(hdu.shape) > 0:
                        return _Fits(source, hdus, number, size)
                last = hdu.fileinfo()
    if size != last["datLoc"] + last["datSpan"] and len(hdus) == 1:
        raise InputError(f"{source.name}: it is damaged or cut off before its image.")
    raise InputError(f"{source.name}: it holds no image, only headers or tables.")


def _number(header: dict[str, Any], key: str) -> float | None:
    try:
        return float(header[key])
    except (KeyError, TypeError, ValueError):
        return None


def _cards(*headers: fits.Header) -> dict[str, Any]:
    """Merge headers, later ones winning, without the cards that cannot be parsed."""
    wanted = re.compile(r"DATE.OBS|TIME.OBS|T_OBS|TIMESYS|EXPTIME|XPOSURE|WAVELNTH|TWAVE1|"
                        r"TELESCOP|INSTRUME|STARTOBS|BUNIT|C[A-Z]{4}3|DATEREF")  # fmt: skip
    merged = {}
    for card in (card for header in headers for card in header.cards):
        if wanted.fullmatch(card.keyword):
            with contextlib.suppress(fits.VerifyError):
                merged[card.keyword] = card.value
    return merged


def _observed(header: dict[str, Any]) -> np.datetime64 | None:
    scale = str(header.get("TIMESYS") or "UTC").strip()
    for key in ("DATE-OBS", "DATE_OBS", "T_OBS"):
        clock = header.get("TIME-OBS") or header.get("TIME_OBS")
        # Until 1999 the standard's dates were DD/MM/YY.
        date = re.sub(r"^(\d\d)/(\d\d)/(\d\d)$", r"19\3-\2-\1", str(header.get(key)).strip())
        for text in (date, f"{date}T{clock}"):
            if (time := parse_time(text, scale or "UTC")) is not None:
                return time
    return None


def _cube_times(header: dict[str, Any], count: int) -> Times | None:
    start = parse_time(header.get("DATEREF"))
    start = _observed(header) if start is None else start
    step, unit = _number(header, "CDELT3"), str(header.get("CUNIT3", "s")).strip().lower()
    timed = str(header.get("CTYPE3")).strip().upper() in ("TIME", "UTC")
    if start is None or not timed or step is None or step <= 0 or unit not in _SECONDS:
        return None
    seconds = step * np.arange(count, dtype=np.float64)
    if "DATEREF" in header:
        seconds += (_number(header, "CRVAL3") or 0) + step * (1 - (_number(header, "CRPIX3") or 0))
    return after(start, seconds * _SECONDS[unit])


class _Fits(Part):
    bottom_up = True

    def __init__(self, source: Source, hdus: fits.HDUList, number: int, size: int) -> None:
        hdu, place = hdus[number], hdus[number].fileinfo()
        *self._leading, rows, cols = hdu.shape
        if sum(extent > 1 for extent in self._leading) > 1:
            raise InputError(f"{source.name}: its image has the shape {hdu.shape}, not a cube's.")
        super().__init__(source, math.prod(self._leading), (rows, cols))
        self._number, self._offset = number, place["datLoc"]
        self._tiled = isinstance(hdu, fits.CompImageHDU)
        self._type = np.dtype(_TYPES[hdu.header["BITPIX"]])
        self._scale, self._zero = hdu.header.get("BSCALE", 1), hdu.header.get("BZERO", 0)
        self._blank = hdu.header.get("BLANK") if self._type.kind != "f" else None
        if self._tiled:
            check_in_memory(source.name, math.prod(hdu.tile_shape) * self._type.itemsize)
            whole = self.count * (size > self._offset + place["datSpan"] - 2880)
        else:
            whole = (size - self._offset) // (rows * cols * self._type.itemsize)
        if whole < 1:
            raise InputError(f"{source.name}: it is cut off before the end of its image.")
        self.intact = whole if whole < self.count else None

        header = _cards(hdus[0].header, hdu.header)
        self._iris = "IRIS" in f"{header.get('TELESCOP')} {header.get('INSTRUME')}".upper()
        wavelength = _number(header, "WAVELNTH") or _number(header, "TWAVE1")
        self.wavelength = f"{wavelength:g}" if wavelength else None
        exposure = _number(header, "EXPTIME" if "EXPTIME" in header else "XPOSURE")
        if exposure is not None:
            per_second = re.search(r"/\s*s(ec\w*)?\b|\bs\^?\(?-1", str(header.get("BUNIT")).lower())
            self.exposures = np.full(self.count, float(exposure > 0) if per_second else exposure)
        if self.count > 1:
            self.utc = _cube_times(header, self.count)
        elif (time := _observed(header)) is not None:
            self.utc = np.array([time])
        if self._iris:
            self.notes = ("IRIS's fill value, -200, marks missing pixels.",)
            self._read_iris_log(hdus, parse_time(header.get("STARTOBS")))

    def _read_iris_log(self, hdus: fits.HDUList, start: np.datetime64 | None) -> None:
        """A slit-jaw file lists each frame's time and exposure, which shortens in a flare."""
        with contextlib.suppress(IndexError, KeyError, TypeError, ValueError, AttributeError):
            log = hdus[self._number + 1]
            if log.shape[0] == self.count and log.shape[1] < 1000 and start is not None:
                self.utc = after(start, log.data[:, log.header["TIME"]])
                self.exposures = log.data[:, log.header["EXPTIMES"]].astype(np.float64)

    def _open(self, stack: contextlib.ExitStack) -> Any:
        if not self._tiled:
            return self._file(stack)
        file = self._file(stack)
        with _quietly():
            return stack.enter_context(_hdus(file))[self._number]

    def read(self, index: int) -> Pixels:
        with self._opened() as handle:
            if self._tiled:
                stored = handle.section[(*map(int, np.unravel_index(index, self._leading)), ...)
                                        if self._leading else ...]  # fmt: skip
            else:
                size = math.prod(self.shape) * self._type.itemsize
                handle.seek(self._offset + index * size)
                stored = np.frombuffer(handle.read(size), self._type).reshape(self.shape)
        plain = (self._scale, self._zero) == (1, 0)
        blank = None if self._blank is None else stored == self._blank
        if plain and not self._iris and (blank is None or not blank.any()):
            return np.asarray(stored)
        pixels = stored.astype(np.float64)
        pixels *= self._scale
        pixels += self._zero
        if blank is not None:
            pixels[blank] = np.nan
        if self._iris:
            pixels[pixels == _IRIS_FILL] = np.nan
        return np.asarray(pixels)
