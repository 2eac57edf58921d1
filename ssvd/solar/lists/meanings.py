"""Deciding what each column of a list holds: by its name, by its cells, or as the user says."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from ssvd.solar.flares import class_named
from ssvd.solar.lists import cells
from ssvd.solar.lists.columns import hint_in, key_of, meaning_of, quirks_of
from ssvd.solar.lists.dates import parse_date_cell
from ssvd.solar.lists.rows import Rows
from ssvd.solar.options import IGNORED, Corrections

_SAMPLED = 50  # rows
_MOST_DEGREES = 90
_SPREADSHEET_DATE = re.compile(r"[2-4]\d{4}[.,]\d{5,}")  # days since 1900


class Column(NamedTuple):
    """A column as it is read. Its meaning is empty if it is not used."""

    number: int
    name: str
    meaning: str
    example: str
    is_certain: bool
    """Whether its whole name, or the user, gave its meaning."""

    @property
    def title(self) -> str:
        """What to call it."""
        return f"“{self.name}”" if self.name else f"column {self.number}"

    def is_named(self, given: str, list_name: str) -> bool:
        """Return whether a correction is about it."""
        own = given.removeprefix(f"{list_name}:")
        return own == str(self.number) or "" != key_of(own) == key_of(self.name)


def _is_time(text: str) -> bool:
    """A plain number may be anything, such as a peak's counts, but for a spreadsheet's date."""
    if cells.number_in(text) is not None:
        return bool(_SPREADSHEET_DATE.fullmatch(text))
    return any(parse_date_cell(text, day_first).clock is not None for day_first in (False, True))


def _is_number(text: str) -> bool:
    return cells.degrees_in(text) is not None


_FITS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("start", "peak", "end"), _is_time),
    **dict.fromkeys(("region", "longitude", "latitude", "x", "y"), _is_number),
    "class": class_named,
    "location": cells.location_in,
}


def columns_of(list_name: str, rows: Rows, corrections: Corrections = ()) -> list[Column]:
    """Return what each column holds. A hint counts only for a meaning that no name has whole."""
    quirks, columns = quirks_of(rows.keys), list[Column]()
    named = [quirks.meanings.get(key, meaning_of(key)) for key in rows.keys]
    taken = set(named)
    for n, (name, key, meaning) in enumerate(zip(rows.names, rows.keys, named, strict=False)):
        sample = _sample(rows, n)
        is_certain = bool(meaning) and rows.guessed is None
        hint = "" if meaning or key in quirks.meanings else hint_in(name)
        if (
            hint
            and hint not in taken
            and 2 * sum(bool(_FITS[hint](c)) for c in sample) > len(sample)
        ):
            taken.add(meaning := hint)
        if meaning == "location" and _could_be_degrees_or_arcseconds(sample):
            meaning = ""
        columns.append(Column(n + 1, name, meaning, sample[0] if sample else "", is_certain))
    return _corrected(list_name, columns, corrections)


def _sample(rows: Rows, n: int) -> list[str]:
    data = (line for _, line in rows.lines[:_SAMPLED] if any(map(str.isdigit, "".join(line))))
    return [line[n] for line in data if n < len(line) and not cells.is_empty(line[n])]


def _could_be_degrees_or_arcseconds(sample: list[str]) -> bool:
    pairs = list(map(cells.pair_in, sample))
    return bool(pairs) and all(p and max(map(abs, p)) <= _MOST_DEGREES for p in pairs)


def _corrected(list_name: str, columns: list[Column], corrections: Corrections) -> list[Column]:
    """A meaning that the user gives to a column is taken from any that we had given it to."""
    said = {
        column.number: "" if meaning == IGNORED else meaning
        for given, meaning in corrections
        for column in columns
        if column.is_named(given, list_name)
    }
    return [
        column._replace(meaning=said[column.number], is_certain=True)
        if column.number in said
        else column._replace(meaning="" if column.meaning in said.values() else column.meaning)
        for column in columns
    ]
