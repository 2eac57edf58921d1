"""Video containers: whether a file's end is missing.

A header's frame count is often wrong, so it cannot tell a cut-off file. The lengths that a
container gives for its own top-level sections can.
"""

from __future__ import annotations

import struct
from typing import IO

from ssvd.readers.source import size_of


def is_cut_off(file: IO[bytes], container: str) -> bool:
    """Return whether a section claims to run past the end of the file."""
    size, position = size_of(file), 0
    length = {"mov": _box, "avi": _riff, "matroska": _element}.get(container)
    while length and position < size:  # MPEG's streams state no length
        file.seek(position)
        header = file.read(16)
        step = length(header) if len(header) == 16 else None
        if not step:  # open-ended, as when written to a pipe, or trailing bytes
            return False
        position += step
    return position > size + 1  # a RIFF's last padding byte may be left out


def _box(header: bytes) -> int | None:
    size, name, large = struct.unpack(">I4sQ", header)
    return int(large if size == 1 else size) if name.isalnum() else None


def _riff(header: bytes) -> int | None:
    size = int.from_bytes(header[4:8], "little")
    return 8 + size + size % 2 if header.startswith(b"RIFF") and 0 < size < 2**32 - 1 else None


def _element(header: bytes) -> int | None:
    if header[:4] not in (b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67") or not header[4]:
        return None
    width = 9 - header[4].bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(header[4 : 4 + width]) & unknown
    return None if size == unknown else 4 + width + size
