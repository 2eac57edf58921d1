"""One matrix, with its labels, from CSV, .npy, .npz, .mat or HDF5."""

from __future__ import annotations

import contextlib
import importlib
import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError, one_of
from ssvd.readers.arrays import choose
from ssvd.readers.limits import check_in_memory
from ssvd.readers.load import family
from ssvd.readers.source import Source, with_filename_in_errors
from ssvd.readers.tables import Table, read_table

_WITH_ARRAYS = ("npy", "matlab", "hdf5", "netcdf", "idl", "zarr_store")
LABELS = ("auto", "none", "header", "index", "both")

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|#n/a|null", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ROW_NAME = re.compile(r"id|index|row|no\.?|nr\.?|#|unnamed: 0", re.IGNORECASE)
_UNIT = re.compile(r"[\[(].+[\])]|%|°C?|.+/.+|[kcmµn]?(g|m|s|Hz)|K|W|J|DN|arcsec|deg")
_TOTAL = re.compile(r"(grand )?totals?|sum", re.IGNORECASE)
_TIDY = str.maketrans({"−": "-", "\u00a0": "", "\u202f": "", "\u2009": "", "’": "", "'": ""})

NumberedRows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Labelled:
    """A matrix, what to call its rows and columns, and a note on how it was read."""

    values: NDArray[np.float64]
    row_labels: list[str]
    col_labels: list[str]
    note: str = ""
    variables: tuple[str, ...] = ()


def numbered(values: NDArray[np.float64], note: str = "", names: tuple[str, ...] = ()) -> Labelled:
    """Label rows and columns with their indices."""
    rows, cols = ([str(i) for i in range(n)] for n in values.shape)
    return Labelled(values, rows, cols, note, names)


def matrix_names(source: Source) -> list[str]:
    """Return the 2-D arrays of a file that has several; none for a table or a broken file."""
    with contextlib.suppress(InputError), with_filename_in_errors(source.name):
        if (module := family(source)) in _WITH_ARRAYS:
            variables = importlib.import_module(f"ssvd.readers.formats.{module}").variables(source)
            return sorted(name for name, each in variables.items() if len(each.shape) == 2)
    return []


def load_matrix(source: Source, *, variable: str | None = None, labels: str = "auto") -> Labelled:
    """Read a matrix. ``labels`` says if text has a header row, an index column, both or none."""
    one_of("labels", labels, LABELS)
    module = family(source)
    if module in ("fits", "tiff", "video", "jpeg2000", "ser"):
        raise InputError(
            f"{source.name}: it holds frames, which are for a scan. A matrix is read from CSV, "
            ".npy, .npz, .mat or HDF5."
        )
    with with_filename_in_errors(source.name):
        if module not in _WITH_ARRAYS:
            with source.open() as file:
                check_in_memory(source.name, 4 * file.seek(0, 2))
                file.seek(0)
                return _from_table(source.name, read_table(source.name, file.read()), labels)
        variables = importlib.import_module(f"ssvd.readers.formats.{module}").variables(source)
        key = choose(source.name, variables, variable, 2)
        shape = variables[key].shape
        if len(shape) != 2 or not min(shape):
            raise InputError(f"{source.name}: its array has shape {shape}, not a matrix's.")
        check_in_memory(source.name, 8 * math.prod(shape))
        with contextlib.ExitStack() as stack:
            values = np.array(variables[key].opener(stack)[:, :], np.float64)
    if not np.isfinite(values).all():
        row, col = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{source.name}: row {row}, column {col} is {values[row, col]}.")
    others = (k for k, v in variables.items() if k != key and len(v.shape) == 2)
    return numbered(values, f"Variable {key}." if key else "", (key, *others))


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_TIDY)) or _MISSING.fullmatch(cell))


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        cells == [str(i + first) for i in range(len(cells))] for first in (0, 1)
    )


def _like_labels(cells: list[str]) -> bool:
    """Whether cells are rising whole numbers, such as years or wavelengths."""
    return all(map(str.isdecimal, cells)) and sorted(set(cells), key=int) == cells


def _has_index(body: NumberedRows) -> bool:
    """Whether a first column is words, or 0, 1, 2, …"""
    first = [cells[0] for _, cells in body]
    return not any(map(_is_value, first)) or _counts_up(first)


def _without_titles(rows: NumberedRows, width: int) -> NumberedRows:
    """Drop the leading lines of words that cannot be the header."""
    while len(rows) > 1 and not all(map(_is_value, rows[0][1][1:] or rows[0][1])):
        top, following = rows[0][1], rows[1][1]
        fits = len(top) == width or (len(top) == width - 1 > 1 and _has_index(rows[1:]))
        if fits and any(map(_is_value, following[1:] or following)):
            break
        rows = rows[1:]
    return rows


def _without_units(rows: NumberedRows, width: int) -> tuple[NumberedRows, int | None]:
    """Drop a second line of words under a full header, and return its line number too."""
    first = next(i for i, (_, cells) in enumerate(rows) if any(map(_is_value, cells)))
    if first < 2:
        return rows, None
    header, (line, below) = rows[first - 2][1], rows[first - 1]
    named = len(header) == width and all(header[1:]) and len(set(header)) == width
    repeats = len(set(below)) < len(below) or len(below) < width or (header[0] and not below[0])
    if named and (repeats or any(_UNIT.fullmatch(cell) for cell in below)):
        return rows[: first - 1] + rows[first:], line
    return rows, None


