"""Intervals, the series and the selections, as CSV, JSON and .npz."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ssvd.measuring import light_curves, peaks, slits
from ssvd.results.analysis import Analysis
from ssvd.results.notes import notes_on
from ssvd.results.tables import COLUMNS, interval_rows, series_columns
from ssvd.solvers.selection import Selection
from ssvd.storage.settings_file import as_dict, attached_part

FORMAT = 1
_FORMULA = re.compile(r'\A(?=\s*[=+@-])|(?<=[\r\n])(?= *[=@])|(?<=;)(?=[\s"]*[=+@-])')


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula; an apostrophe keeps it text.

    Where semicolons separate, a cell starts after each one, even inside our quotes.
    """
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    if isinstance(value, float) and math.isnan(value):
        return None
    return str(value).lower() if isinstance(value, bool) else value


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Write rows as CSV. Text with a tab is quoted, since some programs split there."""
    out = io.StringIO()
    plain = csv.writer(out, lineterminator="\n")
    quoted = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [_cell(value) for value in row]
        risky = any(isinstance(cell, str) and set(cell) & set("\t\r") for cell in cells)
        (quoted if risky else plain).writerow(cells)
    return out.getvalue()


def _csv_file(text: str) -> bytes:
    """Excel takes a file for UTF-8 only if it has a byte-order mark. Plain ASCII needs none."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def rows_csv(rows: Sequence[dict[str, Any]], columns: Sequence[str] = ()) -> bytes:
    """Return any table as a CSV file. The header is ``columns``, or the first row's keys."""
    return _csv_file(csv_text([columns or rows[0], *(row.values() for row in rows)]))


def intervals_text(analysis: Analysis) -> str:
    """Return the intervals as CSV text."""
    return csv_text([COLUMNS, *(row.values() for row in interval_rows(analysis))])


def intervals_csv(analysis: Analysis) -> bytes:
    """Return the intervals as a CSV file."""
    return _csv_file(intervals_text(analysis))


def intervals_json(analysis: Analysis) -> bytes:
    """Return the intervals, with what is needed to understand and repeat them."""
    frames = analysis.frames
    document = {
        "format": FORMAT,
        "data": {"name": frames.name, "frames": len(frames), "shape": frames.shape},
        "notes": notes_on(analysis),
        "settings": as_dict(analysis.settings),
        "intervals": interval_rows(analysis),
        **attached_part(analysis.references.files),
    }
    return json.dumps(document, indent=2, allow_nan=False).encode()


def series_csv(analysis: Analysis) -> bytes:
    """Return one row per scored frame."""
    columns = series_columns(analysis)
    return _csv_file(csv_text([columns, *zip(*columns.values(), strict=True)]))


def light_curves_csv(analysis: Analysis) -> bytes:
    """Return a row for each event or region, channel and frame."""
    rows = light_curves.curve_rows(analysis.tabulated_curves())
    return _csv_file(csv_text(chain([light_curves.COLUMNS], rows)))


def peaks_csv(analysis: Analysis) -> bytes:
    """Return a row for each light curve's peak."""
    return rows_csv(peaks.peak_rows(analysis.curves()), peaks.COLUMNS)


def slits_csv(analysis: Analysis) -> bytes:
    """Return a row for each slit."""
    return rows_csv([plot.row() for plot in analysis.time_distances()], slits.COLUMNS)


def _npz(**arrays: Any) -> bytes:
    out = io.BytesIO()
    np.savez_compressed(out, **arrays)
    return out.getvalue()


def selections_npz(analysis: Analysis) -> bytes:
    """Return each frame's rows and columns, as the first original pixel of each; -1 in a gap."""
    scan, prepared, change = analysis.scan, analysis.prepared, analysis.change
    side = scan.calibrated.reduced.side
    arrays = {"value": scan.values, "change_value": change.values}
    for axis, name in enumerate(("rows", "cols")):
        own = getattr(scan, name)
        # The change selects whole cells, which are written out as binned lines.
        lines = side * change.seeds[name].astype(int)[:, :, None] + np.arange(side)
        lines = lines.reshape(len(scan), -1)[:, : own.shape[1]].clip(max=prepared.shape[axis] - 1)
        for prefix, chosen in (("", own), ("change_", lines)):
            gap, first = np.isnan(arrays[f"{prefix}value"]), prepared.pixels(chosen, axis)[0]
            arrays[prefix + name] = np.where(gap[:, None], -1, first).astype(np.int32)
    return _npz(frame=prepared.numbers, bin=prepared.bin, **arrays)


def factors_npz(selection: Selection) -> bytes:
    """Return U, σ and V, with the rows and columns."""
    u, sigma, v = selection.factors()
    return _npz(U=u, sigma=sigma, V=v, rows=selection.rows, cols=selection.cols)
