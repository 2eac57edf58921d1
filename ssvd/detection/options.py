"""The options that affect which events are flagged."""

from __future__ import annotations

from dataclasses import dataclass

from ssvd.boxes import SPAN, Span
from ssvd.errors import InputError
from ssvd.options import Section, choice, count, number, option

SIGNS = {"brightening": (1,), "dimming": (-1,), "both": (1, -1)}
SENSITIVITY_STEP = 0.05
MOST_SENSITIVE = 10.0
"""Where the slider ends, and the search for candidates."""
_METHODS = {
    "adaptive": "Rise above the level before",
    "fixed": "Fixed threshold",
    "quiet": "Threshold from a quiet stretch",
}


@dataclass(frozen=True)
class Detection(Section):
    """How events are flagged. A threshold or a quiet stretch flags the objective alone."""

    method: str = option(
        "adaptive",
        choice(_METHODS),
        "Method",
        "The default compares each brightening with the frames before it, and with the noise. "
        "The other two flag frames whose objective passes a threshold.",
        has_flag=False,
    )
    sensitivity: float = option(
        1.0,
        number("X", 0, above=True),
        "Sensitivity",
        "An event is flagged if strength × sensitivity ≥ 1, so 2 also flags events of strength "
        "0.5 to 1. This moves the threshold on the change, and scores nothing again.",
    )
    min_duration: int = option(
        3, count(1), "Shortest duration", "Events of fewer frames than this are left out."
    )
    merge_gap: int = option(
        0,
        count(0),
        "Merge gap",
        "Join events with at most this many frames between them. They must also be in one place, "
        "unless only the objective flags. 0 turns this off.",
    )
    direction: str = option(
        "brightening",
        choice(tuple(SIGNS)),
        "Direction",
        "Flag light that appears, light that goes, or both.",
    )
    threshold: float | None = option(
        None, number("X"), "Threshold", "Flag the frames whose objective passes this value."
    )
    quiet: Span | None = option(
        None,
        SPAN,
        "Quiet frames",
        "Frames with no event in them. Flag where the objective passes their mean by 5 standard "
        "deviations / sensitivity.",
    )
    curve: str = option(
        "change",
        choice({"change": "The change", "objective": "The objective", "both": "Both"}),
        "Curves that flag",
        "The change finds light that earlier frames lack, even a small flare on a full disk. The "
        "objective sees only what alters the brightest part of the picture.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "fixed" and self.threshold is None:
            raise InputError("The fixed method needs a threshold.")
        if self.method == "fixed" and self.direction == "both":
            raise InputError("A fixed threshold has one side: choose brightening or dimming.")
        if self.method == "quiet" and self.quiet is None:
            raise InputError("The quiet method needs the first and last frame of a quiet stretch.")

    @property
    def flagging(self) -> tuple[str, ...]:
        """The curves that raise flags."""
        if self.method != "adaptive":
            return ("objective",)
        return ("objective", "change") if self.curve == "both" else (self.curve,)
