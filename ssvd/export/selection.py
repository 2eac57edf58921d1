"""The pixels that a picture lights: the change's selection, or the objective's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.options import Detection
from ssvd.readers.frames import Mask
from ssvd.solvers.selection import Index


class Lit(NamedTuple):
    """Binned pixels, and the rows and columns that have any of them."""

    pixels: Mask
    rows: Index
    cols: Index


def lit_curve(chosen: str | None, detection: Detection) -> str:
    """Return whose selection is lit: the chosen curve's, or else that of the curve that flags."""
    return chosen or ("change" if "change" in detection.flagging else "objective")


def in_pixels(scan: EventScan, cells: np.ndarray) -> np.ndarray:
    """Return a value for each cell as one for each binned pixel."""
    side, (rows, cols) = scan.calibrated.reduced.side, scan.prepared.shape
    return cells.repeat(side, axis=0).repeat(side, axis=1)[:rows, :cols]


def lit_in(scan: EventScan, detection: Detection, curve: str, index: int) -> Lit | None:
    """Return a frame's selection; of the change's, the part that has light. None in a gap."""
    pixels = np.zeros(scan.prepared.shape, bool)
    if curve == "objective":
        if np.isnan(scan.values[index]):
            return None
        pixels[np.ix_(scan.rows[index], scan.cols[index])] = True
    else:
        change = scan.change(detection.direction).fill()
        if np.isnan(change.seeds["strength"][index]):
            return None
        if (excess := change.excess(index)) is not None:
            pixels = in_pixels(scan, change.lit(index, excess))
    return Lit(pixels, np.flatnonzero(pixels.any(axis=1)), np.flatnonzero(pixels.any(axis=0)))
