"""FITS images, cubes and extensions, plain or tile-compressed, through astropy.

Stored integers are scaled here and not by astropy, which would round them to float32.
"""

from __future__ import annotations

import contextlib
import io
import math
import re
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from astropy.io import fits

from ssvd.errors import InputError
from ssvd.readers.arrays import channel_choices, frames_of
from ssvd.readers.axes import Axes, by_names, is_spectral, role_of
from ssvd.readers.formats.rice import tiles_of
from ssvd.readers.headers.cards import Cards, from_fits, number, text
from ssvd.readers.headers.clocks import axis_times
from ssvd.readers.headers.instruments import is_solar, quietly
from ssvd.readers.headers.meaning import Meaning, meaning_of
from ssvd.readers.headers.observed import CLOCKS, observed
from ssvd.readers.limits import check_frames, check_in_memory, check_unpacked
from ssvd.readers.options import Reading
from ssvd.readers.part import DamagedFrames, FileFrames, Pixels
from ssvd.readers.source import Source, size_of
from ssvd.readers.windows import Stored
from ssvd.times import Times, after, parse_time

_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_RHESSI_EPOCH = np.datetime64("1979-01-01", "ms")
_IRIS_POINTING = {"CRVAL1": "XCENIX", "CRVAL2": "YCENIX"} | {
    f"PC{i}_{j}": f"PC{i}_{j}IX" for i in (1, 2) for j in (1, 2)
}
_BLOCK = 2880
_COMPANION = re.compile(r"uncert|err|mask|sigma|var|weight|qual|dq|flag|pqf|wcsdvarr", re.I)


