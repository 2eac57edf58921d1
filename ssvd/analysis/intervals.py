"""What a detector returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]
Box = tuple[int, int, int, int]
"""First row, last row, first column and last column, in original pixels."""


@dataclass(frozen=True)
class Place:
    """Where the picture changed, in original pixels: the centre, and a box with both ends in."""

    row: int
    col: int
    row_min: int
    row_max: int
    col_min: int
    col_max: int

    @property
    def box(self) -> Box:
        """Its box."""
        return self.row_min, self.row_max, self.col_min, self.col_max


@dataclass(frozen=True)
class Interval:
    """An event. Frames count from 0, and both ends are included.

    Attributes
    ----------
    start, peak, end : int
        The frames where the rise begins, where it peaks, and where it has fallen halfway back.
    level : float
        The objective before the event; from `detect`, the level of the given curve.
    rise : float
        From that level to the peak, in the curve's units; negative for a dimming.
    rise_sigma : float
        The size of the rise in units of the noise.
    open_start, open_end : bool
        Whether the recording, or a long gap in it, cuts the event off.
    place : Place or None
        Its centre and box in original pixels. `detect` sees no images, and gives None.
    curve : str or None
        From `analyse`, which curve raised the flag: "objective", "change" or "both". Whichever
        it is, ``level`` and the rise describe the objective.
    strength : float
        From `analyse`, how clear the event is. It is flagged if strength × sensitivity ≥ 1.
    light_percent : float
        From `analyse`, the rise of its box's mean from its start to its peak, in percent.
    """

    start: int
    peak: int
    end: int
    level: float = math.nan
    rise: float = math.nan
    rise_sigma: float = math.nan
    open_start: bool = False
    open_end: bool = False
    place: Place | None = None
    curve: str | None = None
    strength: float = math.nan
    light_percent: float = math.nan

    @property
    def point(self) -> tuple[int, int] | None:
        """The row and column of its place."""
        return None if self.place is None else (self.place.row, self.place.col)

    @property
    def rise_percent(self) -> float:
        """The rise as a percentage of the level before it."""
        return 100 * self.rise / abs(self.level) if self.level else math.nan

    @property
    def direction(self) -> str:
        """Either "brightening" or "dimming"."""
        return "dimming" if self.rise < 0 else "brightening"


@dataclass(frozen=True)
class Verdict:
    """The intervals, and the curves that the decision rests on, one value per index."""

    intervals: list[Interval]
    curves: dict[str, Series] = field(default_factory=dict)
    note: str | None = None
    """Why no decision was possible, if none was."""
    change: Series | None = None
    """The change curve as it was judged: NaN in gaps and at cuts."""
    change_threshold: Series | None = None
    """Roughly the change at which a flare is flagged. It is exported, but decides nothing."""
    dark: tuple[int, ...] = ()
    """The indices that were passed over as dark, eclipsed or blank."""
    dropped: str | None = None
    """Which events a limit has left out, if any."""
    notes: tuple[str, ...] = ()
