"""The files that describe a whole result. The dashboard and ``--out`` offer the same ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ssvd.export import tables
from ssvd.export.contrast import Look
from ssvd.export.figure import figure_file
from ssvd.export.report import report_html
from ssvd.results.result import Result
from ssvd.storage import settings_file


@dataclass(frozen=True)
class Export:
    """A file's name, what to call it, what is in it, and how to make it."""

    file: str
    title: str
    about: str
    make: Callable[[Result, Look], bytes]


EXPORTS = (
    Export(
        "intervals.csv", "Intervals (CSV)",
        "One row per interval: frames, times, position, strength, status and note.",
        lambda result, look: tables.intervals_csv(result),
    ),
    Export(
        "intervals.json", "Intervals (JSON)",
        "The same intervals, with the settings and notes that go with them.",
        lambda result, look: tables.intervals_json(result),
    ),
    Export(
        "series.csv", "Series (CSV)",
        "One row per frame: the objective, the change, and what each was judged against.",
        lambda result, look: tables.series_csv(result),
    ),
    Export(
        "selections.npz", "Selections (.npz)",
        "Each frame's selected rows and columns, in original pixels, for NumPy.",
        lambda result, look: tables.selections_npz(result.scan),
    ),
    Export(
        "report.html", "Report (HTML)",
        "One page with both curves, the intervals and their pictures. It opens offline.",
        report_html,
    ),
    Export(
        "settings.json", "Settings (JSON)",
        "With the flare list and the flux. The Data page and ssvd scan --settings read it.",
        lambda result, look: settings_file.dumps(result.settings, result.references.files),
    ),
    Export(
        "figure.png", "Figure (PNG)",
        "For a paper: the curves, GOES, and the strongest event's peak frame with its axes.",
        lambda result, look: figure_file(result, look, "png"),
    ),
    Export(
        "figure.pdf", "Figure (PDF)",
        "The same figure as a vector file.",
        lambda result, look: figure_file(result, look, "pdf"),
    ),
)  # fmt: skip
