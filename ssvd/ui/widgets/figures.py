"""Plotly figures. Colours are from the Okabe-Ito set, and no user's text goes into a figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from ssvd.analysis.intervals import Interval, Series
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.results.events import Event
from ssvd.results.result import Result

BLUE, ORANGE, GREEN, GREY = "#2f8fd0", "#e69f00", "#009e73", "#8a93a0"
OTHERS = ("#cc79a7", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#8a93a0")
_GUIDES = {"smoothed": "solid", "baseline": "dash"}
_WEBGL_POINTS = 20_000


def chart(figure: go.Figure, key: str, *, tools: bool = True, **options: Any) -> Any:
    """Show a figure, with only the tools that make sense here."""
    buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]]
    config = {"displaylogo": False, "modeBarButtons": buttons, "doubleClick": "reset"}
    config["displayModeBar"] = "hover" if tools else False
    return st.plotly_chart(figure, key=key, config=config, **options)


def blank(height: int, x_title: str, y_title: str) -> go.Figure:
    """Return an empty figure with tight margins and its legend on top."""
    return go.Figure(
        layout={
            "height": height,
            "margin": {"l": 8, "r": 8, "t": 26, "b": 8},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "title": ""},
            "xaxis": {"title": {"text": x_title, "standoff": 4}, "zeroline": False},
            "yaxis": {"title": {"text": y_title, "standoff": 14}, "zeroline": False},
        }
    )


def along(prepared: Prepared, frames: Any, *, utc: bool) -> Any:
    """Return the x of frame numbers. Plotly takes times as milliseconds since 1970."""
    times = prepared.frames.utc
    return (
        times[frames].astype(np.float64) if utc and times is not None else np.asarray(frames, float)
    )


def line(figure: go.Figure, x: Any, y: Series, name: str, colour: str, **options: Any) -> None:
    """Add a curve."""
    trace = go.Scattergl if len(y) > _WEBGL_POINTS else go.Scatter
    style = {"color": colour, "width": options.pop("width", 1.6), "dash": options.pop("dash", None)}
    options.setdefault("mode", "lines")
    figure.add_trace(trace(x=x, y=y, name=name, line=style, marker={"size": 3}, **options))


def _kind(event: Event) -> tuple[str, str]:
    if event.review.status == "dismissed":
        return "Dismissed", GREY
    return ("Analyst's", GREEN) if event.decided else ("Proposed", ORANGE)


def _shade(prepared: Prepared, events: Sequence[Event], *, utc: bool) -> list[dict[str, Any]]:
    """Shade each interval. Where the analyst has moved one, a bar on top shows the proposal."""
    shapes, named = [], set()

    def add(span: Interval, name: str, colour: str, **style: Any) -> None:
        x0, x1 = along(prepared, [span.start, span.end], utc=utc).tolist()
        place = {"x0": x0, "x1": x1, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
        legend = {"name": name, "legendgroup": name, "showlegend": name not in named}
        fill = {"type": "rect", "fillcolor": colour, "opacity": 0.25, "line": {"width": 0}}
        shapes.append(place | legend | fill | style)
        named.add(name)

    for event in events:
        name, colour = _kind(event)
        add(event.interval, name, colour, line={"width": 2 * (colour == GREEN), "color": colour})
        if event.proposal is not None and event.proposal != event.interval:
            add(event.proposal, "Detector's proposal", ORANGE, y0=0.95, opacity=0.9)
    return shapes


def timeline(
    scan: Scan, result: Result | None, *, utc: bool = False, height: int = 250
) -> go.Figure:
    """Draw the objective and, once there is a result, what the decision rests on."""
    prepared = scan.prepared
    x, done = along(prepared, prepared.numbers, utc=utc), scan.done.copy()
    figure = blank(height, "UTC" if utc else "Frame", "Objective")
    dotted = result is None or len(scan) < 40
    name = "Objective" if result else "Objective (frames scored so far)"
    line(
        figure, x[done], scan.values[done], name, BLUE, mode="lines+markers" if dotted else "lines"
    )
    pad = 0.0 if x[-1] > x[0] else 1.0
    figure.update_xaxes(range=[x[0] - pad, x[-1] + pad], type="date" if utc else "linear")
    figure.update_yaxes(fixedrange=True)
    figure.update_layout(hovermode="x unified", showlegend=True, dragmode="zoom")
    if result is None:
        return figure
    for name, curve in result.verdict.curves.items():
        line(figure, x, curve, name.capitalize(), GREY, width=1, dash=_GUIDES.get(name, "dot"))
    if (gaps := np.isnan(scan.values)).any():
        y = np.full(gaps.sum(), np.nanmin(scan.values))
        figure.add_scatter(
            x=x[gaps],
            y=y,
            name="Gap",
            mode="markers",
            hoverinfo="name+x",
            marker={"symbol": "x", "color": OTHERS[1]},
        )
    shapes = _shade(prepared, result.events, utc=utc)
    how = result.settings.detection
    if how.method == "quiet" and how.quiet:
        x0, x1 = along(prepared, np.minimum(how.quiet, len(prepared.frames) - 1), utc=utc).tolist()
        shapes.append(
            {
                "type": "rect",
                "x0": x0,
                "x1": x1,
                "y0": 0,
                "y1": 1,
                "yref": "paper",
                "fillcolor": BLUE,
                "opacity": 0.12,
                "line": {"width": 0},
                "layer": "below",
                "name": "Quiet stretch",
                "showlegend": True,
            }
        )
    return figure.update_layout(shapes=shapes)


def close_up(result: Result, event: Event) -> go.Figure:
    """Draw the curve around one event."""
    scan, span = result.scan, event.interval
    pad = max(10 * scan.prepared.how.stride, (span.end - span.start) // 2)
    numbers = scan.prepared.numbers
    near = (numbers >= span.start - pad) & (numbers <= span.end + pad)
    figure = blank(170, "Frame", "")
    line(figure, numbers[near], scan.values[near], "Objective", BLUE)
    for name in ("baseline",) if "baseline" in result.verdict.curves else ():
        curve = result.verdict.curves[name][near]
        line(figure, numbers[near], curve, "Baseline", GREY, width=1, dash="dash")
    shapes = _shade(scan.prepared, [event], utc=False)
    return figure.update_layout(shapes=shapes, showlegend=False, margin={"t": 4}, dragmode=False)


def side_by_side(
    curves: Mapping[str, tuple[Any, Series, list[tuple[Any, Any]]]], *, utc: bool = False
) -> go.Figure:
    """Draw curves of different units, each scaled to its range, with its flags as bars below."""
    figure = blank(260 + 14 * len(curves), "UTC" if utc else "Frame", "Share of own range")
    for row, (name, (x, y, spans)) in enumerate(curves.items()):
        colour = (BLUE, *OTHERS)[row % (len(OTHERS) + 1)]
        scaled = (y - np.nanmin(y)) / ((np.nanmax(y) - np.nanmin(y)) or 1)
        line(figure, x, scaled, name, colour, legendgroup=name)
        ends = [edge for span in spans for edge in (*span, np.nan)]
        bars = np.full(len(ends), -0.07 * (row + 1))
        line(
            figure, np.array(ends), bars, name, colour, width=6, legendgroup=name, showlegend=False
        )
    figure.update_xaxes(type="date" if utc else "linear")
    return figure.update_yaxes(tickvals=[0, 0.5, 1]).update_layout(showlegend=True)


def heat_map(values: Any, height: int, x_title: str, y_title: str, **trace: Any) -> go.Figure:
    """Draw a matrix."""
    return blank(height, x_title, y_title).add_heatmap(z=values, **trace)
