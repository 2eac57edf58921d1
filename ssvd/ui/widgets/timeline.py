"""A recording's own charts: both curves with GOES and the flags, and each event's light."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ssvd.export.timeline import FLAG, PURPLE, Band, Panel, Pin, Timeline, timeline_of
from ssvd.result import Result
from ssvd.results.boxes import light_curve
from ssvd.scoring.scanning import Scan
from ssvd.solar.flares import LETTERS, class_of
from ssvd.ui.widgets.figures import BLUE, GREEN, GREY, ORANGE, OTHERS, along, blank, line

_AXES = {"change": "y", "objective": "y2"}
_HEADROOM = 0.15  # of a panel's range, for the events' numbers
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
    """Draw the change above the objective and, once there is a result, what it rests on."""
    prepared, done = scan.prepared, scan.done.copy()
    x = along(prepared, prepared.numbers, utc=utc)
    figure = blank(height, "UTC" if utc else "Frame", "Change")
    mode = "lines+markers" if len(scan) < 40 else "lines"
    change = np.full(len(scan), np.nan) if result is None else result.change.values
    line(figure, x, change, "Change", PURPLE, mode=mode, showlegend=False)
    if result is not None and done.all():
        line(
            figure, x, result.objective, "Objective", BLUE, mode=mode, yaxis="y2", showlegend=False
        )
    else:
        name = "Objective (frames scored so far)"
        line(figure, x[done], scan.values[done], name, BLUE, mode="lines+markers", yaxis="y2")
    by_change = result is None or "change" in result.settings.detection.flagging
    split = 0.3 if by_change else 0.65  # the curve that flags gets the room
    pad = 0.0 if x[-1] > x[0] else 1.0
    figure.update_layout(
        xaxis={
            "range": [x[0] - pad, x[-1] + pad],
            "type": "date" if utc else "linear",
            "anchor": "y2",
        },
        yaxis={"domain": [split + 0.05, 1], "fixedrange": True, "nticks": 5, "rangemode": "tozero"},
        yaxis2={
            "domain": [0, split],
            "fixedrange": True,
            "nticks": 4,
            "zeroline": False,
            "title": {"text": "Objective", "standoff": 14},
        },
        hovermode="x unified",
        hoversubplots="axis",
        showlegend=True,
        dragmode="zoom",
    )
    return figure if result is None else _with_detections(figure, result, x, utc=utc)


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


def _with_detections(figure: go.Figure, result: Result, x: Any, *, utc: bool) -> go.Figure:
    prepared, detection = result.prepared, result.settings.detection
    described = timeline_of(result, utc=utc)
    for panel in described.panels[1::-1]:
        _with_threshold(figure, panel, described)
    if (gaps := np.isnan(values := result.objective) & result.scan.done).any():
        y = np.full(gaps.sum(), 0 if np.isnan(values).all() else np.nanmin(values))
        marker = {"symbol": "x", "color": OTHERS[1]}
        style = {"mode": "markers", "hoverinfo": "name+x", "marker": marker, "yaxis": "y2"}
        figure.add_scatter(x=x[gaps], y=y, name="Gap", **style)
    for band in described.bands if len(described.bands) <= _MOST_LABELS else ():
        place = {"x": band.start, "xanchor": "left", "y": 1, "yref": "paper", "yanchor": "top"}
        figure.add_annotation(text=f"<b>{band.number}</b>", showarrow=False, **place)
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


def _with_threshold(figure: go.Figure, panel: Panel, described: Timeline) -> None:
    """Add a panel's threshold, and its points above that: red in an event, or with a reason."""
    axis, curve = _AXES[panel.kind], panel.lines[0]
    for guide in panel.lines[1:]:
        # The legend brings back what decides nothing, or would cover a long recording's curve.
        shown = guide.decides and len(guide.x) <= _CROWDED
        name = guide.name if panel.kind == "change" else f"Objective's {guide.name.lower()}"
        style = {"width": 1, "dash": guide.dash, "visible": shown or "legendonly", "yaxis": axis}
        line(figure, guide.x, guide.y.astype(np.float32), name, guide.colour, **style)
    points = {"mode": "markers", "yaxis": axis}
    if panel.flagged is not None and panel.flagged.any():
        x, y, marker = curve.x[panel.flagged], curve.y[panel.flagged], {"color": FLAG, "size": 6}
        figure.add_scatter(x=x, y=y, name="Flagged", marker=marker, hoverinfo="skip", **points)
    if runs := panel.passed_over:
        figure.add_scatter(
            x=np.concatenate([run.x for run in runs]),
            y=np.concatenate([run.y for run in runs]),
            text=[run.reason for run in runs for _ in run.x],
            name="Passed over",
            marker={"color": GREY, "size": 5, "symbol": "circle-open"},
            hovertemplate="%{text}",
            **points,
        )
    scaled = np.log10 if panel.logarithmic else np.asarray  # Plotly places by the logarithm
    for run in panel.labelled(described.ends):
        top, font = float(scaled(np.nanmax(run.y))), {"size": 11, "color": GREY}
        place = {"y": top, "yref": axis, "yanchor": "bottom", "yshift": 3}
        place["x"], place["xanchor"] = described.anchor(run)
        figure.add_annotation(text=run.reason, showarrow=False, font=font, **place)
    if panel.kind == "change" and panel.limits:
        low, high = scaled(panel.limits)
        kind = {"type": "log", "dtick": 1} if panel.logarithmic else {}
        figure.update_layout(yaxis={"range": [low, high + _HEADROOM * (high - low)], **kind})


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
        "domain": [0, 0.25],
        "type": "log",
        "range": [low, high],
        "fixedrange": True,
        "showgrid": False,
    }
    figure.update_layout(
        height=figure.layout.height + 100,
        xaxis_anchor="y3",
        yaxis_domain=[0.55, 1],
        yaxis2_domain=[0.3, 0.5],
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
        yaxis4={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    )
    for outcome, (colour, symbol) in _OUTCOMES.items():
        if chosen := [mark for mark in marks if mark.outcome == outcome]:
            figure.add_scatter(
                x=np.array([mark.x for mark in chosen]),
                y=[0.8] * len(chosen),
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
    prepared = result.prepared
    kept = [(n, e) for n, e in enumerate(result.events, 1) if e.is_kept]
    strongest = sorted(kept, key=lambda pair: -np.nan_to_num(pair[1].strength))
    figure = blank(190, "UTC" if utc else "Frame", "New light")
    for number, event in sorted(strongest[:_MOST_LIGHT_CURVES], key=lambda pair: pair[0]):
        if curve := light_curve(result.scan, event):
            colour = (BLUE, *OTHERS)[len(figure.data) % (len(OTHERS) + 1)]
            line(figure, along(prepared, curve[0], utc=utc), curve[1], f"Event {number}", colour)
    ends = along(prepared, prepared.numbers[[0, -1]], utc=utc).tolist()
    figure.update_xaxes(range=ends, type="date" if utc else "linear")
    figure.update_yaxes(tickvals=[0, 0.5, 1], range=[0, 1.15], fixedrange=True)
    return figure.update_layout(showlegend=True) if figure.data else None
