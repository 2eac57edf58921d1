"""Plotly figures. Colours are from the Okabe-Ito set, and no user's text goes into a figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from ssvd.analysis.detection.events import light_curve
from ssvd.analysis.intervals import Interval, Series, Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.results.events import Event
from ssvd.results.result import Result

BLUE, ORANGE, GREEN, GREY = "#2f8fd0", "#e69f00", "#009e73", "#8a93a0"
OTHERS = ("#cc79a7", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#8a93a0")
PINK = OTHERS[0]
_CURVES = (("Objective", BLUE, "y"), ("Change", PINK, "y2"))
_BAND = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line": {"width": 0}}
_MOST_LIGHT_CURVES = 7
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
        legend = {"name": name, "legendgroup": name, "showlegend": name not in named}
        fill = {"x0": x0, "x1": x1, "fillcolor": colour, "opacity": 0.25}
        shapes.append(_BAND | legend | fill | style)
        named.add(name)

    for event in events:
        name, colour = _kind(event)
        add(event.interval, name, colour, line={"width": 2 * (colour == GREEN), "color": colour})
        if event.proposal is not None and event.proposal != event.interval:
            add(event.proposal, "Detector's proposal", ORANGE, y0=0.95, opacity=0.9)
    return shapes


def timeline(
    scan: Scan, result: Result | None, *, utc: bool = False, height: int = 290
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


def _with_verdict(figure: go.Figure, result: Result, x: Any, *, utc: bool) -> go.Figure:
    prepared, verdict, how = result.scan.prepared, result.verdict, result.settings.detection
    for name, curve in verdict.curves.items() if "objective" in how.flagging else ():
        line(figure, x, curve, name.capitalize(), GREY, width=1, dash=_GUIDES.get(name, "dot"))
    if verdict.change_threshold is not None:
        style = {"width": 1, "dash": "dot", "yaxis": "y2"}
        line(figure, x, verdict.change_threshold, "Change threshold", PINK, **style)
    if (gaps := np.isnan(values := result.objective)).any():
        y = np.full(gaps.sum(), 0 if gaps.all() else np.nanmin(values))
        marker = {"symbol": "x", "color": OTHERS[1]}
        figure.add_scatter(
            x=x[gaps], y=y, name="Gap", mode="markers", hoverinfo="name+x", marker=marker
        )
    shapes = _shade(prepared, result.events, utc=utc)
    if how.method == "quiet" and how.quiet:
        x0, x1 = along(prepared, np.minimum(how.quiet, len(prepared.frames) - 1), utc=utc).tolist()
        quiet = {"x0": x0, "x1": x1, "fillcolor": BLUE, "opacity": 0.12}
        shapes.append(_BAND | quiet | {"name": "Quiet stretch", "showlegend": True})
    return figure.update_layout(shapes=shapes)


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


def close_up(result: Result, event: Event) -> go.Figure:
    """Draw the light at one event's place or, if it has none, the objective around it."""
    scan, span = result.scan, event.interval
    if scan.change is not None and (curve := light_curve(scan.change, span)):
        figure = blank(170, "Frame", "New light").update_yaxes(tickvals=[0, 0.5, 1])
        line(figure, *curve, "New light", PINK)
    else:
        pad = max(10 * scan.prepared.how.stride, (span.end - span.start) // 2)
        numbers = scan.prepared.numbers
        near = (numbers >= span.start - pad) & (numbers <= span.end + pad)
        figure = blank(170, "Frame", "Objective")
        line(figure, numbers[near], result.objective[near], "Objective", BLUE)
    shapes = _shade(scan.prepared, [event], utc=False)
    return figure.update_layout(shapes=shapes, showlegend=False, margin={"t": 4}, dragmode=False)


def flagged_curves(
    scan: Scan, verdict: Verdict, *, utc: bool = False
) -> dict[str, tuple[Any, Series, list[tuple[Any, Any]]]]:
    """Return a scan's curves as `side_by_side` takes them, each with the flags that it raised."""
    prepared, objective = scan.prepared, scan.values.copy()
    objective[list(verdict.dark)] = np.nan
    x = along(prepared, prepared.numbers, utc=utc)
    return {
        name: (
            x,
            values,
            [
                tuple(along(prepared, [i.start, i.end], utc=utc))
                for i in verdict.intervals
                if i.curve in (name, "both")
            ],
        )
        for name, values in (("objective", objective), ("change", verdict.change))
        if values is not None
    }


def side_by_side(
    curves: Mapping[str, tuple[Any, Series, list[tuple[Any, Any]]]], *, utc: bool = False
) -> go.Figure:
    """Draw curves of different units, each scaled to its range, with its flags as bars below."""
    figure = blank(260 + 14 * len(curves), "UTC" if utc else "Frame", "Share of own range")
    for row, (name, (x, y, spans)) in enumerate(curves.items()):
        colour = (BLUE, *OTHERS)[row % (len(OTHERS) + 1)]
        low, high = np.fmin.reduce(y), np.fmax.reduce(y)
        scaled = (y - low) / ((high - low) or 1)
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
