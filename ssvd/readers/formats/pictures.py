"""PNG, JPEG, BMP, JPEG 2000 and GIF, through Pillow, at their full depth."""

from __future__ import annotations

import contextlib
import re
import warnings
from typing import IO, Any

import numpy as np
from cachetools import LRUCache
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ssvd.errors import InputError
from ssvd.readers.headers.times import parse_time
from ssvd.readers.limits import MAX_PIXELS, LimitError, check_frames
from ssvd.readers.options import Reading
from ssvd.readers.part import Part, Pixels
from ssvd.readers.source import Source

_FORMATS = ("PNG", "JPEG", "BMP", "JPEG2000", "GIF")
_GREY = ("L", "I", "F", "I;16", "I;16B")


def open_part(source: Source, reading: Reading) -> Part:
    """Open a still picture or an animation."""
    with source.open() as file, warnings.catch_warnings(action="ignore"):
        try:
            image = Image.open(file, formats=_FORMATS)
        except Image.DecompressionBombError as error:
            limit = f"it is past the limit of {MAX_PIXELS:,} pixels"
            raise LimitError(f"{source.name}: {limit}.") from error
        except UnidentifiedImageError as error:
            raise InputError(f"{source.name}: its picture header is damaged.") from error
        check_frames(source.name, 1, image.size[::-1])
        if image.format == "GIF" or (
            image.format == "PNG" and getattr(image, "is_animated", False)
        ):
            return _Animation(source, image, file)
        return _Still(source, image)


def _pixels(image: Image.Image) -> Pixels:
    if image.mode in _GREY and (image.mode != "L" or not image.has_transparency_data):
        return np.asarray(image)
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


class _Still(Part):
    def __init__(self, source: Source, image: Image.Image) -> None:
        self._format = image.format
        turned = self._format == "JPEG" and image.getexif().get(ExifTags.Base.Orientation, 1) > 4
        super().__init__(source, 1, image.size if turned else image.size[::-1])
        self.colour = image.mode not in (*_GREY, "1", "LA")
        if self._format == "JPEG2000":  # Helioviewer keeps the FITS header as XML
            tags = dict(re.findall(r"<([\w-]+)>([^<]+)<", source.head(2**16).decode("latin-1")))
            time = parse_time(tags.get("DATE-OBS") or tags.get("DATE_OBS"))
            self.utc = None if time is None else np.array([time])
            self.wavelength = tags.get("WAVELNTH", "").strip().removesuffix(".0") or None
        if named := re.search(r"_AIA_AIA_(\d+)", source.name):
            self.wavelength = self.wavelength or named[1]

    def read(self, index: int) -> Pixels:
        with self._opened() as file:
            deep_colour = self._format == "PNG" and file.read(26)[24:] in (
                b"\x10\2",
                b"\x10\4",
                b"\x10\6",
            )
            file.seek(0)
            if deep_colour or self._format == "JPEG2000":  # Pillow would change their depth
                import imagecodecs

                decode = imagecodecs.png_decode if deep_colour else imagecodecs.jpeg2k_decode
                return np.asarray(decode(file.read()))
            image = Image.open(file, formats=_FORMATS)
            return _pixels(ImageOps.exif_transpose(image) if self._format == "JPEG" else image)


class _Animation(Part):
    """Each frame is drawn over the last, so going back means starting again."""

    def __init__(self, source: Source, image: Image.Image, file: IO[bytes]) -> None:
        durations: list[float] = []
        cut = False
        try:
            while True:
                check_frames(source.name, len(durations) + 1, image.size[::-1])
                image.load()
                durations.append(image.info.get("duration", 0) / 1000)
                image.seek(len(durations))
        except EOFError:
            file.seek(-1, 2)
            cut = image.format == "GIF" and file.read() not in (b";", b"\0", b"\n")
        except (OSError, IndexError, SyntaxError):
            if not durations:
                raise
            cut = True
        super().__init__(source, len(durations) + cut, image.size[::-1])
        self.colour, self.intact = True, len(durations) if cut else None
        if self.count > 1 and min(durations) > 0:
            self.seconds = np.cumsum([0.0, *durations])[: self.count]

    def _open(self, stack: contextlib.ExitStack) -> Any:
        return Image.open(self._file(stack), formats=_FORMATS), LRUCache(8)

    def read(self, index: int) -> Pixels:
        with self._opened() as (image, recent):
            if index not in recent:
                first = 0 if index < image.tell() else image.tell()
                for step in range(max(first, index - recent.maxsize + 1), index + 1):
                    image.seek(step)
                    recent[step] = _pixels(image)
            return np.asarray(recent[index])
