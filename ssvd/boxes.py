"""Boxes on a picture, and spans of frames."""

from ssvd.errors import InputError

Box = tuple[int, int, int, int]
"""First row, last row, first column and last column, in original pixels."""
Span = tuple[int, int]
"""A first and a last frame."""


def check_inside(name: str, box: Box, shape: tuple[int, int]) -> None:
    """Refuse a box that reaches outside frames of this shape."""
    if box[1] >= shape[0] or box[3] >= shape[1]:
        raise InputError(
            "{} (rows {} to {}, columns {} to {}) reaches outside the frame, ".format(name, *box)
            + f"which has rows 0 to {shape[0] - 1} and columns 0 to {shape[1] - 1}."
        )
