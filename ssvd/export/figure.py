"""A figure for a paper, two columns wide: pictures of an event above, and curves below."""

from __future__ import annotations

import contextlib
import io
import string
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ssvd.errors import InputError
from ssvd.export.composition import Composition
from ssvd.export.contrast import Look
from ssvd.export.figure_pictures import picture_panels
from ssvd.export.timeline import RED, Panel, Timeline, timeline_of
from ssvd.results.result import Result
from ssvd.solar.flares import LETTERS

KINDS = ("pdf", "svg", "png")
_WIDTH, _ROW = 7.1, 1.0  # inches
_ACROSS = 3
_LABELLED = 24  # more labels than this would cover each other
_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
_STYLE = {
    "font.size": 8, "axes.titlesize": 7.5, "legend.fontsize": 7, "pdf.fonttype": 42,
    "date.converter": "concise", "svg.hashsalt": "ssvd", "text.parse_math": False,
    "axes.formatter.use_mathtext": False, "axes.formatter.useoffset": False,
}  # fmt: skip
_DRAWING = threading.RLock()  # Matplotlib's settings and fonts are shared by all threads


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with _DRAWING, matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        yield


def figure_file(result: Result, look: Look, kind: str, chosen: Composition | None = None) -> bytes:
    """Return the figure as one of `KINDS`. The same result gives the same bytes."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind, {})
    with _styled(), io.BytesIO() as out:
        figure_of(result, look, chosen).savefig(out, format=kind, dpi=300, metadata=undated)
        return out.getvalue()


def figure_of(result: Result, look: Look, chosen: Composition | None = None) -> Any:
    """Return it as Matplotlib's. A panel that there is nothing for is left out."""
    from matplotlib.figure import Figure

    chosen = chosen or Composition()
    event = chosen.subject(result)
    curves = (
        result.curves(result.apertures([event] if event else []))
        if "light" in chosen.panels
        else []
    )
    timeline = timeline_of(result, utc=True, curves=curves)
    panels = [p for kind in chosen.panels for p in timeline.panels if p.kind == kind]
    pictures = picture_panels(result, look, chosen, event)
    if not panels and not pictures:
        raise InputError(f"There is nothing to draw in these panels: {', '.join(chosen.panels)}.")
    across = (
        2
        if len(pictures) == 4 and not panels
        else min(len(pictures), 4 if len(pictures) == 4 else _ACROSS)
    )
    lines = -(-len(pictures) // (across or 1))
    heights = [
        lines * (min(_WIDTH / (across or 1), 3.2) + 0.1),
        len(panels) * _ROW + 0.45 * bool(panels),
    ]
    with _styled():
        figure = Figure((_WIDTH, sum(heights)), layout="constrained")
        parts: Any = (
            figure.subfigures(2, 1, height_ratios=heights) if all(heights) else [figure] * 2
        )
        axes = [parts[0].add_subplot(lines, across, n + 1) for n in range(len(pictures))]
        titles = [draw(each) for draw, each in zip(pictures, axes, strict=True)]
        if panels:
            below = list(parts[1].subplots(len(panels), sharex=True, squeeze=False)[:, 0])
            _curves(below, panels, timeline, result)
            parts[1].align_ylabels(below)
        for letter, each, title in zip(string.ascii_lowercase, axes, titles, strict=False):
            each.set_title(f"({letter}) {title}", loc="left")
            each.set_anchor("N")
            each.tick_params(labelsize=7, pad=1.5, length=2.5)
            each.xaxis.labelpad = each.yaxis.labelpad = 1
        for letter, each in zip(
            string.ascii_lowercase[len(axes) :], below if panels else (), strict=False
        ):
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
            each.text(0.008, 0.94, f"({letter})", transform=each.transAxes, va="top", bbox=backing)
    return figure


def _curves(axes: list[Any], panels: list[Panel], timeline: Timeline, result: Result) -> None:
    def at(x: Any) -> Any:
        return np.asarray(x).astype("datetime64[ms]") if timeline.utc else x

    for axis, panel in zip(axes, panels, strict=True):
        for line in (each for each in panel.lines if each.name not in ("Smoothed", "Baseline")):
            style = {"color": line.colour, "ls": _DASHES[line.dash], "lw": 1}
            axis.plot(
                at(line.x), line.y, label=" " * line.name.startswith("_") + line.name, **style
            )
        for n, line in enumerate(e for e in panel.lines if e.marked is not None and e.marked.any()):
            style = {"ms": 2.5, "mew": 0.6, "color": "black", "label": None if n else "Saturated"}
            axis.plot(at(line.x[line.marked]), line.y[line.marked], "x", **style)
        for band in (band for band in timeline.bands if band.kind != "Dismissed"):
            axis.axvspan(at(band.start), at(band.end), color="0.5", alpha=0.15, lw=0)
        axis.set_ylabel(panel.title + f"\n({panel.unit})" * bool(panel.unit))
        low, high = axis.get_ylim()
        axis.set_ylim(low, high + 0.25 * (high - low))  # for the letter and the legend
        if panel.kind == "goes":
            _classes(axis, panel)
        if panel.kind == "objective":
            scan = result.scan
            axis.lines[0].set_label(f"s₁ = {scan.s1}, s₂ = {scan.s2}, k = {scan.k}")
        if panel.kind != "change":
            axis.legend(loc="upper right", frameon=False, ncols=4, borderaxespad=0.2)
    axes[-1].set(xlim=at(timeline.ends), xlabel="Frame")
    if timeline.utc:
        interpolated = result.scan.prepared.frames.times_are_interpolated
        axes[-1].set_xlabel("Time (UTC, interpolated)" if interpolated else "Time (UTC)")
    for pin in timeline.pins:
        x, colour = axes[0].convert_xunits(at(pin.x)), RED if pin.outcome == "missed" else "black"
        where = axes[0].get_xaxis_transform()
        axes[0].plot(x, 1.05, "v", ms=3, color=colour, transform=where, clip_on=False)
        if len(timeline.pins) <= _LABELLED:
            shift = {"xycoords": where, "textcoords": "offset points", "fontsize": 7}
            axes[0].annotate(pin.label, (x, 1.0), (4, 2), color=colour, **shift)


def _classes(axis: Any, panel: Panel) -> None:
    from matplotlib.ticker import NullFormatter

    assert panel.limits is not None
    low, high = np.round(np.log10(panel.limits)).astype(int).tolist()
    powers = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    axis.set(yscale="log", ylim=panel.limits)
    decades = range(low, high + 1)
    axis.set_yticks([10.0**d for d in decades], ["10" + str(d).translate(powers) for d in decades])
    axis.yaxis.set_minor_formatter(NullFormatter())
    for decade in range(max(low, -8), min(high, -3)):
        axis.axhline(10.0**decade, color="0.85", lw=0.5)
        letter = (1.005, 10 ** (decade + 0.5), LETTERS[decade + 8])
        axis.text(*letter, va="center", transform=axis.get_yaxis_transform())
