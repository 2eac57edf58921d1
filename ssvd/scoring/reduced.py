"""A small copy of each frame, so that events can be found without reading the files again."""

from __future__ import annotations

import io
import math
import struct
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable
from typing import IO, Any

import numpy as np
import scipy

from ssvd.errors import StorageError, cause
from ssvd.readers.frames import Image
from ssvd.scoring.pixels import binned, opened

REDUCTION_VERSION = 1
"""Raise this whenever the same picture could be reduced to other bytes."""
CELLS = 128
"""The most cells along the longer side of a reduced frame."""
Cells = tuple[slice, slice]
"""Some rows and columns of cells."""
EVERYWHERE: Cells = (slice(None), slice(None))

_SCALE = struct.Struct("<3d")
_STEPS = np.r_[np.nan, np.linspace(0, 1, 255)]
_RANGE = 1e5  # of a frame's contrast; more is clipped
_IN_MEMORY = 16 * 2**20
_WHITE = 0.95  # of a picture's range
_WHITE_RIM = 0.75  # a picture is on a page if this share of its rim is white
_LETTERING, _PLOT_INSET = 15, 2  # pixels: what is narrower is on the page; the plot's own frame
_SMALLEST_PLOT = 0.05  # of the picture


def cell_side(shape: tuple[int, ...]) -> int:
    """Return the side of a cell in binned pixels."""
    return math.ceil(max(shape) / CELLS)


def reduce(picture: Image) -> bytes:
    """Remove a page around a plot and all that is thin and bright, and average what is left."""
    plot = plot_on_page(picture)
    if plot is not None:  # the page would pass for the Sun's brightest part
        picture = np.where(plot, picture, np.nan)
    return packed(binned(opened(picture), cell_side(picture.shape))[0])


def packed(cells: Image) -> bytes:
    """Round each cell to one byte, on a logarithmic scale of the frame's own. 0 is missing."""
    known = cells[~np.isnan(cells)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    if high == low:
        return _SCALE.pack(low, 0.0, 0.0) + np.asarray(~np.isnan(cells)).tobytes()
    sample = known[:: known.size // 1000 + 1]
    lit = np.sort(np.concatenate([sample[sample > low], [high]]))
    # Its median. On so few values NumPy's takes three times as long.
    contrast = (lit.item(len(lit) // 2) + lit.item((len(lit) - 1) // 2)) / 2 - low
    span = math.log1p(min((high - low) / contrast, _RANGE))
    steps = np.log1p(np.minimum((cells - low) / contrast, _RANGE).astype(np.float32))
    codes = np.fmax(steps * (254 / span) + 1.5, 0).astype(np.uint8)
    return _SCALE.pack(low, contrast, span) + np.asarray(codes).tobytes()


class ReducedFrames:
    """A recording's reduced frames. A long one's are in a nameless temporary file, not in memory.

    All cells are missing in a frame that could not be read.
    """

    def __init__(self, count: int, shape: tuple[int, int]) -> None:
        self.shape, self.side = shape, cell_side(shape)
        self.grid = (math.ceil(shape[0] / self.side), math.ceil(shape[1] / self.side))
        self.done = np.zeros(count, bool)
        self._size, self._lock = _SCALE.size + math.prod(self.grid), threading.Lock()
        self.nbytes = count * self._size if count * self._size <= _IN_MEMORY else 0
        self._file: IO[bytes] | None = io.BytesIO() if self.nbytes else None

    def __len__(self) -> int:
        return len(self.done)

    def __getstate__(self) -> tuple[dict[str, Any], list[tuple[int, bytes]]]:
        done = np.flatnonzero(self.done)
        plain = {
            name: value for name, value in vars(self).items() if name not in ("_lock", "_file")
        }
        return plain, list(zip(done.tolist(), map(bytes, self.read(done)), strict=True))

    def __setstate__(self, state: tuple[dict[str, Any], list[tuple[int, bytes]]]) -> None:
        plain, frames = state
        ReducedFrames.__init__(self, len(plain["done"]), plain["shape"])
        vars(self).update(plain)
        self.write(frames)

    def write(self, frames: Iterable[tuple[int, bytes]]) -> None:
        """Keep frames, each given as its index and what `packed` made of it."""
        with self._lock:
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile()  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                following, written = None, []
                for index, data in frames:
                    if index != following:  # a seek would empty the buffer
                        self._file.seek(index * self._size)
                    self._file.write(data.ljust(self._size, b"\0"))
                    following = index + 1
                    written.append(index)
                self._file.flush()
            except OSError as error:
                raise StorageError(
                    f"A long scan needs a temporary file, which cannot be written ({cause(error)})."
                    " Set TMPDIR to a folder with room."
                ) from error
            self.done[written] = True

    def cells(
        self,
        indices: np.ndarray,
        convert: Callable[[Image], np.ndarray] = np.asarray,
        box: Cells = EVERYWHERE,
    ) -> np.ndarray:
        """Return a box of some frames, with NaN for a missing cell.

        ``convert`` changes the values. It is given a row for each frame, with the 256 values that
        the frame can have, which is far quicker than converting every cell.
        """
        stored = self.read(indices)
        low, contrast, span = stored[:, : _SCALE.size].copy().view("<f8").T[:, :, None]
        tables = convert(low + contrast * np.expm1(span * _STEPS))
        codes = stored[:, _SCALE.size :].reshape(len(stored), *self.grid)[:, *box]
        cells = np.empty(codes.shape, tables.dtype)
        for table, frame, values in zip(tables, codes, cells, strict=True):
            table.take(frame, out=values, mode="wrap")
        return cells

    def lowest(self, indices: np.ndarray) -> Image:
        """Return the lowest value of each of some frames."""
        return self.read(indices)[:, : _SCALE.size].copy().view("<f8")[:, 0]

    def read(self, indices: np.ndarray) -> np.ndarray:
        """Return a row of bytes for each of some frames."""
        stored = np.zeros((len(indices), self._size), np.uint8)
        with self._lock:
            if (file := self._file) is not None:
                for index, row in zip(indices.tolist(), stored, strict=True):
                    file.seek(index * self._size)
                    file.readinto(row.data)  # type: ignore[attr-defined]
        return stored


def plot_on_page(picture: Image) -> np.ndarray | None:
    """Return which pixels are the plot, if a picture is a plot on a white page."""
    low, high = (extreme.reduce(picture, axis=None) for extreme in (np.fmin, np.fmax))
    white = low + _WHITE * (high - low)
    rim = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
    if np.count_nonzero(rim > white) <= _WHITE_RIM * len(rim):
        return None
    regions = scipy.ndimage.label(np.pad(picture > white, 1, constant_values=True))[0]
    page = regions[1:-1, 1:-1] == regions[0, 0]
    inner = scipy.ndimage.minimum_filter(~page, _LETTERING)
    plot = scipy.ndimage.maximum_filter(inner, _LETTERING - 2 * _PLOT_INSET)
    return np.asarray(plot) if plot.mean() > _SMALLEST_PLOT else None