def _hdus(file: IO[bytes]) -> fits.HDUList:
    return fits.open(file, memmap=False, do_not_scale_image_data=True, ignore_missing_end=True)


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open the first HDU that holds an image, and those that continue it."""
    with quietly():
        if source.packed:  # refuse what the first header gives away before unpacking it all
            with contextlib.suppress(OSError, EOFError):
                header = fits.Header.fromfile(io.BytesIO(source.head(_BLOCK * 64)))
                if extents := list(header["NAXIS?"].values()):
                    cols, rows, *_ = (max(1, extent) for extent in (*extents, 1))
                    check_frames(source.name, 1, (rows, cols))
                    check_unpacked(source.name, math.prod(extents) * abs(header["BITPIX"]) // 8)
        with source.open() as file:
            size = size_of(file)
            with _hdus(file) as hdus:
                return _parts(source, hdus, size, reading)


def _parts(source: Source, hdus: fits.HDUList, size: int, reading: Reading) -> list[FileFrames]:
    images = [
        n
        for n, hdu in _readable(hdus)
        if hdu.is_image and len(hdu.shape) > 1 and min(hdu.shape) > 0
    ]
    last = hdus[len(hdus) - 1].fileinfo()
    beyond = size - last["datLoc"] - last["datSpan"]
    if not images:
        if beyond and len(hdus) == 1:
            raise InputError(f"{source.name}: it is damaged or cut off before its image.")
        raise InputError(f"{source.name}: it holds no image, only headers or tables.")
    names = {n: hdus[n].name or str(n) for n in images}
    chosen = _sequence(hdus, images)
    if (wanted := reading.variable) is not None:
        chosen = [n for n in images if wanted.upper() in (names[n], str(n))]
        if not chosen:
            have = ", ".join(list(dict.fromkeys(names.values()))[:20])
            raise InputError(f"{source.name}: it has no image named {wanted!r}. It has: {have}.")
    parts: list[FileFrames] = []
    for n in chosen:
        try:
            new = _parts_of(source, hdus, n, size, reading.time_axis)
        except InputError as error:
            if not parts:
                raise
            new = [DamagedFrames(source, f"{error} That is HDU {n}.")]
        for part in new:
            part.place = f"HDU {n}" if len(chosen) > 1 else ""
            part.layout += "" if n == images[0] else f"HDU {n}"
        parts += new
    used = {*chosen, *(n + 1 for n in chosen if getattr(parts[0], "has_log", False))}
    others = list(dict.fromkeys(names[n] for n in images if n not in used))
    if others:
        parts[0].variables = (names[chosen[0]], *others)
        parts[0].notes += (f"Other images in the file are not used: {', '.join(others[:8])}.",)
    if beyond > 0 and len(chosen) > 1:
        parts.append(DamagedFrames(source, f"{source.name}: it is cut off after HDU {chosen[-1]}."))
    return parts


def _readable(hdus: fits.HDUList) -> list[tuple[int, Any]]:
    """A damaged extension ends the list, and leaves those before it whole."""
    found = []
    with contextlib.suppress(OSError):
        for pair in enumerate(hdus):
            found.append(pair)
    return found


def _sequence(hdus: fits.HDUList, images: list[int]) -> list[int]:
    """Return the HDUs that are frames: of one shape, and each with its own time, or named alike."""
    first = hdus[images[0]]
    alike = [
        n for n in images if hdus[n].shape == first.shape and not _COMPANION.search(hdus[n].name)
    ]
    if len(alike) < 2:
        return images[:1]
    own = [from_fits(hdus[n].header) for n in alike]
    stamps = {(observed(cards), text(cards, "WAVELNTH")) for cards in own} - {(None, "")}
    stems = {re.sub(r"PRIMARY|[\W\d_]", "", hdus[n].name) for n in alike} - {""}
    return alike if len(stamps) > 1 or (len(alike) > 2 and len(stems) < 2) else images[:1]


def _cards(hdus: fits.HDUList, n: int) -> Cards:
    """An extension inherits the primary header, but no time where it has one of its own."""
    cards = from_fits(*([hdus[0].header] if n else []), hdus[n].header)
    if n and observed(own := from_fits(hdus[n].header)) is not None:
        return {key: value for key, value in cards.items() if key in own or key not in CLOCKS}
    return cards


def _parts_of(
    source: Source, hdus: fits.HDUList, n: int, size: int, time_axis: str | None
) -> list[FileFrames]:
    shape = hdus[n].shape
    cards = _cards(hdus, n)
    names = [text(cards, f"CTYPE{axis}") for axis in range(len(shape), 0, -1)]
    times, labels = _tabulated_axes(hdus, shape)
    if labels:
        names = ["time", "energy", "y", "x"][-len(shape) :]
    leading = [axis for axis in range(len(shape) - 2) if shape[axis] > 1]
    axes = by_names(shape, names) if leading else None
    if time_axis and len(shape) == 3 and leading:
        stated = Axes(0, 1, 2) if time_axis == "first" else Axes(2, 0, 1)
        if axes is None or axes.time != stated.time:
            axes = replace(stated, why=f"time is its {time_axis} axis, as set")
    if axes is None:
        if len(leading) > 1:
            raise InputError(
                f"{source.name}: its image has the shape {shape}, and no CTYPE says which is time."
            )
        why = "its third axis has no name, and is taken for time" if leading else ""
        axes = Axes(next(iter(leading), None), len(shape) - 2, len(shape) - 1, why=why)
    meaning, parts = meaning_of(cards), []
    for picks, facets in channel_choices(source.name, shape, axes, names, labels):
        part = _Fits(source, hdus[n], n, size, axes, picks)
        part.adopt(replace(meaning, facets=meaning.facets + facets))
        along = names[axes.time or 0]
        part.read_header(cards, meaning, hdus, role_of(along) == "time" and times is None)
        if along == "time" and times is not None:
            part.utc = times
        elif axes.time is not None and is_spectral(along):
            named = labels.get(axes.time) or _along(cards, len(shape) - axes.time, part.count)
            part.planes = tuple((along, label) for label in named)
        part.options = ("variable",) + (("time_axis",) if axes.time == len(shape) - 1 else ())
        parts.append(part)
    return list(parts)


def _tabulated_axes(
    hdus: fits.HDUList, shape: tuple[int, ...]
) -> tuple[Times | None, dict[int, list[str]]]:
    """RHESSI's image cubes list their intervals of time and of energy in a table."""
    for _, hdu in _readable(hdus) if len(shape) in (3, 4) else ():
        if isinstance(hdu, fits.BinTableHDU) and {"TIME_AXIS", "ENERGY_AXIS"} <= {
            name.upper() for name in hdu.columns.names
        }:
            times, bands = (hdu.data[name].reshape(-1, 2) for name in ("TIME_AXIS", "ENERGY_AXIS"))
            if (len(times), len(bands)) == (1, *shape)[-4:-2]:
                labels = [f"{low:g}-{high:g}keV" for low, high in bands]
                return after(_RHESSI_EPOCH, times[:, 0]), {len(shape) - 3: labels}
    return None, {}


def _along(cards: Cards, axis: int, count: int) -> list[str]:
    """Return the values along an evenly stepped axis, or else its name with each index."""
    first, step, at = (number(cards, f"{key}{axis}") for key in ("CRVAL", "CDELT", "CRPIX"))
    if first is None or not step or "-" in text(cards, f"CTYPE{axis}"):
        return [f"{text(cards, f'CTYPE{axis}')}{n}" for n in range(count)]
    return [f"{first + step * (n + 1 - (1 if at is None else at)):.8g}" for n in range(count)]


