"""Plotly figures. Colours are from the Okabe-Ito set, and no user's text goes into a figure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas  # noqa: F401 - Plotly fails if another thread is halfway through importing it
import plotly.graph_objects as go
import streamlit as st

from ssvd.detection.intervals import Detections
from ssvd.export import timeline
from ssvd.readers.frames import Series
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import Scan

BLUE, ORANGE, GREEN, GREY = timeline.BLUE, timeline.ORANGE, timeline.GREEN, timeline.GREY
OTHERS = ("#cc79a7", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#8a93a0")
PINK = OTHERS[0]
_WEBGL_POINTS = 50_000
_EVEN_POINTS = 2000  # more than this, evenly spaced, are sent as a start and a step


def chart(figure: go.Figure, key: str, *, tools: bool = True, **options: Any) -> Any:
    """Show a figure, with only the tools that make sense here."""
    buttons = [
        (["select2d"] if "on_select" in options else [])
        + ["zoom2d", "pan2d", "resetScale2d", "toImage"]
    ]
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
    return timeline.along(prepared.frames, frames, utc=utc)


def line(figure: go.Figure, x: Any, y: Series, name: str, colour: str, **options: Any) -> None:
    """Add a curve."""
    trace = go.Scattergl if len(y) > _WEBGL_POINTS else go.Scatter
    style = {"color": colour, "width": options.pop("width", 1.6), "dash": options.pop("dash", None)}
    options.setdefault("mode", "lines")
    steps = np.diff(x)
    even = len(steps) > _EVEN_POINTS and (steps == steps[0]).all()
    options |= {"x0": x[0], "dx": steps[0]} if even else {"x": x}
    figure.add_trace(trace(y=y, name=name, line=style, marker={"size": 3}, **options))


def flagged_curves(
    scan: Scan, detections: Detections, *, utc: bool = False
) -> dict[str, tuple[Any, Series, list[tuple[Any, Any]]]]:
    """Return a scan's curves as `side_by_side` takes them, each with the flags that it raised."""
    prepared, objective = scan.prepared, scan.values.copy()
    objective[list(detections.dark)] = np.nan
    x = along(prepared, prepared.numbers, utc=utc)
    return {
        name: (
            x,
            values,
            [
                tuple(along(prepared, [i.start, i.end], utc=utc))
                for i in detections.intervals
                if i.curve in (name, "both")
            ],
        )
        for name, values in (("objective", objective), ("change", detections.change))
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
