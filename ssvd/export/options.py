"""The options that say how pictures look, and what the figure and the movie show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ssvd.errors import InputError
from ssvd.options import SWITCH, TEXT, Section, choice, count, number, option, several

INSTRUMENT = "The instrument's"
_SOLAR_MAPS = ("Solar gold", "Solar bronze", "Solar red", "Solar teal")
COLOUR_MAPS = (INSTRUMENT, *_SOLAR_MAPS, "Grey", "Viridis", "Cividis", "Inferno")
PICTURES = ("frame", "close-up", "sub-image")
USUAL_PANELS = (*PICTURES, "light", "slit", "goes", "objective", "change")
PHYSICAL_PANELS = ("frame", "close-up", "light", "slit", "goes")
"""The page's default, which says nothing of how the event was found."""
PANELS = (*USUAL_PANELS, "nuclear")
_MOST_FRAMES = 6


@dataclass(frozen=True)
class Look(Section):
    """How pictures are drawn. It has no effect on any score."""

    colours: str = option(
        INSTRUMENT,
        replace(choice(COLOUR_MAPS), usage="NAME"),
        "Colours",
        "The colour map, such as Grey. Viridis, Cividis and Inferno suit colour-blind readers.",
    )
    stretch: str | None = option(
        None,  # linear for colour pictures, which are stretched already, and else square root
        choice(("linear", "square root", "log")),
        "Stretch",
        "Square root and log bring out faint structure. Scores are not affected.",
    )
    low: float = option(0.5, number("P", 0, 100), "Black", "The percentile that is drawn black.")
    high: float = option(99.95, number("P", 0, 100), "White", "The percentile that is drawn white.")
    dim: float = option(
        0.4, number("X", 0), "Dimming", "How dark the pixels outside the selection are drawn."
    )
    grid: bool = option(
        False,
        SWITCH,
        "Grid",
        "Stonyhurst longitude and latitude, every 15°. It needs frames with coordinates.",
    )
    lit: str | None = option(
        None,  # that of the curve that flags
        choice(("change", "objective")),
        "Light the objective",
        "Light the objective's selection, which is the brightest part of the picture, in place of "
        "the change's, which is what is new in it.",
    )
    picture: str = option(
        "frame",
        choice({"frame": "Frame", "running": "Running", "base": "Base"}),
        "Picture",
        "Show each frame, or its difference from the one before, or from the first.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low > self.high:
            raise InputError("The contrast percentiles must rise, from 0 to 100.")


@dataclass(frozen=True)
class Composition(Section):
    """What the figure and the movie show."""

    panels: tuple[str, ...] = option(
        USUAL_PANELS,
        several(choice(PANELS), "P,P"),
        "Panels",
        f"The figure's panels, from {', '.join(PANELS)}. By default all but the nuclear norm.",
    )
    event: str | None = option(
        None,
        replace(TEXT, usage="ID"),
        "Event",
        "An event's id or its row from 1, or a region or a slit. By default the strongest event.",
    )
    movie_view: str = option(
        "frame",
        choice(("frame", "close-up")),
        "Field of view",
        "Whether the movie shows the whole frame or the event's surroundings.",
    )
    fps: float = option(
        12.0, number("N", 0.5, 100), "Frames a second", "The movie's frames per second."
    )
    selection: bool = option(
        True,
        SWITCH,
        "Light the selection",
        "Dim the pixels of the movie that are outside the selected rows × columns.",
        keyword="no_selection",
    )
    frames: tuple[int, ...] = option(
        (),
        several(count(0), "N,N"),
        "Frames",
        "Draw these frames beside their sub-images, in place of the event's pictures.",
    )
    normalise: bool = option(
        False,
        SWITCH,
        "Normalise",
        "Draw each light curve from 0 before the event to 1 at its peak, all in one panel.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.panels:
            raise InputError(f"A figure needs a panel: {', '.join(PANELS)}.")
        if len(self.frames) > _MOST_FRAMES:
            raise InputError(f"frames must list at most {_MOST_FRAMES} frames, not {self.frames}.")

    @classmethod
    def of(cls, **chosen: Any) -> Composition:
        """Return these choices. Chosen frames come without curves, unless panels are named too."""
        if chosen.get("frames"):
            chosen.setdefault("panels", PICTURES)
        if isinstance(chosen.get("panels"), str):
            chosen["panels"] = chosen["panels"].split(",")
        return cls(**chosen)
