"""The chart of light curves: a panel for each channel, each slit and GOES, over one time axis."""

from __future__ import annotations

import html

import numpy as np
import plotly.graph_objects as go

from ssvd.export.options import Look
from ssvd.export.timeline import Panel, Sheet, Timeline
from ssvd.ui.widgets.figures import blank, line

_GAP = 0.06
_LEFT = 84  # pixels for an axis's title of two lines
_HEIGHT, _SLIT_HEIGHT = 85, 170
_MOST_CELLS = (600, 1500)  # along a slit, and in time


def panels_of(timeline: Timeline) -> dict[str, Panel]:
    """Return the chart's panels, each under the number of its axis in Plotly."""
    panels = [panel for panel in timeline.panels if panel.kind in ("light", "slit", "goes")]
    return {str(n) if n > 1 else "": panel for n, panel in enumerate(panels, 1)}


def light_chart(timeline: Timeline, look: Look) -> go.Figure:
    """Draw the panels of light, of slits and of GOES."""
    panels = panels_of(timeline)
    heights = [_SLIT_HEIGHT if panel.sheet else _HEIGHT for panel in panels.values()]
    figure = blank(max(230, 70 + sum(heights)), "UTC" if timeline.utc else "Frame", "")
    tops = 1 - (1 + _GAP) * np.cumsum([0, *heights]) / sum(heights)
    named: set[str] = set()
    for n, (number, panel) in enumerate(panels.items()):
        title = "<br>".join(map(html.escape, filter(None, (panel.title, panel.unit))))
        figure.layout[f"yaxis{number}"] = {
            "domain": [max(0, tops[n + 1] + _GAP), tops[n]],
            "title": {"text": title, "standoff": 8, "font": {"size": 11}},
            "type": "log" if panel.kind == "goes" else "linear",
            "exponentformat": "power" if panel.kind == "goes" else "SI",
            "dtick": 1 if panel.kind == "goes" else None,
            "fixedrange": True,
            "nticks": 4,
        }
        figure.update_xaxes(anchor=f"y{number}")
        if panel.sheet is not None:
            _sheet(figure, panel.sheet, look, number)
        for each in panel.lines:
            name, axis = html.escape(each.name), f"y{number}"
            shared = {"yaxis": axis, "legendgroup": name, "showlegend": name not in named}
            if each.guide:
                shared |= {"mode": "markers", "showlegend": False}
            line(figure, each.x, each.y, name, each.colour, dash=each.dash, **shared)
            named.add(name)
            if each.marked is not None and each.marked.any():
                shared |= {"legendgroup": "Saturated", "showlegend": "Saturated" not in named}
                marker = {"symbol": "x-thin", "size": 6, "line": {"width": 1, "color": each.colour}}
                at = {"x": each.x[each.marked], "y": each.y[each.marked], "hoverinfo": "skip"}
                figure.add_scatter(name="Saturated", mode="markers", marker=marker, **at, **shared)
                named.add("Saturated")
    band = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "opacity": 0.2}
    shapes = [
        band | {"x0": b.start, "x1": b.end, "fillcolor": b.colour, "line": {"width": 0}}
        for b in timeline.bands
    ]
    figure.update_xaxes(range=timeline.ends, type="date" if timeline.utc else "linear")
    hover = {"hovermode": "x unified", "hoversubplots": "axis"}
    return figure.update_layout(margin={"l": _LEFT}, shapes=shapes, showlegend=True, **hover)


def _sheet(figure: go.Figure, sheet: Sheet, look: Look, axis: str) -> None:
    levels, colours, _ = sheet.picture(look)
    along, in_time = (
        slice(None, None, -(-n // most)) for n, most in zip(levels.shape, _MOST_CELLS, strict=True)
    )
    distances = sheet.step * np.arange(len(levels))
    figure.add_heatmap(
        x=sheet.x[in_time],
        y=distances[along],
        z=levels[along, in_time],
        yaxis=f"y{axis}",
        colorscale=[f"rgb({r},{g},{b})" for r, g, b in colours[::15].tolist()],
        zmin=0,
        zmax=255,
        showscale=False,
        hoverinfo="none",
    )
    figure.layout[f"yaxis{axis}"].update(range=distances[[0, -1]], exponentformat="none")
