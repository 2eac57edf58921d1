"""The curves and marks of the timeline, which the page, the figure and the report draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ssvd.detection.events import flag_curve
from ssvd.detection.intervals import Detections
from ssvd.export.contrast import Bytes, Contrast, colours_for, contrast_of
from ssvd.export.options import Look
from ssvd.measuring.channels import Channel
from ssvd.measuring.light_curves import Curve
from ssvd.measuring.slits import TimeDistance
from ssvd.readers.frames import Frames, Mask, Series
from ssvd.results.analysis import Analysis
from ssvd.results.events import Event
from ssvd.results.notes import titles_of
from ssvd.scoring.comparison import TITLES, comparison_curves
from ssvd.times import Times

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, GREY, PINK, RED = (
    "#2f8fd0",
    "#e69f00",
    "#009e73",
    "#8a93a0",
    "#cc79a7",
    "#d55e00",
)
CYCLE = (BLUE, GREEN, PINK, RED, ORANGE, "#56b4e9", GREY)  # the first stand out on solar colours
FLAG, PURPLE = "#e5202e", "#8e6bbf"
_DASHES = ("solid", "dash", "dot", "dashdot")
_GUIDES = {"smoothed": "solid", "baseline": "dash"}
_LINEAR_UP_TO = 10  # thresholds; a higher change is drawn on a logarithmic axis
_LABEL_WIDTH = 0.17  # of the axis


@dataclass(frozen=True)
class Line:
    """x is in frame numbers, or in milliseconds since 1970 on a UTC axis."""

    name: str
    x: Series
    y: Series
    colour: str
    dash: str = "solid"
    guide: bool = False
    """Whether it only shows what another line was judged against."""
    decides: bool = True
    """Whether any flag depends on it."""
    marked: Any = None
    """Which of its points are saturated."""


class UnflaggedRun(NamedTuple):
    """Points of a curve that are above its threshold and in no event, and why."""

    x: Series
    y: Series
    reason: str


class Sheet(NamedTuple):
    """A time–distance plot, with each frame's x, and the length of a pixel in the panel's unit."""

    plot: TimeDistance
    x: Series
    step: float

    def picture(self, look: Look) -> tuple[Bytes, Bytes, Contrast]:
        """Return its levels with distance along the rows, their colours, and their contrast."""
        values, frames = self.plot.light, self.plot.track.channel.frames
        signed = look.picture != "frame"
        if signed:
            values = values - (
                values[:1] if look.picture == "base" else np.r_[values[:1], values[:-1]]
            )
        contrast = contrast_of(frames, values, look, signed=signed)
        return contrast.levels(values).T, colours_for(frames, look, signed=signed), contrast


@dataclass(frozen=True)
class Panel:
    """Lines of one unit. ``kind`` is one of the figure's panels that have a time axis."""

    kind: str
    title: str
    unit: str
    lines: list[Line]
    limits: tuple[float, float] | None = None
    """What must be in view."""
    logarithmic: bool = False
    flagged: Mask | None = None
    """Which points of the first line are above its threshold, in an event."""
    passed_over: tuple[UnflaggedRun, ...] = ()
    sheet: Sheet | None = None
    """A slit's plot. Its lines are then the front's fit, and the points that are fitted."""

    def labelled(self, ends: tuple[float, float]) -> list[UnflaggedRun]:
        """Return the longest of the runs that are far enough apart for each to have its words."""
        chosen: list[UnflaggedRun] = []
        for run in sorted(self.passed_over, key=lambda run: -len(run.x)):
            apart = (abs(run.x[0] - other.x[0]) / (ends[1] - ends[0]) for other in chosen)
            if min(apart, default=1) > _LABEL_WIDTH:
                chosen.append(run)
        return chosen


class Band(NamedTuple):
    """An event's time. ``kind`` says whose it is."""

    number: int
    kind: str
    colour: str
    start: float
    end: float
    proposed: tuple[float, float] | None = None
    """The detector's start and end, if the analyst has moved them."""


class Pin(NamedTuple):
    """A listed flare's peak."""

    x: float
    label: str
    outcome: str


@dataclass(frozen=True)
class Timeline:
    """Panels over one axis, with what is drawn across all of them."""

    utc: bool
    ends: tuple[float, float]
    panels: list[Panel]
    bands: list[Band] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)

    def anchor(self, run: UnflaggedRun) -> tuple[float, str]:
        """Return the x of a run's label, and which of the label's ends goes there."""
        has_room = self.ends[1] - run.x[0] > _LABEL_WIDTH * (self.ends[1] - self.ends[0])
        return (run.x[0], "left") if has_room else (run.x[-1], "right")


