"""A recording's own charts: both curves with GOES and the flags, and each event's light."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ssvd.analysis.scanning import Scan
from ssvd.detection.events import light_curve
from ssvd.export.timeline import Band, Panel, Pin, timeline_of
from ssvd.results.result import Result
from ssvd.solar.flares import LETTERS, class_of
from ssvd.ui.widgets.figures import BLUE, GREEN, GREY, ORANGE, OTHERS, PINK, along, blank, line

_CURVES = (("Objective", BLUE, "y"), ("Change", PINK, "y2"))
_BAND = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line": {"width": 0}}
_MOST_LIGHT_CURVES = 7
_MOST_LABELS = 40
_CROWDED = 2000
_DRAFT_GROWTH, _DRAFT_SECONDS = 3, 4.0
_OUTCOMES = {
    "found": (GREEN, "triangle-down"),
    "missed": (OTHERS[1], "triangle-down-open"),
    "out of view": (GREY, "circle-open"),
}


def _shade(events: Sequence[Band], *, utc: bool) -> list[dict[str, Any]]:
    """Shade each interval. Where the analyst has moved one, a bar on top shows the proposal."""
    kinds: dict[tuple[str, str, float], list[list[float]]] = {}
    for band in events:
        kinds.setdefault((band.kind, band.colour, 0.0), []).append([band.start, band.end])
        if band.proposed:
            kinds.setdefault(("Detector's proposal", ORANGE, 0.95), []).append([*band.proposed])
    shapes, many = [], len(events) > _MOST_LABELS
    for (name, colour, low), bands in kinds.items():
        edge = {"width": 1 if many else 2 * (colour == GREEN), "color": colour}
        style = _BAND | {"name": name, "legendgroup": name, "fillcolor": colour, "line": edge}
        style |= {"y0": low, "opacity": 0.9 if low else 0.25}
        if many:  # one shape for them all is far quicker, and a strip leaves the curves legible
            strip = _strip(bands, low=0.98 if low else 0.92, utc=utc)
            shapes.append(style | {"type": "path", "path": strip, "opacity": 1, "showlegend": True})
        else:
            shapes += [
                style | {"x0": x0, "x1": x1, "showlegend": not n}
                for n, (x0, x1) in enumerate(bands)
            ]
    return shapes


def _strip(bands: list[list[float]], *, low: float, utc: bool) -> str:
    """Return bands along the top as a path, in which Plotly wants an underscore in a time."""

    def at(x: float) -> str:
        return str(np.datetime64(int(x), "ms")).replace("T", "_") if utc else f"{x:.0f}"

    return "".join(f"M{at(x0)},{low}H{at(x1)}V1H{at(x0)}Z" for x0, x1 in bands)


def timeline(
    scan: Scan, result: Result | None, *, utc: bool = False, height: int = 255
) -> go.Figure:
    """Draw both curves over one time axis and, once there is a result, what it rests on."""
    prepared = scan.prepared
    x = along(prepared, prepared.numbers, utc=utc)
    figure = blank(height, "UTC" if utc else "Frame", "Objective")
    judged = (result.objective, result.verdict.change) if result else (None, None)
    mode = "lines+markers" if result is None or len(scan) < 40 else "lines"
    for curve, values, (name, colour, axis) in zip(scan.curves, judged, _CURVES, strict=False):
        done, values = curve.done.copy(), curve.values if values is None else values
        name += "" if result else " (frames scored so far)"
        line(figure, x[done], values[done], name, colour, mode=mode, yaxis=axis)
    pad = 0.0 if x[-1] > x[0] else 1.0
    figure.update_layout(
        xaxis={
            "range": [x[0] - pad, x[-1] + pad],
            "type": "date" if utc else "linear",
            "anchor": "y2",
        },
        yaxis={"domain": [0.54, 1], "fixedrange": True, "nticks": 4},
        yaxis2={
            "domain": [0, 0.46],
            "fixedrange": True,
            "nticks": 4,
            "rangemode": "tozero",
            "zeroline": False,
            "title": {"text": "Change", "standoff": 14},
        },
        hovermode="x unified",
        hoversubplots="axis",
        showlegend=True,
        dragmode="zoom",
    )
    return figure if result is None else _with_verdict(figure, result, x, utc=utc)


class Draft:
    """The curves of a scan that is under way.

    A new figure costs the browser as much as scoring dozens of frames, and an unchanged one
    nearly nothing. So one is made only when it would look different: frames are scored from
    coarse to fine, and a few more hardly show.
    """

    SHAPE_POINTS = 10
    """So many points begin to show a curve's shape."""

    def __init__(self, scan: Scan, *, utc: bool) -> None:
        self._scan, self._utc = scan, utc
        self._figure: go.Figure | None = None
        self._points, self._drawn = 0, 0.0

    def figure(self) -> go.Figure:
        """Return the last figure, or a new one if it is due."""
        points, now = int(self._scan.scored.sum()), time.monotonic()
        due = (
            self._points < self.SHAPE_POINTS
            or points >= _DRAFT_GROWTH * self._points
            or now - self._drawn > _DRAFT_SECONDS
        )
        if self._figure is None or due:
            self._points, self._drawn = points, now
            self._figure = timeline(self._scan, None, utc=self._utc)
        return self._figure


