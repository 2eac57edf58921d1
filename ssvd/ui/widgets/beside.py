"""The other channels as the player shows them: at the main frames' times, on their pixels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ssvd.errors import InputError
from ssvd.export.painting import Painter
from ssvd.measuring.channels import Channel
from ssvd.measuring.geometry import grid_over, moved
from ssvd.measuring.passage import Passage
from ssvd.scoring.prepare import Prepared
from ssvd.solar.carrying import is_hidden
from ssvd.solar.sky import Points, to_arcseconds

_GRID = 65  # points along each side of the picture, that are carried through the solar surface


@dataclass(frozen=True)
class Alongside:
    """A channel's panel. Its painter's frames are binned about as coarsely as the ``main`` ones."""

    channel: Channel
    painter: Painter
    main: Prepared

    @property
    def key(self) -> int:
        """What changes whenever its pictures do."""
        painter = self.painter
        return hash((self.channel, painter.prepared, painter.contrast, painter.has_own_colours))

    def header(self) -> dict[str, Any]:
        """Return its name and its colours."""
        return {"name": self.channel.title, "colours": colours_of(self.painter)}

    def picture(self, index: int) -> tuple[str, bytes]:
        """Return what to say of its picture beside a main frame, and its pixels."""
        main, painter = self.main, self.painter
        number = self.channel.at(int(main.numbers[index]))
        blank = bytes(np.prod(main.shape) * (3 if painter.has_own_colours else 1))
        if number is None:
            return "no frame at this time", blank
        try:
            picture = np.atleast_3d(painter.binned(number))
        except InputError as error:
            return error.problem, blank
        pixels = np.moveaxis(np.indices(main.shape, float)[::-1], 0, -1)
        own = self._own_pixels(moved(_to_original(main), pixels), number)
        at = np.nan_to_num(
            moved(np.linalg.inv(_to_original(painter.prepared)), own).T[::-1], nan=-9
        )
        empty = painter.contrast.levels(np.array([np.nan])).item()
        planes = [
            scipy.ndimage.map_coordinates(plane, at, order=1, mode="grid-constant", cval=empty).T
            for plane in np.moveaxis(picture, 2, 0)
        ]
        when = (self.channel.frames.stamp(number) or "")[11:19] or f"frame {number}"
        return when, np.stack(planes, axis=-1).tobytes()

    def _own_pixels(self, points: Points, number: int) -> Points:
        """Return where it sees some points of the main picture; NaN for those that it does not."""
        channel = self.channel
        if not channel.is_elsewhere:
            return moved(channel.from_main(number), points)
        (passage, usual), here = self._passage, to_arcseconds(channel.frames, number)
        there, seen = to_arcseconds(channel.main, channel.beside(number)), passage.at(number)
        if here is None or there is None or seen is None:
            return np.full(points.shape, np.nan)
        seen = np.where(is_hidden(seen)[:, None], np.nan, seen[:, :2]).reshape(_GRID, _GRID, 2)
        at = (
            (moved(np.linalg.solve(usual, there), points) + 0.5)
            / channel.main.shape[::-1]
            * (_GRID - 1)
        )
        arcseconds = [
            scipy.ndimage.map_coordinates(seen[..., axis], at.T[::-1], order=1, mode="nearest").T
            for axis in (0, 1)
        ]
        return moved(np.linalg.inv(here), np.stack(arcseconds, axis=-1))

    @cached_property
    def _passage(self) -> tuple[Passage, Points]:
        """That of a grid over the main picture's middle frame, and that frame's arcseconds."""
        main = self.channel.main
        usual = to_arcseconds(main, len(main) // 2)
        assert usual is not None
        grid = grid_over((0, main.shape[0] - 1, 0, main.shape[1] - 1), _GRID)
        return Passage(self.channel, moved(usual, grid), None), usual


def colours_of(painter: Painter) -> list[int] | None:
    """Return a painter's colour table as the player takes it; None if its pixels are colours."""
    return None if painter.has_own_colours else list(painter.table.tobytes())


def bin_beside(main: Prepared, channel: Channel) -> int:
    """Return how many of a channel's pixels lie along one binned pixel of the main frames."""
    scale = abs(np.linalg.det(channel.from_main(len(channel.frames) // 2))) ** 0.5
    return max(1, min(int(main.bin * scale + 0.01), *channel.frames.shape))


def _to_original(prepared: Prepared) -> np.ndarray:
    """3 × 3: takes (column, row, 1) in binned pixels to original ones."""
    side, (top, left) = prepared.bin, prepared.crop[::2]
    return np.array([[side, 0, left + (side - 1) / 2], [0, side, top + (side - 1) / 2], [0, 0, 1]])
