"""The choices that affect how files are read."""

from __future__ import annotations

from dataclasses import dataclass

from ssvd.errors import InputError, flag, one_of, real
from ssvd.times import parse_time

CHANNELS = ("luminance", "red", "green", "blue")
TIME_AXES = ("first", "last")


@dataclass(frozen=True)
class Reading:
    """See `ssvd.load` for the meaning of each field."""

    variable: str | None = None
    time_axis: str | None = None
    select: str | None = None
    channel: str = "luminance"
    per_second: bool = True
    skip_damaged: bool = False
    start_time: str | None = None
    cadence: float | None = None
    keep_flagged: bool = False
    full_disk: bool = False

    def __post_init__(self) -> None:
        for name in ("variable", "select", "start_time"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}.")
        one_of("channel", self.channel, CHANNELS)
        flag("per_second", self.per_second)
        flag("skip_damaged", self.skip_damaged)
        flag("keep_flagged", self.keep_flagged)
        flag("full_disk", self.full_disk)
        if self.time_axis is not None:
            one_of("time_axis", self.time_axis, TIME_AXES)
        if self.cadence is not None and real("cadence", self.cadence, 0.0, above=True) > 1e8:
            raise InputError(f"cadence is in seconds; {self.cadence:g} is too long.")
        if (self.start_time is None) != (self.cadence is None):
            raise InputError("A start time and a cadence must be given together.")
        if self.start_time is not None and parse_time(self.start_time) is None:
            raise InputError(
                f"The start time must look like 2011-02-16T14:10:08, not {self.start_time!r}."
            )
