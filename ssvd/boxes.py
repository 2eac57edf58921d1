"""Boxes on a picture, and spans of frames."""

from __future__ import annotations

from typing import Any

from ssvd.errors import InputError, whole
from ssvd.options import Kind

Box = tuple[int, int, int, int]
"""First row, last row, first column and last column, in original pixels."""
Span = tuple[int, int]
"""A first and a last frame."""


def _ends(name: str, given: Any, count: int, layout: str) -> Any:
    """Check ``count`` indices that come in pairs of a first and a last."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, tuple | list) or len(given) != count:
        raise InputError(f"{name} must be {layout}, not {given!r}.")
    numbers = tuple(whole(name, number, 0) for number in given)
    if any(first > last for first, last in zip(numbers[::2], numbers[1::2], strict=True)):
        raise InputError(f"{name} must be {layout}, each first before its last; not {numbers}.")
    return numbers


def box_from(name: str, given: Any) -> Box:
    """Check a box, and return it as a tuple."""
    box: Box = _ends(name, given, 4, "first row, last row, first column, last column")
    return box


def _typed_span(text: str) -> Span:
    first, last = map(int, text.split(":"))
    return first, last


def _typed_box(text: str) -> Box:
    rows, cols = text.split(",")
    return *_typed_span(rows), *_typed_span(cols)


BOX = Kind(box_from, _typed_box, "ROW:ROW,COL:COL")
SPAN = Kind(
    lambda name, given: _ends(name, given, 2, "a first and a last frame"), _typed_span, "FIRST:LAST"
)


def check_inside(name: str, box: Box, shape: tuple[int, int]) -> None:
    """Refuse a box that reaches outside frames of this shape."""
    if box[1] >= shape[0] or box[3] >= shape[1]:
        raise InputError(
            "{} (rows {} to {}, columns {} to {}) reaches outside the frame, ".format(name, *box)
            + f"which has rows 0 to {shape[0] - 1} and columns 0 to {shape[1] - 1}."
        )


def boxes_meet(a: Box, b: Box) -> bool:
    """Return whether two boxes share a pixel."""
    return a[0] <= b[1] and b[0] <= a[1] and a[2] <= b[3] and b[2] <= a[3]
