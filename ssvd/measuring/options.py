"""The options that say what is measured beside the events."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ssvd.boxes import BOX, Box
from ssvd.errors import InputError, real
from ssvd.options import SWITCH, TEXT, Kind, Section, choice, count, option, several

_NAME = replace(TEXT, check=lambda name, given: TEXT.check(name, given).strip())


Ends = tuple[tuple[float, float], tuple[float, float]]
"""A slit's two (row, column), or a front's two (frame, distance)."""
_FARTHEST = 100_000  # pixels from the picture's corner


def _named(noun: str, item: Kind) -> Kind:
    """Return the kind of things that each have a name. A dictionary will do."""

    def check(name: str, given: Any) -> tuple[tuple[str, Any], ...]:
        pairs = list(given.items()) if isinstance(given, Mapping) else given
        are_named = isinstance(pairs, tuple | list) and all(
            isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[0], str) and p[0].strip()
            for p in pairs
        )
        if not are_named or len(dict(pairs)) < len(pairs):
            raise InputError(f"{name} must give each {noun} a name of its own, not {given!r}.")
        called = name.replace("drawn_in", "frame of")
        return tuple((own, item.check(f"The {called} {own}", value)) for own, value in pairs)

    def parse(text: str) -> tuple[str, Any]:
        name, value = text.rsplit("=", 1)
        return name, item.parse(value)

    return Kind(check, parse, f"NAME={item.usage}", repeats=True)


def _two_points(name: str, given: Any) -> Ends:
    try:
        listed = given.tolist() if hasattr(given, "tolist") else given
        (a, b), (c, d) = (listed[:2], listed[2:]) if len(listed) == 4 else listed
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two points, not {given!r}.") from None
    return (real(name, a), real(name, b)), (real(name, c), real(name, d))


def _slit(name: str, given: Any) -> Ends:
    ends = _two_points(name, given)
    if math.dist(*ends) < 1 or max(math.hypot(*end) for end in ends) > _FARTHEST:
        raise InputError(f"{name} must join two different pixels of the picture, not {given!r}.")
    return ends


def _typed_points(text: str) -> Ends:
    (a, b), (c, d) = (map(float, point.split(",")) for point in text.split(":"))
    return (a, b), (c, d)


SLIT = Kind(_slit, _typed_points, "R,C:R,C")


@dataclass(frozen=True)
class Measuring(Section):
    """Boxes and slits, the names of channels, and how the light curves are measured."""

    region: tuple[tuple[str, Box], ...] = option(
        (),
        _named("box", BOX),
        "Boxes",
        "A box whose light curve to measure, in original pixels.",
        is_fact=True,
    )
    names: tuple[str, ...] = option(
        (),
        several(_NAME, "A,B"),
        "Names",
        "What to call the channels, the main one first, such as 193,171.",
        is_fact=True,
    )
    light_curves: str | None = option(
        None,  # all, but for a long recording on the page
        choice({"all": "Every frame", "window": "A window around each event", "none": "None"}),
        "Light curves of events",
        "What light_curves.csv has for each event: all frames, a window around it, or none.",
    )
    follow: bool = option(
        False,
        SWITCH,
        "Follow the Sun",
        "Keep boxes and slits on their part of the Sun, through rotation and pointing jumps.",
        is_fact=True,
    )
    slit: tuple[tuple[str, Ends], ...] = option(
        (),
        _named("slit", SLIT),
        "Slits",
        "A line to measure a speed along: the row and column of each end, in original pixels.",
        is_fact=True,
    )
    front: tuple[tuple[str, Ends], ...] = option(
        (),
        _named("slit", Kind(_two_points, _typed_points, "N,D:N,D")),
        "Fronts",
        "Two points on a slit's front, in place of the fit: each a frame and a distance.",
        is_fact=True,
    )
    drawn_in: tuple[tuple[str, int], ...] = option(
        (),
        _named("frame", count(0)),
        "Drawn in",
        "With --follow, the frame that a region or a slit is given in; by default the first.",
        is_fact=True,
    )
    drop_saturated: bool = option(
        False,
        SWITCH,
        "Drop saturated frames",
        "Leave saturated frames out of the light curves, as when exposures alternate.",
        is_fact=True,
    )
    gain: str | None = option(
        None,
        choice({"divide": "Divide it out", "keep": "Keep it"}),
        "Gain",
        "Whether to divide out each frame's overall brightness; by default, if it is rescaled.",
        is_fact=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in dict(self.front).keys() - dict(self.slit).keys():
            raise InputError(f"There is a front for {name}, but no slit of that name.")

    def divides_gain(self, is_rescaled: bool) -> bool:
        """Return whether the gain is divided out of frames that are rescaled, or are not."""
        return is_rescaled if self.gain is None else self.gain == "divide"

    @property
    def has_whole_curves(self) -> bool:
        """Whether events are measured in every frame."""
        return self.light_curves in (None, "all")
