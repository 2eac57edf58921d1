"""The figure's pictures: the frame, a close-up in each channel, and the sub-image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ssvd.boxes import Box, clipped
from ssvd.errors import InputError
from ssvd.export.charts import colour_bar, edged
from ssvd.export.contrast import Bytes, Contrast
from ssvd.export.options import PICTURES, Composition, Look
from ssvd.export.painting import Painter, painter_beside
from ssvd.export.selection import lit_curve, lit_in
from ssvd.export.subject import Outline, Subject, outlines_of
from ssvd.measuring.channels import Channel
from ssvd.measuring.geometry import corners_of, moved
from ssvd.readers import demo
from ssvd.readers.frames import Frames
from ssvd.results.analysis import Analysis
from ssvd.results.events import Event
from ssvd.solar.sky import Points, sky_of, to_arcseconds

_LONGEST_NAME = 14  # letters that fit in half of a picture; the legend has all of them
_HIGHEST_NAME = 0.85  # of a picture's height; above it is the time

Draw = Callable[[Any], str]
"""Draws in Matplotlib's axes, and returns their title."""


def picture_panels(subject: Subject, look: Look, chosen: Composition) -> list[Draw]:
    """Return the pictures that are chosen and can be drawn, in the frame that shows the subject."""
    analysis = subject.analysis
    prepared, painter = analysis.prepared, Painter(analysis.prepared, look)
    if chosen.frames:
        return [
            each for frame in chosen.frames for each in _beside_sub_images(analysis, painter, frame)
        ]
    if not set(chosen.panels) & set(PICTURES):
        return []
    index = prepared.index(frame := subject.frame())
    panels: list[Draw] = []
    for kind in chosen.panels:
        if kind == "frame":
            outlines = subject.outlines(analysis.channels[0], frame)
            panels.append(partial(_frame, painter, index, outlines, subject.event))
        if kind == "close-up" and subject.thing is not None:
            panels += filter(
                None, (_close_up(subject, channel, look, frame) for channel in analysis.channels)
            )
        if kind == "sub-image" and not np.isnan(analysis.scan.values[index]):
            curve = lit_curve(look.lit, analysis.settings.detection)
            panels.append(partial(_sub_image, analysis, painter, index, curve))
    return panels


def _beside_sub_images(analysis: Analysis, painter: Painter, frame: int) -> list[Draw]:
    prepared = analysis.prepared
    index = prepared.index(frame)
    if prepared.numbers[index] != frame or np.isnan(analysis.scan.values[index]):
        raise InputError(f"{prepared.frames.name}: frame {frame} is a gap, or is not in use.")
    under_way = [e for e in analysis.kept if e.start <= frame <= e.end]
    outlines = outlines_of(analysis, analysis.apertures(under_way), analysis.channels[0], frame)
    return [
        partial(_frame, painter, index, outlines, None),
        *(
            partial(_sub_image, analysis, painter, index, curve)
            for curve in ("objective", "change")
        ),
    ]


def _frame(
    painter: Painter, index: int, outlines: list[Outline], event: Event | None, axis: Any
) -> str:
    prepared = painter.prepared
    number = int(prepared.numbers[index])
    _placed(
        axis,
        painter,
        number,
        (painter.binned(index), painter.contrast),
        prepared.crop,
        prepared.bin,
    )
    _outlined(axis, prepared.frames, number, outlines)
    parts = (
        (prepared.frames.stamp(number) or f"Frame {number}").partition("T")[0],
        event.flare.goes_class if event and event.flare else None,
        "synthetic" if prepared.frames.name == demo.NAME else "",
    )
    return ", ".join(filter(None, parts))


def _close_up(subject: Subject, channel: Channel, look: Look, beside: int) -> Draw | None:
    frames, number = channel.frames, channel.at(beside)
    field = None if number is None else subject.field(channel, number)
    if number is None or (seen := field and clipped(field, frames.shape)) is None:
        return None

    def draw(axis: Any) -> str:
        painter = painter_beside(subject.analysis.prepared, frames, look)
        _placed(axis, painter, number, painter.original(number, seen, alone=True), seen, 1)
        _outlined(axis, frames, number, subject.outlines(channel, number))
        is_named = len(subject.analysis.channels) > 1 or channel.name.isdecimal()
        name = channel.title if is_named else "Close-up"
        return name if frames.utc is not None else f"{name}, frame {number}"

    return draw


