"""Which axes of an array are time, rows, columns and colour."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.limits import MAX_PIXELS
from ssvd.readers.part import Pixels

_SAMPLES = 24


@dataclass(frozen=True)
class Axes:
    """Positions in the array's shape. Any other axis has length one."""

    time: int | None
    rows: int
    cols: int
    colour: int | None = None
    why: str = ""


def find_axes(
    name: str,
    shape: tuple[int, ...],
    take: Callable[[tuple[slice, ...]], Pixels],
    time_axis: str | None,
    usual: str,
) -> Axes:
    """Lay out an array. ``usual`` is where its format tends to have time, ``take`` slices it."""
    axes = list(range(len(shape)))
    if len(axes) > 3:
        for axis in [axis for axis in axes if shape[axis] == 1][: len(axes) - 3]:
            axes.remove(axis)
    if len(axes) == 2:
        return Axes(None, axes[0], axes[1])
    layouts: dict[str, tuple[Any, ...]] = {}
    if len(axes) in (3, 4):
        for where, (time, *rest) in {"first": axes, "last": axes[-1:] + axes[:-1]}.items():
            if len(rest) == 2:
                layouts[where] = (time, *rest, None)
            elif shape[rest[2]] in (3, 4):
                layouts[where] = (time, *rest)
            elif shape[rest[0]] in (3, 4) and where == "first":
                layouts[where] = (time, *rest[1:], rest[0])
    if not layouts or (time_axis and time_axis not in layouts):
        raise InputError(
            f"{name}: an array of shape {shape} is not a sequence of grey or colour frames"
            + (f" with time {time_axis}." if time_axis else ".")
        )
    if time_axis:
        where, why = time_axis, "as set"
    elif len(axes) == 4:
        where, why = usual if usual in layouts else next(iter(layouts)), "guessed from the shape"
    else:
        extents = [shape[axis] for axis in axes]
        where, why = _by_shape(extents, usual)
        if max(extents[::2]) * extents[1] <= MAX_PIXELS:  # else a sample is not worth the risk
            where, why = _by_scene(_sample(shape, take)) or (where, why)
    time, rows, cols, colour = layouts[where]
    return Axes(time, rows, cols, colour, f"time is the {where} axis ({why})")


def _sample(shape: tuple[int, ...], take: Callable[[tuple[slice, ...]], Pixels]) -> Pixels:
    spread = tuple(slice(0, n, math.ceil(n / _SAMPLES)) for n in shape)
    sample = np.asarray(take(spread), np.float64)
    return np.nan_to_num(sample, posinf=0.0, neginf=0.0).squeeze()


def _scene(sample: Pixels, axis: int) -> float:
    """How much two-dimensional structure stays the same along ``axis``, in units of noise."""
    still = np.median(sample, axis=axis)
    still = still - still.mean(axis=0) - still.mean(axis=1, keepdims=True) + still.mean()
    return float(np.sum(still**2) / math.prod(n - 1 for n in still.shape) * sample.shape[axis])


def _by_scene(sample: Pixels) -> tuple[str, str] | None:
    if sample.ndim == 3 and min(sample.shape) > 3 and sample.any():
        sample = sample / abs(sample).max()
        first, last = _scene(sample, 0), _scene(sample, 2)
        if max(first, last) > 4 * min(first, last) + 1e-9:
            return "first" if first > last else "last", "guessed: the scene stays put along it"
    return None


def _by_shape(shape: list[int], usual: str) -> tuple[str, str]:
    first, last = (abs(math.log(n / shape[1])) for n in (shape[0], shape[2]))
    if first != last and (min(first, last) == 0 or abs(first - last) > math.log(3)):
        return "first" if first > last else "last", "guessed from the shape"
    return usual, "guessed: usual for this format"
