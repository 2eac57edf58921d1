"""MATLAB's v5 format (also saved as -v6 and -v7), through SciPy. A variable is read whole."""

from __future__ import annotations

import contextlib
import io
import math
import struct
import zlib
from functools import partial
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabOpaque

from ssvd.readers.arrays import Variable, array_parts, given
from ssvd.readers.limits import check_in_memory
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames, Pixels
from ssvd.readers.source import Source, size_of

_HEADER, _HEAD = 128, 1024
_COMPRESSED, _OPAQUE = 15, 17
_NOT_NUMBERS = ("char", "cell", "object", "function", "opaque", "unknown")


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open one array or movie struct."""
    return array_parts(source, variables(source), reading)


def variables(source: Source) -> dict[str, Variable]:
    """List the arrays, those inside structs too, as ``name.field``."""
    found: dict[str, Variable] = {}
    with source.open() as file:
        for start, stop, (name, shape, kind) in _contents(source.name, file):
            if kind == "struct":
                _walk(_element(file, start, stop)[name], name, found)
            elif kind not in _NOT_NUMBERS and not name.startswith("__"):
                opener = partial(_load, source, name, shape, start, stop)
                found[name] = Variable(shape, 8, opener, "last", 0)
    return found


def _contents(name: str, file: IO[bytes]) -> list[tuple[int, int, tuple[str, Any, str]]]:
    """List the variables one by one: SciPy cannot list past a datetime, a string or a table.

    Each starts with its unpacked size, which SciPy would allocate unasked.
    """
    size, found = size_of(file), []
    header = file.read(_HEADER)
    tag = struct.Struct("<II" if header[126:] == b"IM" else ">II")
    while (start := file.tell()) + tag.size <= size:
        head = file.read(_HEAD)
        kind, length = tag.unpack_from(head)
        stop = start + tag.size + length
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[tag.size :], _HEAD)
        check_in_memory(name, tag.unpack_from(head)[1])
        if stop > size:
            raise ValueError("a variable runs past the end of the file")
        if tag.unpack_from(head, 2 * tag.size)[0] & 0xFF != _OPAQUE:
            alone = io.BytesIO(header + head[: tag.size + tag.unpack_from(head)[1]])
            found.append((start, stop, whosmat(alone)[0]))
        file.seek(stop)
    return found


def _element(file: IO[bytes], start: int, stop: int) -> dict[str, Any]:
    file.seek(0)
    header = file.read(_HEADER)
    file.seek(start)
    return dict(loadmat(io.BytesIO(header + file.read(stop - start)), spmatrix=False))


def _load(
    source: Source,
    name: str,
    shape: tuple[int, ...],
    start: int,
    stop: int,
    stack: contextlib.ExitStack,
) -> Pixels:
    with source.open() as file:
        array = _element(file, start, stop)[name]
    if hasattr(array, "toarray"):
        check_in_memory(source.name, 8 * math.prod(shape))
        array = array.toarray()
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} is {array.dtype}, not real")
    return np.asarray(array)


def _walk(value: Any, path: str, found: dict[str, Variable]) -> None:
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if isinstance(value, MatlabOpaque):
        return
    fields = value.dtype.names or ()
    if "cdata" in fields:
        movie = np.stack([_movie_frame(frame) for frame in value.ravel(order="F")], axis=-1)
        found[path] = Variable(movie.shape, 1, partial(given, movie), "last", 0, movie=True)
    elif value.dtype.kind in "biuf":
        found[path] = Variable(value.shape, value.itemsize, partial(given, value), "last", 0)
    elif value.size == 1:
        for field in fields:
            _walk(value.flat[0][field], f"{path}.{field}", found)


def _movie_frame(frame: Any) -> Pixels:
    pixels = np.asarray(frame["cdata"])
    if pixels.ndim == 2 and "colormap" in frame.dtype.names and frame["colormap"].size:
        # Integer indices count from 0, and floating ones from 1.
        return np.asarray(255 * frame["colormap"][pixels.astype(int) - (pixels.dtype.kind == "f")])
    return pixels
