"""The events as a short LaTeX table."""

from __future__ import annotations

from typing import Any

from ssvd.export.lettering import in_latex
from ssvd.results.analysis import Analysis
from ssvd.results.tables import interval_rows


def _cells(row: dict[str, Any], unit: str) -> dict[str, str]:
    start, peak, end = (row[f"event_{part}time"] for part in ("start", "peak", "end"))
    when = {f"{part.capitalize()} frame": row[f"{part}_frame"] for part in ("start", "peak", "end")}
    if start:
        when = {"Date": start[:10], "Start": start[11:19], "Peak": peak[11:19], "End": end[11:19]}
    seen = "" if row["hpc_x"] is None else f"$({row['hpc_x']:.0f}'', {row['hpc_y']:.0f}'')$"
    top = row["peak_intensity"]
    brightest = "" if top is None else format(float(f"{top:.3g}"), "g")
    return {name: str(value) for name, value in when.items()} | {
        "Position": row["location"] or seen,
        "Class": in_latex(row["fl_goescls"] or ""),
        "Region": str(row["ar_noaanum"] or ""),
        "Mean at peak" + (f" ({in_latex(unit)})" if unit else ""): brightest,
        "Type": in_latex(row["tag"] or ""),
    }


def latex_table(analysis: Analysis) -> bytes:
    """Return the events that are not dismissed, without empty columns. It needs no package."""
    frames = analysis.frames
    rows = [_cells(r, frames.unit) for r in interval_rows(analysis) if r["status"] != "dismissed"]
    names = [name for name in next(iter(rows), ()) if any(row[name] for row in rows)] or ["Events"]
    clock = " Times are UTC, interpolated." if frames.times_are_interpolated else " Times are UTC."
    clock = "" if frames.utc is None else clock
    lines = [
        r"\begin{table*}",
        rf"\caption{{Events in {in_latex(frames.name)}.{clock}}}",
        r"\centering",
        rf"\begin{{tabular}}{{{'l' * len(names)}}}",
        r"\hline",
        " & ".join(names) + r" \\ \hline",
        *(" & ".join(row[name] or "--" for name in names) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return ("\n".join(lines) + "\n").encode(errors="replace")
