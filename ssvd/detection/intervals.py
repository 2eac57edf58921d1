"""What a detector returns."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ssvd.boxes import Box, Span
from ssvd.readers.frames import Mask, Series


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
        From `analyse`, the height that it gives the change. It is flagged if
        strength × sensitivity ≥ 1.
    light_percent : float
        From `analyse`, the rise of its box's mean from its start to its peak, in percent.
    dims : bool
        From `analyse`, whether the change found it as a dimming. The objective may not show that.
    origin : str
        What its frames and its place come from: its own new "light", or the "objective".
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
    dims: bool = False
    origin: Literal["light", "objective"] = "objective"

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
        return "dimming" if self.dims or self.rise < 0 else "brightening"


class Reason(enum.StrEnum):
    """Why frames are above a threshold and in no event. ``{}`` stands for an event's number."""

    AFTERGLOW = "the afterglow of event {}"
    BUILD_UP = "the build-up to event {}"
    PARTICLE_HIT = "a particle hit"
    LETTERING = "lettering"
    WHOLE_PICTURE = "the whole picture"
    RETURN = "a return to the usual light"
    NO_RISE = "no clear rise"
    TOO_SHORT = "too short"
    OBJECTIVE_ALONE = "the objective alone"


class PassedOver(NamedTuple):
    """A run of indices, with both ends in, in which a curve is above its threshold."""

    curve: str
    first: int
    last: int
    reason: Reason
    interval: int | None
    """Which of the detected intervals the reason names, if any."""


@dataclass(frozen=True)
class Detections:
    """The intervals, and the curves that the decision rests on, one value per index."""

    intervals: list[Interval]
    curves: dict[str, Series] = field(default_factory=dict)
    note: str | None = None
    """Why no decision was possible, if none was."""
    change: Series | None = None
    """It is NaN in gaps, and where a frame has no earlier one to be compared with."""
    change_threshold: Series | None = None
    """One over the sensitivity, if the change raises flags."""
    dark: tuple[int, ...] = ()
    """The indices that were passed over as dark, eclipsed or blank."""
    dropped: str | None = None
    """Which events a limit has left out, if any."""
    notes: tuple[str, ...] = ()
    passed_over: tuple[PassedOver, ...] = ()
    beyond: Mask = field(default_factory=lambda: np.zeros(0, bool))
    """Which of the judged curve's values have passed a threshold in ``curves``."""
    steady: tuple[Span, ...] = ()
    """The spans of the intervals whose gain does not vary. It is slow to work out again."""

    def above(self, curve: str) -> Mask:
        """Return which frames have passed the threshold of the "change" or of the "objective"."""
        if curve == "objective" or self.change is None or self.change_threshold is None:
            return np.asarray(self.beyond & (curve == "objective"))
        return np.asarray(self.change >= self.change_threshold)
