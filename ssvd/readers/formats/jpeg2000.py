"""JPEG 2000 pictures, and JPX movies of several codestreams, with Helioviewer's headers."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import IO

import imagecodecs
import numpy as np

from ssvd.errors import InputError
from ssvd.readers.headers.cards import from_xml
from ssvd.readers.headers.meaning import meaning_of
from ssvd.readers.options import Reading
from ssvd.readers.part import BrokenPart, Part, Pixels
from ssvd.readers.source import Source, size_of

_CODESTREAM = b"\xff\x4f\xff\x51"
_LARGEST_HEADER = 2**20
_DEEPEST = 4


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


def open_parts(source: Source, reading: Reading) -> list[Part]:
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
        parts: list[Part] = []
        for n, (start, stop) in enumerate(streams):
            file.seek(start)
            part = _Codestream(source, file.read(43), (start, stop) if streams[1:] else (0, size))
            if len(headers) == len(streams) or (headers and not streams[1:]):
                file.seek(headers[n][0])
                xml = file.read(min(headers[n][1] - headers[n][0], _LARGEST_HEADER))
                part.adopt(meaning_of(from_xml(xml), for_display=True))
            if streams[1:]:
                part.place, part.layout = f"codestream {n}", f"codestream {n}" if n else ""
                part.treatment = " alone"
            cut = BrokenPart(source, f"{source.name}: it is cut off in codestream {n}.")
            parts.append(cut if n and stop > size else part)
    return parts


class _Codestream(Part):
    def __init__(self, source: Source, head: bytes, span: tuple[int, int]) -> None:
        magic, cols, rows, left, top, planes, depth = struct.unpack(">4s4x4I16xHB", head)
        if magic != _CODESTREAM:
            raise InputError(f"{source.name}: its picture header is damaged.")
        super().__init__(source, 1, (rows - top, cols - left))
        if planes > 4:
            raise InputError(f"{source.name}: it has {planes} bands. Save one band.")
        self._span, self.colour = span, planes > 2
        self.facets = (("depth", f"{(depth & 127) + 1}-bit"),)

    def read(self, index: int) -> Pixels:
        with self._opened() as file:
            file.seek(self._span[0])
            data = file.read(self._span[1] - self._span[0])
        return np.asarray(imagecodecs.jpeg2k_decode(data))
