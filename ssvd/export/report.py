"""One HTML page with the whole result. It has no script, and loads nothing."""

from __future__ import annotations

import base64
import functools

import jinja2
import numpy as np

from ssvd.export.assets import asset
from ssvd.export.charts import timeline_svg
from ssvd.export.contrast import contrast_for
from ssvd.export.options import Look
from ssvd.export.pictures import frame_time, peak_png
from ssvd.export.timeline import timeline_of
from ssvd.results.result import Result
from ssvd.results.tables import interval_rows, listed_rows
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.storage import settings_file
from ssvd.version import __version__

_MOST_PICTURES, _MOST_CURVES = 60, 5


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(asset("report.html"))


def _chart(result: Result) -> str:
    events = sorted(result.kept, key=lambda event: -np.nan_to_num(event.interval.strength))
    curves = result.curves(result.apertures(events[:_MOST_CURVES]))
    return timeline_svg(timeline_of(result, utc=True, curves=curves), result)


def report_html(result: Result, look: Look) -> bytes:
    """Return the report. The strongest events get a picture each."""
    scan, prepared = result.scan, result.scan.prepared
    contrast = contrast_for(prepared, look)
    rows = interval_rows(result)
    strongest = sorted(
        range(len(rows)), key=lambda i: -(rows[i]["strength"] or rows[i]["rise_sigma"] or 0)
    )
    pictures = [
        (
            i + 1,
            base64.b64encode(peak_png(result, result.events[i].interval, look, contrast)).decode(),
        )
        for i in sorted(strongest[:_MOST_PICTURES])
        if result.events[i].interval.place and prepared.covers(rows[i]["peak_frame"])
    ]
    page = _template().render(
        name=prepared.frames.name,
        description=prepared.describe(),
        span=[frame_time(prepared, p) for p in (0, len(scan) - 1)],
        scan=scan,
        algorithm=ALGORITHMS[scan.scoring.algorithm].title,
        notes=result.notes(),
        chart=_chart(result),
        flux=result.references.flux,
        rows=rows,
        headlines=[event.headline for event in result.events],
        labels=result.references.labels,
        check=result.check_lines(),
        listed=listed_rows(result.check) if result.check else [],
        pictures=pictures,
        settings=settings_file.dumps(result.settings).decode(),
        version=__version__,
    )
    return page.encode(errors="replace")
