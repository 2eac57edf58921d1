"""Further channels of an observation, matched to its frames by time and by place on the Sun."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssvd.errors import InputError
from ssvd.measuring.geometry import grid_over, moved
from ssvd.readers.frames import Frames, Series
from ssvd.solar.carrying import carried, is_hidden, observer_of
from ssvd.solar.pointing import light_seconds
from ssvd.solar.sky import Points, sky_of, to_arcseconds
from ssvd.times import Times, iso

_SAME_SHAPE = 0.02  # between two pictures' ratios of height to width
_TRIED_POINTS = 33  # along each side of a picture
_SHORT = 12  # letters that fit beside an axis
_IN_NAME = re.compile(r"(?<!\d)0?(94|131|171|174|193|195|211|284|304|335|1600|1700)(?!\d)")


@dataclass(frozen=True, eq=False)
class Channel:
    """Frames beside the ``main`` ones. The main frames are a channel too, of themselves."""

    name: str
    frames: Frames
    main: Frames
    note: str = ""
    title: str = ""
    """What a legend calls it: a wavelength has its unit, and a long name gives way to a number."""

    @property
    def is_main(self) -> bool:
        """Whether it is the channel in which events are found."""
        return self.frames is self.main

    @cached_property
    def light_time(self) -> float:
        """How many seconds sooner than the main channel's telescope it gets the Sun's light."""
        seconds = 0.0 if self.is_main else light_seconds(self.frames) - light_seconds(self.main)
        return seconds if abs(seconds) >= 1 else 0.0

    @cached_property
    def utc(self) -> Times | None:
        """When the main channel's telescope got the light of each of its frames."""
        own = self.frames.utc
        return None if own is None else own + np.timedelta64(round(1000 * self.light_time), "ms")

    @cached_property
    def seconds(self) -> Series | None:
        """The same in seconds, or the seconds that its frames were given."""
        own = self.frames.seconds
        return None if own is None else own + self.light_time

    @cached_property
    def has_coordinates(self) -> bool:
        """Whether places can be carried from the main frames to it through the solar surface."""
        return all(observer_of(frames, len(frames) // 2) for frames in (self.main, self.frames))

    @cached_property
    def is_elsewhere(self) -> bool:
        """Whether it sees the Sun from another place than the main channel does."""
        if self.is_main or not self.has_coordinates:
            return False
        ends = (0, len(self.frames) // 2, len(self.frames) - 1)
        pairs = (
            (observer_of(self.frames, n), observer_of(self.main, self.beside(n))) for n in ends
        )
        return any(own and main and not own.is_beside(main) for own, main in pairs)

    def during(self, numbers: np.ndarray) -> np.ndarray:
        """Return its frames in the time of some main frames."""
        own, main = self.utc, self.main.utc
        if self.is_main or own is None or main is None:
            return numbers
        reach = _step(own)
        return np.flatnonzero((own > main[numbers[0]] - reach) & (own < main[numbers[-1]] + reach))

    def at(self, number: int) -> int | None:
        """Return its frame nearest in time to a main frame; None if it has none about then."""
        own, main = self.utc, self.main.utc
        if self.is_main or own is None or main is None:
            return number
        nearest = _nearest(own, main[number])
        return nearest if abs(own[nearest] - main[number]) <= max(_step(own), _step(main)) else None

    def beside(self, number: int) -> int:
        """Return the main frame nearest in time to one of its own."""
        own, main = self.utc, self.main.utc
        return (
            number if self.is_main or own is None or main is None else _nearest(main, own[number])
        )

    def from_main(self, number: int) -> Points:
        """3 × 3: takes (column, row, 1) of the main picture to the same direction in its own."""
        if self.is_main:
            return np.eye(3)
        there, here = (
            to_arcseconds(self.main, self.beside(number)),
            to_arcseconds(self.frames, number),
        )
        if there is not None and here is not None:
            return np.asarray(np.linalg.solve(here, there))
        down, across = np.divide(self.frames.shape, self.main.shape)
        matrix = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
        if self.frames.bottom_up != self.main.bottom_up:
            matrix[1] = np.array([0, 0, self.frames.shape[0] - 1]) - matrix[1]
        return matrix


def channels_of(
    main: Frames, others: Sequence[Frames] = (), given: Sequence[str] = ()
) -> tuple[Channel, ...]:
    """Return the main channel and then the others. One that has no part in it is an error."""
    every = [main, *others]
    chosen = [*given, *[""] * len(every)]
    names = [name or _name(frames) for name, frames in zip(chosen, every, strict=False)]
    if len(set(names)) < len(names):
        names = [
            name if names.count(name) < 2 else f"{name} ({n})" for n, name in enumerate(names, 1)
        ]
    notes = ["", *(_checked(main, frames) for frames in others)]
    titles = [f"{name} Å" if name.isdecimal() else name for name in names]
    for n, name in enumerate(names):
        if len(name) > _SHORT and not chosen[n]:
            titles[n] = f"Channel {n + 1}"
    return tuple(map(Channel, names, every, [main] * len(every), notes, titles))


def _name(frames: Frames) -> str:
    named = _IN_NAME.search(frames.name)
    return frames.wavelength or (named[1] if named else frames.name)


def _checked(main: Frames, other: Frames) -> str:
    """Return a note on whatever is taken for granted."""
    channel = Channel("", other, main)
    notes = [*_about_times(channel), *_about_places(channel)]
    return f"{other.name} beside {main.name}: {' '.join(notes)}" if notes else ""


def _about_times(channel: Channel) -> list[str]:
    main, other, own = channel.main, channel.frames, channel.utc
    if main.utc is None or own is None:
        if main.utc is not None or own is not None or len(main) != len(other):
            lacking, rest = (other, main) if own is None else (main, other)
            raise InputError(
                f"{lacking.name}: it has no times, so it cannot be matched to "
                f"{rest.name}. Give it a start time and a cadence."
            )
        return ["Neither has times, so they are matched frame by frame."]
    if own[0] > main.utc[-1] + _step(main.utc) or own[-1] < main.utc[0] - _step(main.utc):
        its, theirs = (" to ".join(iso(t, "s") for t in f[[0, -1]]) for f in (own, main.utc))
        raise InputError(
            f"{other.name}: it shares no time with {main.name}. It covers {its} UTC, not {theirs}."
        )
    if not (seconds := round(channel.light_time)):
        return []
    order = "sooner" if seconds > 0 else "later"
    return [f"It gets the Sun's light {abs(seconds)} s {order}. Delays and charts allow for that."]


def _about_places(channel: Channel) -> list[str]:
    main, other = channel.main, channel.frames
    number = int(np.median(channel.during(np.arange(len(main))).tolist() or [0]))
    if not (sky_of(main, channel.beside(number)) and sky_of(other, number)):
        if abs(np.log(np.divide(*np.divide(other.shape, main.shape)))) > _SAME_SHAPE:
            raise InputError(
                f"{other.name}: its pictures have another shape than those of {main.name}, and "
                "without coordinates in both there is no telling which part of the Sun they share."
            )
        return ["Without coordinates in both, they are taken to show the same field."]
    pair = ((main, channel.beside(number)), (other, number))
    if not any(_sees_some_of(*a, *b) for a, b in (pair, pair[::-1])):
        raise InputError(f"{other.name}: it shares no part of the Sun with {main.name}.")
    if channel.is_elsewhere:
        return ["It is seen from elsewhere, so boxes are carried through the solar surface."]
    return []


def _sees_some_of(frames: Frames, number: int, other: Frames, others_number: int) -> bool:
    """Return whether a frame has any of a grid of places in another frame."""
    here, there = to_arcseconds(frames, number), to_arcseconds(other, others_number)
    assert here is not None and there is not None
    rows, cols = other.shape
    arcseconds = moved(there, grid_over((0, rows - 1, 0, cols - 1), _TRIED_POINTS))
    target, source = observer_of(frames, number), observer_of(other, others_number)
    if source and target and not source.is_beside(target):
        seen = carried(arcseconds, source, target._replace(time=source.time))
        arcseconds = seen[~is_hidden(seen), :2]
    pixels = moved(np.linalg.inv(here), arcseconds) + 0.5
    return bool(((pixels > 0) & (pixels < frames.shape[::-1])).all(axis=1).any())


def _step(utc: np.ndarray) -> np.timedelta64:
    steps = np.diff(utc[:1000])
    return np.timedelta64(np.median(steps) if len(steps) else np.timedelta64(1, "m"), "ms")


def _nearest(utc: np.ndarray, when: np.datetime64) -> int:
    after = min(int(np.searchsorted(utc, when)), len(utc) - 1)
    return after - int(after > 0 and when - utc[after - 1] <= abs(utc[after] - when))
