"""The files that describe a whole result. The dashboard and ``--out`` offer the same ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ssvd.export import tables
from ssvd.export.figure import figure_file
from ssvd.export.latex import latex_table
from ssvd.export.options import Composition, Look
from ssvd.export.report import report_html
from ssvd.results.result import Result
from ssvd.storage import settings_file


@dataclass(frozen=True)
class Export:
    """A file's name, what to call it, what is in it, and how to make it."""

    file: str
    title: str
    about: str
    make: Callable[[Result, Look, Composition], bytes]


def _figure(kind: str, result: Result, look: Look, chosen: Composition) -> bytes:
    return figure_file(result, look, kind, chosen)


EXPORTS = (
    Export(
        "intervals.csv", "Events (CSV)",
        "One row per event: frames, times, position, strength, status and note.",
        lambda result, look, chosen: tables.intervals_csv(result),
    ),
    Export(
        "intervals.json", "Events (JSON)",
        "The same events, with the settings and notes that go with them.",
        lambda result, look, chosen: tables.intervals_json(result),
    ),
    Export(
        "series.csv", "Series (CSV)",
        "One row per frame: the objective, the change, and what each was judged against.",
        lambda result, look, chosen: tables.series_csv(result),
    ),
    Export(
        "selections.npz", "Selections (.npz)",
        "Each frame's selected rows and columns, in original pixels, for NumPy.",
        lambda result, look, chosen: tables.selections_npz(result),
    ),
    Export(
        "report.html", "Report (HTML)",
        "One page with both curves, the events and their pictures. It opens offline.",
        lambda result, look, chosen: report_html(result, look),
    ),
    Export(
        "settings.json", "Settings (JSON)",
        "With the flare list and the flux. The Data page and ssvd scan --settings read it.",
        lambda result, look, chosen: settings_file.dumps(result.settings, result.references.files),
    ),
    Export(
        "light_curves.csv", "Light curves (CSV)",
        "One row per event or region, channel and frame, from original pixels.",
        lambda result, look, chosen: tables.light_curves_csv(result),
    ),
    Export(
        "peaks.csv", "Peaks (CSV)",
        "Each light curve's peak, and the delays between the channels.",
        lambda result, look, chosen: tables.peaks_csv(result),
    ),
    Export(
        "intervals.tex", "Table (LaTeX)",
        "A short table of the events that are not dismissed.",
        lambda result, look, chosen: latex_table(result),
    ),
    *(
        Export(f"figure.{kind}", f"Figure ({kind.upper()})", "The figure.", partial(_figure, kind))
        for kind in ("png", "pdf", "svg")
    ),
)  # fmt: skip
