"""Where a box of the main picture is in each frame of each channel."""

from __future__ import annotations

import threading
from collections.abc import Hashable

import numpy as np
from cachetools import LRUCache

from ssvd.boxes import Box, centre_of, shifted
from ssvd.detection.curve import EventScan
from ssvd.measuring.channels import Channel
from ssvd.measuring.drift import Drift
from ssvd.measuring.geometry import Footprint, bounds_of, footprint_of, grid_over, moved
from ssvd.measuring.passage import Passage
from ssvd.solar.carrying import is_hidden
from ssvd.solar.sky import Points, sky_of, to_arcseconds

_POINTS = 3  # along each side of a box, that are carried through the surface
_KEPT = 512
_LOCK = threading.Lock()


class Track:
    """A box that stays on the same pixels of the main picture."""

    def __init__(self, channel: Channel, box: Box) -> None:
        self.channel, self.box = channel, box
        self.is_following = False
        self.is_off_the_limb = False
        """Whether it is carried in the plane of the sky, since it has no place on the surface."""

    def way(self, number: int) -> Points | None:
        """Return the way from the box's pixels to a frame's; None if the place is out of sight."""
        return self.channel.from_main(number)

    def is_guessed(self, number: int) -> bool:
        """Return whether the box is only left where it was last seen."""
        return False

    def footprint(self, number: int) -> Footprint | None:
        """Return the pixels that the box covers in a frame, if any."""
        if self.channel.is_main and not self.is_following:
            return Footprint(self.box)
        if (way := self.way(number)) is None:
            return None
        shares = self.is_following or self.channel.is_elsewhere
        return footprint_of(way, self.box, self.channel.frames.shape, shares=shares)

    def bounds(self, number: int, box: Box | None = None) -> Box | None:
        """Return the pixels around the box, or around another that moves with it."""
        return None if (way := self.way(number)) is None else bounds_of(way, box or self.box)

    def move(self, number: int) -> Points | None:
        """Return the columns and rows from the box's centre to where that is in a frame."""
        centre = np.array(centre_of(self.box)[::-1])
        return None if (way := self.way(number)) is None else moved(way, centre) - centre

    def same_size(self, number: int, box: Box | None = None) -> Box | None:
        """Return the box, or another that moves with it, shifted by whole pixels."""
        if (move := self.move(number)) is None:
            return None
        return shifted(box or self.box, round(move[1]), round(move[0]))


class _ThroughTheSurface(Track):
    """It is seen from elsewhere, or turns with the Sun, or both."""

    def __init__(self, channel: Channel, box: Box, anchor: int, *, follows: bool) -> None:
        super().__init__(channel, box)
        sky, self._at_anchor = sky_of(channel.main, anchor), to_arcseconds(channel.main, anchor)
        assert sky is not None and self._at_anchor is not None
        arcseconds = moved(self._at_anchor, grid_over(box, _POINTS))
        self._passage = Passage(channel, arcseconds, anchor if follows else None)
        self._fit = np.linalg.pinv(np.column_stack([arcseconds, np.ones(len(arcseconds))]))
        self.is_following = follows
        self.is_off_the_limb = bool(np.hypot(*arcseconds.mean(axis=0)) > sky.limb[0, 0])

    def way(self, number: int) -> Points | None:
        channel, seen = self.channel, self._passage.at(number)
        here, there = to_arcseconds(channel.frames, number), self._at_anchor
        if not self.is_following:
            there = to_arcseconds(channel.main, channel.beside(number))
        if seen is None or here is None or there is None or is_hidden(seen[len(seen) // 2]):
            return None
        across_the_sky = np.vstack([(self._fit @ seen[:, :2]).T, [0, 0, 1]])
        return np.asarray(np.linalg.solve(here, across_the_sky @ there))


class _ByThePicture(Track):
    def __init__(self, channel: Channel, box: Box, drift: Drift) -> None:
        super().__init__(channel, box)
        self._drift, self.is_following = drift, True

    def way(self, number: int) -> Points:
        way = np.eye(3)
        way[:2, 2] = self._drift.at(number)[0]
        return way

    def is_guessed(self, number: int) -> bool:
        return not self._drift.at(number)[1]


class _AlongWithTheMain(Track):
    """A channel without coordinates is taken to show the same field as the main one."""

    def __init__(self, channel: Channel, main: Track) -> None:
        super().__init__(channel, main.box)
        self._main, self.is_following = main, True

    def way(self, number: int) -> Points | None:
        way = self._main.way(self.channel.beside(number))
        return None if way is None else self.channel.from_main(number) @ way


class Tracks:
    """The tracks of one scan's boxes, which either all follow the Sun or all stay."""

    def __init__(self, scan: EventScan, main: Channel, *, follows: bool) -> None:
        self.scan, self.main, self.follows = scan, main, follows
        self._kept: LRUCache[Hashable, Track] = LRUCache(_KEPT)

    @property
    def key(self) -> Hashable:
        """What else the tracks depend on, beside the frames, a box and its anchor."""
        return self.scan.prepared.preparation if self.follows else None

    def of(self, channel: Channel, box: Box, anchor: int) -> Track:
        """Return the track of a box that has these pixels in the main frame ``anchor``."""
        with _LOCK:
            track = self._kept.get((channel, box, anchor))
        if track is None:
            track = (
                self.following(channel, box, anchor)
                if self.follows
                else _staying(channel, box, anchor)
            )
            with _LOCK:
                self._kept[channel, box, anchor] = track
        return track

    def following(self, channel: Channel, box: Box, anchor: int, stride: int = 1) -> Track:
        """Return a track that follows the Sun. By the picture, it may leave frames out."""
        if channel.has_coordinates and sky_of(channel.main, anchor):
            return _ThroughTheSurface(channel, box, anchor, follows=True)
        if channel.is_main:
            return _ByThePicture(channel, box, Drift(self.scan, box, anchor, stride))
        return _AlongWithTheMain(channel, self.of(self.main, box, anchor))


def _staying(channel: Channel, box: Box, anchor: int) -> Track:
    """Return the track of a box that stays on its pixels of the main picture."""
    if not channel.is_elsewhere:
        return Track(channel, box)
    placed = anchor if sky_of(channel.main, anchor) else len(channel.main) // 2
    return _ThroughTheSurface(channel, box, placed, follows=False)
