"""The user's choices for a figure and a movie."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ssvd.errors import InputError, flag, one_of, real, whole
from ssvd.results.events import Event, strongest
from ssvd.results.result import Result

PICTURES = ("frame", "close-up", "sub-image")
USUAL_PANELS = (*PICTURES, "light", "goes", "objective", "change")
PANELS = (*USUAL_PANELS, "nuclear")
VIEWS = ("frame", "close-up")
_MOST_FRAMES = 6


@dataclass(frozen=True)
class Composition:
    """``event`` is an id or a row number from 1. None is the strongest event."""

    panels: tuple[str, ...] = USUAL_PANELS
    event: str | None = None
    movie_view: str = "frame"
    fps: float = 12.0
    selection: bool = True
    frames: tuple[int, ...] = ()
    """Frames that are shown beside their sub-images, in place of the event's pictures."""

    def __post_init__(self) -> None:
        given: Any = self.panels
        object.__setattr__(
            self, "panels", tuple(given.split(",") if isinstance(given, str) else given)
        )
        if not self.panels:
            raise InputError(f"A figure needs a panel: {', '.join(PANELS)}.")
        for panel in self.panels:
            one_of("A panel", panel, PANELS)
        if not isinstance(self.frames, tuple | list) or len(self.frames) > _MOST_FRAMES:
            raise InputError(
                f"frames must list at most {_MOST_FRAMES} frames, not {self.frames!r}."
            )
        object.__setattr__(self, "frames", tuple(whole("A frame", n, 0) for n in self.frames))
        one_of("movie_view", self.movie_view, VIEWS)
        if not 0.5 <= real("fps", self.fps) <= 100:
            raise InputError(f"fps must be from 0.5 to 100, not {self.fps:g}.")
        flag("selection", self.selection)

    @classmethod
    def of(cls, **chosen: Any) -> Composition:
        """Return these choices. Chosen frames come without curves, unless panels are named too."""
        if chosen.get("frames"):
            chosen.setdefault("panels", PICTURES)
        return cls(**chosen)

    def subject(self, result: Result) -> Event | None:
        """Return the event to show, if there is any."""
        covers = result.scan.prepared.covers
        if self.event is None:
            return strongest([e for e in result.kept if covers(e.interval.peak)])
        numbered = {str(n): event for n, event in enumerate(result.events, 1)}
        event = numbered.get(self.event) or result.event(self.event)
        if not covers(event.interval.peak):
            span = event.interval
            raise InputError(f"Frames {span.start} to {span.end} are outside the range in use.")
        return event
