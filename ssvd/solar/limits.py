"""Limits on lists and flux. Each is several times what a whole mission has."""

from __future__ import annotations

import io
from typing import NamedTuple

from ssvd.readers.archives import unpacker
from ssvd.readers.limits import LimitError
from ssvd.readers.source import with_filename_in_errors

LONGEST_LINE = 200_000
"""Characters in a line of a table. HEK's rows, with their outlines, have some ten thousand."""
_MB = 2**20


class Limits(NamedTuple):
    """How large one kind of file may be, once it is unpacked."""

    kind: str
    size: int
    rows: int

    def check_size(self, name: str, size: int) -> None:
        """Refuse too many bytes."""
        if size > self.size:
            raise self._refusal(name, f"{self.size // _MB} MB")

    def check_rows(self, name: str, rows: int) -> None:
        """Refuse too many rows or samples."""
        if rows > self.rows:
            raise self._refusal(name, f"{self.rows:,} rows")

    def unpacked(self, name: str, data: bytes) -> bytes:
        """Return a file's content, out of gzip, bzip2 or xz if it is in one."""
        self.check_size(name, len(data))
        if opens := unpacker(data):
            with with_filename_in_errors(name, "it is cut off or damaged"):
                data = opens(io.BytesIO(data)).read(self.size + 1)
            self.check_size(name, len(data))
        return data

    def check_text(self, name: str, text: str) -> None:
        """Refuse too many rows, or too long a line, before anything is split."""
        if is_json(text):
            return self.check_rows(name, max(text.count(mark) for mark in "{["))
        self.check_rows(name, max(text.count(mark) for mark in "\r\n"))
        for first in range(0, len(text) - LONGEST_LINE, LONGEST_LINE // 2):
            if all(text.find(mark, first, first + LONGEST_LINE) < 0 for mark in "\r\n"):
                raise self._refusal(name, f"{LONGEST_LINE:,} characters in a line")
        return None

    def _refusal(self, name: str, limit: str) -> LimitError:
        return LimitError(
            f"{name}: it is past the limit of {limit} for {self.kind}. Split it by time."
        )


LISTS = Limits("a list of flares", 64 * _MB, 1_000_000)
FLUX = Limits("X-ray flux", 128 * _MB, 10_000_000)


def is_json(text: str) -> bool:
    """Return whether text begins as JSON does."""
    return text[:_MB].lstrip().startswith(("{", "["))
