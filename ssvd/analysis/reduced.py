"""What is kept of each frame, so that flares can be found without reading it again."""

from __future__ import annotations

import io
import math
import struct
import tempfile
import threading
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ssvd.errors import StorageError, cause
from ssvd.readers.frames import Image

CELLS = 128
"""The most cells along the longer side of a summary."""
_SCALE = struct.Struct("<3d")
_STEPS = np.r_[np.nan, np.linspace(0, 1, 255)]
_RANGE = 1e5  # of a frame's contrast; more is clipped
_IN_MEMORY = 16 * 2**20
_WHITE = 0.95


def cell_side(shape: tuple[int, ...]) -> int:
    """Return the side of a cell in binned pixels."""
    return math.ceil(max(shape) / CELLS)


def _levels(low: Any, contrast: Any, span: Any) -> Image:
    return np.asarray(low + contrast * np.expm1(span * _STEPS))


@dataclass(frozen=True)
class FrameSummary:
    """The mean of each cell as one byte, on a logarithmic scale of its own. 0 is a missing cell."""

    low: float
    contrast: float
    span: float
    codes: NDArray[np.uint8]

    @classmethod
    def of(cls, cells: Image) -> FrameSummary:
        """Round the means of cells."""
        known = cells[~np.isnan(cells)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
        if high == low:
            return cls(low, 0.0, 0.0, (~np.isnan(cells)).astype(np.uint8))
        sample = known[:: known.size // 1000 + 1]
        lit = np.sort(np.concatenate([sample[sample > low], [high]]))
        # Its median. On so few values NumPy's takes three times as long.
        contrast = (lit.item(len(lit) // 2) + lit.item((len(lit) - 1) // 2)) / 2 - low
        span = math.log1p(min((high - low) / contrast, _RANGE))
        steps = np.log1p(np.minimum((cells - low) / contrast, _RANGE).astype(np.float32))
        return cls(low, contrast, span, np.fmax(steps * (254 / span) + 1.5, 0).astype(np.uint8))

    @property
    def levels(self) -> Image:
        """The value that each code stands for."""
        return _levels(self.low, self.contrast, self.span)

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return self.codes.nbytes

    def to_bytes(self) -> bytes:
        """Return it as the cache keeps it."""
        return _SCALE.pack(self.low, self.contrast, self.span) + self.codes.tobytes()


class Summaries:
    """A recording's summaries. A long one's are in a nameless temporary file, not in memory."""

    def __init__(self, count: int, shape: tuple[int, int]) -> None:
        self._count, self.shape, self.side = count, shape, cell_side(shape)
        self.grid = tuple(math.ceil(length / self.side) for length in shape)
        self._size, self._lock = _SCALE.size + math.prod(self.grid), threading.Lock()
        self.nbytes = count * self._size if count * self._size <= _IN_MEMORY else 0
        self._file: IO[bytes] | None = io.BytesIO() if self.nbytes else None

    def __len__(self) -> int:
        return self._count

    def __setitem__(self, index: int, summary: FrameSummary) -> None:
        self.write([(index, summary.to_bytes())])

    def __getitem__(self, index: int) -> FrameSummary:
        """Return a summary. All cells are missing in that of a frame that could not be read."""
        (scale,), (codes,) = self._read([index])
        low, contrast, span = scale.tolist()
        return FrameSummary(low, contrast, span, codes)

    def write(self, packed: Iterable[tuple[int, bytes]]) -> None:
        """Keep summaries, each given as its index and `FrameSummary.to_bytes`."""
        with self._lock:
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile()  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                following = None
                for index, data in packed:
                    if index != following:  # a seek would empty the buffer
                        self._file.seek(index * self._size)
                    self._file.write(data)
                    following = index + 1
                self._file.flush()
            except OSError as error:
                raise StorageError(
                    f"A long scan needs a temporary file, which cannot be written ({cause(error)})."
                    " Set TMPDIR to a folder with room."
                ) from error

    def coded(self, indices: np.ndarray) -> tuple[Image, NDArray[np.uint8]]:
        """Return the levels and the codes of several frames, each with the frame first."""
        scales, codes = self._read(indices.tolist())
        return _levels(*scales.T[:, :, None]), codes

    def _read(self, indices: list[int]) -> tuple[Image, NDArray[np.uint8]]:
        packed = np.zeros((len(indices), self._size), np.uint8)
        with self._lock:
            if (file := self._file) is not None:
                for index, row in zip(indices, packed, strict=True):
                    file.seek(index * self._size)
                    file.readinto(row.data)  # type: ignore[attr-defined]
        scales, codes = packed[:, : _SCALE.size], packed[:, _SCALE.size :]
        return scales.copy().view("<f8"), codes.reshape(len(packed), *self.grid)


def without_page(picture: Image) -> Image:
    """Mark the white page around a plot as missing: it would pass for the Sun's brightest part."""
    low, high = (extreme.reduce(picture, axis=None) for extreme in (np.fmin, np.fmax))
    white = low + _WHITE * (high - low)
    rim = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
    if np.count_nonzero(rim > white) <= 0.75 * len(rim):
        return picture
    regions = scipy.ndimage.label(np.pad(picture > white, 1, constant_values=True))[0]
    page = regions[1:-1, 1:-1] == regions[0, 0]
    # Lettering on the page goes with it, and so does the plot's own frame.
    plot = scipy.ndimage.maximum_filter(scipy.ndimage.minimum_filter(~page, 15), 11)
    return np.where(plot, picture, np.nan) if plot.mean() > 0.05 else picture
