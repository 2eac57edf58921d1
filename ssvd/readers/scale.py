"""Ticks of known arcseconds, which give a close-up its coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ssvd.errors import InputError, real
from ssvd.options import Kind

Tick = tuple[tuple[float, float], tuple[float | None, float | None]]
"""A pixel's row and column, and its X and Y in arcseconds. One of those two may be unknown."""

_LEAST_SPAN = 0.1  # of the span along the other axis; a shorter one says too little of the scale
_FARTHEST = 324_000  # arcseconds, a right angle
_TOO_FEW = "A scale needs an X, a Y, and two ticks that differ in pixels and in arcseconds."


class Axis(NamedTuple):
    """The arcseconds of pixel 0, and those from one pixel to the next."""

    origin: float
    step: float


def axes_of(ticks: Sequence[Tick], *, bottom_up: bool) -> tuple[Axis, Axis]:
    """Return X along the columns and Y along the rows.

    If the ticks span only one of them, pixels are square, with north up and west to the right.
    """
    xs = sorted((col, x) for (_, col), (x, _) in ticks if x is not None)
    ys = sorted((row, y) for (row, _), (_, y) in ticks if y is not None)
    if not xs or not ys:
        raise InputError(_TOO_FEW)
    spans = [known[-1][0] - known[0][0] for known in (xs, ys)]
    x_step, y_step = (
        (known[-1][1] - known[0][1]) / span if span > _LEAST_SPAN * max(spans) else None
        for known, span in zip((xs, ys), spans, strict=True)
    )
    if x_step is None:
        x_step = abs(y_step or 0)
    if y_step is None:
        y_step = abs(x_step) if bottom_up else -abs(x_step)
    if not x_step or not y_step:
        raise InputError(_TOO_FEW)
    return _through(xs, x_step), _through(ys, y_step)


def _through(known: list[tuple[float, float]], step: float) -> Axis:
    return Axis(sum(value - step * pixel for pixel, value in known) / len(known), step)


def _tick(name: str, given: Any) -> Tick:
    try:
        (row, col), arcseconds = given
        x, y = (None if value is None else real(name, value) for value in arcseconds)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must pair a (row, column) with its (x, y), not {given!r}."
        ) from None
    if max(abs(x or 0), abs(y or 0)) >= _FARTHEST:
        raise InputError(f"{name} must be in arcseconds from the Sun's centre, not {given!r}.")
    return (real(name, row), real(name, col)), (x, y)


def _ticks(name: str, given: Any) -> tuple[Tick, ...]:
    """A dictionary will do."""
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    if not isinstance(pairs, tuple | list):
        raise InputError(f"{name} must be a list of ticks, not {given!r}.")
    if ticks := tuple(_tick(name, pair) for pair in pairs):
        axes_of(ticks, bottom_up=False)
    return ticks


def _typed(text: str) -> Tick:
    pixel, arcseconds = text.split("=")
    row, col = map(float, pixel.split(","))
    x, y = (float(value) if value.strip() else None for value in arcseconds.split(","))
    return (row, col), (x, y)


TICKS = Kind(_ticks, _typed, "R,C=X,Y", repeats=True)
