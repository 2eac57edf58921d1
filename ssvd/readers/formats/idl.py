"""IDL's .sav files, through SciPy: arrays, and SolarSoft's maps. The file is read whole."""

from __future__ import annotations

import contextlib
import struct
import warnings
import zlib
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np
from scipy.io import readsav

from ssvd.errors import InputError
from ssvd.readers.arrays import Variable, array_parts, given
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.limits import check_in_memory
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames
from ssvd.readers.source import Source, size_of

_END = 6
_TIMES = ("time", "date_obs", "t_obs")


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open one array. IDL draws its first row at the bottom."""
    parts = array_parts(source, variables(source), reading)
    for part in parts:
        part.bottom_up = True
    return parts


def variables(source: Source) -> dict[str, Variable]:
    """List the arrays, and those inside structures as ``name.field``."""
    with contextlib.ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        _check_records(source.name, stack.enter_context(source.open()))
        saved = readsav(str(source.on_disk(stack)), python_dict=True)
    arrays, clocks = {}, []
    for name, value in saved.items():
        fields = value.dtype.names if isinstance(value, np.recarray) else ()
        arrays[name] = value
        for field in (field.lower() for field in fields or ()):
            if field in _TIMES:
                clocks.append(coordinate_times(value[field], ""))
            with contextlib.suppress(ValueError):  # arrays of several shapes are no frames
                arrays[f"{name}.{field}"] = np.stack(value[field].ravel()).squeeze()
    found = {}
    for name, array in arrays.items():
        if isinstance(array, np.ndarray) and array.dtype.kind in "biuf":
            times = [c for c in clocks if c is not None and array.ndim > 2 and len(c) == len(array)]
            variable = Variable(array.shape, array.itemsize, partial(given, array), cards={})
            found[name] = replace(variable, times={0: times[0]}, movie=True) if times else variable
    return found


def _check_records(name: str, file: IO[bytes]) -> None:
    """Find the file's end, and count what it unpacks to: SciPy would unpack it all unasked."""
    check_in_memory(name, size_of(file))
    total, compressed = 0, file.read(4)[3] == 6
    while len(header := file.read(16)) == 16:
        kind, low, high = struct.unpack(">iII4x", header)
        if kind == _END:
            return
        if (length := low + (high << 32) - file.tell()) < 0:
            break
        unpacker, data = zlib.decompressobj(), file.read(length)
        while compressed and data:
            total += len(unpacker.decompress(data, 2**24))
            check_in_memory(name, total)
            data = unpacker.unconsumed_tail
    raise InputError(f"{name}: it is cut off before its end.")
