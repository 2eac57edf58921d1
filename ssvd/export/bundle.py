"""The files that describe a whole analysis. The dashboard and ``--out`` offer the same ones."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass

from ssvd.export import tables
from ssvd.export.figure import figure_files
from ssvd.export.latex import latex_table
from ssvd.export.options import Composition, Look
from ssvd.export.report import report_html
from ssvd.results.analysis import Analysis
from ssvd.storage import settings_file


@dataclass(frozen=True)
class Export:
    """A file's name, what to call it, what is in it, and how to make it."""

    file: str
    title: str
    about: str
    make: Callable[[Analysis, Look], bytes]


EXPORTS = (
    Export(
        "intervals.csv", "Events (CSV)",
        "One row per event: frames, times, position, strength, status and note.",
        lambda analysis, look: tables.intervals_csv(analysis),
    ),
    Export(
        "intervals.json", "Events (JSON)",
        "The same events, with the settings and notes that go with them.",
        lambda analysis, look: tables.intervals_json(analysis),
    ),
    Export(
        "series.csv", "Series (CSV)",
        "One row per frame: the objective, the change, and what each was judged against.",
        lambda analysis, look: tables.series_csv(analysis),
    ),
    Export(
        "selections.npz", "Selections (.npz)",
        "Each frame's selected rows and columns, in original pixels, for NumPy.",
        lambda analysis, look: tables.selections_npz(analysis),
    ),
    Export(
        "report.html", "Report (HTML)",
        "One page with both curves, the events and their pictures. It opens offline.",
        lambda analysis, look: report_html(analysis, look),
    ),
    Export(
        "settings.json", "Settings (JSON)",
        "With the flare list and the flux. The Data page and ssvd scan --settings read it.",
        lambda analysis, look: settings_file.dumps(analysis.settings, analysis.references.files),
    ),
    Export(
        "light_curves.csv", "Light curves (CSV)",
        "One row per event or region, channel and frame, from original pixels.",
        lambda analysis, look: tables.light_curves_csv(analysis),
    ),
    Export(
        "peaks.csv", "Peaks (CSV)",
        "Each light curve's peak, rise, width and decay, and the delays between the channels.",
        lambda analysis, look: tables.peaks_csv(analysis),
    ),
    Export(
        "intervals.tex", "Table (LaTeX)",
        "A short table of the events that are not dismissed.",
        lambda analysis, look: latex_table(analysis),
    ),
    Export(
        "slits.csv", "Speeds (CSV)",
        "One row per slit: the speed of its front, with its error.",
        lambda analysis, look: tables.slits_csv(analysis),
    ),
)  # fmt: skip


def all_files(analysis: Analysis, look: Look, chosen: Composition) -> dict[str, bytes]:
    """Return every file of ``--out``."""
    files = {each.file: each.make(analysis, look) for each in EXPORTS}
    return files | figure_files(analysis, look, chosen)


def all_files_zipped(analysis: Analysis, look: Look, chosen: Composition) -> bytes:
    """Return `all_files` as one ZIP file."""
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in all_files(analysis, look, chosen).items():
            archive.writestr(name, content)
    return out.getvalue()
