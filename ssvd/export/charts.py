"""The timeline drawn with Matplotlib, for the figure and the report."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ssvd.export.contrast import Bytes, Contrast
from ssvd.export.options import Look
from ssvd.export.timeline import FLAG, GREY, RED, Panel, Timeline
from ssvd.results.analysis import Analysis
from ssvd.solar.flares import LETTERS

_LABELLED = 24  # more labels than this would cover each other
_HEADROOM = 0.35  # of a panel's range, for its letter and its legend
_LEGEND_LETTERS = 100  # that fit across the figure
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}


def timeline_svg(timeline: Timeline, analysis: Analysis) -> str:
    """Return an <svg> element with every panel, and with each event's number and colour."""
    from matplotlib.figure import Figure

    from ssvd.export.styling import styled

    with styled({"svg.fonttype": "none"}), warnings.catch_warnings(), io.StringIO() as out:
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in any script
        count = len(timeline.panels)
        figure = Figure((9, height := 1.5 * count + 0.7))
        # Matplotlib's automatic layout would take as long again as the drawing.
        figure.subplots_adjust(0.11, 0.5 / height, 0.975, 1 - 0.2 / height, hspace=0.08)
        axes = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
        draw_curves(axes, timeline.panels, timeline, analysis, detailed=True)
        figure.align_ylabels(axes)
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(out, format="svg", metadata=unsigned)
        return "<svg" + out.getvalue().partition("<svg")[2]


def draw_curves(
    axes: list[Any],
    panels: list[Panel],
    timeline: Timeline,
    analysis: Analysis,
    *,
    detailed: bool = False,
    look: Look | None = None,
) -> None:
    """Draw a panel in each of some axes.

    ``detailed`` adds the baseline and the dismissed events, and numbers and colours the events.
    """

    def at(x: Any) -> Any:
        return np.asarray(x).astype("datetime64[ms]") if timeline.utc else x

    hidden = ("Smoothed",) if detailed else ("Smoothed", "Baseline")
    bands = [band for band in timeline.bands if detailed or band.kind != "Dismissed"]
    named: set[str] = set()
    for axis, panel in zip(axes, panels, strict=True):
        axis.set_ylabel(panel.title + (f"\n({panel.unit})" if panel.unit else ""))
        if panel.sheet is not None:
            _sheet(axis, panel, at, look or Look())
            _legend_above(axis)
            continue
        drawn = (line for line in panel.lines if not (line.guide and line.name in hidden))
        for line in (each for each in drawn if each.decides):
            style = {"color": line.colour, "ls": _DASHES[line.dash], "lw": 1}
            axis.plot(
                at(line.x),
                line.y,
                label=(" " if line.name.startswith("_") else "") + line.name,
                **style,
            )
        for n, line in enumerate(e for e in panel.lines if e.marked is not None and e.marked.any()):
            style = {"ms": 2.5, "mew": 0.6, "color": "black", "label": None if n else "Saturated"}
            axis.plot(at(line.x[line.marked]), line.y[line.marked], "x", **style)
        _points(axis, panel, timeline, at)
        for band in bands:
            shade = {"color": band.colour, "lw": 0.5} if detailed else {"color": "0.5", "lw": 0}
            axis.axvspan(at(band.start), at(band.end), alpha=0.15, **shade)
        low, high = axis.get_ylim()
        headroom = _HEADROOM if detailed or panel.passed_over else _HEADROOM / 5
        axis.set_ylim(low, high + headroom * (high - low))
        if panel.kind == "goes":
            _classes(axis, panel)
        elif panel.logarithmic and panel.limits:
            low, high = panel.limits
            axis.set(yscale="log", ylim=(low, high * (high / low) ** headroom))
            axis.yaxis.set_major_formatter("{x:g}")
        if panel.kind == "objective":
            scan = analysis.scan
            axis.lines[0].set_label(f"s₁ = {scan.s1}, s₂ = {scan.s2}, k = {scan.k}")
        if detailed:
            axis.legend(loc="upper right", frameon=False, ncols=4, borderaxespad=0.2)
        elif (labels := set(axis.get_legend_handles_labels()[1])) - named or panel.kind != "light":
            named |= labels  # the next channel's legend would only repeat them
            _legend_above(axis)
    axes[-1].set(xlim=at(timeline.ends), xlabel="Frame")
    if timeline.utc:
        interpolated = analysis.frames.times_are_interpolated
        axes[-1].set_xlabel("Time (UTC, interpolated)" if interpolated else "Time (UTC)")
    where = axes[0].get_xaxis_transform()
    for band in bands if detailed else ():
        x = axes[0].convert_xunits(at(band.start))
        axes[0].text(x, 0.97, f" {band.number}", transform=where, va="top", clip_on=True)
    for pin in timeline.pins:
        x, colour = axes[0].convert_xunits(at(pin.x)), RED if pin.outcome == "missed" else "black"
        height = 1.05 if detailed else 0.96  # the figure has its legend above the panel
        axes[0].plot(x, height, "v", ms=3, color=colour, transform=where, clip_on=False)
        if len(timeline.pins) <= _LABELLED:
            shift = {"xycoords": where, "textcoords": "offset points", "fontsize": 7}
            axes[0].annotate(
                pin.label, (x, height), (4, -2.5 if detailed else -4), color=colour, **shift
            )


