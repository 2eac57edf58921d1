"""The curves and marks of the timeline, which the page, the figure and the report draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ssvd.analysis.intervals import Series
from ssvd.readers.frames import Frames
from ssvd.results.events import Event
from ssvd.results.light_curves import Curve
from ssvd.results.result import Result

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, GREY, PINK, RED = (
    "#2f8fd0",
    "#e69f00",
    "#009e73",
    "#8a93a0",
    "#cc79a7",
    "#d55e00",
)
CYCLE = (BLUE, RED, GREEN, PINK, ORANGE, "#56b4e9", GREY)
_GUIDES = {"smoothed": "solid", "baseline": "dash"}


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
    marked: Any = None
    """Which of its points are saturated."""


@dataclass(frozen=True)
class Panel:
    """Lines of one unit. ``kind`` is "objective", "change", "light" or "goes"."""

    kind: str
    title: str
    unit: str
    lines: list[Line]
    limits: tuple[float, float] | None = None
    """What must be in view. A panel of GOES is logarithmic."""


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


def along(frames: Frames, numbers: Any, *, utc: bool) -> Any:
    """Return the x of frame numbers."""
    if utc and frames.utc is not None:
        return frames.utc[numbers].astype(np.float64)
    return np.asarray(numbers, float)


def timeline_of(result: Result, *, utc: bool, curves: Sequence[Curve] = ()) -> Timeline:
    """Describe both scores, some light curves and GOES. Without times, the axis is in frames."""
    prepared, verdict, detection = result.scan.prepared, result.verdict, result.settings.detection
    frames, utc = prepared.frames, utc and prepared.utc is not None
    x = along(frames, prepared.numbers, utc=utc)

    def moved(times: np.ndarray) -> Series:
        """Put another clock's times on the axis."""
        assert prepared.utc is not None
        own = times.astype(np.float64)
        return own if utc else np.interp(own, prepared.utc.astype(float), x, np.nan, np.nan)

    guides = verdict.curves if "objective" in detection.flagging else {}
    lines = [Line("Objective", x, result.objective, BLUE)]
    lines += [
        Line(n.capitalize(), x, y, GREY, _GUIDES.get(n, "dot"), True) for n, y in guides.items()
    ]
    shown = np.concatenate(
        [result.objective, *[guides.get("threshold", [])] * (detection.method != "adaptive")]
    )
    panels = [Panel("objective", "Objective", "", lines, _limits(shown))]
    if verdict.change is not None:
        panels.append(Panel("change", "Change", "", [Line("Change", x, verdict.change, PINK)]))
    names = list(dict.fromkeys(curve.aperture.name for curve in curves))
    titles = titles_of(result)
    for channel in dict.fromkeys(curve.channel for curve in curves):
        lines = []
        for curve in (each for each in curves if each.channel is channel):
            name, times = curve.aperture.name, channel.frames.utc
            at = curve.numbers.astype(float) if times is None else moved(times[curve.numbers])
            colour = CYCLE[names.index(name) % len(CYCLE)]
            lines.append(
                Line(titles.get(name, name), at, curve.mean, colour, marked=curve.saturated)
            )
        title = channel.title if channel.name.isdecimal() or len(result.channels) > 1 else "Mean"
        panels.append(Panel("light", title, channel.frames.unit, lines))
    if (flux := result.references.flux) is not None and prepared.utc is not None:
        minute = np.timedelta64(1, "m")
        near = (flux.times > prepared.utc[0] - minute) & (flux.times < prepared.utc[-1] + minute)
        low, high = flux.decades(prepared.utc[0], prepared.utc[-1])
        line = Line(
            f"GOES 1–8 Å, {flux.scale or 'unknown'} scale",
            moved(flux.times[near]),
            flux.values[near],
            GREEN,
        )
        panels.append(Panel("goes", "GOES", "W m⁻²", [line], (10.0**low, 10.0**high)))
    bands = [_band(frames, n, event, utc=utc) for n, event in enumerate(result.events, 1)]
    pins = [Pin(float(along(frames, m.frame, utc=utc)), m.label, m.outcome) for m in result.marks()]
    return Timeline(utc, (x[0], x[-1] + (x[0] == x[-1])), panels, bands, pins)


def titles_of(result: Result) -> dict[str, str]:
    """Return what a legend calls each event, by id."""
    return {event.id: f"Event {n}" for n, event in enumerate(result.events, 1)}


def _limits(values: Series) -> tuple[float, float] | None:
    known = values[~np.isnan(values)]
    return (float(known.min()), float(known.max())) if len(known) else None


def _band(frames: Frames, number: int, event: Event, *, utc: bool) -> Band:
    own, proposed = (
        tuple(along(frames, [span.start, span.end], utc=utc).tolist())
        for span in (event.interval, event.proposal or event.interval)
    )
    return Band(number, *_kind(event), own[0], own[1], None if proposed == own else proposed)


def _kind(event: Event) -> tuple[str, str]:
    if event.review.status == "dismissed":
        return "Dismissed", GREY
    return ("Analyst's", GREEN) if event.decided else ("Proposed", ORANGE)
