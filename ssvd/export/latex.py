"""The events as a short LaTeX table."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ssvd.errors import InputError
from ssvd.export.lettering import in_latex
from ssvd.measuring.channels import Channel
from ssvd.measuring.peaks import COLUMNS as PEAK_COLUMNS
from ssvd.measuring.peaks import peak_rows
from ssvd.results.analysis import Analysis
from ssvd.results.tables import interval_rows

_ROOMY = 8  # columns that fit at the usual size
_OF_THE_CURVE = {"Rise": "rise_seconds", "FWHM": "fwhm_seconds", "Decay": "decay_seconds"}


def _number(value: float | None) -> str:
    return (
        "" if value is None else format(float(f"{value:.3g}"), "g").replace("-", "$-$", value < 0)
    )


def _measured(peaks: list[dict[str, Any]], channels: Sequence[Channel]) -> dict[str, str]:
    """Return the cells of an event's light curves: the main channel's numbers, and the delays."""
    main, *others = peaks or [dict.fromkeys(PEAK_COLUMNS)] * len(channels)
    cells = {"Net": _number(main["peak_net"])}
    cells |= {f"{title} (s)": _number(main[column]) for title, column in _OF_THE_CURVE.items()}
    for channel, row in zip(channels[1:], others, strict=True):
        delay, error = row["delay_seconds"], row["delay_error_seconds"]
        text = "" if delay is None else rf"${delay:g} \pm {error:g}$"
        cells[f"Delay {in_latex(channel.title)} (s)"] = text
    return cells


def _with_one_peak(row: dict[str, Any], peaks: list[dict[str, Any]]) -> dict[str, Any]:
    """Give an event its light curve's peak, if that has one, since the rise is measured to it."""
    if not peaks or (main := peaks[0])["peak_frame"] is None:
        return row
    own = {"event_peaktime": main["peak_utc"], "peak_intensity": main["peak_mean"]}
    return row | own | {"peak_frame": main["peak_frame"]}


def _cells(row: dict[str, Any]) -> dict[str, str]:
    start, peak, end = (row[f"event_{part}time"] for part in ("start", "peak", "end"))
    when = {f"{part.capitalize()} frame": row[f"{part}_frame"] for part in ("start", "peak", "end")}
    if start:
        when = {"Date": start[:10], "Start": start[11:19], "Peak": peak[11:19], "End": end[11:19]}
    seen = "" if row["hpc_x"] is None else f"$({row['hpc_x']:.0f}'', {row['hpc_y']:.0f}'')$"
    return {name: str(value) for name, value in when.items()} | {
        "Position": row["location"] or seen,
        "Class": in_latex(row["fl_goescls"] or ""),
        "Region": str(row["ar_noaanum"] or ""),
        "Mean": _number(row["peak_intensity"]),
        "Type": in_latex(row["tag"] or ""),
    }


def latex_table(analysis: Analysis) -> bytes:
    """Return the events that are not dismissed, without empty columns. It needs no package."""
    frames = analysis.frames
    peaks = defaultdict(list)
    with contextlib.suppress(InputError):  # the files may have gone since
        for peak in peak_rows(analysis.curves()):
            peaks[peak["name"]].append(peak)
    kept = [row for row in interval_rows(analysis) if row["status"] != "dismissed"]
    rows = [
        _cells(_with_one_peak(row, peaks[row["id"]]))
        | _measured(peaks[row["id"]], analysis.channels)
        for row in kept
    ]
    names = [name for name in next(iter(rows), ()) if any(row[name] for row in rows)] or ["Events"]
    caption = [f"Events in {in_latex(frames.name)}."]
    if frames.utc is not None:
        caption.append(
            "Times are UTC, interpolated." if frames.times_are_interpolated else "Times are UTC."
        )
    if "Mean" in names:
        unit = f" ({in_latex(frames.unit)})" if frames.unit else ""
        caption.append(f"Mean is the light in the event's box at its peak{unit}.")
    if "Net" in names:
        caption.append("Net is that light above the background.")
    if any(peaks[row["id"]][0]["saturated"] for row in kept if peaks[row["id"]]):
        caption.append("Some peaks are saturated.")
    caption += dict.fromkeys(row["light_warning"] for row in kept if row["light_warning"])
    lines = [
        r"\begin{table*}",
        rf"\caption{{{' '.join(caption)}}}",
        r"\centering" + (r"\scriptsize\setlength{\tabcolsep}{3pt}" if len(names) > _ROOMY else ""),
        rf"\begin{{tabular}}{{{'l' * len(names)}}}",
        r"\hline",
        " & ".join(names) + r" \\ \hline",
        *(" & ".join(row[name] or "--" for name in names) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return ("\n".join(lines) + "\n").encode(errors="replace")
