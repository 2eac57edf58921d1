"""JPEG 2000 pictures, and JPX movies of several codestreams, with Helioviewer's headers."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from typing import IO

import imagecodecs
import numpy as np
import scipy
from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

from ssvd.errors import InputError
from ssvd.readers.headers.cards import Cards, from_xml, number
from ssvd.readers.headers.meaning import meaning_of
from ssvd.readers.options import Reading
from ssvd.readers.part import DamagedFrames, FileFrames, Pixels
from ssvd.readers.source import Source, size_of

_CODESTREAM = b"\xff\x4f\xff\x51"
_LARGEST_HEADER = 2**20
_DEEPEST = 4
_HEAD = 256  # bytes of a codestream, enough for its size and its coding style
_CATMULL_ROM = np.divide(
    [[0, 0, 2, 0, 0], [0, -1, 0, 1, 0], [0, 2, -5, 4, -1], [0, -1, 3, -3, 1]], 2
)
_IN_PIXELS = re.compile(r"(CRPIX|CDELT|CD[12]_)[12]")


def _boxes(
    file: IO[bytes], start: int, stop: int, depth: int = 0
) -> Iterator[tuple[bytes, int, int]]:
    """Yield each box's kind, and where its content starts and stops. Associations are entered."""
    while start + 8 <= stop:
        file.seek(start)
        size, kind, large = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        content = start + (16 if size == 1 else 8)
        start = stop if size == 0 else start + (large if size == 1 else size)
        if start < content:
            return
        if kind == b"asoc" and depth < _DEEPEST:
            yield from _boxes(file, content, min(start, stop), depth + 1)
        else:
            yield kind, content, start


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open each codestream as a frame."""
    with source.open() as file:
        size = size_of(file)
        bare = file.read(4) == _CODESTREAM
        boxes = [(b"jp2c", 0, size)] if bare else list(_boxes(file, 0, size))
        streams, headers = ([b[1:] for b in boxes if b[0] == kind] for kind in (b"jp2c", b"xml "))
        if not streams:
            linked = any(kind == b"ftbl" for kind, *_ in boxes)
            why = "only links to other files. Open those" if linked else "is damaged or cut off"
            raise InputError(f"{source.name}: it {why}.")
        inner = (_boxes(file, *span) for kind, *span in boxes if kind == b"jp2h")
        has_palette = any(box[0] == b"pclr" for each in inner for box in each)
        parts: list[FileFrames] = []
        for n, (start, stop) in enumerate(streams):
            file.seek(start)
            part = _Codestream(
                source, file.read(_HEAD), (start, stop) if streams[1:] else (0, size)
            )
            if len(headers) == len(streams) or (headers and not streams[1:]):
                part.xml = headers[n]
                cards = _cards(file, headers[n])
                part.adopt(meaning_of(cards, for_display=True))
                part.notes = _fitted(cards, part.shape)[1]
            part.halvings *= not has_palette
            if streams[1:]:
                part.place, part.layout = f"codestream {n}", f"codestream {n}" if n else ""
                part.treatment = " alone"
            cut = DamagedFrames(source, f"{source.name}: it is cut off in codestream {n}.")
            parts.append(cut if n and stop > size else part)
    return parts


def _cards(file: IO[bytes], span: tuple[int, ...]) -> Cards:
    file.seek(span[0])
    return from_xml(file.read(min(span[1] - span[0], _LARGEST_HEADER)))


def _fitted(cards: Cards, shape: tuple[int, int]) -> tuple[Cards, tuple[str, ...]]:
    """Return a header for a picture that may have been resized since, and a note if it was."""
    rows, cols = number(cards, "NAXIS2"), number(cards, "NAXIS1")
    if not rows or not cols or (rows, cols) == shape or "CRPIX1" not in cards:
        return cards, ()
    said = f"The header is for {rows:.0f} × {cols:.0f} pixels, not {shape[0]} × {shape[1]}"
    fitted, factor = dict(cards), cols / shape[1]
    if abs(rows / factor - shape[0]) > 1:
        del fitted["CRPIX1"]
        return fitted, (f"{said}, so its coordinates are not used.",)
    for key in filter(_IN_PIXELS.fullmatch, cards):
        if (value := number(cards, key)) is not None:
            fitted[key] = (value - 0.5) / factor + 0.5 if "PIX" in key else value * factor
    return fitted, (f"{said}. Coordinates take the picture to be the whole of it, resized.",)


class _Codestream(FileFrames):
    rows_reversed = True
    xml: tuple[int, ...] | None = None

    def __init__(self, source: Source, head: bytes, span: tuple[int, int]) -> None:
        magic, cols, rows, left, top, planes, depth = struct.unpack_from(">4s4x4I16xHB", head)
        if magic != _CODESTREAM:
            raise InputError(f"{source.name}: its picture header is damaged.")
        super().__init__(source, 1, (rows - top, cols - left))
        if planes > 4:
            raise InputError(f"{source.name}: it has {planes} bands. Save one band.")
        self._span, self.colour = span, planes > 2
        self.facets = (("depth", f"{(depth & 127) + 1}-bit"),)
        style = 4 + int.from_bytes(head[4:6])
        levels = head[style + 9 : style + 10] if head[style : style + 2] == b"\xff\x52" else b""
        # Pillow rescales other depths, and fails on sides that do not halve evenly.
        if (
            levels
            and planes in (1, 3)
            and head[42:style] == b"\x07\x01\x01" * planes
            and not left | top
        ):
            self.halvings = min(levels[0], ((rows | cols) & -(rows | cols)).bit_length() - 1)

    def header(self, index: int) -> Cards:
        if self.xml is None:
            return {}
        with self._opened() as file:
            return _fitted(_cards(file, self.xml), self.untrimmed or self.shape)[0]

    def _data(self) -> bytes:
        with self._opened() as file:
            file.seek(self._span[0])
            return bytes(file.read(self._span[1] - self._span[0]))

    def read(self, index: int) -> Pixels:
        return np.asarray(imagecodecs.jpeg2k_decode(self._data()))

    def read_reduced(self, index: int, halvings: int) -> Pixels:
        with Jpeg2KImageFile(io.BytesIO(self._data())) as image:
            image.reduce = halvings
            image.load()
            pixels = np.asarray(image, np.float64)
        # A wavelet's sample lies on its block's first pixel. A cubic moves it to the centre.
        t = 0.5 - 0.5 ** (halvings + 1)
        taps = t ** np.arange(4) @ _CATMULL_ROM
        for axis in (0, 1):
            pixels = scipy.ndimage.correlate1d(pixels, taps, axis, mode="nearest")
        return np.asarray(np.clip(pixels, 0, 255))