def along(frames: Frames, numbers: Any, *, utc: bool) -> Any:
    """Return the x of frame numbers."""
    if utc and frames.utc is not None:
        return frames.utc[numbers].astype(np.float64)
    return np.asarray(numbers, float)


def colour_of(number: int) -> str:
    """Return the colour of a box or a slit, on pictures and in charts alike."""
    return CYCLE[number % len(CYCLE)]


def timeline_of(
    analysis: Analysis,
    *,
    utc: bool,
    curves: Sequence[Curve] = (),
    plots: Sequence[TimeDistance] = (),
    normalise: bool = False,
) -> Timeline:
    """Describe the scores, light curves, slits and GOES. Without times, the axis is in frames."""
    prepared = analysis.prepared
    frames, utc = prepared.frames, utc and prepared.utc is not None
    x = along(frames, prepared.numbers, utc=utc)

    def moved(times: np.ndarray) -> Series:
        """Put another clock's times on the axis."""
        assert prepared.utc is not None
        own = times.astype(np.float64)
        return own if utc else np.interp(own, prepared.utc.astype(float), x, np.nan, np.nan)

    panels = [_objective_panel(analysis, x), _change_panel(analysis, x)]
    panels += _light_panels(analysis, curves, moved, normalise=normalise)
    boxes = len({curve.aperture for curve in curves})
    panels += [_slit_panel(plot, x, colour_of(boxes + n)) for n, plot in enumerate(plots)]
    if (flux := analysis.references.flux) is not None and prepared.utc is not None:
        minute = np.timedelta64(1, "m")
        near = (flux.times > prepared.utc[0] - minute) & (flux.times < prepared.utc[-1] + minute)
        low, high = flux.decades(prepared.utc[0], prepared.utc[-1])
        line = Line(
            f"GOES 1–8 Å, {flux.scale or 'unknown'} scale",
            moved(flux.times[near]),
            flux.values[near],
            GREEN,
        )
        panels.append(Panel("goes", "GOES", "W m⁻²", [line], (10.0**low, 10.0**high), True))
    bands = [_band(frames, n, event, utc=utc) for n, event in enumerate(analysis.events, 1)]
    pins = [
        Pin(float(along(frames, m.frame, utc=utc)), m.label, m.outcome) for m in analysis.marks()
    ]
    return Timeline(utc, (x[0], x[-1] + (x[0] == x[-1])), panels, bands, pins)


def _light_panels(
    analysis: Analysis,
    curves: Sequence[Curve],
    moved: Callable[[Times], Series],
    *,
    normalise: bool,
) -> list[Panel]:
    """Return a panel for each channel, or one for all normalised curves."""
    apertures, titles = list(dict.fromkeys(curve.aperture for curve in curves)), titles_of(analysis)
    channels, lines = analysis.channels, defaultdict[Channel, list[Line]](list)
    for curve in curves:
        channel, kept = curve.channel, ~curve.dropped
        at = (
            curve.numbers.astype(float)
            if channel.utc is None
            else moved(channel.utc[curve.numbers])
        )
        name = titles.get(curve.aperture.name, curve.aperture.name)
        colour, dash = colour_of(apertures.index(curve.aperture)), "solid"
        if curve.gains is not None:
            name += ", gain divided out"
        if normalise and len(channels) > 1:
            name, dash = f"{name}, {channel.title}", _DASHES[channels.index(channel) % len(_DASHES)]
        light = curve.normalised if normalise else curve.light
        lines[channel].append(
            Line(name, at[kept], light[kept], colour, dash, marked=curve.saturated[kept])
        )
    if normalise and lines:
        return [Panel("light", "Normalised", "", [line for own in lines.values() for line in own])]
    is_named = len(channels) > 1 or channels[0].name.isdecimal()
    return [
        Panel("light", c.title if is_named else "Mean", c.frames.unit, own)
        for c, own in lines.items()
    ]


def _slit_panel(plot: TimeDistance, x: Series, colour: str) -> Panel:
    step, unit = (plot.km_per_pixel / 1000, "Mm") if plot.km_per_pixel else (1.0, "pixel")
    lines = []
    if plot.front is not None and (line := plot.line()) is not None:
        rows, distances = plot.front
        ends = step * np.array([line.first, line.last])
        lines = [
            Line(plot.speed() or "", x[rows[[0, -1]]], ends, colour),
            Line("Front", x[rows], step * distances, colour, guide=True),
        ]
    return Panel("slit", f"Along {plot.slit.name}", unit, lines, sheet=Sheet(plot, x, step))


