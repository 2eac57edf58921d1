"""The chart of light curves: a panel for each channel, and GOES, over one time axis."""

from __future__ import annotations

import html

import plotly.graph_objects as go

from ssvd.export.timeline import Timeline
from ssvd.ui.widgets.figures import blank, line

_GAP = 0.06


def light_chart(timeline: Timeline) -> go.Figure:
    """Draw the panels of light and of GOES."""
    panels = [panel for panel in timeline.panels if panel.kind in ("light", "goes")]
    figure = blank(max(230, 70 + 85 * len(panels)), "UTC" if timeline.utc else "Frame", "")
    named: set[str] = set()
    for n, panel in enumerate(panels):
        number, share = str(n + 1) * bool(n), (1 + _GAP) / len(panels)
        title = "<br>".join(map(html.escape, filter(None, (panel.title, panel.unit))))
        figure.layout[f"yaxis{number}"] = {
            "domain": [max(0, 1 - (n + 1) * share + _GAP), 1 - n * share],
            "title": {"text": title, "standoff": 8, "font": {"size": 11}},
            "type": "log" if panel.kind == "goes" else "linear",
            "exponentformat": "power" if panel.kind == "goes" else "SI",
            "dtick": 1 if panel.kind == "goes" else None,
            "fixedrange": True,
            "nticks": 4,
        }
        figure.update_xaxes(anchor=f"y{number}")
        for each in panel.lines:
            name, axis = html.escape(each.name), f"y{number}"
            shared = {"yaxis": axis, "legendgroup": name, "showlegend": name not in named}
            line(figure, each.x, each.y, name, each.colour, **shared)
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
    return figure.update_layout(shapes=shapes, showlegend=True, **hover)
