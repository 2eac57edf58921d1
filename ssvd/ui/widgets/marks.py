"""The boxes and slits that the player draws, and where they are in each frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.export.timeline import colour_of
from ssvd.measuring.geometry import moved
from ssvd.measuring.light_curves import Aperture
from ssvd.measuring.slits import Slit
from ssvd.measuring.tracks import Tracks


@dataclass(frozen=True)
class Marks:
    """In the order of their colours. An event's box has the event's id for its name."""

    tracks: Tracks
    things: tuple[Aperture | Slit, ...]

    def header(self) -> list[dict[str, Any]]:
        """Return each one's name, kind and colour, and its edges or ends in original pixels."""
        return [
            {"name": thing.name, "colour": colour_of(n), **_kind_and_place(thing)}
            for n, thing in enumerate(self.things)
        ]

    @property
    def key(self) -> int | None:
        """What changes whenever `places` could."""
        return hash(self.things) if self.tracks.follows else None

    def places(self, number: int) -> dict[str, Any]:
        """Return where each is in a frame, by name; None for one that is out of sight."""
        places: dict[str, Any] = {}
        for thing in self.things if self.tracks.follows else ():
            track = self.tracks.of(self.tracks.main, thing.box, thing.anchor)
            if isinstance(thing, Slit):
                way = track.way(number)
                ends = None if way is None else np.fliplr(moved(way, np.fliplr(thing.ends)))
                places[thing.name] = None if ends is None else ends.ravel().tolist()
            elif thing.window is None or thing.window[0] <= number <= thing.window[1]:
                places[thing.name] = track.bounds(number)
        return places


def _kind_and_place(thing: Aperture | Slit) -> dict[str, Any]:
    if isinstance(thing, Slit):
        return {"kind": "slit", "place": np.ravel(thing.ends).tolist()}
    return {"kind": "event" if thing.span else "box", "place": thing.box}
