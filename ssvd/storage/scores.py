"""Scores in the cache, one per frame, keyed by the frame's content, the settings and the method.

Keys know nothing of a frame's place in a sequence. So an interrupted scan resumes, a grown
folder costs only its new frames, and a copy of the data finds the original's scores.
"""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterable, Sequence

import numpy as np

from ssvd.analysis.scanning import METHOD_VERSION, ChangeScan, Recalled, Scan, Score
from ssvd.errors import InputError
from ssvd.storage.cache import Cache

_NUMBERS = struct.Struct("<4d2?")
_FIELDS = [(name, "<f8") for name in ("missing", "value", "upper_bound", "guarantee")]
_FIELDS += [("optimal", "?"), ("finished", "?")]


class ScanMemory:
    """Scores in the cache. A frame's summary is kept once, whatever the sizes and the algorithm."""

    def __init__(self, cache: Cache) -> None:
        self._cache, self._digest = cache, cache.digests()

    def recall(self, curve: Scan, indices: Sequence[int]) -> Recalled:
        """Return those of some frames' scores that are known from before."""
        names, prefix, record = self._names(curve, indices)[0], _prefix(curve), _record(curve)
        scores = self._cache.get_many([prefix + name for name in names.values()])
        known = {p: data for p, data in zip(names, scores, strict=True) if data}
        summaries = {}
        if isinstance(curve, ChangeScan):
            found = self._cache.get_many([f"summary {names[p]}" for p in known])
            summaries = {p: data for p, data in zip(known, found, strict=True) if data}
            known = {p: known[p] for p in summaries}
        # A gap is kept without rows and columns.
        table = b"".join([data.ljust(record.itemsize, b"\0") for data in known.values()])
        return Recalled(list(known), np.frombuffer(table, record), list(summaries.values()))

    def keep(self, curve: Scan, scores: Sequence[Score]) -> None:
        """Remember scores, unless their files have changed. Damage is left out: it may pass."""
        names, numbers = self._names(curve, [each.index for each in scores if not each.problem])
        if any(file.has_changed() for file in set(map(curve.prepared.frames.source, numbers))):
            return
        prefix, small = _prefix(curve), _record(curve)["rows"].base
        for score in (each for each in scores if each.index in names):
            if score.summary is not None:
                self._cache.put(f"summary {names[score.index]}", score.summary.to_bytes())
            values = (score.missing, score.value, score.upper_bound, score.guarantee or 0.0)
            chosen = [i.astype(small).tobytes() for i in (score.rows, score.cols) if i is not None]
            data = _NUMBERS.pack(*values, score.optimal, score.finished) + b"".join(chosen)
            self._cache.put(prefix + names[score.index], data)

    def _names(self, curve: Scan, indices: Iterable[int]) -> tuple[dict[int, str], Iterable[int]]:
        """Return the names of some matrices, and the numbers of the frames that they are from."""
        frames, names, prints = curve.prepared.frames, {}, dict[int, str]()

        def print_of(number: int) -> str:
            if number not in prints:
                prints[number] = frames.values_fingerprint(number, self._digest)
            return prints[number]

        for index in indices:
            with contextlib.suppress(InputError):  # unreadable or changing: reading will tell which
                names[index] = ascii(curve.matrices.fingerprint(index, print_of))
        return names, prints


def _prefix(curve: Scan) -> str:
    return f"score {METHOD_VERSION} {curve.scoring} "


def _record(curve: Scan) -> np.dtype:
    small = curve.rows.dtype.newbyteorder("<")
    return np.dtype([*_FIELDS, ("rows", small, (curve.s1,)), ("cols", small, (curve.s2,))])
