"""Scores in the cache, one per frame, keyed by the frame's content, the settings and the method.

Keys know nothing of a frame's place in a sequence. So an interrupted scan resumes, a grown
folder costs only its new frames, and a copy of the data finds the original's scores.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ssvd.analysis.excess.summary import FrameSummary
from ssvd.analysis.scanning import METHOD_VERSION, ChangeScan, Scan, Score
from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from ssvd.storage.cache import Cache

_PRINTS = 4096  # frames whose fingerprints are held, since each is a reference of many
_NUMBERS = struct.Struct("<4d2?")


class ScanMemory:
    """Scores in the cache. A frame's summary is kept once, whatever the sizes and the algorithm."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._prints: dict[tuple[Frames, int], str] = {}

    def _frame(self, curve: Scan, index: int, *, checked: bool = False) -> str | None:
        """Return the name of a frame's matrix; if ``checked``, only if its files are unchanged."""
        frames, files = curve.prepared.frames, set()

        def print_of(number: int) -> str:
            if checked:
                files.add(frames.source(number))
            if (known := self._prints.get((frames, number))) is None:
                known = frames.values_fingerprint(number, self._cache.digest)
                if len(self._prints) > _PRINTS:
                    self._prints.clear()
                self._prints[frames, number] = known
            return known

        try:
            name = ascii(curve.matrices.fingerprint(index, print_of))
        except InputError:  # unreadable or changing: reading the frame will tell which
            return None
        return None if any(file.has_changed() for file in files) else name

    def recall(self, curve: Scan, indices: Sequence[int]) -> list[Score]:
        """Return those of some frames' scores that are known from before."""
        frames = {p: frame for p in indices if (frame := self._frame(curve, p))}
        prefix = _score_prefix(curve)
        scores = self._cache.get_many([prefix + frame for frame in frames.values()])
        known = {p: data for p, data in zip(frames, scores, strict=True) if data}
        if not isinstance(curve, ChangeScan):
            return [_unpacked(curve, p, data, None) for p, data in known.items()]
        summaries = self._cache.get_many([f"summary {frames[p]}" for p in known])
        return [
            _unpacked(curve, p, known[p], _summary(summary, curve.summaries.grid))
            for p, summary in zip(known, summaries, strict=True)
            if summary
        ]

    def keep(self, curve: Scan, score: Score) -> None:
        """Remember a score. Damage is not remembered, since it may pass."""
        if score.problem or not (frame := self._frame(curve, score.index, checked=True)):
            return
        if score.summary is not None:
            self._cache.put(f"summary {frame}", score.summary.to_bytes())
        numbers = (score.missing, score.value, score.upper_bound, score.guarantee or 0.0)
        chosen = [
            i.astype(_dtype(curve)).tobytes() for i in (score.rows, score.cols) if i is not None
        ]
        data = _NUMBERS.pack(*numbers, score.optimal, score.finished) + b"".join(chosen)
        self._cache.put(_score_prefix(curve) + frame, data)


def _summary(data: bytes, grid: tuple[int, ...]) -> FrameSummary:
    low, contrast, span = struct.unpack_from("<3d", data)
    return FrameSummary(low, contrast, span, np.frombuffer(data, "u1", offset=24).reshape(grid))


def _score_prefix(curve: Scan) -> str:
    return f"score {METHOD_VERSION} {curve.scoring} "


def _unpacked(curve: Scan, index: int, data: bytes, summary: FrameSummary | None) -> Score:
    missing, value, upper, guarantee, optimal, finished = _NUMBERS.unpack_from(data)
    if math.isnan(value):
        return Score(index, missing, summary=summary)
    indices = np.frombuffer(data, _dtype(curve), offset=_NUMBERS.size).astype(np.intp)
    known = (value, upper, optimal, finished, guarantee, indices[: curve.s1], indices[curve.s1 :])
    return Score(index, missing, *known, summary=summary)


def _dtype(curve: Scan) -> Any:
    return curve.rows.dtype.newbyteorder("<")
