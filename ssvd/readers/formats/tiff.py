"""TIFF pictures and stacks, through tifffile. A page is a frame."""

from __future__ import annotations

import contextlib
import copy
import logging
import math
import re
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ssvd.errors import InputError
from ssvd.readers.arrays import channel_choices
from ssvd.readers.axes import Axes
from ssvd.readers.headers import ome
from ssvd.readers.headers.cards import from_exif
from ssvd.readers.headers.meaning import Facets
from ssvd.readers.headers.orientation import upright, upright_shape
from ssvd.readers.limits import check_frames
from ssvd.readers.options import Reading
from ssvd.readers.part import Digest, FileFrames, Pixels, depth_of
from ssvd.readers.source import Source, size_of
from ssvd.times import after

# What tifffile logs about a damaged file is raised here as an error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_JPEG = (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


def _tiff(file: Any) -> tifffile.TiffFile:
    """Open one file alone: OME and Micro-Manager metadata can name other files."""
    return tifffile.TiffFile(file, name="frames", is_ome=False, is_mmstack=False, is_ndtiff=False)


def _is_ycbcr(page: Any) -> bool:
    """Whether a page decodes to YCbCr. JPEG's own decoder turns it into RGB."""
    return bool(page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG)


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open a TIFF file: one part for each channel and slice that has a run of times."""
    with source.open() as file:
        size = size_of(file)
        with _tiff(file) as tiff:
            stack = _Stack(source, tiff, size)
            xml = tiff.pages.first.description if "<OME" in tiff.pages.first.description else ""
            stack.siblings = ome.files_of(xml)
            extents = {name: n for name, n in _page_axes(tiff).items() if n > 1}
    if math.prod(extents.values()) != stack.count or len(extents) < 2:
        if len(extents) == 1 and (name := next(iter(extents))) in "CZ":
            stack.notes += (
                f"Its pages run along {name}, which is not time, and are taken as frames.",
            )
        return [_timed(stack, xml)]
    names, shape = list(extents), list(extents.values())
    time = names.index("T") if "T" in names else int(np.argmax(shape))
    if "T" not in names:
        stack.notes += (f"No axis is named as time, so the longest, of {shape[time]}, is taken.",)
    axes = Axes(time, 0, 0, channels=tuple(axis for axis in range(len(names)) if axis != time))
    pages = np.arange(stack.count).reshape(shape)
    moments = np.moveaxis(pages, time, 0).reshape(shape[time], -1)
    choices = channel_choices(source.name, shape, axes, names)
    series = [stack.series(moments, column, facets) for column, (_, facets) in enumerate(choices)]
    return [_timed(part, xml) for part in series]


def _timed(part: FileFrames, xml: str) -> FileFrames:
    if clock := ome.clock_of(xml, part.count):
        began, part.seconds = clock
        if began is not None:
            part.utc = after(began, part.seconds)
            part.notes += ("Times are from its OME header; with no zone, they are taken for UTC.",)
    return part


def _page_axes(tiff: Any) -> dict[str, int]:
    """Return the extents that the pages run through, slowest first, by their axes' letters."""
    description = tiff.pages.first.description
    if order := re.search(r'DimensionOrder="XY([CZT]{3})"', description):
        sizes = {name: int(n) for name, n in re.findall(r'Size([CZT])="(\d+)"', description)[:3]}
        sizes["C"] = sizes.get("C", 1) // tiff.pages.first.samplesperpixel
        return {name: sizes.get(name, 1) for name in order[1][::-1]}
    if tiff.is_imagej:
        kinds = {"T": "frames", "Z": "slices", "C": "channels"}
        return {name: int(tiff.imagej_metadata.get(kind, 1)) for name, kind in kinds.items()}
    if tiff.is_shaped and len(tiff.shaped_metadata) == 1:
        (stated,) = tiff.shaped_metadata
        leading = stated["shape"][: len(stated["shape"]) - tiff.pages.first.ndim]
        return dict(zip(stated.get("axes") or "QRUVW", leading, strict=False))
    return {}


class _Stack(FileFrames):
    several = "it is a hyperstack of several series"
    _moments: Any = None
    _column = 0
    """In a hyperstack, the pages of each moment. This series is ``_column`` of them."""

    def __init__(self, source: Source, tiff: Any, size: int) -> None:
        first, whole = tiff.pages.first, 0
        self._pages: list[int] = []
        shape = (first.imagelength, first.imagewidth)
        check_frames(source.name, 1, shape)
        self._check_kind(source.name, first)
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
        self._orientation = int(first.tags.valueof("Orientation", 1))
        count = max(stated, len(self._pages) + more)
        super().__init__(source, count, upright_shape(shape, self._orientation))
        if not whole:
            raise InputError(f"{source.name}: it is cut off before the end of its first frame.")
        self.colour = first.photometric not in _GREY
        self.intact = whole if whole < self.count else None
        self.facets = depth_of("u1" if first.photometric == PHOTOMETRIC.PALETTE else first.dtype)
        self.adopt_exif(from_exif(first.tags.valueof("ExifTag", {})))
        if self._orientation != 1 or _is_ycbcr(first):
            self.treatment = " as seen"

    def series(self, moments: Any, column: int, facets: Facets) -> FileFrames:
        """Return the part that has one page of each moment."""
        part = copy.copy(self)
        part._moments, part._column, part.count = moments, column, len(moments)
        part.facets = facets + self.facets
        if self.intact is not None:
            part.intact = int(np.sum(moments[:, column] < self.intact))
        return part

    def _page(self, index: int) -> int:
        return index if self._moments is None else int(self._moments[index, self._column])

    def fingerprint(self, index: int, digest: Digest) -> str:
        return super().fingerprint(self._page(index), digest)

    def other_fingerprints(self, index: int, digest: Digest) -> list[str]:
        if self._moments is None:
            return super().other_fingerprints(index, digest)
        others = np.delete(self._moments[index], self._column).tolist()
        return [FileFrames.fingerprint(self, page, digest) for page in others]

    @staticmethod
    def _check_kind(name: str, page: Any) -> None:
        readable = (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR)
        if page.photometric not in readable or page.imagedepth > 1 or page.dtype.kind == "c":
            raise InputError(f"{name}: only grey, palette and RGB TIFF pages can be read.")
        if page.photometric in _GREY and page.samplesperpixel > 2:
            raise InputError(f"{name}: it has {page.samplesperpixel} grey bands. Save one band.")
        if _is_ycbcr(page) and (page.is_subsampled or page.bitspersample != 8):
            raise InputError(f"{name}: subsampled or deep YCbCr is not read. Save it as RGB.")

    def _open(self, stack: contextlib.ExitStack) -> Any:
        return stack.enter_context(_tiff(self._file(stack)))

    def read(self, index: int) -> Pixels:
        return upright(self._pixels(self._page(index)), self._orientation)

    def _pixels(self, index: int) -> Pixels:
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
            if _is_ycbcr(page):
                return np.asarray(
                    Image.frombytes("YCbCr", (cols, rows), pixels[..., :3].tobytes()).convert("RGB")
                )
            if page.extrasamples[:1] != (EXTRASAMPLE.UNASSALPHA,):
                pixels = pixels[..., : 1 if page.photometric in _GREY else 3]
            if page.photometric == PHOTOMETRIC.MINISWHITE and pixels.dtype.kind in "bu":
                return np.asarray(2.0**page.bitspersample - 1 - pixels[..., 0])
            return np.asarray(pixels)