def _with_verdict(figure: go.Figure, result: Result, x: Any, *, utc: bool) -> go.Figure:
    prepared, detection = result.scan.prepared, result.settings.detection
    described = timeline_of(result, utc=utc)
    for guide in (each for each in described.panels[0].lines if each.guide):
        # Over a long recording they would only cover the curve. The legend brings them back.
        shown = "legendonly" if len(x) > _CROWDED else True
        style = {"width": 1, "dash": guide.dash, "visible": shown}
        line(figure, guide.x, guide.y.astype(np.float32), guide.name, guide.colour, **style)
    if (gaps := np.isnan(values := result.objective)).any():
        y = np.full(gaps.sum(), 0 if gaps.all() else np.nanmin(values))
        marker = {"symbol": "x", "color": OTHERS[1]}
        figure.add_scatter(
            x=x[gaps], y=y, name="Gap", mode="markers", hoverinfo="name+x", marker=marker
        )
    shapes = _shade(described.bands, utc=utc)
    if described.panels[-1].kind == "goes":
        shapes += _with_flux(figure, described.panels[-1])
    if described.pins:
        _with_marks(figure, described.pins)
    if detection.method == "quiet" and detection.quiet:
        x0, x1 = along(
            prepared, np.minimum(detection.quiet, len(prepared.frames) - 1), utc=utc
        ).tolist()
        quiet = {"x0": x0, "x1": x1, "fillcolor": BLUE, "opacity": 0.12}
        shapes.append(_BAND | quiet | {"name": "Quiet stretch", "showlegend": True})
    return figure.update_layout(shapes=shapes)


def _with_flux(figure: go.Figure, panel: Panel) -> list[dict[str, Any]]:
    """Add GOES as a third panel, on a log axis. Returns the shapes of its bands."""
    assert panel.limits is not None
    (flux,) = panel.lines
    classes = ["" if np.isnan(value) else class_of(value) for value in flux.y]
    hover = {"text": classes, "hovertemplate": "%{text} (%{y:.2e} W/m²)"}
    line(figure, flux.x, flux.y, flux.name, flux.colour, yaxis="y3", **hover)
    low, high = np.round(np.log10(panel.limits)).astype(int).tolist()
    bands = range(max(low, -8), min(high, -3))
    ticks = {
        "tickvals": [10 ** (b + 0.5) for b in bands],
        "ticktext": [LETTERS[b + 8] for b in bands],
    }
    axis = {
        "domain": [0, 0.29],
        "type": "log",
        "range": [low, high],
        "fixedrange": True,
        "showgrid": False,
    }
    figure.update_layout(
        height=figure.layout.height + 100,
        xaxis_anchor="y3",
        yaxis_domain=[0.71, 1],
        yaxis2_domain=[0.355, 0.645],
        yaxis3=axis | ticks | {"title": {"text": "GOES", "standoff": 14}},
    )
    stripe = _BAND | {
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "yref": "y3",
        "fillcolor": GREY,
        "opacity": 0.13,
    }
    return [stripe | {"y0": 10.0**b, "y1": 10.0 ** (b + 1)} for b in bands if b % 2]


def _with_marks(figure: go.Figure, marks: list[Pin]) -> None:
    """Mark the listed flares along the top of the change, each with its class."""
    figure.update_layout(
        yaxis4={"overlaying": "y2", "range": [0, 1], "visible": False, "fixedrange": True}
    )
    for outcome, (colour, symbol) in _OUTCOMES.items():
        if chosen := [mark for mark in marks if mark.outcome == outcome]:
            figure.add_scatter(
                x=np.array([mark.x for mark in chosen]),
                y=[0.9] * len(chosen),
                text=[mark.label for mark in chosen],
                name=f"Listed, {outcome}",
                mode="markers+text" if len(marks) <= _MOST_LABELS else "markers",
                textposition="middle right",
                textfont={"color": colour},
                marker={"symbol": symbol, "color": colour, "size": 9},
                hovertemplate="%{text}",
                yaxis="y4",
            )


def light_curves(result: Result, *, utc: bool) -> go.Figure | None:
    """Draw the light of the strongest events, each at its own place and scaled to its top."""
    change, prepared = result.scan.change, result.scan.prepared
    kept = [(n, e) for n, e in enumerate(result.events, 1) if e.review.status != "dismissed"]
    strongest = sorted(kept, key=lambda pair: -np.nan_to_num(pair[1].interval.strength))
    figure = blank(190, "UTC" if utc else "Frame", "New light")
    for number, event in sorted(strongest[:_MOST_LIGHT_CURVES], key=lambda pair: pair[0]):
        if change is not None and (curve := light_curve(change, event.interval)):
            colour = (BLUE, *OTHERS)[len(figure.data) % (len(OTHERS) + 1)]
            line(figure, along(prepared, curve[0], utc=utc), curve[1], f"Interval {number}", colour)
    ends = along(prepared, prepared.numbers[[0, -1]], utc=utc).tolist()
    figure.update_xaxes(range=ends, type="date" if utc else "linear")
    figure.update_yaxes(tickvals=[0, 0.5, 1], range=[0, 1.15], fixedrange=True)
    return figure.update_layout(showlegend=True) if figure.data else None
