"""Where and roughly when the change curve says that something happened."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ssvd.analysis.detection.light import Box
from ssvd.analysis.excess.change import SCENE_PIXELS
from ssvd.analysis.intervals import Series
from ssvd.analysis.scanning import ChangeScan

SHARE = 0.07
"""The change that a flag needs at sensitivity 1, as a share of the scene's brightest pixels."""
_USUAL = 3.0  # times the usual change is needed too, in a scene that is never still
_HIGHEST = 4.0  # what is usual may be a flare that fills the recording
_WINDOW = 2001
_FAINT = 0.1
_NEAR = 0.04  # of the frame's longer side


@dataclass(frozen=True)
class Sighting:
    """Light at one place and position. ``strength`` is 1 at the curve's threshold."""

    position: int
    strength: float
    centre: tuple[float, float]
    box: Box


@dataclass(frozen=True)
class Lead:
    """A reason to look at the light of one place, between two positions."""

    curve: str
    first: int
    last: int
    sightings: list[Sighting]


def change_threshold(change: ChangeScan, values: Series, sensitivity: float) -> Series:
    """Return what the change must pass at each position."""
    known = np.isfinite(values)
    threshold = np.full(len(values), np.nan)
    if known.any():
        # A selection that is smaller than the scene's unit can hold less of an event.
        unit = min(SCENE_PIXELS, math.prod(change.prepared.shape))
        least = SHARE * min(1.0, change.s1 * change.s2 / unit) ** 0.25
        size = min(_WINDOW, 2 * int(known.sum()))
        usual = ndimage.percentile_filter(values[known], 30, size, mode="reflect")
        threshold[known] = np.minimum(least + _USUAL * usual, _HIGHEST * least) / sensitivity
    return threshold


def change_leads(change: ChangeScan, values: Series, threshold: Series) -> list[Lead]:
    """Follow each place whose change passes the threshold, from frame to frame.

    The curve's value belongs to the frame's largest place. Any other has its share of that.
    """
    order = np.cumsum(np.isfinite(values))  # gaps do not break a track
    tracks: list[list[Sighting]] = []
    active: list[list[Sighting]] = []
    for p in np.flatnonzero(values > threshold).tolist():
        active = [track for track in active if order[p] - order[track[-1].position] <= 3]
        spots = change.spots[p]
        for spot in spots[spots["size"] * values[p] > spots["size"][0] * threshold[p]]:
            strength = float(values[p] / threshold[p] * spot["size"] / spots["size"][0])
            seen = Sighting(
                p, strength, tuple(spot["centre"].tolist()), tuple(spot["box"].tolist())
            )
            for track in active:
                if any(near(seen.box, s.box, change.prepared.shape) for s in track[-8:]):
                    track.append(seen)
                    break
            else:
                tracks.append([seen])
                active.append(tracks[-1])
    return [Lead("change", _onset(change, track), track[-1].position, track) for track in tracks]


def _onset(change: ChangeScan, track: list[Sighting]) -> int:
    """Follow a place back below the threshold, for as long as its new light was growing."""
    position, box, shape = track[0].position, track[0].box, change.prepared.shape

    def size(p: int) -> float:
        sizes = (float(s["size"]) for s in change.spots[p] if near(s["box"].tolist(), box, shape))
        return max(sizes, default=0.0)

    top = size(position)
    while position and _FAINT * top < size(position - 1) < 1.2 * size(position):
        position -= 1
    return position


def near(a: Box, b: Box, shape: tuple[int, int], times: int = 1) -> bool:
    """Return whether two boxes touch or nearly do, as the ribbons of one flare would."""
    down, across = (max(a[i] - b[i + 1], b[i] - a[i + 1], 0) for i in (0, 2))
    return math.hypot(down, across) <= times * _NEAR * max(shape)


def outline(sightings: list[Sighting]) -> tuple[tuple[float, float], Box]:
    """Return the centre of the first strong burst, and a box around all strong sightings."""
    top = max(s.strength for s in sightings)
    strong = [s for s in sightings if s.strength >= 0.5 * top]
    pauses = (i for i in range(1, len(strong)) if strong[i].position > strong[i - 1].position + 2)
    burst = strong[: next(pauses, None)]
    row, col = np.average([s.centre for s in burst], 0, [s.strength**2 for s in burst]).tolist()
    edges = np.array([s.box for s in strong])
    low, high = edges.min(axis=0).tolist(), edges.max(axis=0).tolist()
    return (row, col), (low[0], high[1], low[2], high[3])