def _objective_panel(analysis: Analysis, x: Series) -> Panel:
    detections, detection = analysis.detections, analysis.settings.detection
    decides = "objective" in detection.flagging
    lines = [
        Line("Objective", x, analysis.objective, BLUE),
        *_guides(detections, x, decides=decides),
    ]
    shown = [analysis.objective]
    if decides:  # a threshold that the curve never nears would flatten it
        near = 2 * np.ptp(_limits(analysis.objective) or 0)
        thresholds = (line.y for line in lines if line.dash == "dot")
        shown += [
            y[(abs(y - analysis.objective) <= near) | (detection.method != "adaptive")]
            for y in thresholds
        ]
    panel = Panel("objective", "Objective", "", lines, _limits(np.concatenate(shown)))
    return _with_points(panel, analysis) if decides else panel


def _guides(detections: Detections, x: Series, *, decides: bool) -> list[Line]:
    return [
        Line(name.capitalize(), x, y, GREY, _GUIDES.get(name, "dot"), guide=True, decides=decides)
        for name, y in detections.curves.items()
    ]


def _change_panel(analysis: Analysis, x: Series) -> Panel:
    change, threshold = analysis.detections.change, analysis.detections.change_threshold
    assert change is not None
    panel = Panel("change", "Change", "", [Line("Change", x, change, PURPLE)])
    if threshold is None:
        return panel
    level, top = threshold.item(0), float(np.fmax.reduce(change, initial=threshold.item(0)))
    line = Line("Threshold", x[[0, -1]], threshold[[0, -1]], FLAG, "dash", guide=True)
    panel = replace(panel, lines=[*panel.lines, line], limits=(0.0, top))
    if top > _LINEAR_UP_TO * level:
        panel = replace(panel, limits=(level / _LINEAR_UP_TO, top), logarithmic=True)
    return _with_points(panel, analysis)


def _with_points(panel: Panel, analysis: Analysis) -> Panel:
    """Mark the points above the panel's threshold: as flagged, or with why they are not."""
    x, y = panel.lines[0].x, panel.lines[0].y
    flagged, runs = analysis.detections.above(panel.kind).copy(), []
    for run, words in analysis.passed_over():
        own = slice(run.first, run.last + 1)
        flagged[own] = False
        if run.curve == panel.kind:
            runs.append(UnflaggedRun(x[own], y[own], words))
    return replace(panel, flagged=flagged, passed_over=tuple(runs))


def compared_panels(analysis: Analysis) -> list[Panel]:
    """Return the objective and the nuclear norm, each flagged by the objective's rule."""
    prepared, panels = analysis.prepared, []
    x = along(prepared.frames, prepared.numbers, utc=True)
    known = analysis.comparisons if "nuclear" in analysis.comparisons else None
    nuclear = (known or comparison_curves(prepared, ("nuclear",)))["nuclear"]
    nuclear = np.where(np.isnan(analysis.objective), np.nan, nuclear)
    # A fixed threshold is in the objective's unit, and says nothing of another curve.
    detection = analysis.settings.detection
    relative = replace(detection, method="adaptive") if detection.method == "fixed" else detection
    for kind, title, values, how in (
        ("objective", "Objective", analysis.objective, detection),
        ("nuclear", TITLES["nuclear"], nuclear, relative),
    ):
        detections, flagged = flag_curve(prepared, values, how), np.zeros(len(x), bool)
        for flag in detections.intervals:
            flagged[prepared.index(flag.start) : prepared.index(flag.end) + 1] = True
        lines = [Line(title, x, values, BLUE), *_guides(detections, x, decides=True)]
        flagged &= detections.above("objective")
        panels.append(Panel(kind, title, prepared.frames.unit, lines, flagged=flagged))
    return panels


def _limits(values: Series) -> tuple[float, float] | None:
    known = values[~np.isnan(values)]
    return (float(known.min()), float(known.max())) if len(known) else None


def _band(frames: Frames, number: int, event: Event, *, utc: bool) -> Band:
    own, proposed = (
        tuple(along(frames, [span.start, span.end], utc=utc).tolist())
        for span in (event, event.proposal or event)
    )
    return Band(number, *_kind(event), own[0], own[1], None if proposed == own else proposed)


def _kind(event: Event) -> tuple[str, str]:
    if event.review.status == "dismissed":
        return "Dismissed", GREY
    return ("Analyst's", GREEN) if event.decided else ("Proposed", ORANGE)
