"""The orientation tag that EXIF and TIFF share, from 1 to 8."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Whether to swap rows and columns, and then the step down the rows and across the columns.
_TURNS = {
    2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1),
    5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1),
}  # fmt: skip


def upright_shape(shape: tuple[int, int], orientation: int) -> tuple[int, int]:
    """Return the rows and columns of a picture as it is meant to be seen."""
    return (shape[1], shape[0]) if orientation in (5, 6, 7, 8) else shape


def upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Return a picture as it is meant to be seen."""
    swap, down, across = _TURNS.get(orientation, (False, 1, 1))
    return np.asarray((pixels.swapaxes(0, 1) if swap else pixels)[::down, ::across])
