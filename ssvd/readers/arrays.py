"""What the array formats share: choosing a variable, and reading frames from it in blocks."""

from __future__ import annotations

import contextlib
import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from cachetools import LRUCache

from ssvd.errors import InputError
from ssvd.readers.axes import find_axes
from ssvd.readers.frames import Frames
from ssvd.readers.options import Reading
from ssvd.readers.part import Digest, Part, Pixels
from ssvd.readers.source import Source

_BLOCK_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Variable:
    """A numeric array in a file, not yet read.

    ``opener(stack)`` returns something that takes a tuple of slices, and registers on the stack
    what must be closed. It must be picklable. ``fastest`` is the axis that is contiguous.
    """

    shape: tuple[int, ...]
    itemsize: int
    opener: Callable[[contextlib.ExitStack], Any]
    usual_time: str = "first"
    fastest: int = -1
    movie: bool = False


def choose(name: str, variables: Mapping[str, Variable], wanted: str | None, ndim: int) -> str:
    """Return the wanted variable; by default ``data``, or else the largest, best with ``ndim``."""
    usable = [key for key, v in variables.items() if len(v.shape) >= 2]
    if wanted is not None and list(variables) != [""]:
        if wanted.lstrip("/") not in usable:
            have = ", ".join(usable[:20]) or "none"
            raise InputError(f"{name}: it has no array named {wanted!r}. It has: {have}.")
        return wanted.lstrip("/")
    if not usable:
        raise InputError(f"{name}: it holds no real array of two or more dimensions.")

    def merit(key: str) -> tuple[bool, bool, int]:
        shape = variables[key].shape
        return min(len(shape), 3) == ndim, key == "data", math.prod(shape)

    return max(usable, key=merit)


class ArrayPart(Part):
    """Frames of one variable."""

    def __init__(self, source: Source, variables: Mapping[str, Variable], reading: Reading) -> None:
        key = choose(source.name, variables, reading.variable, 3)
        self._variable = variable = variables[key]
        shape = variable.shape
        with contextlib.ExitStack() as stack:
            self._axes = axes = find_axes(
                source.name,
                shape,
                lambda where: variable.opener(stack)[where],
                variable.usual_time if variable.movie else reading.time_axis,
                variable.usual_time,
            )
        count = 1 if axes.time is None else shape[axes.time]
        super().__init__(source, count, (shape[axes.rows], shape[axes.cols]))
        self.colour, self.layout = axes.colour is not None, f"{key}:{axes.time}"
        others = [k for k, v in variables.items() if k != key and len(v.shape) >= 2]
        self.variables = (key, *others)
        described = (f"Variable {key}, " if key else "An array ") + " × ".join(map(str, shape))
        self.notes = (f"{described}: {'a movie' if variable.movie else axes.why or 'one frame'}.",)
        # Where time is the contiguous axis, one frame costs as much to read as many.
        scattered = axes.time == variable.fastest % len(shape)
        frame_bytes = math.prod(shape) // count * variable.itemsize
        self._block = max(1, _BLOCK_BYTES // frame_bytes) if scattered else 1

    def _open(self, stack: contextlib.ExitStack) -> Any:
        return self._variable.opener(stack), LRUCache(2)

    def read(self, index: int) -> Pixels:
        """Return a frame, from the block that holds it."""
        axes, where = self._axes, [slice(None)] * len(self._variable.shape)
        number, within = divmod(index, self._block)
        if axes.time is not None:
            where[axes.time] = slice(number * self._block, (number + 1) * self._block)
        with self._opened() as (array, blocks):
            if number not in blocks:
                blocks[number] = np.asarray(array[tuple(where)])
            block = blocks[number]
        order = [a for a in (axes.time, axes.rows, axes.cols, axes.colour) if a is not None]
        block = np.moveaxis(block, order, range(len(order)))
        frame = block if axes.time is None else block[within]
        return np.asarray(frame.reshape(*self.shape, -1))


class _InMemory(Part):
    def __init__(self, array: Any) -> None:
        super().__init__(Source(Path(), "the array"), len(array), array.shape[1:])
        self._array = array
        self._prints: dict[int, str] = {}

    def read(self, index: int) -> Pixels:
        frame = self._array[index]
        if np.ma.isMaskedArray(frame):
            return np.asarray(np.ma.filled(frame.astype(np.float64), np.nan))
        return np.asarray(frame)

    def fingerprint(self, index: int, digest: Digest) -> str:
        if index not in self._prints:
            frame = np.ascontiguousarray(self.read(index), np.float64)
            self._prints[index] = f"{frame.shape}:{hashlib.sha256(frame.data).hexdigest()}"
        return self._prints[index]


def from_array(values: object, reading: Reading | None = None) -> Frames:
    """Wrap a 3-D array, time first, without copying it."""
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError("frames must all have the same size.") from error
    if array.ndim != 3 or array.dtype.kind not in "biuf":
        raise InputError(
            "frames must come from ssvd.load or be a real 3-D array, time first; "
            f"this has shape {array.shape} and type {array.dtype}."
        )
    return Frames("the array", [_InMemory(array)], reading or Reading())
