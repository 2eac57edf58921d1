"""Sorting frames into series by size, wavelength and instrument, and dropping duplicates."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.axes import NOT_TIME
from ssvd.readers.discover import listed
from ssvd.readers.headers.meaning import Facets
from ssvd.readers.headers.names import channels_in_names, original, time_in_name
from ssvd.readers.part import DamagedFrames, FileFrames, PickedFrames

_MOST_COPIES = 4  # more frames than this at one time have a stuck clock, and are no copies
_MOST_LISTED = 8
_MOST_TRIMMED = 2  # pixels


def _time(part: FileFrames) -> np.datetime64 | None:
    return time_in_name(part.source.name) if part.utc is None else part.utc[0]


def without_copies(parts: list[FileFrames]) -> tuple[list[FileFrames], list[str]]:
    """Keep one of the frames that have the same pixels, and the same time or a copy's name."""
    groups: dict[Hashable, list[FileFrames]] = {}
    for part in parts:
        if part.count == 1 and not isinstance(part, DamagedFrames):
            when = _time(part)
            key = (original(part.source.name), part.layout) if when is None else when
            groups.setdefault((key, part.shape, part.facets), []).append(part)
    copies: list[FileFrames] = []
    for group in (group for group in groups.values() if 1 < len(group) <= _MOST_COPIES):
        kept: list[tuple[FileFrames, np.ndarray]] = []
        for part in sorted(group, key=lambda part: (len(part.source.name), part.source.name)):
            with contextlib.suppress(Exception):  # damage is reported when the frame is scored
                pixels = part.read(0)
                same = (first for first, its in kept if np.array_equal(its, pixels, equal_nan=True))
                if first := next(same, None):
                    first.copies += (part,)
                    copies.append(part)
                else:
                    kept.append((part, pixels))
    dropped = set(copies)
    notes = [f"Passed over as duplicates: {listed(p.source for p in copies)}."] if copies else []
    return [part for part in parts if part not in dropped], notes


def trim_to_one_size(parts: list[FileFrames], select: str | None) -> list[str]:
    """Cut frames that differ by a pixel or two, as a tracked cut-out's do, to what all share."""
    if any("{}x{}".format(*part.shape) in (select or "").split("@") for part in parts):
        return []
    groups: dict[Facets, list[FileFrames]] = {}
    for part in (part for part in parts if min(part.shape) >= 8 * _MOST_TRIMMED):
        groups.setdefault(part.facets, []).append(part)
    notes = []
    for group in groups.values():
        shapes = np.array([part.shape for part in group])
        if 0 < np.ptp(shapes, axis=0).max() <= _MOST_TRIMMED and len({p.source for p in group}) > 1:
            rows, cols = shapes.min(axis=0).tolist()
            for part in (part for part in group if part.shape != (rows, cols)):
                part.untrimmed, part.shape, part.halvings = part.shape, (rows, cols), 0
                part.treatment += f" cut to {rows}x{cols}"
            notes.append(
                f"Frames differ in size by a pixel or two, and are cut to {rows} × {cols}."
            )
    return notes


def split_spectra(parts: list[FileFrames]) -> list[FileFrames]:
    """If there is a spectral cube for each time, make each of its planes a frame of a series."""
    if sum(bool(part.planes) for part in parts) < 2 or len({p.source for p in parts}) < 2:
        return parts
    split = []
    for part in parts:
        if not part.planes or part.intact is not None:
            split.append(part)
            continue
        for index, facet in enumerate(part.planes):
            split.append(plane := PickedFrames(part, [index]))
            plane.facets += (facet,)
            plane.notes = tuple(note for note in part.notes if NOT_TIME not in note)
            plane.utc = None if part.moment is None else np.array([part.moment])
    return split


def one_series(
    name: str, parts: list[FileFrames], select: str | None
) -> tuple[list[FileFrames], tuple[str, ...], str]:
    """Return the parts of the series that ``select`` names, every series' name, and its own."""
    whole = [part for part in parts if not isinstance(part, DamagedFrames)]
    facets = _facets(whole)
    telling = _telling(facets.values())
    series: dict[str, list[FileFrames]] = {}
    for part in whole:
        shown = (facets[part].get(f, "" if f == "wavelength" else f"no-{f}") for f in telling)
        series.setdefault("@".join(filter(None, shown)), []).append(part)

    def fits(label: str) -> bool:
        has = {value.lower() for value in (*facets[series[label][0]].values(), *label.split("@"))}
        has |= {word for value in has for word in value.split("-")}
        return select is None or set(select.lower().split("@")) <= has

    chosen = [select] if select in series else list(filter(fits, series))
    # Darks and flats often have a size or a filter of their own. They are no choice to offer.
    science = [label for label in chosen if not all(part.flag for part in series[label])]
    if len(science or chosen) != 1:
        problem = _refusal(name, series, select if not chosen else None)
        raise InputError(problem, option="select", advice="Choose one", choices=tuple(series))
    (label,) = science or chosen
    kept = set(series[label])
    return [p for p in parts if isinstance(p, DamagedFrames) or p in kept], tuple(series), label


def _facets(parts: list[FileFrames]) -> dict[FileFrames, dict[str, str]]:
    facets = {p: {"size": f"{p.shape[0]}x{p.shape[1]}", **dict(p.facets)} for p in parts}
    names = channels_in_names([p.source.name for p in parts], [_time(p) for p in parts])
    for part, channel in zip(parts, names, strict=True):
        facets[part] |= {"name": channel} if channel else {}
    return facets


def _telling(facets: Iterable[dict[str, str]]) -> list[str]:
    """Return the size, the wavelength, and as few other facets as tell all series apart."""
    kinds = [dict(kind) for kind in dict.fromkeys(tuple(each.items()) for each in facets)]

    def count(names: list[str]) -> int:
        return len({tuple(map(kind.get, names)) for kind in kinds})

    telling = ["size", "wavelength"]
    for name in dict.fromkeys(name for kind in kinds for name in kind):
        if count([*telling, name]) > count(telling):
            telling.append(name)
    return telling


def _refusal(name: str, series: dict[str, list[FileFrames]], unknown: str | None) -> str:
    def about(label: str) -> str:
        sources = {part.source for part in series[label]}
        return label if alone else f"{label}: {listed(sources, 2 if len(series) < 3 else 1)}"

    first = next(iter(series.values()))[0]
    alone = len({part.source for parts in series.values() for part in parts}) == 1
    trouble = first.several if alone else "it holds several series"
    found = "; ".join(map(about, list(series)[:_MOST_LISTED]))
    more = f"; and {len(series) - _MOST_LISTED} more" if len(series) > _MOST_LISTED else ""
    trouble = trouble if unknown is None else f"no frames are {unknown!r}"
    return f"{name}: {trouble}. It has {found}{more}."
