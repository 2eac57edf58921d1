"""TIFF pictures and stacks, through tifffile. A page is a frame."""

from __future__ import annotations

import contextlib
import logging
import math
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ssvd.errors import InputError
from ssvd.readers.limits import check_frames
from ssvd.readers.options import Reading
from ssvd.readers.part import Part, Pixels
from ssvd.readers.source import Source, size_of

# What tifffile logs about a damaged file is raised here as an error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


def _tiff(file: Any) -> tifffile.TiffFile:
    """Open one file alone: OME and Micro-Manager metadata can name other files."""
    return tifffile.TiffFile(file, name="frames", is_ome=False, is_mmstack=False, is_ndtiff=False)


def open_part(source: Source, reading: Reading) -> Part:
    """Open a TIFF file."""
    with source.open() as file:
        size = size_of(file)
        with _tiff(file) as tiff:
            return _Stack(source, tiff, size)


class _Stack(Part):
    def __init__(self, source: Source, tiff: Any, size: int) -> None:
        first, whole = tiff.pages.first, 0
        self._pages: list[int] = []
        shape = (first.imagelength, first.imagewidth)
        check_frames(source.name, 1, shape)
        self._check_kind(source.name, tiff, first)
        for number, page in enumerate(tiff.pages):
            if page.is_reduced or page.is_mask:
                continue
            if (page.imagelength, page.imagewidth) != shape:
                raise InputError(f"{source.name}: page {number} differs in size from page 0.")
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
            whole += whole == len(self._pages) and max(ends) <= size
            self._pages.append(number)
        stated = int((tiff.imagej_metadata or {}).get("images", 0))
        if tiff.is_shaped and len(self._pages) == 1:
            stated = math.prod(tiff.shaped_metadata[0]["shape"]) // first.size
        # Very large ImageJ stacks have one page, followed by the other frames' bare pixels.
        self._bare = len(self._pages) == 1 and stated > 1 and first.is_final
        if self._bare:
            whole = min(stated, (size - first.dataoffsets[0]) // first.nbytes)
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        more = any(tiff.filehandle.read(tiff.tiff.offsetsize))
        super().__init__(source, max(stated, len(self._pages) + more), shape)
        if not whole:
            raise InputError(f"{source.name}: it is cut off before the end of its first frame.")
        self.colour = first.photometric not in _GREY
        self.intact = whole if whole < self.count else None

    @staticmethod
    def _check_kind(name: str, tiff: Any, page: Any) -> None:
        readable = (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR)
        if page.photometric not in readable or page.imagedepth > 1 or page.dtype.kind == "c":
            raise InputError(f"{name}: only grey, palette and RGB TIFF pages can be read.")
        if page.photometric in _GREY and page.samplesperpixel > 2:
            raise InputError(f"{name}: it has {page.samplesperpixel} grey bands. Save one band.")
        extents = [(tiff.imagej_metadata or {}).get(n, 1) for n in ("channels", "slices", "frames")]
        if sum(extent > 1 for extent in extents) > 1:
            raise InputError(f"{name}: it is a hyperstack. Save one channel and one slice.")

    def _open(self, stack: contextlib.ExitStack) -> Any:
        return stack.enter_context(_tiff(self._file(stack)))

    def read(self, index: int) -> Pixels:
        with self._opened() as tiff:
            page = tiff.pages[0 if self._bare else self._pages[index]]
            if self._bare:
                tiff.filehandle.seek(page.dataoffsets[0] + index * page.nbytes)
                stored = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size)
            else:
                stored = page.asarray(maxworkers=1)
            planes, _, rows, cols, samples = page.shaped
            pixels = stored.reshape(planes, rows, cols, samples).transpose(1, 2, 0, 3)
            pixels = pixels.reshape(rows, cols, -1)
            if page.photometric == PHOTOMETRIC.PALETTE:
                return np.asarray(
                    page.colormap.T[pixels[..., 0]] >> 8 * (page.colormap.max() > 255)
                )
            if page.extrasamples[:1] != (EXTRASAMPLE.UNASSALPHA,):
                pixels = pixels[..., : 1 if page.photometric in _GREY else 3]
            if page.photometric == PHOTOMETRIC.MINISWHITE and pixels.dtype.kind in "bu":
                return np.asarray(2.0**page.bitspersample - 1 - pixels[..., 0])
            return np.asarray(pixels)
