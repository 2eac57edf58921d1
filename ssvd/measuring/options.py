"""The options that say what is measured beside the events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ssvd.boxes import BOX, Box, box_from
from ssvd.errors import InputError
from ssvd.options import TEXT, Kind, Section, choice, option, several

_NAME = replace(TEXT, check=lambda name, given: TEXT.check(name, given).strip())


def _named_boxes(name: str, given: Any) -> tuple[tuple[str, Box], ...]:
    """A dictionary will do."""
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    are_named = isinstance(pairs, tuple | list) and all(
        isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[0], str) and p[0].strip()
        for p in pairs
    )
    if not are_named or len(dict(pairs)) < len(pairs):
        raise InputError(f"{name} must give each box a name of its own, not {given!r}.")
    return tuple((own, box_from(f"The region {own}", box)) for own, box in pairs)


def _typed_region(text: str) -> tuple[str, Box]:
    name, box = text.rsplit("=", 1)
    return name, BOX.parse(box)


@dataclass(frozen=True)
class Measuring(Section):
    """Boxes, the names of channels, and how long the light curves are."""

    region: tuple[tuple[str, Box], ...] = option(
        (),
        Kind(_named_boxes, _typed_region, f"NAME={BOX.usage}", repeats=True),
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

    @property
    def has_whole_curves(self) -> bool:
        """Whether events are measured in every frame."""
        return self.light_curves in (None, "all")
