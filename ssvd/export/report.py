"""One HTML page with the whole result. It has no script, and loads nothing."""

from __future__ import annotations

import base64
import functools
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np

from ssvd.analysis.intervals import Series
from ssvd.export.assets import asset
from ssvd.export.contrast import Look, contrast_for
from ssvd.export.pictures import frame_time, peak_png
from ssvd.results.result import Result
from ssvd.results.tables import interval_rows, listed_rows
from ssvd.solar.flares import class_of
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.storage import settings_file
from ssvd.version import __version__

_WIDTH, _HEIGHT = 880, 170
_MOST_PICTURES = 60


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(asset("report.html"))


def _charts(result: Result) -> list[dict[str, Any]]:
    verdict, flagging = result.verdict, result.settings.detection.flagging
    guides = [c for name, c in verdict.curves.items() if name != "smoothed"]
    guides *= "objective" in flagging
    fixed = result.settings.detection.method != "adaptive"  # the user's threshold is kept in view
    charts = [_chart(result, "Objective", result.objective, guides, guides * fixed)]
    if verdict.change is not None:
        charts.append(_chart(result, "Change", verdict.change, []))
    if (flux := result.references.flux) and (utc := result.scan.prepared.utc) is not None:
        powers = np.interp(
            utc.astype(float), flux.times.astype(float), np.log10(flux.values), np.nan, np.nan
        )
        low, high = flux.decades(utc[0], utc[-1])
        bands = [np.full(len(utc), float(power)) for power in range(low, high + 1)]
        chart = _chart(result, f"GOES X-ray flux, from {flux.name}", powers, bands, bands)
        charts.append(chart | {"low": class_of(10.0**low), "high": class_of(10.0**high)})
    return charts


def _chart(
    result: Result, title: str, values: Series, guides: list[Series], in_view: Sequence[Series] = ()
) -> dict[str, Any]:
    """Lay a curve out in the SVG's units."""
    prepared, shown = result.scan.prepared, np.concatenate([values, *in_view])
    numbers, shown = prepared.numbers, shown[~np.isnan(shown)]
    low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 1.0)

    def x(frames: Any) -> Any:
        return np.interp(frames, [numbers[0], max(numbers[-1], numbers[0] + 1)], [0, _WIDTH])

    def path(curve: Series) -> str:
        y = _HEIGHT * (high - curve) / ((high - low) or 1)
        known = (y >= -1e-6) & (y <= _HEIGHT + 1e-6)  # what is off the scale is not drawn
        steps = np.where(known & np.r_[False, known[:-1]], "L", "M")
        points = zip(steps[known], x(numbers)[known], y[known], strict=True)
        return "".join(f"{step}{a:.1f} {b:.1f}" for step, a, b in points)

    return {
        "title": title,
        "width": _WIDTH,
        "height": _HEIGHT,
        "low": f"{low:.5g}",
        "high": f"{high:.5g}",
        "curve": path(values),
        "guides": [path(guide) for guide in guides],
        "spans": [(x(e.interval.start), x(e.interval.end), e) for e in result.events],
        "marks": [(x(mark.frame), mark) for mark in result.marks() if title == "Change"],
        "ticks": [(x(numbers[p]), numbers[p]) for p in prepared.spread(7)],
    }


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
            base64.b64encode(peak_png(scan, result.events[i].interval, look, contrast)).decode(),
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
        charts=_charts(result),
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
