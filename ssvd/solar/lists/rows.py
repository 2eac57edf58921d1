"""A list's text as named columns and rows: delimited, aligned with blanks, or JSON."""

from __future__ import annotations

import csv
import itertools
import json
import re
from collections import Counter
from dataclasses import dataclass, field

from ssvd.errors import InputError, cause
from ssvd.readers.tables import read_table
from ssvd.solar.flares import class_named
from ssvd.solar.lists.cells import location_in
from ssvd.solar.lists.columns import hint_in, key_of, meaning_of
from ssvd.solar.lists.dates import parse_date_cell

NumberedLine = tuple[int, list[str]]
CUT_OFF = "the list is cut off here, so fetch it again"
TIMES = {"start", "peak", "end", "date", "time", "start frame", "end frame"}
_SECOND_WORD = re.compile(r"time|date|pos|class|frame|position|\(.*\)|\[.*\]", re.IGNORECASE)
_PROSE = {"the", "of", "is", "in", "and", "for"}
_HEADER_LINES, _MOST_COLUMNS = 500, 1000  # in which a header is looked for
_RANGE = re.compile(r"(\d+)\s*(?:-|–|—|\.\.|to)\s*(\d+)")


@dataclass(frozen=True)
class Rows:
    """Cells under their columns' names. ``odd`` has the lines that could not be split, and why."""

    names: list[str]
    lines: list[NumberedLine]
    odd: list[tuple[int, str]] = field(default_factory=list)
    counted: str = "line"
    guessed: list[str] | None = None
    """If no header was understood, the keys that the cells suggest."""

    @property
    def keys(self) -> list[str]:
        """Each column's `key_of`."""
        return list(map(key_of, self.names)) if self.guessed is None else self.guessed


def json_document(name: str, text: str) -> object:
    """Parse JSON, or one object on each line, with a message for a download that stopped short."""
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):
        text = "[" + ",".join(line for line in text.splitlines() if line.strip()) + "]"
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: it is cut off or damaged ({cause(error)}).") from error


def json_rows(name: str, text: str) -> Rows:
    """Return a list of objects, which may be a member of an object, or pandas's columns."""
    found = json_document(name, text)
    if isinstance(found, dict):
        members = [found[key] for key in ("result", "intervals") if key in found] or [
            each for each in found.values() if isinstance(each, list) and _has_objects(each)
        ]
        if not members and found and all(isinstance(each, dict) for each in found.values()):
            labels = next(iter(found.values()))
            members = [[{key: column.get(n) for key, column in found.items()} for n in labels]]
        found = members[0] if members else [found]
    if not isinstance(found, list) or (found and not _has_objects(found)):
        raise InputError(f"{name}: it is JSON, but no list of events.")
    objects = [(n, row) for n, row in enumerate(found, 1) if isinstance(row, dict)]
    names = list(dict.fromkeys(key for _, row in objects for key in row))
    lines = [(n, [str(row.get(key, "")).strip() for key in names]) for n, row in objects]
    odd = [(n, "it is no event") for n, row in enumerate(found, 1) if not isinstance(row, dict)]
    return Rows(names, lines, odd, "entry")


def _has_objects(items: list[object]) -> bool:
    return any(isinstance(item, dict) for item in items)


def text_rows(name: str, text: str) -> Rows:
    """Find the header below any titles. Without one, columns are known by what they hold."""
    table = read_table(name, text.encode())
    lines, aligned = table.rows, table.delimiter == " "
    typed = " ".join(cell for _, cells in lines for cell in cells)
    if not _RANGE.sub("", typed).strip(" ,;"):
        spans = [(n, list(span)) for n, cells in lines for span in _RANGE.findall(" ".join(cells))]
        return Rows(["start frame", "end frame"], spans)
    headers = [_header(cells[:_MOST_COLUMNS], aligned) for _, cells in lines[:_HEADER_LINES]]
    merits = [_merit(names, aligned) for names in headers]
    at = merits.index(max(merits)) if any(merits) else -1
    names, lines, odd = headers[at] if at >= 0 else [], lines[at + 1 :], []
    if aligned:
        dated = any("date" in key or meaning_of(key) == "date" for key in map(key_of, names))
        lines = [(n, cells if dated else _with_whole_times(cells)) for n, cells in lines]
    guessed = None
    if not names:
        guessed = _by_content(lines)
        names = _names_above(lines, len(guessed))
    if lines and not aligned and not text.endswith(("\n", "\r")):
        last = next(csv.reader(text.splitlines()[-1:], delimiter=table.delimiter))
        if len(last) < min(len(names), *(len(cells) for _, cells in lines[-9:-1]), len(names)):
            lines, odd = lines[:-1], [(lines[-1][0], CUT_OFF)]
    if aligned:  # notes below such a table split into cells too
        lines = [(n, cells) for n, cells in lines if _has_times(cells)]
    return Rows(names, lines, odd, guessed=guessed)


