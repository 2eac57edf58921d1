"""One figure for a paper: the curves, GOES, and the strongest event's peak frame with its axes."""

from __future__ import annotations

import io
import threading
from typing import Any

import numpy as np

from ssvd.export.contrast import Look, colours_for, contrast_for
from ssvd.export.pictures import frame_time
from ssvd.readers import demo
from ssvd.results.events import Event, strongest
from ssvd.results.result import Result
from ssvd.solar.flares import LETTERS
from ssvd.solar.sky import sky_of

_BLUE, _PINK, _ORANGE, _RED = "#0072b2", "#b5538c", "#e69f00", "#d55e00"
_LABELLED = 24  # more labels than this would cover each other
_DRAWING = threading.Lock()  # Matplotlib's settings and fonts are shared by all threads


def figure_file(result: Result, look: Look, kind: str) -> bytes:
    """Return the figure as "png" or "pdf". The same result gives the same bytes."""
    import matplotlib
    from matplotlib.figure import Figure

    kept = [event for event in result.events if event.review.status != "dismissed"]
    with (
        _DRAWING,
        matplotlib.rc_context({"font.size": 8, "pdf.fonttype": 42, "date.converter": "concise"}),
    ):
        figure = Figure((10, 4.2), layout="constrained")
        rows = ["objective", "change", *["flux"] * (result.references.flux is not None)]
        axes = figure.subplot_mosaic([[row, "frame"] for row in rows], width_ratios=[3, 2])
        _curves([axes[row] for row in rows], result, kept)
        _frame(axes["frame"], result, look, kept)
        out = io.BytesIO()
        figure.savefig(
            out, format=kind, dpi=200, metadata={"CreationDate": None} if kind == "pdf" else {}
        )
    return out.getvalue()


def _curves(axes: list[Any], result: Result, events: list[Event]) -> None:
    scan, verdict, utc = result.scan, result.verdict, result.scan.prepared.frames.utc
    clock = np.arange(len(scan.prepared.frames)) if utc is None else utc
    x = clock[scan.prepared.numbers]
    flagging = "objective" in result.settings.detection.flagging
    for panel, title, colour, values, threshold in (
        (
            axes[0],
            "Objective",
            _BLUE,
            result.objective,
            verdict.curves.get("threshold") if flagging else None,
        ),
        (axes[1], "Change", _PINK, verdict.change, None),
    ):
        for curve, style in (
            (values, {"color": colour}),
            (threshold, {"color": "grey", "ls": ":"}),
        ):
            if curve is not None:
                panel.plot(x, curve, lw=1, **style)
        panel.set_ylabel(title)
    axes[0].set_title(
        f"{scan.scoring.algorithm}, s1 = {scan.s1}, s2 = {scan.s2}, k = {scan.k}", loc="left"
    )
    if (flux := result.references.flux) is not None:
        _flux(axes[2], flux, x)
    for panel in axes:
        for span in (event.interval for event in events):
            panel.axvspan(clock[span.start], clock[span.end], color=_ORANGE, alpha=0.25, lw=0)
        if x[-1] > x[0]:
            panel.set_xlim(x[0], x[-1])
        panel.tick_params(labelbottom=panel is axes[-1])
        panel.xaxis.get_offset_text().set_visible(panel is axes[-1])
    axes[-1].set_xlabel("Frame" if utc is None else "UTC")
    marks = result.marks()
    for mark in marks:
        at = axes[1].convert_xunits(clock[mark.frame])
        colour = _RED if mark.outcome == "missed" else "black"
        axes[1].plot(at, 0.97, "v", ms=4, color=colour, transform=axes[1].get_xaxis_transform())
        if len(marks) <= _LABELLED:
            axes[1].annotate(
                mark.label,
                (at, 0.97),
                (4, -3),
                xycoords=axes[1].get_xaxis_transform(),
                textcoords="offset points",
                color=colour,
            )


def _flux(panel: Any, flux: Any, x: Any) -> None:
    low, high = flux.decades(x[0], x[-1])
    panel.semilogy(flux.times, flux.values, color="black", lw=1)
    panel.set_ylim(10.0**low, 10.0**high)
    panel.set_ylabel(f"GOES 1–8 Å (W m⁻²)\n{flux.scale or 'unknown'} scale")
    for decade in range(max(low, -8), min(high, -3)):
        panel.axhline(10.0**decade, color="0.85", lw=0.5)
        panel.text(
            1.01,
            10 ** (decade + 0.5),
            LETTERS[decade + 8],
            va="center",
            transform=panel.get_yaxis_transform(),
        )


def _frame(panel: Any, result: Result, look: Look, events: list[Event]) -> None:
    from matplotlib.transforms import Affine2D

    prepared, event = (
        result.scan.prepared,
        strongest([e for e in events if result.scan.prepared.covers(e.interval.peak)]),
    )
    index = prepared.index(event.interval.peak) if event else len(prepared) // 2
    number = int(prepared.numbers[index])
    sky = sky_of(prepared.frames, number)
    placing = Affine2D(np.vstack([sky.linear, [0, 0, 1]])) if sky else Affine2D()
    top, bottom, left, right = prepared.crop
    edges = (
        left - 0.5,
        left - 0.5 + prepared.bin * prepared.shape[1],
        top - 0.5,
        top - 0.5 + prepared.bin * prepared.shape[0],
    )
    contrast = contrast_for(prepared, look)
    colours = colours_for(prepared.frames, look, signed=contrast.signed)
    rgb = colours[contrast.levels(prepared[index])]
    stored = placing + panel.transData
    panel.imshow(rgb, origin="lower", extent=edges, transform=stored, interpolation="antialiased")
    for place in (e.interval.place for e in events if e.interval.start <= number <= e.interval.end):
        if place is not None:
            cols, rows = (
                (place.col_min - 0.5, place.col_max + 0.5),
                (place.row_min - 0.5, place.row_max + 0.5),
            )
            panel.plot(
                np.take(cols, [0, 1, 1, 0, 0]),
                np.take(rows, [0, 0, 1, 1, 0]),
                color="#4cc9f0",
                lw=0.8,
                transform=stored,
            )
    for line in [sky.limb, *(sky.grid if look.grid else ())] if sky else ():
        panel.plot(*line.T, color="white", lw=0.4, alpha=0.7)
    corners = placing.transform(
        [(c, r) for c in (left - 0.5, right + 0.5) for r in (top - 0.5, bottom + 0.5)]
    )
    (x0, y0), (x1, y1) = corners.min(axis=0), corners.max(axis=0)
    panel.set(
        xlim=(x0, x1),
        ylim=(y0, y1) if sky or prepared.frames.bottom_up else (y1, y0),
        facecolor="black",
    )
    panel.set(
        xlabel="Solar X (arcsec)" if sky else "Column", ylabel="Solar Y (arcsec)" if sky else "Row"
    )
    timed = frame_time(prepared, index) if prepared.utc is not None else f"Frame {number}"
    timed += ", synthetic" * (prepared.frames.name == demo.NAME)
    panel.set_title(f"{timed}\n{event.headline if event else ''}".strip(), loc="left")
