"""SER, the raw video of astronomical cameras."""

from __future__ import annotations

import math
import struct
from typing import IO

import numpy as np

from ssvd.readers.headers.meaning import Meaning
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames, Pixels, depth_of
from ssvd.readers.source import Source, size_of

_HEADER = struct.Struct("<18x6i120x2q")
_RGB, _BGR = 100, 101
_YEAR_ONE = np.datetime64("0001-01-01", "ms")  # its clock counts from here, in steps of 100 ns


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open a SER file."""
    with source.open() as file:
        return [_Ser(source, file)]


class _Ser(FileFrames):
    def __init__(self, source: Source, file: IO[bytes]) -> None:
        size = size_of(file)
        self._colours, _, cols, rows, bits, count, *began = _HEADER.unpack(file.read(_HEADER.size))
        super().__init__(source, count, (rows, cols))
        self.colour = self._colours in (_RGB, _BGR)
        self._stored = (rows, cols, 3 if self.colour else 1)
        self._type = np.dtype("u1" if bits <= 8 else "<u2")
        self._bytes = math.prod(self._stored) * self._type.itemsize
        self.facets = depth_of(self._type)
        self.adopt(Meaning())
        whole = (size - _HEADER.size) // self._bytes
        self.intact = whole if whole < count else None
        if bits > 8 and whole:
            self._find_byte_order(self._frame(file, min(whole, count) // 2))
        if 0 < self._colours < _RGB:
            self.notes += ("Its colour mosaic is read as grey. Bin by an even factor to hide it.",)
        file.seek(_HEADER.size + count * self._bytes)
        if len(trailer := file.read(8 * count)) == 8 * count:
            ticks = np.frombuffer(trailer, "<i8") & (2**62 - 1)
            utc = _YEAR_ONE + (ticks // 10_000).astype("timedelta64[ms]")
            if utc[0] > np.datetime64("1990") and np.all(np.diff(ticks) >= 0):
                self.utc = utc - self._zone(int(ticks[0]), *(each & (2**62 - 1) for each in began))

    def _zone(self, first: int, local: int, universal: int) -> np.timedelta64:
        """The stamps should be UTC, but some programs write the local time that the header has."""
        minutes = 15 * round((local - universal) / 9e9)
        if not (0 < abs(minutes) <= 14 * 60 and abs(first - local) < abs(first - universal)):
            return np.timedelta64(0, "m")
        self.notes += (f"Its stamps are local time, {minutes / 60:+g} h, and are turned into UTC.",)
        return np.timedelta64(minutes, "m")

    def _find_byte_order(self, frame: Pixels) -> None:
        """Most programs write the header's flag the wrong way round, so the picture decides.

        In the wrong order, the noisy low byte makes neighbours differ hugely. Values that fill
        one byte only are as smooth either way, relative to their size, and stay little-endian.
        """

        def roughness(pixels: Pixels) -> float:
            values = pixels.astype(np.float64)
            return float(np.sum(abs(np.diff(values, axis=1))) / (np.sum(values) or 1))

        if roughness(frame.byteswap()) < 0.8 * roughness(frame):
            self._type = np.dtype(">u2")
            self.notes += ("Its pixels are big-endian, judging by the picture.",)

    def _frame(self, file: IO[bytes], index: int) -> Pixels:
        file.seek(_HEADER.size + index * self._bytes)
        return np.frombuffer(file.read(self._bytes), self._type).reshape(self._stored)

    def read(self, index: int) -> Pixels:
        with self._opened() as file:
            frame = self._frame(file, index)
        return frame[..., ::-1] if self._colours == _BGR else frame
