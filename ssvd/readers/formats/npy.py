"""NumPy's .npy and .npz. Only the header is parsed, so nothing is ever unpickled."""

from __future__ import annotations

import contextlib
import io
import math
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ssvd.errors import InputError
from ssvd.readers.arrays import ArrayPart, Variable
from ssvd.readers.limits import check_unpacked
from ssvd.readers.options import Reading
from ssvd.readers.part import Part, Pixels
from ssvd.readers.source import Source, archive, size_of

_WINDOW_BYTES = 4 * 2**20


def open_part(source: Source, reading: Reading) -> Part:
    """Open one array of a NumPy file."""
    return ArrayPart(source, variables(source), reading)


def variables(source: Source) -> dict[str, Variable]:
    """List the real arrays. That of a .npy file has the empty name."""
    if not source.head(2).startswith(b"PK"):
        return {"": _variable(source)}
    if source.packed:
        raise InputError(f"{source.name}: an archive inside an archive. Unpack the outer one.")
    found, refusals = {}, []
    for entry in archive(source.path).infolist():
        if entry.filename.endswith(".npy"):
            check_unpacked(source.name, entry.file_size)
            try:
                found[entry.filename[:-4]] = _variable(replace(source, member=entry.filename))
            except InputError as error:
                refusals.append(error)
    if refusals and not any(len(v.shape) >= 2 for v in found.values()):
        raise refusals[0]
    return found


def _variable(source: Source) -> Variable:
    with source.stream() as stream:
        old = npy_format.read_magic(stream) == (1, 0)
        reader = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, fortran, dtype = reader(stream)
        offset = stream.tell()
    if dtype.hasobject:
        raise InputError(
            f"{source.name}: it holds pickled Python objects, which are not safe to open. "
            "Save a plain numeric array."
        )
    if dtype.kind not in "biuf":
        raise InputError(f"{source.name}: its values are {dtype}, not real numbers.")
    if source.packed:
        check_unpacked(source.name, math.prod(shape) * dtype.itemsize)
    opener = partial(_Stored, source, offset, shape, dtype, fortran)
    return Variable(shape, dtype.itemsize, opener, fastest=0 if fortran else -1)


class _Stored:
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
        return np.memmap(self._file, self._dtype, "r", offset, shape)
