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


def cut(pixels: Any, box: Box) -> Any:
    """Return a box of a picture."""
    return pixels[box[0] : box[1] + 1, box[2] : box[3] + 1]


def clipped(box: Box, shape: tuple[int, int]) -> Box | None:
    """Return the part of a box that is inside frames of this shape, if any is."""
    top, bottom = max(box[0], 0), min(box[1], shape[0] - 1)
    left, right = max(box[2], 0), min(box[3], shape[1] - 1)
    return (top, bottom, left, right) if top <= bottom and left <= right else None


def widened(box: Box, margin: int, shape: tuple[int, int]) -> Box:
    """Return a box with a margin, as far as that is inside frames of this shape."""
    wider = (box[0] - margin, box[1] + margin, box[2] - margin, box[3] + margin)
    return clipped(wider, shape) or box


def shifted(box: Box, down: int, across: int) -> Box:
    """Return a box of the same size in another place."""
    return box[0] + down, box[1] + down, box[2] + across, box[3] + across


def shape_of(box: Box) -> tuple[int, int]:
    """Return how many rows and columns a box has."""
    return box[1] - box[0] + 1, box[3] - box[2] + 1


def centre_of(box: Box) -> tuple[float, float]:
    """Return a box's middle row and column."""
    return (box[0] + box[1]) / 2, (box[2] + box[3]) / 2