def _names_above(lines: list[NumberedLine], count: int) -> list[str]:
    """Return a header of words that mean nothing to us, or else no name for each column."""
    wordy = itertools.takewhile(lambda line: not re.search(r"\d", "".join(line[1])), lines)
    return next((cells for _, cells in wordy if len(cells) == count), [""] * count)


def _has_times(cells: list[str]) -> bool:
    return cells[0][:1].isdigit() or any(re.search(r"\d:\d\d", cell) for cell in cells)


def _header(cells: list[str], aligned: bool) -> list[str]:
    """Between blanks, "Start time" and "X Pos" are one name each."""
    names: list[str] = []
    for cell in cells:
        joined = key_of(names[-1] + cell) if names and aligned else ""
        if _SECOND_WORD.fullmatch(cell) and meaning_of(joined) and key_of(names[-1]) != "date":
            names[-1] += cell
        elif cell != "#" or names or not aligned:
            names.append(cell)
    return names


def _merit(names: list[str], aligned: bool) -> int:
    """A header names a time. Prose is none, and nor is a title such as "Date: 2011-02-16"."""
    known = {meaning_of(key_of(name)) or hint_in(name) for name in names} - {""}
    if not TIMES & known or (aligned and _PROSE & set(map(key_of, names))):
        return 0
    has_time = any(re.search(r"\d:\d\d|\d[-/.]\w+[-/.]\d|\b(19|20)\d{6}", name) for name in names)
    return 0 if has_time else len(known)


def _with_whole_times(cells: list[str]) -> list[str]:
    """Between blanks, a date and the time after it are one cell."""
    joined: list[str] = []
    for cell in cells:
        if (
            ":" in cell
            and joined
            and ":" not in joined[-1]
            and parse_date_cell(f"{joined[-1]} {cell}", True).day
        ):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _by_content(lines: list[NumberedLine]) -> list[str]:
    """Name columns by what most rows hold. Times come in order, or as start, end and peak."""
    kinds = Counter(tuple(map(_kind, cells)) for _, cells in lines[:200])
    usual = max(kinds, key=lambda row: (bool({"time", "date"} & set(row)), kinds[row]), default=())
    sample = [cells for _, cells in lines[:200] if tuple(map(_kind, cells)) == usual]
    if len(usual) in (2, 3) and set(usual) == {"number"} and not _zero_padded(sample):
        return ["startframe", *[""] * (len(usual) - 2), "endframe"]
    times = [n for n, kind in enumerate(usual) if kind in ("time", "clock")]
    if not times and "date" in usual:
        after = range(usual.index("date") + 1, len(usual))
        times = [n for n in after if set(usual[after[0] : n + 1]) == {"number"}]
        times = [n for n in times if all(len(cells[n]) <= 4 for cells in sample)]
    keys = [kind if kind in ("date", "class", "location") else "" for kind in usual]
    names = ["start", "end"] if len(times) < 3 else ["start", "peak", "end"]
    if len(times) >= 3:
        pairs = [
            [parse_date_cell(cells[n], bare="clock").clock for n in times[1:3]] for cells in sample
        ]
        later = [a > b for a, b in pairs if a is not None and b is not None]
        names = ["start", "end", "peak"] if 2 * sum(later) > len(later) else names
    for n, key in zip(times, names, strict=False):
        keys[n] = key
    if not times and set(usual) == {"number"}:
        return ["start", "end"]
    return keys


def _zero_padded(rows: list[list[str]]) -> bool:
    return any(re.fullmatch(r"0\d{3}", cell) for cells in rows for cell in cells)


def _kind(cell: str) -> str:
    if re.fullmatch(r"\d{1,7}(\.0+)?", cell):
        return "number"
    if class_named(cell) or location_in(cell):
        return "class" if class_named(cell) else "location"
    day, clock = max(
        parse_date_cell(cell), parse_date_cell(cell, True), key=lambda each: each.day is not None
    )
    return ("", "date", "clock", "time")[(day is not None) + 2 * (clock is not None)]
