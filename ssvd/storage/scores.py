"""Scores in the cache, one per frame, keyed by the frame's content, the settings and the method.

Keys know nothing of a frame's place in a sequence. So an interrupted scan resumes, a grown
folder costs only its new frames, and a copy of the data finds the original's scores.
"""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ssvd.errors import InputError
from ssvd.scoring.prepare import PrintOf
from ssvd.scoring.reduced import REDUCTION_VERSION
from ssvd.scoring.scanning import METHOD_VERSION, Recalled, Scan, Score
from ssvd.storage.cache import Cache, code_hash

_NUMBERS = struct.Struct("<4d2?")
_FIELDS = [(name, "<f8") for name in ("missing", "value", "upper_bound", "guarantee")]
_FIELDS += [("optimal", "?"), ("finished", "?")]
_Fingerprint = Callable[[int, PrintOf], str]


class _Names(NamedTuple):
    """Names in the cache by index, and the numbers of the frames that they are made from."""

    scores: dict[int, str]
    reduced: dict[int, str]
    numbers: list[int]


class ScanMemory:
    """Scores in the cache. A frame's reduced copy is kept once, whatever the sizes are."""

    def __init__(self, cache: Cache) -> None:
        self._cache, self._digest = cache, cache.digests()

    def recall(self, scan: Scan, indices: Sequence[int]) -> Recalled:
        """Return those of some frames' scores that are known from before."""
        known, record = self._kept(self._names(scan, indices, ()).scores), _record(scan)
        # A gap is kept without rows and columns.
        table = b"".join([data.ljust(record.itemsize, b"\0") for data in known.values()])
        return Recalled(list(known), np.frombuffer(table, record))

    def recall_reduced(self, scan: Scan, indices: Sequence[int]) -> list[tuple[int, bytes]]:
        """Return those of some frames' reduced copies that are known from before."""
        return list(self._kept(self._names(scan, (), indices).reduced).items())

    def keep(self, scan: Scan, scores: Sequence[Score], reduced: list[tuple[int, bytes]]) -> None:
        """Remember new work, unless its files have changed. Damage is left out: it may pass."""
        whole = [score.index for score in scores if not score.problem]
        names = self._names(scan, whole, [index for index, data in reduced if data])
        if any(file.has_changed() for file in set(map(scan.prepared.frames.source, names.numbers))):
            return
        for index, data in reduced:
            if index in names.reduced:
                self._cache.put(names.reduced[index], data)
        small = _record(scan)["rows"].base
        for score in (each for each in scores if each.index in names.scores):
            values = (score.missing, score.value, score.upper_bound, score.guarantee or 0.0)
            chosen = [i.astype(small).tobytes() for i in (score.rows, score.cols) if i is not None]
            data = _NUMBERS.pack(*values, score.optimal, score.finished) + b"".join(chosen)
            self._cache.put(names.scores[score.index], data)

    def _kept(self, names: dict[int, str]) -> dict[int, bytes]:
        found = self._cache.get_many(list(names.values()))
        return {index: data for index, data in zip(names, found, strict=True) if data}

    def _names(self, scan: Scan, scored: Iterable[int], reduced: Iterable[int]) -> _Names:
        prepared, prints = scan.prepared, dict[int, str]()

        def print_of(number: int) -> str:
            if number not in prints:
                prints[number] = prepared.frames.values_fingerprint(number, self._digest)
            return prints[number]

        def named(prefix: str, indices: Iterable[int], fingerprint: _Fingerprint) -> dict[int, str]:
            names = {}
            for index in indices:
                with contextlib.suppress(InputError):  # unreadable or changing: reading will tell
                    names[index] = prefix + ascii(fingerprint(index, print_of))
            return names

        return _Names(
            named(f"score {METHOD_VERSION} {scan.scoring} ", scored, prepared.fingerprint),
            named(f"reduced {REDUCTION_VERSION} ", reduced, prepared.picture_fingerprint),
            list(prints),
        )


def _record(scan: Scan) -> np.dtype:
    small = scan.rows.dtype.newbyteorder("<")
    return np.dtype([*_FIELDS, ("rows", small, (scan.s1,)), ("cols", small, (scan.s2,))])


class SectionMemory:
    """The change of whole sections in the cache. Its names include a hash of the code."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._prefix = f"change {code_hash('scoring', 'detection', 'solvers')} "

    def get(self, name: str) -> bytes | None:
        """Return what was put under a name."""
        return self._cache.get(self._prefix + name)

    def put(self, name: str, data: bytes) -> None:
        """Keep bytes under a name."""
        self._cache.put(self._prefix + name, data)