def _sub_image(analysis: Analysis, painter: Painter, index: int, curve: str, axis: Any) -> str:
    lit = lit_in(analysis.scan, analysis.settings.detection, curve, index)
    if lit is None or not len(lit.rows):
        axis.text(0.5, 0.5, "Nothing is new", ha="center", transform=axis.transAxes)
        axis.set(xticks=[], yticks=[], aspect="equal")
    else:
        rgb = painter.rgb(painter.binned(index))[np.ix_(lit.rows, lit.cols)]
        origin = "lower" if analysis.frames.bottom_up else "upper"
        axis.imshow(rgb, origin=origin, interpolation="none")
        axis.set(
            xlabel=f"{len(lit.cols)} selected columns", ylabel=f"{len(lit.rows)} selected rows"
        )
    return f"Sub-image of the {curve}"


def _to_axes(frames: Frames, number: int) -> Points:
    """Return the way from pixels to arcseconds, or to pixels if there are no coordinates."""
    linear = to_arcseconds(frames, number)
    return np.eye(3) if linear is None else linear


def _placed(
    axis: Any, painter: Painter, number: int, picture: tuple[Bytes, Contrast], box: Box, bin: int
) -> None:
    """Draw the picture of a box on solar axes, if there are any, with its time."""
    from matplotlib.transforms import Affine2D

    frames, rgb = painter.prepared.frames, painter.rgb(picture[0])
    sky, way = sky_of(frames, number), _to_axes(frames, number)
    edges = (
        np.array([box[2], box[2] + bin * rgb.shape[1], box[0], box[0] + bin * rgb.shape[0]]) - 0.5
    )
    stored = Affine2D(way) + axis.transData
    axis.imshow(rgb, origin="lower", extent=edges, transform=stored, interpolation="antialiased")
    for line in [sky.limb, *(sky.grid if painter.look.grid else ())] if sky else ():
        axis.plot(*line.T, color="white", lw=0.3, alpha=0.7)
    (x0, y0), (x1, y1) = (end(moved(way, corners_of(box)), axis=0) for end in (np.min, np.max))
    axis.set(xlim=(x0, x1), ylim=(y0, y1) if sky or frames.bottom_up else (y1, y0))
    names = ("Solar X (arcsec)", "Solar Y (arcsec)") if sky else ("Column (pixel)", "Row (pixel)")
    axis.set(xlabel=names[0], ylabel=names[1], facecolor="black")
    axis.locator_params(nbins=4)
    inside = {"transform": axis.transAxes, "ha": "right", "va": "top", "fontsize": 6}
    axis.text(
        0.98,
        0.98,
        (frames.stamp(number) or "")[11:19],
        color="white",
        path_effects=edged(),
        **inside,
    )
    if picture[1].signed:
        colour_bar(axis, painter.table, picture[1], frames.unit, (1.02, 0, 0.05, 1))


def _outlined(axis: Any, frames: Frames, number: int, outlines: Sequence[Outline]) -> None:
    """Draw boxes and slits in their curves' colours, each named on the side that has room."""
    to_shares = axis.transLimits.transform
    for title, colour, pixels in outlines:
        points = moved(_to_axes(frames, number), pixels)
        axis.plot(*points.T, color=colour, lw=0.9, path_effects=edged(), scalex=False, scaley=False)
        (left, low), (right, high) = (end(to_shares(points), axis=0) for end in (np.min, np.max))
        if right < 0 or left > 1 or high < 0 or low > 1:
            continue
        x, side = (max(left, 0.02), "left") if left + right < 1 else (min(right, 0.98), "right")
        y, edge = (
            (high + 0.01, "bottom") if high < _HIGHEST_NAME else (max(low, 0.1) - 0.015, "top")
        )
        style = {"ha": side, "va": edge, "fontsize": 6, "color": "white", "clip_on": True}
        name = title if len(title) <= _LONGEST_NAME else f"{title[: _LONGEST_NAME - 1]}…"
        axis.text(x, y, name, transform=axis.transAxes, path_effects=edged(), **style)