def _labels_come_last(rows: NumberedRows, width: int) -> bool:
    body = [cells for _, cells in rows[1:] or rows]
    whole = all(len(cells) == width for _, cells in rows)
    return whole and width > 1 and all(_is_value(c[0]) and not _is_value(c[-1]) for c in body)


def _guess_labels(rows: NumberedRows, width: int) -> tuple[bool, bool]:
    """Return whether there is a header row, and whether there is a column of labels."""
    top, body = rows[0][1], rows[1:]
    named = width > 1 and not any(_is_value(cells[0]) for _, cells in body or rows)
    if not body:
        return False, named
    if len(top) == width - 1 and _has_index(body):  # as R writes them
        return True, True
    if not any(map(_is_value, top[1:] or top)):
        numbered_rows = _has_index(body) and bool(_ROW_NAME.fullmatch(top[0]))
        return True, named or (width > 1 and (numbered_rows or not top[0]))
    if not _is_value(top[0]) and (not top[0] or not named):  # a corner, or one bad cell of data
        both = _like_labels(top[1:]) and (named or _like_labels([cells[0] for _, cells in body]))
        return both, both
    # Numbers can be labels too: rising whole ones, above values that are not whole.
    heads = top[named:]
    whole = all(re.fullmatch(r"[-+]?\d+", cell) for _, cells in body for cell in cells[named:])
    return _like_labels(heads) and len(heads) > 1 and not whole and (
        named or _counts_up(heads)
    ), named


def _from_table(name: str, table: Table, labels: str) -> Labelled:
    widths = Counter(len(cells) for _, cells in reversed(table.rows) if any(map(_is_value, cells)))
    if not widths:
        raise InputError(f"{name}: it holds no rows of numbers.")
    width = widths.most_common(1)[0][0]
    rows, units = _without_units(table.rows, width)
    rows = _without_titles(rows, width)
    if last := labels == "auto" and _labels_come_last(rows, width):
        rows = [(line, cells[-1:] + cells[:-1]) for line, cells in rows]
    top, body = rows[0][1], rows[1:]
    header, index = labels in ("header", "both"), labels in ("index", "both")
    if labels == "auto":
        header, index = _guess_labels(rows, width)
    body = body if header else rows
    if not body or width <= index:
        raise InputError(f"{name}: it holds labels but no numbers.")
    if header and len(top) not in (width, width - index):
        raise InputError(f"{name}, line {rows[0][0]}: {len(top)} labels for {width} columns.")
    if index and labels == "auto" and _TOTAL.fullmatch(body[-1][1][0]):
        raise InputError(
            f"{name}, line {body[-1][0]}: the last row looks like a total.",
            option="labels",
            advice="Remove it or, if it is data, say where the labels are",
        )
    matrix = numbered(_values(name, body, width, int(index), table.delimiter))
    used = {"a header row": header, f"a {'last ' if last else ''}column of labels": index}
    note = f"Read with {' and '.join(filter(used.get, used)) or 'no labels'}."
    if units:
        note += f" Line {units} is taken for units."
    if any("\ufffd" in cell for _, cells in rows for cell in cells):
        note += " Some characters are not UTF-8, and show as \ufffd. Save the file as CSV UTF-8."
    return Labelled(
        matrix.values,
        [cells[0] for _, cells in body] if index else matrix.row_labels,
        top[index - width :] if header else matrix.col_labels,
        note,
    )


def _values(
    name: str, rows: NumberedRows, width: int, skip: int, delimiter: str
) -> NDArray[np.float64]:
    texts = []
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(f"{name}, line {line}: {len(cells)} cells, but most have {width}.")
        texts.append([cell.translate(_TIDY) for cell in cells[skip:]])
    decimal = _decimal_mark(name, [cell for cells in texts for cell in cells], delimiter)
    group = re.escape("," if decimal == "." else ".")
    grouped = re.compile(rf"[-+]?\d{{1,3}}({group}\d{{3}})+({re.escape(decimal)}\d*)?")
    values = np.empty((len(rows), width - skip))
    for i, cells in enumerate(texts):
        for j, cell in enumerate(cells):
            plain = re.sub(group, "", cell) if grouped.fullmatch(cell) else cell
            try:
                if re.search(f"{group}|_", plain):
                    raise ValueError(cell)
                values[i, j] = float(plain.replace(decimal, "."))
            except ValueError:
                values[i, j] = math.nan
            if not math.isfinite(values[i, j]):
                what = f"{cell!r} is not a finite number" if cell else "the cell is empty"
                raise InputError(f"{name}, line {rows[i][0]}, column {j + skip + 1}: {what}.")
    return values


def _decimal_mark(name: str, cells: list[str], delimiter: str) -> str:
    """Decide from a number that can be read only one way, such as 0,5 or 1,234.5."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and _NUMBER.fullmatch(cell)]
    for cell in marked:
        if not _GROUPED.fullmatch(cell):
            last = max(".,", key=cell.rfind)
            return last if cell.count(last) == 1 else ".,".replace(last, "")
    doubtful = [cell for cell in marked if "," in cell or delimiter == ";"]
    if doubtful:
        raise InputError(
            f"{name}: the mark in {doubtful[0]} could separate thousands or decimals. "
            "Save the numbers without thousands separators, with commas between cells."
        )
    return "."