class _Fits(FileFrames):
    has_log = False

    def __init__(
        self, source: Source, hdu: Any, n: int, size: int, axes: Axes, picks: dict[int, int]
    ) -> None:
        self._stored, self._axes, self._picks, place = hdu.shape, axes, picks, hdu.fileinfo()
        count = 1 if axes.time is None else hdu.shape[axes.time]
        super().__init__(source, count, (hdu.shape[axes.rows], hdu.shape[axes.cols]))
        self._number, self._header_offset, self._offset = n, place["hdrLoc"], place["datLoc"]
        self._tiled = isinstance(hdu, fits.CompImageHDU)
        self._type = np.dtype(_TYPES[hdu.header["BITPIX"]])
        self._scale, self._zero = hdu.header.get("BSCALE", 1), hdu.header.get("BZERO", 0)
        self._blank = hdu.header.get("BLANK") if self._type.kind != "f" else None
        self._plain = (
            math.prod(hdu.shape) == count * math.prod(hdu.shape[-2:])
            and (axes.time or 0) < axes.rows
        )
        self._plain |= len(hdu.shape) == 2
        if self._tiled:
            check_in_memory(source.name, math.prod(hdu.tile_shape) * self._type.itemsize)
            whole = count * (size > self._offset + place["datSpan"] - _BLOCK)
        else:
            whole = (size - self._offset) * count // (math.prod(hdu.shape) * self._type.itemsize)
        if whole < (1 if self._plain else count):
            raise InputError(f"{source.name}: it is cut off before the end of its image.")
        self.intact = whole if whole < count else None
        self.colour = axes.colour is not None
        self.layout = "" if self._plain else f"{axes.time}:{axes.colour}:{picks}"
        self.facets = (("depth", "8-bit" if self._type.itemsize == 1 else "deep"),)
        self.notes = (f"A cube: {axes.why}.",) if axes.why else ()

    def read_header(self, cards: Cards, meaning: Meaning, hdus: fits.HDUList, timed: bool) -> None:
        """Take what is FITS's own from the header: orientation, a cube's times, IRIS's log."""
        self.bottom_up, self._worth_reading = (
            not meaning.top_down,
            bool(cards.keys() & {"CRPIX1", "CTYPE1", "CDELT1"}) or is_solar(cards),
        )
        if self.count > 1 and timed:
            axis = len(self._stored) - (self._axes.time or 0)
            self.utc = axis_times(cards, axis, self.count, meaning.utc, hdus)
        if "IRIS" in f"{cards.get('TELESCOP')} {cards.get('INSTRUME')}".upper():
            self._read_iris_log(hdus, parse_time(cards.get("STARTOBS")), bool(meaning.not_counts))
        if self.count > 1 and timed and self.utc is None:
            self.notes += ("Its header does not tell each frame's time, so the frames have none.",)
        usual = number(cards, "EXPTIME" if "EXPTIME" in cards else "XPOSURE")
        if meaning.not_counts or meaning.exposure != usual:
            self.treatment = f" over {None if self.exposures is None else self.exposures[0]}"

    def _read_iris_log(
        self, hdus: fits.HDUList, start: np.datetime64 | None, calibrated: bool
    ) -> None:
        """A slit-jaw file lists each frame's time and exposure, which shortens in a flare."""
        with contextlib.suppress(IndexError, KeyError, TypeError, ValueError, AttributeError):
            log = hdus[self._number + 1]
            if log.shape[0] == self.count and log.shape[1] < 1000 and start is not None:
                self.utc, self.has_log = after(start, log.data[:, log.header["TIME"]]), True
                self.pointing = None  # each frame has its own
                if not calibrated:
                    self.exposures = log.data[:, log.header["EXPTIMES"]].astype(np.float64)
                    self.exposure_key, self.exposure_note = "the exposures in IRIS's log", ""

    def header(self, index: int) -> Cards:
        if not self._worth_reading or self._axes.rows != len(self._stored) - 2:
            return {}
        with quietly(), self.source.open() as file, _hdus(file) as hdus:
            cards = _cards(hdus, self._number)
            if self.has_log:  # IRIS follows the Sun's rotation, and logs each frame's pointing
                log = hdus[self._number + 1]
                logged = {key: log.header.get(column) for key, column in _IRIS_POINTING.items()}
                own = {k: float(log.data[index, n]) for k, n in logged.items() if n is not None}
                cards |= own if any(own.values()) else {}
            return cards

    def _open(self, stack: contextlib.ExitStack) -> Any:
        if self._tiled:
            file = self._file(stack)
            with quietly():
                if len(self._stored) == 2 and (tiles := tiles_of(file, self._header_offset)):
                    return partial(tiles.read, file, self._offset)
                file.seek(0)
                return stack.enter_context(_hdus(file))[self._number].section
        if self._plain:
            return self._file(stack)
        return Stored(self.source, self._offset, self._stored, self._type, False, stack)

    def read(self, index: int) -> Pixels:
        with self._opened() as handle:
            if isinstance(handle, partial):
                stored = handle()
            elif self._plain and not self._tiled:
                shape = self.untrimmed or self.shape
                size = math.prod(shape) * self._type.itemsize
                handle.seek(self._offset + index * size)
                stored = np.frombuffer(handle.read(size), self._type).reshape(shape)
            else:
                stored = frames_of(
                    handle, len(self._stored), self._axes, self._picks, slice(index, index + 1)
                )[0]
        plain = (self._scale, self._zero) == (1, 0)
        blank = None if self._blank is None else stored == self._blank
        if plain and (blank is None or not blank.any()):
            return np.asarray(stored)
        pixels = stored.astype(np.float64)
        pixels *= self._scale
        pixels += self._zero
        if blank is not None:
            pixels[blank] = np.nan
        return np.asarray(pixels)
