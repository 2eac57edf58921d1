"""Putting several files in order."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from natsort import natsort_keygen, ns

from ssvd.readers.headers.names import are_counters, time_in_name
from ssvd.readers.part import DamagedFrames, FileFrames, PickedFrames
from ssvd.readers.source import REMEMBERED_FILES, Source

T = TypeVar("T")

_CAMERA = "EXIF. It names no time zone, so the camera's clock is taken for UTC"
_natural_key = functools.lru_cache(REMEMBERED_FILES)(natsort_keygen(alg=ns.IGNORECASE | ns.PATH))


def by_name(items: Iterable[T], source: Callable[[T], Source]) -> list[T]:
    """Sort in natural order of file names, whatever their case."""
    return sorted(items, key=lambda item: _natural_key(source(item).name))


def in_time_order(part: FileFrames) -> FileFrames:
    """Sort the frames within one file, if their times are out of order."""
    if part.count == 1 or part.utc is None or (part.utc[1:] >= part.utc[:-1]).all():
        return part
    ordered = PickedFrames(part, np.argsort(part.utc, kind="stable").tolist())
    ordered.notes += ("Its frames are stored out of order, and are sorted by time.",)
    return ordered


def _take_times_from_names(parts: list[FileFrames]) -> bool:
    """Maps that were reprojected onto one of them all carry its date, but keep their names."""
    names = [part.source.name for part in parts]
    times = list(map(time_in_name, names))
    are_timed = len({time for time in times if time is not None}) == len(parts)
    if not are_timed or are_counters(names) or any(p.count > 1 or p.utc is None for p in parts):
        return False
    for part, time in zip(parts, times, strict=True):
        part.utc, part.local_clock = np.array([time]), False
    return True


def in_order(parts: list[FileFrames]) -> tuple[list[FileFrames], str]:
    """Sort by observation time if every file has one, else by name. Also says which it was."""
    parts = list(map(in_time_order, parts))
    moments = {p.utc[0].item() for p in parts if p.utc is not None and not p.local_clock}
    if len(moments) < len(parts):  # otherwise names decide nothing
        parts = by_name(parts, lambda part: part.source)
    whole = [part for part in parts if not isinstance(part, DamagedFrames)]
    origin = "headers"
    if moments and 2 * len(moments) <= len(whole) and _take_times_from_names(whole):
        origin = "names, since their headers repeat the same times"
    if any(part.utc is None or part.local_clock for part in whole):
        names = [part.source.name for part in whole]
        counters, single = are_counters(names), len(set(names)) == len(names)
        usable = [single and not counters and part.count == 1 for part in whole]
        named = [time_in_name(n) if use else None for n, use in zip(names, usable, strict=True)]
        if any(time is None and part.utc is None for time, part in zip(named, whole, strict=True)):
            order = "Frames are in natural order of their names (2 before 10)."
            if counters:
                order += " The numbers after their dates count, and are no times."
            return parts, order
        timed = all(time is not None for time in named)
        origin = "names" if timed or not any(p.local_clock for p in whole) else _CAMERA
        for time, part in zip(named, whole, strict=True):
            if part.utc is None or (part.local_clock and timed):
                part.utc = np.array([time])
    # A file that cannot be opened stays between its neighbours by name.
    known = {i: p.utc[0] for i, p in enumerate(parts) if p.utc is not None}
    stamps = np.array(list(known.values())).astype(np.int64)
    times = np.interp(np.arange(len(parts)), list(known), stamps).round().astype(np.int64)
    for part, time in zip(parts, times.astype("datetime64[ms]"), strict=True):
        part.utc = np.array([time]) if part.utc is None else part.utc
    ordered = [parts[i] for i in np.argsort(times, kind="stable")]
    for before, part in itertools.pairwise(ordered):
        if isinstance(part, DamagedFrames) and before.utc is not None and part.utc is not None:
            part.utc = np.maximum(part.utc, before.utc[-1])  # the one before may be a cube
    return ordered, f"Frames are in order of observation time, from the files' {origin}."