def _legend_above(axis: Any) -> None:
    if labels := axis.get_legend_handles_labels()[1]:
        across = max(1, _LEGEND_LETTERS // (max(map(len, labels)) + 6))
        place = {
            "loc": "lower right",
            "bbox_to_anchor": (1, 1),
            "borderaxespad": 0,
            "borderpad": 0.1,
        }
        axis.legend(frameon=False, ncols=across, **place)


def _sheet(axis: Any, panel: Panel, at: Callable[[Any], Any], look: Look) -> None:
    """Draw a time–distance plot, in which each frame lasts until halfway to the next."""
    assert panel.sheet is not None
    (levels, colours, contrast), (plot, x, step) = panel.sheet.picture(look), panel.sheet
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
    distances = step * (np.arange(len(levels) + 1) - 0.5)
    axis.pcolormesh(at(edges), distances, colours[levels], rasterized=True)
    for line in panel.lines:
        style = (
            {"ls": "", "marker": "+", "ms": 4, "mew": 0.7}
            if line.guide
            else {"label": line.name, "lw": 1}
        )
        axis.plot(at(line.x), line.y, color=line.colour, path_effects=edged("white"), **style)
    axis.set_ylim(distances[[0, -1]])
    if contrast.signed:
        colour_bar(axis, colours, contrast, plot.track.channel.frames.unit, (1.01, 0, 0.012, 1))


def edged(colour: str = "black") -> list[Any]:
    """Return what gives a line or a text a thin edge, so that it shows on any picture."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=1.7, foreground=colour)]


def colour_bar(
    axis: Any, colours: Bytes, contrast: Contrast, unit: str, place: tuple[float, ...]
) -> None:
    """Draw a colour bar at a place in the shares of some axes."""
    bar, values = axis.inset_axes(place), np.linspace(contrast.low, contrast.high, 256)
    extent = (0, 1, contrast.low, contrast.high)
    bar.imshow(
        colours[contrast.levels(values)][:, None], origin="lower", extent=extent, aspect="auto"
    )
    bar.set_xticks([])
    bar.yaxis.set(label_position="right", ticks_position="right")
    bar.set_ylabel(f"Difference ({unit})" if unit else "Difference", fontsize=6, labelpad=1)
    bar.tick_params(labelsize=6, pad=1, length=2)
    bar.locator_params(axis="y", nbins=4)


def _points(axis: Any, panel: Panel, timeline: Timeline, at: Callable[[Any], Any]) -> None:
    """Mark the points above a threshold: red in an event, and otherwise open, with the reason."""
    curve = panel.lines[0]
    if panel.flagged is not None and panel.flagged.any():
        x, y = at(curve.x[panel.flagged]), curve.y[panel.flagged]
        axis.plot(x, y, "o", ms=2, color=FLAG, label="Flagged")
    if runs := panel.passed_over:
        x, y = np.concatenate([run.x for run in runs]), np.concatenate([run.y for run in runs])
        axis.plot(at(x), y, "o", ms=2, mew=0.5, mfc="none", color=GREY)
    for run in panel.labelled(timeline.ends):
        x, side = timeline.anchor(run)
        style = {"textcoords": "offset points", "ha": side, "fontsize": 6, "color": "0.35"}
        axis.annotate(run.reason, (axis.convert_xunits(at(x)), np.nanmax(run.y)), (0, 3), **style)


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
