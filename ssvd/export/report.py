"""One HTML page with the whole result. It has no script, and loads nothing."""

from __future__ import annotations

import base64
import functools
from typing import Any

import jinja2
import numpy as np

from ssvd.export.assets import asset
from ssvd.export.contrast import Look, contrast_for
from ssvd.export.pictures import frame_time, peak_png
from ssvd.export.timeline import Line, Panel, Timeline, timeline_of
from ssvd.results.result import Result
from ssvd.results.tables import interval_rows, listed_rows
from ssvd.solar.flares import class_of
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.storage import settings_file
from ssvd.version import __version__

_WIDTH, _HEIGHT = 880, 170
_MOST_PICTURES, _MOST_CURVES = 60, 5


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(asset("report.html"))


def _charts(result: Result) -> list[dict[str, Any]]:
    events = sorted(result.kept, key=lambda event: -np.nan_to_num(event.interval.strength))
    curves = result.curves(result.apertures(events[:_MOST_CURVES]))
    timeline = timeline_of(result, utc=True, curves=curves)
    return [_chart(result, timeline, panel) for panel in timeline.panels]


def _chart(result: Result, timeline: Timeline, panel: Panel) -> dict[str, Any]:
    """Lay a panel out in the SVG's units."""
    scaled = np.log10 if panel.kind == "goes" else np.asarray
    shown = np.concatenate(
        [panel.limits or (), *(line.y for line in panel.lines if not panel.limits)]
    )
    shown = shown[~np.isnan(shown)]
    low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 1.0)

    def x(at: Any) -> Any:
        return np.interp(at, timeline.ends, [0, _WIDTH])

    def path(line: Line, only: Any = None) -> str:
        y = _HEIGHT * (scaled(high) - scaled(line.y)) / ((scaled(high) - scaled(low)) or 1)
        known = (y >= -1e-6) & (y <= _HEIGHT + 1e-6)  # what is off the scale is not drawn
        if only is not None:
            return "".join(
                f"M{a:.1f} {b:.1f}h0" for a, b in zip(x(line.x)[only], y[only], strict=True)
            )
        steps = np.where(known & np.r_[False, known[:-1]], "L", "M")
        points = zip(steps[known], x(line.x)[known], y[known], strict=True)
        return "".join(f"{step}{a:.1f} {b:.1f}" for step, a, b in points)

    flux, ticks = result.references.flux, np.linspace(*timeline.ends, 7).round()
    named = class_of if panel.kind == "goes" else "{:.5g}".format
    titles = {
        "goes": f"GOES X-ray flux, from {flux and flux.name}",
        "light": f"Light curves: {panel.title}",
    }
    return {
        "title": titles.get(panel.kind, panel.title) + f" ({panel.unit})" * bool(panel.unit),
        "width": _WIDTH,
        "height": _HEIGHT,
        "low": named(low),
        "high": named(high),
        "lines": [
            (line, path(line), "" if line.marked is None else path(line, line.marked))
            for line in panel.lines
            if line.name != "Smoothed" or not line.guide
        ],
        "legend": panel.kind == "light",
        "spans": [(x(band.start), x(band.end), band) for band in timeline.bands],
        "marks": [(x(pin.x), pin) for pin in timeline.pins if panel.kind == "change"],
        "ticks": [
            (x(t), str(np.datetime64(int(t), "ms"))[11:19] if timeline.utc else int(t))
            for t in ticks
        ],
        "axis": "UTC" if timeline.utc else "Frame",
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
