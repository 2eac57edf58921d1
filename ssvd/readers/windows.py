"""Reading slices of an array that is stored uncompressed in a file."""

from __future__ import annotations

import contextlib
import io
import math
from typing import IO, Any

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.part import Pixels
from ssvd.readers.source import Source, size_of

_WINDOW_BYTES = 4 * 2**20
_SMALL_BYTES = 2**16  # no more than this is quicker to read than to map


class Stored:
    """Slices a file a window at a time: pages of one lasting map would pile up in memory."""

    def __init__(
        self, source: Source, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any],
        fortran: bool, stack: contextlib.ExitStack,
    ) -> None:  # fmt: skip
        self._file: IO[bytes] = stack.enter_context(source.open())
        self._offset, self._dtype, self._fortran = offset, dtype, fortran
        self._shape = shape[::-1] if fortran else shape
        if size_of(self._file) < offset + math.prod(shape) * dtype.itemsize:
            raise InputError(f"{source.name}: it is cut off before the end of its array.")

    def __getitem__(self, where: tuple[slice, ...]) -> Pixels:
        first, *rest = where[::-1] if self._fortran else where
        slab = math.prod(self._shape[1:]) * self._dtype.itemsize
        wanted = range(self._shape[0])[first]
        together = max(1, _WINDOW_BYTES // slab) if wanted.step == 1 else 1
        pieces = []
        for i in range(0, len(wanted), together):
            shape = (len(wanted[i : i + together]), *self._shape[1:])
            window = self._window(self._offset + wanted[i] * slab, shape)
            pieces.append(np.array(window[(slice(None), *rest)]))
        block = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return block.T if self._fortran else block

    def _window(self, offset: int, shape: tuple[int, ...]) -> Pixels:
        if isinstance(self._file, io.BytesIO):
            return np.ndarray(shape, self._dtype, self._file.getvalue(), offset)
        if (size := math.prod(shape) * self._dtype.itemsize) <= _SMALL_BYTES:
            self._file.seek(offset)
            return np.frombuffer(self._file.read(size), self._dtype).reshape(shape)
        return np.memmap(self._file, self._dtype, "r", offset, shape)
