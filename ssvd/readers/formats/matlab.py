"""MATLAB's v5 format (also saved as -v6 and -v7), through SciPy. A variable is read whole."""

from __future__ import annotations

import contextlib
import math
import struct
import zlib
from functools import partial
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from ssvd.readers.arrays import ArrayPart, Variable
from ssvd.readers.limits import check_in_memory
from ssvd.readers.options import Reading
from ssvd.readers.part import Part, Pixels
from ssvd.readers.source import Source

_COMPRESSED = 15
_NOT_NUMBERS = ("char", "cell", "object", "function", "opaque", "unknown")


def open_part(source: Source, reading: Reading) -> Part:
    """Open one array or movie struct."""
    return ArrayPart(source, variables(source), reading)


def variables(source: Source) -> dict[str, Variable]:
    """List the arrays, those inside structs too, as ``name.field``."""
    found: dict[str, Variable] = {}
    with source.open() as file:
        _check_sizes(source.name, file)
        for name, shape, kind in whosmat(file):
            if kind == "struct":
                _walk(loadmat(file, variable_names=[name], spmatrix=False)[name], name, found)
            elif kind not in _NOT_NUMBERS:
                found[name] = Variable(shape, 8, partial(_load, source, name, shape), "last", 0)
    return found


def _check_sizes(name: str, file: IO[bytes]) -> None:
    """Each variable starts with its unpacked size, which SciPy would allocate unasked."""
    tag = struct.Struct("<II" if file.read(128)[126:] == b"IM" else ">II")
    while len(header := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(header)
        following = file.tell() + size
        if kind == _COMPRESSED:
            size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
        check_in_memory(name, size)
        file.seek(following)
    file.seek(0)


def _load(source: Source, name: str, shape: tuple[int, ...], stack: contextlib.ExitStack) -> Pixels:
    with source.open() as file:
        array = loadmat(file, variable_names=[name], spmatrix=False)[name]
    if hasattr(array, "toarray"):
        check_in_memory(source.name, 8 * math.prod(shape))
        array = array.toarray()
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} is {array.dtype}, not real")
    return np.asarray(array)


def _given(array: Pixels, stack: contextlib.ExitStack) -> Pixels:
    return array


def _walk(value: Any, path: str, found: dict[str, Variable]) -> None:
    if not isinstance(value, np.ndarray) or not value.size:
        return
    fields = value.dtype.names or ()
    if "cdata" in fields:
        movie = np.stack([_movie_frame(frame) for frame in value.ravel(order="F")], axis=-1)
        found[path] = Variable(movie.shape, 1, partial(_given, movie), "last", 0, movie=True)
    elif value.dtype.kind in "biuf":
        found[path] = Variable(value.shape, value.itemsize, partial(_given, value), "last", 0)
    elif value.size == 1:
        for field in fields:
            _walk(value.flat[0][field], f"{path}.{field}", found)


def _movie_frame(frame: Any) -> Pixels:
    pixels = np.asarray(frame["cdata"])
    if pixels.ndim == 2 and "colormap" in frame.dtype.names and frame["colormap"].size:
        # Integer indices count from 0, and floating ones from 1.
        return np.asarray(255 * frame["colormap"][pixels.astype(int) - (pixels.dtype.kind == "f")])
    return pixels
