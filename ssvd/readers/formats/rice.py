"""Rice-compressed FITS images of integers, decoded without the GIL.

astropy holds the GIL, and imagecodecs accepts a tile that has bytes left over, which is often the
only sign of damage. The code is that of the FITS standard, section 10.4.1.
"""

from __future__ import annotations

import math
import re
import sys
from dataclasses import dataclass
from typing import IO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from ssvd.readers.part import Pixels
from ssvd.solvers.kernels.compiled import kernel

_TYPES = {8: "u1", 16: "i2", 32: "i4"}
_DESCRIPTORS = {"P": ">i4", "Q": ">i8"}
_LEADING_ZEROS = np.array([8 - byte.bit_length() for byte in range(256)])


@dataclass(frozen=True)
class Tiles:
    """Where an image's tiles are, and how they were coded."""

    shape: tuple[int, int]
    tile: tuple[int, int]
    type: str
    block: int
    descriptor: str
    table_size: int
    heap: int
    size: int

    def read(self, file: IO[bytes], offset: int) -> Pixels:
        """Return the stored integers, from the table that starts at ``offset``."""
        file.seek(offset)
        data = file.read(self.size)
        table = np.frombuffer(data[: self.table_size], self.descriptor).reshape(-1, 2)
        lengths, starts = table.astype(np.int64).T
        starts += self.heap
        count = math.prod(
            -(-side // step) for side, step in zip(self.shape, self.tile, strict=True)
        )
        inside = (
            (lengths > 0) & (starts >= 0) & (starts < len(data)) & (lengths <= len(data) - starts)
        )
        if len(table) != count or min(self.tile) < 1 or not inside.all():
            raise ValueError("its tiles are not where its table says")
        words = np.zeros(len(data) // 4 + 3, np.uint32)
        words.view(np.uint8)[: len(data)] = np.frombuffer(data, np.uint8)
        if sys.byteorder == "little":
            words.byteswap(inplace=True)
        image = np.empty(self.shape, self.type)
        if not _decode(words, starts.copy(), starts + lengths, *self.tile, self.block, image):
            raise ValueError("a tile is longer or shorter than its pixels need")
        return image


@kernel
def _bits(words: NDArray[np.uint32], at: int) -> int:
    """Return the 32 bits from a position on."""
    first = np.uint64(at >> 5)
    both = np.uint64(words[first]) << np.uint64(32) | np.uint64(words[first + np.uint64(1)])
    return np.int64(both << np.uint64(at & 31) >> np.uint64(32))  # type: ignore[return-value]


@kernel
def _decode(
    words: NDArray[np.uint32], starts: NDArray[np.int64], stops: NDArray[np.int64],
    height: int, width: int, block: int, image: Pixels,
) -> bool:  # fmt: skip
    """Fill an image, and return whether each tile ended in its last byte."""
    depth, (rows, cols) = 8 * image.itemsize, image.shape
    header, uncoded = (3, 6) if depth == 8 else (4, 14) if depth == 16 else (5, 25)
    across = -(-cols // width)
    for tile in range(len(starts)):
        top, left = tile // across * height, tile % across * width
        at, end = 8 * starts[tile], 8 * stops[tile]
        value, left_in_block, split = _bits(words, at) >> (32 - depth), 0, 0
        at += depth
        for i in range(top, min(top + height, rows)):
            for j in range(left, min(left + width, cols)):
                if at > end:
                    return False
                if not left_in_block:
                    split, left_in_block = (_bits(words, at) >> (32 - header)) - 1, block
                    at += header
                    if split > uncoded:
                        return False
                left_in_block -= 1
                code, window = 0, _bits(words, at)
                if split == uncoded:
                    code, at = window >> (32 - depth), at + depth
                elif split >= 0:  # zeros count the high part, a one ends it, the low part follows
                    while window < 2**24:
                        code, at = code + 8, at + 8
                        if at > end:
                            return False
                        window = _bits(words, at)
                    zeros = _LEADING_ZEROS[np.uint64(window >> 24)]
                    used = zeros + 1 + split
                    code = (code + zeros) << split | window >> (32 - used) & ((1 << split) - 1)
                    at += used
                value += code >> 1 ^ -(code & 1)
                image[np.uint64(i), np.uint64(j)] = value
        if not end - 8 < at <= end:
            return False
    return True


def tiles_of(file: IO[bytes], header_offset: int) -> Tiles | None:
    """Return the tiles of a compressed HDU, or None if they take more than this module does."""
    file.seek(header_offset)
    header = fits.Header.fromfile(file)
    form = re.fullmatch(r"1?([PQ])B(\(\d+\))?", str(header.get("TFORM1", "")).strip())
    options = {header.get(f"ZNAME{n}"): header.get(f"ZVAL{n}") for n in range(1, 5)}
    block, kind = options.get("BLOCKSIZE", 32), _TYPES.get(header.get("ZBITPIX"))
    if (
        (header.get("ZCMPTYPE"), header.get("ZNAXIS"), header.get("TFIELDS")) != ("RICE_1", 2, 1)
        or not (form and kind and block in (16, 32))
        or 8 * options.get("BYTEPIX", 4) != header["ZBITPIX"]
        or any(key in header for key in ("ZSCALE", "ZZERO", "ZBLANK"))
    ):
        return None
    shape, table_size = (header["ZNAXIS2"], header["ZNAXIS1"]), header["NAXIS1"] * header["NAXIS2"]
    tile = (header.get("ZTILE2", 1), header.get("ZTILE1", shape[1]))
    heap, size = header.get("THEAP", table_size), table_size + header["PCOUNT"]
    return Tiles(shape, tile, kind, block, _DESCRIPTORS[form[1]], table_size, heap, size)
