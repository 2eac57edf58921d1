"""Where places of the main picture are on a channel's sky, frame by frame."""

from __future__ import annotations

import numpy as np

from ssvd.measuring.channels import Channel
from ssvd.solar.carrying import Observer, carried, observer_of
from ssvd.solar.sky import Points

_STRETCH = np.timedelta64(12, "h")  # over which a parabola follows rotation to 0.1″
_STRAIGHT = np.timedelta64(4, "h")  # and a line to 0.2″
_TRIED_FRAMES = 5  # at each end of a stretch, to find a header that can be used


class Passage:
    """sunpy carries the places at a few times in each half day, and the rest is interpolated.

    With an ``anchor``, the arcseconds are those in that main frame, and the places turn with the
    Sun. Without, they are the main channel's at each time.
    """

    def __init__(self, channel: Channel, arcseconds: Points, anchor: int | None) -> None:
        self._channel, self._arcseconds = channel, arcseconds
        self._source = None if anchor is None else observer_of(channel.main, anchor)
        self._stretches: dict[int, tuple[np.datetime64, np.timedelta64, np.ndarray] | None] = {}

    def at(self, number: int) -> Points | None:
        """Return the rows of `carried` for one of the channel's frames; None if unknown."""
        utc = self._channel.utc
        assert utc is not None
        if (stretch := int((utc[number] - utc[0]) // _STRETCH)) not in self._stretches:
            ends = utc[0] + _STRETCH * np.array([stretch, stretch + 1])
            self._stretches[stretch] = self._fitted(range(*np.searchsorted(utc, ends)))
        if (fitted := self._stretches[stretch]) is None:
            return None
        start, length, terms = fitted
        return np.asarray(np.polynomial.polynomial.polyval((utc[number] - start) / length, terms))

    def _fitted(self, numbers: range) -> tuple[np.datetime64, np.timedelta64, np.ndarray] | None:
        first, last = (self._observers(ends[:_TRIED_FRAMES]) for ends in (numbers, numbers[::-1]))
        if first is None or last is None:
            return None
        length = max(last[1].time - first[1].time, np.timedelta64(1, "ms"))
        shares, knots = np.linspace(0, 1, 2 if length <= _STRAIGHT else 3), []
        for share in shares.tolist():
            source, target = (a.towards(b, share) for a, b in zip(first, last, strict=True))
            knots.append(carried(self._arcseconds, self._source or source, target))
        terms = np.polynomial.polynomial.polyfit(
            shares, np.reshape(knots, (len(knots), -1)), len(knots) - 1
        )
        return first[1].time, length, np.reshape(terms, (len(knots), len(self._arcseconds), -1))

    def _observers(self, numbers: range) -> tuple[Observer, Observer] | None:
        """Return the main channel's and its own, on one clock, at the first frame that has both."""
        channel = self._channel
        assert channel.utc is not None
        for number in numbers:
            own = observer_of(channel.frames, number)
            main = self._source or observer_of(channel.main, channel.beside(number))
            if own and main:
                time = channel.utc[number]
                return main._replace(time=time), own._replace(time=time)
        return None
