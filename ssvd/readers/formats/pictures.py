"""PNG, JPEG, BMP, WebP and GIF, through Pillow, at their full depth."""

from __future__ import annotations

import contextlib
import warnings
from typing import IO, Any

import numpy as np
from cachetools import LRUCache
from PIL import ExifTags, Image, UnidentifiedImageError

from ssvd.errors import InputError
from ssvd.readers.headers.cards import from_exif
from ssvd.readers.headers.orientation import upright, upright_shape
from ssvd.readers.limits import MAX_PIXELS, LimitError, check_frames
from ssvd.readers.options import Reading
from ssvd.readers.part import Digest, FileFrames, Pixels, depth_of
from ssvd.readers.source import Source

_FORMATS = ("PNG", "JPEG", "BMP", "WEBP", "GIF")
_GREY = ("L", "I", "F", "I;16", "I;16B")


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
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
        moves = image.format in ("PNG", "WEBP") and getattr(image, "is_animated", False)
        if moves or image.format == "GIF":
            return [_Animation(source, image, file)]
        return [_Still(source, image)]


def _pixels(image: Image.Image) -> Pixels:
    if image.mode in _GREY and (image.mode != "L" or not image.has_transparency_data):
        return np.asarray(image)
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


class _Still(FileFrames):
    def __init__(self, source: Source, image: Image.Image) -> None:
        # Pillow would decode a whole PNG in search of EXIF that is not in its header.
        exif = image.getexif() if "exif" in image.info else Image.Exif()
        self._orientation = exif.get(ExifTags.Base.Orientation, 1)
        super().__init__(source, 1, upright_shape(image.size[::-1], self._orientation))
        self.colour = image.mode not in (*_GREY, "1", "LA")
        deep = image.format == "PNG" and source.head(25)[24] == 16
        self._deep_colour = deep and image.mode not in _GREY
        self.facets = depth_of("u2" if deep else "u1")
        tags = exif.get_ifd(ExifTags.IFD.Exif).items()
        self.adopt_exif(from_exif({ExifTags.TAGS.get(tag, ""): value for tag, value in tags}))
        if self._orientation != 1 and image.format == "PNG":
            self.treatment = " upright"

    def read(self, index: int) -> Pixels:
        with self._opened() as file:
            if self._deep_colour:  # Pillow would change its depth
                import imagecodecs

                pixels = imagecodecs.png_decode(file.read())
            else:
                pixels = _pixels(Image.open(file, formats=_FORMATS))
        return upright(pixels, self._orientation)


class _Animation(FileFrames):
    """Each frame is drawn over the last, so going back means starting again."""

    def __init__(self, source: Source, image: Image.Image, file: IO[bytes]) -> None:
        durations: list[float] = []
        cut = False
        # An animated PNG may begin with a picture that is only for viewers that cannot animate.
        self._hidden = int(bool(image.info.get("default_image")))
        try:
            image.seek(self._hidden)
            while True:
                check_frames(source.name, len(durations) + 1, image.size[::-1])
                image.load()
                durations.append(image.info.get("duration", 0) / 1000)
                image.seek(self._hidden + len(durations))
        except EOFError:
            file.seek(-1, 2)
            cut = image.format == "GIF" and file.read() not in (b";", b"\0", b"\n")
        except (OSError, IndexError, SyntaxError):
            if not durations:
                raise
            cut = True
        super().__init__(source, len(durations) + cut, image.size[::-1])
        self.facets = depth_of("u1")
        if self._hidden:
            self.notes = ("The animation's hidden first picture is no frame.",)
        self.colour, self.intact = True, len(durations) if cut else None
        if self.count > 1 and min(durations) > 0:
            self.seconds = np.cumsum([0.0, *durations])[: self.count]

    def _open(self, stack: contextlib.ExitStack) -> Any:
        return Image.open(self._file(stack), formats=_FORMATS), LRUCache(8)

    def fingerprint(self, index: int, digest: Digest) -> str:
        return super().fingerprint(self._hidden + index, digest)

    def read(self, index: int) -> Pixels:
        index += self._hidden
        with self._opened() as (image, recent):
            if index not in recent:
                first = 0 if index < image.tell() else image.tell()
                for step in range(max(first, index - recent.maxsize + 1), index + 1):
                    image.seek(step)
                    recent[step] = _pixels(image)
            return np.asarray(recent[index])
