"""What the array formats share: choosing a variable, and reading frames from it in blocks."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from cachetools import LRUCache

from ssvd.errors import InputError
from ssvd.readers.axes import Axes, by_names, find_axes, has_x_first, is_spectral
from ssvd.readers.coordinates import Coordinate, adopt_times, axis_names, pointing_in
from ssvd.readers.frames import Frames
from ssvd.readers.headers.cards import Cards
from ssvd.readers.headers.meaning import Facets, meaning_of
from ssvd.readers.options import Reading
from ssvd.readers.part import Digest, FileFrames, Pixels
from ssvd.readers.source import Source
from ssvd.times import Times

_BLOCK_BYTES = 8 * 2**20
_MOST_SERIES = 4096
_COMPANION = re.compile(
    r"(^|[/._])(dqf?|quality|flags?|masks?|uncertainty|err(or)?s?|bo?u?nds)$", re.I
)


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
    names: tuple[str, ...] = ()
    """Of its axes, where the file has them."""
    cards: Cards | None = None
    """Its header, in a format that has headers."""
    times: Mapping[int, Times] = field(default_factory=dict)
    labels: Mapping[int, list[str]] = field(default_factory=dict)
    """``times`` and ``labels`` are the coordinates along some of its axes."""
    coordinates: tuple[Coordinate, ...] = ()
    valid: tuple[float, float] = (-math.inf, math.inf)
    treatment: str = ""
    one_file: bool = True


def given(array: Pixels, stack: contextlib.ExitStack) -> Pixels:
    """The opener of an array that had to be read whole."""
    return array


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

    def merit(key: str) -> tuple[bool, bool, bool, int]:
        shape = variables[key].shape
        return (
            not _COMPANION.search(key),
            min(len(shape), 3) == ndim,
            key == "data",
            math.prod(shape),
        )

    return max(usable, key=merit)


def channel_choices(
    name: str,
    shape: Sequence[int],
    axes: Axes,
    names: Sequence[str],
    labels: Mapping[int, list[str]] | None = None,
) -> Iterator[tuple[dict[int, int], Facets]]:
    """Yield each series of an array: an index on every axis of channels, and what to call it."""
    extents = [shape[axis] for axis in axes.channels]
    if math.prod(extents) > _MOST_SERIES:
        raise InputError(f"{name}: it has {math.prod(extents):,} channels. Save the one to use.")

    def label(axis: int, index: int) -> str:
        return labels[axis][index] if labels and axis in labels else f"{names[axis]}{index}"

    for indices in itertools.product(*map(range, extents)):
        picks = dict(zip(axes.channels, indices, strict=True))
        yield picks, tuple((names[axis], label(axis, index)) for axis, index in picks.items())


def frames_of(array: Any, ndim: int, axes: Axes, picks: Mapping[int, int], span: slice) -> Pixels:
    """Return a run of frames of one series as time × rows × columns × colours."""
    where = [
        slice(picks[axis], picks[axis] + 1) if axis in picks else slice(None)
        for axis in range(ndim)
    ]
    if axes.time is not None:
        where[axes.time] = span
    block = np.asarray(array[tuple(where)])
    count = 1 if axes.time is None else block.shape[axes.time]
    shape = (count, block.shape[axes.rows], block.shape[axes.cols], -1)
    order = [a for a in (axes.time, axes.rows, axes.cols, axes.colour) if a is not None]
    return np.moveaxis(block, order, range(len(order))).reshape(shape)


def array_parts(
    source: Source, variables: Mapping[str, Variable], reading: Reading
) -> list[FileFrames]:
    """Choose a variable, lay it out, and return a part for each of its series."""
    key = choose(source.name, variables, reading.variable, 3)
    variable = variables[key]
    shape, names = variable.shape, axis_names(variable.names, variable.coordinates)
    axes = None if reading.time_axis or len(shape) < 3 else by_names(shape, names)
    if axes is None:
        with contextlib.ExitStack() as stack:
            stated = variable.usual_time if variable.movie else reading.time_axis
            take = lambda where: variable.opener(stack)[where]  # noqa: E731 - opens only if asked
            axes = find_axes(source.name, shape, take, stated, variable.usual_time)
    if is_swapped := bool(names) and has_x_first(names[axes.rows], names[axes.cols]):
        axes = replace(axes, rows=axes.cols, cols=axes.rows)
    others = [k for k, v in variables.items() if k != key and len(v.shape) >= 2]
    described = (f"Variable {key}, " if key else "An array ") + " × ".join(map(str, shape))
    notes = [f"{described}: {'a movie' if variable.movie else axes.why or 'one frame'}."]
    if unused := [k for k in others if sorted(variables[k].shape)[-2] > 1]:
        notes.append(f"Other arrays in the file are not used: {', '.join(unused[:8])}.")
    if is_swapped:
        notes.append(f"Its axis {names[axes.cols]} comes first, and is taken for the columns.")
    meaning = None if variable.cards is None else meaning_of(variable.cards)
    parts: list[FileFrames] = []
    for picks, facets in channel_choices(source.name, shape, axes, names, variable.labels):
        part = _Array(source, variable, axes, picks)
        part.layout = f"{key}:{axes.time}" + (f":{picks}" if picks else "")
        part.variables, part.notes, part.facets = (key, *others), tuple(notes), facets
        turnable = (axes.time is not None and not variable.movie) or variable.usual_time == "last"
        part.options = (("variable",) if key else ()) + (("time_axis",) if turnable else ())
        if meaning is not None:
            part.adopt(meaning)
            part.treatment += "" if part.exposures is None else f" over {part.exposures[0]}"
        if axes.time is not None and axes.time in variable.times:
            part.utc = variable.times[axes.time]
        part.values = replace(part.values, valid=variable.valid)
        adopt_times(part, variable.coordinates, axes.time)
        if axes.time is not None and names and is_spectral(along := names[axes.time]):
            labels = variable.labels.get(axes.time) or [f"{along}{n}" for n in range(part.count)]
            part.planes = tuple((along, label) for label in labels)
        parts.append(part)
    return parts


class _Array(FileFrames):
    def __init__(
        self, source: Source, variable: Variable, axes: Axes, picks: dict[int, int]
    ) -> None:
        # A folder may have thousands of files, so what has been used of the header is let go.
        self._variable = replace(variable, cards=None, times={}, labels={}, coordinates=())
        self._axes, self._picks, shape = axes, picks, variable.shape
        pointed = "CRPIX1" in (variable.cards or {}) and (axes.rows, axes.cols) == (
            len(shape) - 2,
            len(shape) - 1,
        )
        self._cards = variable.cards if pointed else None
        if pointing := pointing_in(variable.coordinates, axes.rows, axes.cols):
            self._cards, self.bottom_up = (variable.cards or {}) | pointing, True
        count = 1 if axes.time is None else shape[axes.time]
        super().__init__(source, count, (shape[axes.rows], shape[axes.cols]))
        self.colour, self.treatment = axes.colour is not None, variable.treatment
        self.treatment += " transposed" if axes.rows > axes.cols else ""
        self._prints: dict[int, str] = {}
        # Where time is the contiguous axis, one frame costs as much to read as many.
        scattered = axes.time == variable.fastest % len(shape)
        frame_bytes = math.prod(shape) // count * variable.itemsize
        self._block = max(1, _BLOCK_BYTES // frame_bytes) if scattered else 1

    def header(self, index: int) -> Cards:
        return self._cards or {}

    def _open(self, stack: contextlib.ExitStack) -> Any:
        return self._variable.opener(stack), LRUCache(2)

    def read(self, index: int) -> Pixels:
        number, within = divmod(index, self._block)
        span = slice(number * self._block, (number + 1) * self._block)
        with self._opened() as (array, blocks):
            if number not in blocks:
                ndim = len(self._variable.shape)
                blocks[number] = frames_of(array, ndim, self._axes, self._picks, span)
            return np.asarray(blocks[number][within])

    def fingerprint(self, index: int, digest: Digest) -> str:
        if self._variable.one_file:
            return super().fingerprint(index, digest)
        return _by_pixels(self._as_stored, index, self._prints)

    def _as_stored(self, index: int) -> Pixels:
        frame = self.read(index)
        return frame.swapaxes(0, 1) if self._axes.rows > self._axes.cols else frame


def _by_pixels(read: Callable[[int], Pixels], index: int, known: dict[int, str]) -> str:
    """Return the fingerprint of a frame that has no one file to hash."""
    if index not in known:
        frame = np.ascontiguousarray(read(index), np.float64)
        known[index] = f"{frame.shape}:{hashlib.sha256(frame.data).hexdigest()}"
    return known[index]


class InMemory(FileFrames):
    """An array that is open already, time first."""

    options: tuple[str, ...] = ("time_axis",)

    def __init__(self, array: Any, name: str = "the array", cards: Cards | None = None) -> None:
        super().__init__(Source(Path(), name), len(array), array.shape[1:])
        self._array, self._cards = array, cards or {}
        self._prints: dict[int, str] = {}

    def header(self, index: int) -> Cards:
        """Return the header that came with it."""
        return self._cards

    def read(self, index: int) -> Pixels:
        """Return a frame, with NaN where it is masked."""
        frame = self._array[index]
        if np.ma.isMaskedArray(frame):
            return np.asarray(np.ma.filled(frame.astype(np.float64), np.nan))
        return np.asarray(frame)

    def fingerprint(self, index: int, digest: Digest) -> str:
        """Return a hash of a frame's pixels."""
        return _by_pixels(self.read, index, self._prints)


def from_array(values: object, reading: Reading | None = None) -> Frames:
    """Wrap a 3-D array without copying it. Time is first, unless ``reading`` says last."""
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError("frames must all have the same size.") from error
    if array.ndim != 3 or array.dtype.kind not in "biuf":
        raise InputError(
            "frames must come from ssvd.load or be a real 3-D array, time first; "
            f"this has shape {array.shape} and type {array.dtype}."
        )
    reading = reading or Reading()
    if reading.select is not None:
        raise InputError("An array is one series, so there is nothing to select.")
    array = np.moveaxis(array, -1, 0) if reading.time_axis == "last" else array
    return Frames("the array", [InMemory(array)], reading)
