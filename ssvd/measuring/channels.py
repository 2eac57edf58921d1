"""Further channels of an observation, matched to its frames by time and by place on the Sun."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.boxes import Box
from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from ssvd.solar.sky import Points, sky_of
from ssvd.times import iso

_SAME_VIEW = 5.0  # degrees of longitude between two observers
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

    def during(self, numbers: np.ndarray) -> np.ndarray:
        """Return its frames in the time of some main frames."""
        own, main = self.frames.utc, self.main.utc
        if self.frames is self.main or own is None or main is None:
            return numbers
        reach = _step(own)
        return np.flatnonzero((own > main[numbers[0]] - reach) & (own < main[numbers[-1]] + reach))

    def at(self, number: int) -> int | None:
        """Return its frame nearest in time to a main frame; None if it has none about then."""
        own, main = self.frames.utc, self.main.utc
        if self.frames is self.main or own is None or main is None:
            return number
        nearest = _nearest(own, main[number])
        return nearest if abs(own[nearest] - main[number]) <= max(_step(own), _step(main)) else None

    def from_main(self, number: int) -> Points:
        """3 × 3: takes (column, row, 1) of the main picture to the same place in its own frame."""
        own, main = self.frames.utc, self.main.utc
        beside = number if own is None or main is None else _nearest(main, own[number])
        skies = sky_of(self.main, beside), sky_of(self.frames, number)
        if skies[0] and skies[1]:
            there, here = (np.vstack([sky.linear, [0, 0, 1]]) for sky in skies if sky)
            return np.asarray(np.linalg.solve(here, there))
        down, across = np.divide(self.frames.shape, self.main.shape)
        matrix = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
        if self.frames.bottom_up != self.main.bottom_up:
            matrix[1] = np.array([0, 0, self.frames.shape[0] - 1]) - matrix[1]
        return matrix

    def boxes(self, boxes: Sequence[Box], number: int) -> list[Box | None]:
        """Return its pixels in boxes of the main picture; None where it does not see one."""
        if self.frames is self.main:
            return list(boxes)
        matrix, found = self.from_main(number), list[Box | None]()
        for top, bottom, left, right in boxes:
            corners = [
                (c, r, 1) for c in (left - 0.5, right + 0.5) for r in (top - 0.5, bottom + 0.5)
            ]
            moved = (corners @ matrix.T)[:, 1::-1]
            first = np.maximum(np.ceil(moved.min(axis=0)), 0)
            last = np.maximum(np.ceil(moved.max(axis=0)) - 1, np.floor(moved.mean(axis=0) + 0.5))
            last = np.minimum(last, np.subtract(self.frames.shape, 1))
            edges = (int(first[0]), int(last[0]), int(first[1]), int(last[1]))
            found.append(edges if (first <= last).all() else None)
        return found

    def footprints(self, boxes: Sequence[Box], number: int) -> list[tuple[Box, Any] | None]:
        """Return `boxes`, each with an index of its pixels that have their centres in the main box.

        The two differ where the channels are turned against each other.
        """
        if self.frames is self.main:
            return [(box, ...) for box in boxes]
        back, found = np.linalg.inv(self.from_main(number)), list[tuple[Box, Any] | None]()
        for box, own in zip(boxes, self.boxes(boxes, number), strict=True):
            if own is None:
                found.append(None)
                continue
            rows, cols = np.ogrid[own[0] : own[1] + 1, own[2] : own[3] + 1]
            x, y = (a * cols + b * rows + c + 0.5 for a, b, c in back[:2])
            inside = (y >= box[0]) & (y < box[1] + 1) & (x >= box[2]) & (x < box[3] + 1)
            found.append((own, inside if inside.any() else ...))
        return found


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
    notes = []
    if main.utc is None or other.utc is None:
        if main.utc is not None or other.utc is not None or len(main) != len(other):
            lacking, rest = (other, main) if other.utc is None else (main, other)
            raise InputError(
                f"{lacking.name}: it has no times, so it cannot be matched to "
                f"{rest.name}. Give it a start time and a cadence."
            )
        notes.append("Neither has times, so they are matched frame by frame.")
    elif other.utc[0] > main.utc[-1] + _step(main.utc) or other.utc[-1] < main.utc[0] - _step(
        main.utc
    ):
        its, theirs = (" to ".join(iso(t, "s") for t in f[[0, -1]]) for f in (other.utc, main.utc))
        raise InputError(
            f"{other.name}: it shares no time with {main.name}. It covers {its} UTC, not {theirs}."
        )
    channel = Channel("", other, main)
    number = int(np.median(channel.during(np.arange(len(main))).tolist() or [0]))
    there, here = sky_of(main, len(main) // 2), sky_of(other, number)
    if there and here:
        if abs((there.longitude - here.longitude + 180) % 360 - 180) > _SAME_VIEW:
            raise InputError(f"{other.name}: it sees the Sun from elsewhere than {main.name} does.")
        if not channel.boxes([(0, main.shape[0] - 1, 0, main.shape[1] - 1)], number)[0]:
            raise InputError(f"{other.name}: it shares no part of the Sun with {main.name}.")
    elif abs(np.log(np.divide(*np.divide(other.shape, main.shape)))) > 0.02:
        raise InputError(
            f"{other.name}: its pictures have another shape than those of {main.name}, and without "
            "coordinates in both there is no telling which part of the Sun they share."
        )
    else:
        notes.append("Without coordinates in both, they are taken to show the same field.")
    return f"{other.name} beside {main.name}: {' '.join(notes)}" if notes else ""


def _step(utc: np.ndarray) -> np.timedelta64:
    steps = np.diff(utc[:1000])
    return np.timedelta64(np.median(steps) if len(steps) else np.timedelta64(1, "m"), "ms")


def _nearest(utc: np.ndarray, when: np.datetime64) -> int:
    after = min(int(np.searchsorted(utc, when)), len(utc) - 1)
    return after - int(after > 0 and when - utc[after - 1] <= abs(utc[after] - when))
