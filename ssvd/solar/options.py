"""The options that affect how lists of flares are read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ssvd.errors import InputError, one_of
from ssvd.options import Kind, Section, option

IGNORED = "ignore"
MEANINGS = (
    *("start", "peak", "end", "date", "class", "flux", "region"),
    *("location", "longitude", "latitude", "degrees", "x", "y", "arcseconds"),
    *("start frame", "end frame", IGNORED),
)
"""What the user can say that a column holds."""
Corrections = tuple[tuple[str, str], ...]
"""A column and its meaning. The column is a name or a number from 1, perhaps after "list.csv:"."""


def _corrections(name: str, given: Any) -> Corrections:
    """A dictionary will do."""
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    if not isinstance(pairs, tuple | list) or not all(
        isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs
    ):
        raise InputError(f"{name} must give columns their meanings, not {given!r}.")
    for column, meaning in pairs:
        one_of(f"The meaning of the column {column}", meaning, MEANINGS)
    return tuple({str(column): meaning for column, meaning in pairs}.items())


def _typed(text: str) -> tuple[str, str]:
    column, meaning = text.rsplit("=", 1)
    return column, meaning.strip().lower().replace("_", " ").replace("-", " ")


@dataclass(frozen=True)
class Lists(Section):
    """How lists of flares are read."""

    column: Corrections = option(
        (),
        Kind(_corrections, _typed, "NAME=MEANING", repeats=True),
        "Columns",
        f"What a list's column holds, by its name or its number from 1: {', '.join(MEANINGS)}.",
        is_fact=True,
    )
