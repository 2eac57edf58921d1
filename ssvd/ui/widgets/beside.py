"""The other channels as the player shows them: at the main frames' times, on their pixels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ssvd.errors import InputError
from ssvd.export.contrast import Contrast, colours_for
from ssvd.export.options import Look
from ssvd.measuring.channels import Channel
from ssvd.scoring.prepare import Prepared


@dataclass(frozen=True)
class Alongside:
    """A channel's panel. ``whole`` is its frames, binned about as coarsely as the main ones."""

    channel: Channel
    whole: Prepared
    contrast: Contrast

    def header(self, look: Look) -> dict[str, Any]:
        """Return its name and its colours."""
        colours = colours_for(self.channel.frames, look).ravel().tolist()
        return {"name": self.channel.title, "colours": colours}

    def picture(self, main: Prepared, index: int) -> tuple[str, bytes]:
        """Return what to say of its picture beside a main frame, and a byte for each pixel."""
        number, blank = self.channel.at(int(main.numbers[index])), np.zeros(main.shape, np.uint8)
        if number is None:
            return "no frame at this time", blank.tobytes()
        try:
            picture = self.whole.picture(number)
        except InputError as error:
            return error.problem, blank.tobytes()
        way = self.channel.from_main(number) @ _to_original(main)
        way = np.linalg.solve(_to_original(self.whole), way)[[1, 0, 2]][:, [1, 0, 2]]
        moved = scipy.ndimage.affine_transform(
            picture, way, output_shape=main.shape, order=1, cval=np.nan
        )
        when = (self.channel.frames.stamp(number) or "")[11:19] or f"frame {number}"
        return when, self.contrast.levels(moved).tobytes()


def bin_beside(main: Prepared, channel: Channel) -> int:
    """Return how many of a channel's pixels lie along one binned pixel of the main frames."""
    scale = abs(np.linalg.det(channel.from_main(len(channel.frames) // 2))) ** 0.5
    return max(1, min(int(main.bin * scale + 0.01), *channel.frames.shape))


def _to_original(prepared: Prepared) -> np.ndarray:
    """3 × 3: takes (column, row, 1) in binned pixels to original ones."""
    side, (top, left) = prepared.bin, prepared.crop[::2]
    return np.array([[side, 0, left + (side - 1) / 2], [0, side, top + (side - 1) / 2], [0, 0, 1]])
