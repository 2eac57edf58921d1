"""Flags in the cache, so that a recording is searched only once.

An entry's name is a hash of all that it depends on. That includes the code, so there is no version.
"""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from ssvd.detection.intervals import Detections, Interval, PassedOver, Place, Reason
from ssvd.detection.options import Detection
from ssvd.errors import InputError
from ssvd.scoring.scanning import Scan
from ssvd.storage.cache import Cache, code_hash


def cached_detections(
    cache: Cache, scan: Scan, detection: Detection, search: Callable[[], Detections]
) -> Detections:
    """Return what ``search`` gave for the same frames, scores and settings before, or call it."""
    try:
        frames = _frames_hash(cache, scan)
    except InputError:  # a file has gone or changed since it was scored
        return search()
    name = f"detections {_hash((frames, scan.scoring, detection), scan.values)}"
    if kept := cache.get(name):
        return _detections(_unpacked(kept))
    detections = search()
    files = set(map(scan.prepared.frames.source, scan.prepared.numbers.tolist()))
    if not any(file.has_changed() for file in files):
        cache.put(name, _packed(detections))
    return detections


def _frames_hash(cache: Cache, scan: Scan) -> str:
    prepared, digest = scan.prepared, cache.digests()
    frames, code = (
        prepared.frames,
        code_hash("scoring", "detection", "solvers", "storage", "times.py"),
    )
    prints = [frames.values_fingerprint(number, digest) for number in prepared.numbers.tolist()]
    made = (code, prepared.preparation, prepared.recipe, frames.shape, sorted(scan.problems))
    return _hash((made, prints), prepared.seconds, prepared.utc)


def _hash(described: object, *arrays: np.ndarray | None) -> str:
    hashed = hashlib.sha256(ascii(described).encode())
    for array in arrays:
        hashed.update(b"none" if array is None else array.tobytes())
    return hashed.hexdigest()


def _packed(record: Detections) -> bytes:
    """Return an .npz of a record's arrays, and of the rest as JSON. Nothing is pickled."""
    arrays: list[np.ndarray] = []

    def plain(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value.item()
        arrays.append(value)
        return {"array": f"arr_{len(arrays)}"}

    text = json.dumps(asdict(record), default=plain).encode()
    np.savez(packed := io.BytesIO(), np.frombuffer(text, np.uint8), *arrays)
    return packed.getvalue()


def _unpacked(data: bytes) -> Any:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        text = arrays["arr_0"].tobytes()
        return json.loads(text, object_hook=lambda d: arrays[d["array"]] if "array" in d else d)


def _detections(fields: Any) -> Detections:
    fields["intervals"] = [
        Interval(**each | {"place": each["place"] and Place(**each["place"])})
        for each in fields["intervals"]
    ]
    fields["passed_over"] = tuple(
        PassedOver(curve, first, last, Reason(reason), interval)
        for curve, first, last, reason, interval in fields["passed_over"]
    )
    fields["steady"] = tuple(map(tuple, fields["steady"]))
    return Detections(**fields | {name: tuple(fields[name]) for name in ("dark", "notes")})
