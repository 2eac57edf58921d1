"""The options that affect how files are read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ssvd.errors import InputError
from ssvd.options import SWITCH, TEXT, Kind, Section, choice, number, option
from ssvd.readers.scale import TICKS, Tick

CHANNELS = ("luminance", "red", "green", "blue")
TOGETHER = "A start time and a cadence must be given together."
_LONGEST_CADENCE = 1e8  # seconds


def _utc(name: str, given: Any) -> Any:
    from ssvd.times import parse_time  # it loads NumPy

    if parse_time(TEXT.check(name, given)) is None:
        raise InputError(f"The start time must look like 2011-02-16T14:10:08, not {given!r}.")
    return given


def _clock(name: str, given: Any) -> Any:
    from ssvd.times import clock_readings

    return clock_readings(given)


def typed_reading(text: str) -> tuple[int, str]:
    """Read a frame and its time, as in 0=2011-02-16T14:10:08."""
    frame, time = text.split("=")
    return int(frame), time


@dataclass(frozen=True)
class Reading(Section):
    """These are the keywords of `ssvd.load` too."""

    variable: str | None = option(
        None,
        TEXT,
        "Variable",
        "Which array or FITS extension holds the frames. By default data, or else the largest.",
        affects_scores=True,
    )
    time_axis: str | None = option(
        None,
        choice(("first", "last")),
        "Time axis",
        "Which axis of an array is time. By default it is guessed; if wrongly, frames are streaks.",
        affects_scores=True,
    )
    select: str | None = option(
        None,
        TEXT,
        "Series",
        "Which series to use if the files hold several: 512x512, 171, or both as 512x512@171.",
        affects_scores=True,
    )
    channel: str = option(
        "luminance",
        choice(CHANNELS),
        "Colour channel",
        "How colour becomes one value. Luminance (Rec. 601) mixes all; one may saturate less.",
        affects_scores=True,
    )
    per_second: bool = option(
        True,
        SWITCH,
        "Counts per second",
        "Divide counts by the exposure time. Raw counts can show a change of exposure as a flare.",
        affects_scores=True,
        in_every_channel=True,
        keyword="raw_counts",
    )
    skip_damaged: bool = option(
        False,
        SWITCH,
        "Skip damaged frames",
        "Treat a damaged frame as a gap, and carry on. Later frames keep their numbers.",
        in_every_channel=True,
    )
    start_time: str | None = option(
        None,
        Kind(_utc, usage="UTC", widget="text_input"),
        "Start time (UTC)",
        "The time of frame 0, such as 2011-02-16T14:10:08. It replaces any times in the files.",
        is_fact=True,
    )
    cadence: float | None = option(
        None,
        number("S", 0, _LONGEST_CADENCE, above=True),
        "Cadence (s)",
        "Real seconds between frames. With no start time, that in the file's name is used.",
        is_fact=True,
    )
    keep_flagged: bool = option(
        False,
        SWITCH,
        "Keep flagged frames",
        "Use frames that their header marks as dark, calibration or eclipse. Else they are gaps.",
        in_every_channel=True,
    )
    full_disk: bool = option(
        False,
        SWITCH,
        "Full disk",
        "The picture shows the whole disk with north up. Fit its limb to get solar coordinates.",
        in_every_channel=True,
        is_fact=True,
    )
    clock: tuple[tuple[int, str], ...] = option(
        (),
        Kind(_clock, typed_reading, "N=UTC", repeats=True),
        "Clock",
        "The time of frame N, for two frames or more. Times between them are interpolated.",
        is_fact=True,
    )
    scale: tuple[Tick, ...] = option(
        (),
        TICKS,
        "Scale",
        "A pixel's row and column, and its X and Y in arcseconds. Two give a close-up coordinates.",
        is_fact=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale and self.full_disk:
            raise InputError("Take the coordinates from a scale or from the full disk, not both.")
        if self.start_time is not None and self.cadence is None:
            raise InputError(TOGETHER)
        if self.clock and self.cadence is not None:
            raise InputError("Give the clock of some frames, or a start time and a cadence.")

    def further_score_key(self) -> str:
        """Return what the cache's keys need beyond a frame's fingerprint and its units.

        Released keys hold the options named here in another form. No new option belongs among them.
        """
        return self.score_key(without=("variable", "time_axis", "select", "channel", "per_second"))
