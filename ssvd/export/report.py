"""One HTML page with the whole analysis. It has no script, and loads nothing."""

from __future__ import annotations

import base64
import functools

import jinja2

from ssvd.export.assets import asset
from ssvd.export.charts import timeline_svg
from ssvd.export.options import Look
from ssvd.export.painting import Painter
from ssvd.export.pictures import frame_time, peak_png
from ssvd.export.timeline import timeline_of
from ssvd.results.analysis import Analysis
from ssvd.results.events import by_strength
from ssvd.results.notes import notes_on
from ssvd.results.tables import interval_rows, listed_rows
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.storage import settings_file
from ssvd.version import __version__

_MOST_PICTURES, _MOST_CURVES = 60, 5


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(asset("report.html"))


def _chart(analysis: Analysis) -> str:
    events = by_strength(analysis.kept)
    curves = analysis.curves(analysis.apertures(events[:_MOST_CURVES]))
    return timeline_svg(timeline_of(analysis, utc=True, curves=curves), analysis)


def report_html(analysis: Analysis, look: Look) -> bytes:
    """Return the report. The strongest events get a picture each."""
    scan, prepared = analysis.scan, analysis.prepared
    painter = Painter(prepared, look)
    rows = interval_rows(analysis)
    strongest = sorted(
        range(len(rows)), key=lambda i: -(rows[i]["strength"] or rows[i]["rise_sigma"] or 0)
    )
    pictures = [
        (
            i + 1,
            base64.b64encode(peak_png(analysis, analysis.events[i], painter)).decode(),
        )
        for i in sorted(strongest[:_MOST_PICTURES])
        if analysis.events[i].place and prepared.covers(rows[i]["peak_frame"])
    ]
    page = _template().render(
        name=prepared.frames.name,
        description=prepared.describe(),
        span=[frame_time(prepared, p) for p in (0, len(scan) - 1)],
        scan=scan,
        algorithm=ALGORITHMS[scan.scoring.algorithm].title,
        notes=notes_on(analysis),
        chart=_chart(analysis),
        flux=analysis.references.flux,
        rows=rows,
        headlines=[event.headline for event in analysis.events],
        labels=analysis.references.labels,
        check=analysis.check_lines(),
        listed=listed_rows(analysis.check) if analysis.check else [],
        pictures=pictures,
        settings=settings_file.dumps(analysis.settings).decode(),
        version=__version__,
    )
    return page.encode(errors="replace")
