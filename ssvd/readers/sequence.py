"""Putting several files in order, and making sure that they belong together."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from natsort import natsorted, ns

from ssvd.errors import InputError
from ssvd.readers.discover import listed
from ssvd.readers.headers.times import time_in_name
from ssvd.readers.part import BrokenPart, Part
from ssvd.readers.source import Source

T = TypeVar("T")


class MixedError(InputError):
    """Files of several sizes or wavelengths. ``choices`` are the values for ``select``."""

    def __init__(self, message: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.choices = choices


def _kind(part: Part) -> str:
    size = f"{part.shape[0]}x{part.shape[1]}"
    return f"{size}@{part.wavelength}" if part.wavelength else size


def one_kind(name: str, parts: list[Part], select: str | None) -> list[Part]:
    """Return the parts that ``select`` names, which must be of one size and wavelength."""
    kinds: dict[str, list[Part]] = {}
    for part in parts:
        if not isinstance(part, BrokenPart):
            kinds.setdefault(_kind(part), []).append(part)
    chosen = [kind for kind in kinds if select is None or select in kind.split("@")]
    chosen = [select] if select in kinds else chosen
    if len(chosen) == 1:
        return [p for p in parts if isinstance(p, BrokenPart) or _kind(p) == chosen[0]]
    found = "; ".join(f"{k}: {listed(p.source for p in kinds[k])}" for k in list(kinds)[:12])
    trouble = "its frames differ in size or wavelength" if chosen else f"no frames are {select!r}"
    raise MixedError(
        f"{name}: {trouble}. Choose one kind (--select) of these. {found}.", tuple(kinds)
    )


def by_name(items: Iterable[T], source: Callable[[T], Source]) -> list[T]:
    """Sort in natural order of file names, whatever their case."""
    return natsorted(items, key=lambda item: source(item).name, alg=ns.IGNORECASE | ns.PATH)


def in_order(parts: list[Part]) -> tuple[list[Part], str]:
    """Sort by observation time if every file has one, else by name. Also says which it was."""
    parts = by_name(parts, lambda part: part.source)
    whole = [part for part in parts if not isinstance(part, BrokenPart)]
    origin = "headers"
    if any(part.utc is None for part in whole):
        named = [time_in_name(part.source.name) if part.count == 1 else None for part in whole]
        if any(time is None and part.utc is None for time, part in zip(named, whole, strict=True)):
            return parts, "Frames are in natural order of their names (2 before 10)."
        origin = "names"
        for time, part in zip(named, whole, strict=True):
            part.utc = np.array([time]) if part.utc is None else part.utc
    # A file that cannot be opened stays between its neighbours by name.
    known = {i: p.utc[0] for i, p in enumerate(parts) if p.utc is not None}
    stamps = np.array(list(known.values())).astype(np.int64)
    times = np.interp(np.arange(len(parts)), list(known), stamps).round().astype(np.int64)
    for part, time in zip(parts, times.astype("datetime64[ms]"), strict=True):
        part.utc = np.array([time]) if part.utc is None else part.utc
    ordered = [parts[i] for i in np.argsort(times, kind="stable")]
    return ordered, f"Frames are in order of observation time, from the files' {origin}."
