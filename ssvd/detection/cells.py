"""Arithmetic on the cells of many frames at once."""

from __future__ import annotations

import math

import numpy as np

from ssvd.detection.usable import chunks

_BATCH = 2**17  # cells that fit in the processor's cache, with what is made of them


def batches(frames: np.ndarray, grid: tuple[int, ...], times: int = 1) -> list[np.ndarray]:
    """Return parts that are quick to work on, or so many ``times`` as large."""
    return chunks(frames, max(1, times * _BATCH // max(math.prod(grid), 256)))


def looked_up(codes: np.ndarray, *tables: np.ndarray) -> list[np.ndarray]:
    """Return each frame's codes as the values in its own row of each table."""
    found = [np.empty(codes.shape, table.dtype) for table in tables]
    step = max(1, _BATCH // 4 // (math.prod(codes.shape[1:]) or 1))
    for first in range(0, len(codes), step):
        part = slice(first, first + step)
        places = codes[part].astype(np.intp)
        places += tables[0].shape[1] * np.arange(len(places))[:, None, None]
        for table, values in zip(tables, found, strict=True):
            table[part].take(places, out=values[part], mode="wrap")
    return found


def block_sums(cells: np.ndarray, side: int) -> np.ndarray:
    """Return the sums over square blocks of the last two axes. The last blocks may be smaller."""
    if side == 1:
        return cells
    strips = cells[..., ::side, :].copy()
    for shift in range(1, side):
        rows = cells[..., shift::side, :]
        strips[..., : rows.shape[-2], :] += rows
    return np.add.reduceat(strips, range(0, cells.shape[-1], side), axis=-1, dtype=float)
