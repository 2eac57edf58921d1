"""How a review points at frames: by their content, with hints for when a file has changed."""

from __future__ import annotations

import contextlib
import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from ssvd.readers.part import Digest
from ssvd.readers.source import Source

PEAK = 1
"""Anchors come as start, peak and end, and then perhaps the proposal's start and end."""
_HEAD_BYTES = 2**14


class Anchor(NamedTuple):
    """One frame. The first release stored only the key."""

    key: str
    number: int | None = None
    name: str = ""
    head_hash: str = ""
    """From the start of its file alone. Equal files have equal hashes."""
    pixels: str = ""
    path: str = ""


def _hashed(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :32
    ]


def head_hash(source: Source) -> str:
    """Return a hash of a file's start, which is quick."""
    return _hashed(source.head(_HEAD_BYTES))


class Anchors:
    """The anchors of one sequence. Given ``head_hashes``, only files that have one are hashed."""

    def __init__(self, frames: Frames, digest: Digest, head_hashes: Collection[str] | None) -> None:
        self._frames, self._head_hash = frames, cache(head_hash)
        self._keys: dict[int, str] = {}
        self._numbers: dict[str, int] = {}
        self._seen: dict[int, str] = {}
        counts: Counter[str] = Counter()
        for number in range(len(frames)) if head_hashes is None or head_hashes else ():
            if head_hashes is None or any(
                _hashed(each) in head_hashes for each in self._prints(number, self._head_hash)
            ):
                for content in self._prints(number, digest):
                    counts[content] += 1
                    key = _hashed(f"{content}#{counts[content]}")
                    self._keys.setdefault(number, key)
                    self._numbers[key] = number

    @property
    def keys(self) -> frozenset[str]:
        """Those of all its frames."""
        return frozenset(self._numbers)

    def at(self, number: int, *, peak: bool = False) -> Anchor:
        """Return a frame's anchor. That of a peak knows its pixels and its file too."""
        frames, head = self._frames, _hashed(self._prints(number, self._head_hash)[0])
        more = (self._pixels(number), self._path(number)) if peak else ()
        return Anchor(self._keys[number], number, frames.frame_name(number), head, *more)

    def find(self, anchors: Sequence[Anchor]) -> list[int | None] | None:
        """Return each anchor's frame, where it is here. None if they belong to other data."""
        found = [self._numbers.get(anchor.key) for anchor in anchors]
        if None not in found:
            return found
        peak = anchors[PEAK]
        named = self._names.get(peak.name) if peak.pixels else None
        if found[PEAK] is None and named is not None and self._pixels(named) == peak.pixels:
            found[PEAK] = named  # only its header has changed
        if found[PEAK] is not None:
            for i, guess in enumerate(self.estimate(anchors, found)):
                if found[i] is None and guess is not None:
                    found[i] = guess if self._names.get(anchors[i].name) == guess else None
        # A blank frame may be in any recording.
        telling = None not in found[:3] or any(n is not None and self._pixels(n) for n in found)
        return found if telling else None

    @staticmethod
    def estimate(anchors: Sequence[Anchor], found: Sequence[int | None]) -> list[int | None]:
        """Put each frame that is not here as far from one that is, as it was when it was saved."""
        shifts = [
            here - anchor.number
            for anchor, here in zip(anchors, found, strict=True)
            if here is not None and anchor.number is not None
        ]
        return [
            anchor.number + shifts[0]
            if here is None and shifts and anchor.number is not None
            else here
            for anchor, here in zip(anchors, found, strict=True)
        ]

    def was_here(self, anchors: Sequence[Anchor]) -> bool:
        """Return whether the peak was in a file of this very name and place."""
        number = self._names.get(anchors[PEAK].name) if anchors[PEAK].path else None
        return number is not None and self._path(number) == anchors[PEAK].path

    @cached_property
    def _names(self) -> dict[str, int]:
        return {self._frames.frame_name(number): number for number in range(len(self._frames))}

    def _path(self, number: int) -> str:
        return str(self._frames.source(number).path.absolute())

    def _pixels(self, number: int) -> str:
        """Return a hash of a frame's values; empty if it is blank or cannot be read."""
        if number not in self._seen:
            hashed = ""
            with contextlib.suppress(InputError):
                frame = self._frames[number]
                if frame.max() > frame.min():
                    hashed = _hashed(frame.astype(np.float32).tobytes())
            self._seen[number] = hashed
        return self._seen[number]

    def _prints(self, number: int, digest: Digest) -> list[str]:
        frames = self._frames
        try:
            return [frames.fingerprint(number, digest), *frames.other_fingerprints(number, digest)]
        except InputError:
            if not frames.reading.skip_damaged:
                raise
            return ["broken"]
