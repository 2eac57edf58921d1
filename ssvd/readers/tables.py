"""Delimited text as people and spreadsheets really save it."""

from __future__ import annotations

import csv
import io
import json
import re
from collections import Counter
from dataclasses import dataclass

from ssvd.errors import InputError


@dataclass(frozen=True)
class Table:
    """Rows of trimmed cells, each with its line number. Empty rows and comments are gone."""

    rows: list[tuple[int, list[str]]]
    delimiter: str


def decode(name: str, data: bytes) -> str:
    """Return text from UTF-8, UTF-16 or UTF-32. A byte that is none of it becomes U+FFFD."""
    text = data.decode(json.detect_encoding(data), "replace")
    if "\0" in text:
        raise InputError(f"{name}: it is not text. Save it as CSV.")
    return text.replace("\ufeff", "").rstrip("\x1a")


def read_table(name: str, data: bytes) -> Table:
    """Split text on whichever of tab, semicolon, bar, comma or blanks it is written with."""
    text = re.sub(r"\r+\n|\r", "\n", decode(name, data))
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    if not lines:
        raise InputError(f"{name}: the file is empty.")
    stated = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    delimiter = stated[1] if stated else _delimiter(lines[:50])
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("# "):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}.") from error
    return Table(rows[1:] if stated else rows, delimiter)


def _delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    for delimiter in "\t;|,":
        # A comma comes last, because it may be the decimal mark of any of the others.
        counts = Counter(delimiter in line.strip("\t") for line in bare)
        if counts[True] >= max(1, counts[False]) and (delimiter in bare[-1] or counts[True] > 1):
            return delimiter
    return " "
