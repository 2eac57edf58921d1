"""The figure's pictures: the frame, a close-up in each channel, and the sub-image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ssvd.boxes import Box
from ssvd.errors import InputError
from ssvd.export.contrast import colours_for, contrast_for, contrast_of
from ssvd.export.options import Composition, Look
from ssvd.export.pictures import MARK, surroundings
from ssvd.export.selection import lit_curve, lit_in
from ssvd.measuring.channels import Channel
from ssvd.measuring.photometry import cutout
from ssvd.readers import demo
from ssvd.readers.frames import Frames
from ssvd.results.analysis import Analysis
from ssvd.results.events import Event
from ssvd.solar.sky import sky_of

Draw = Callable[[Any], str]
"""Draws in Matplotlib's axes, and returns their title."""


def picture_panels(
    analysis: Analysis, look: Look, chosen: Composition, event: Event | None
) -> list[Draw]:
    """Return the pictures that are chosen and can be drawn, at an event's peak."""
    prepared = analysis.prepared
    if chosen.frames:
        return [
            panel for frame in chosen.frames for panel in _beside_sub_images(analysis, look, frame)
        ]
    index = prepared.index(event.peak) if event else len(prepared) // 2
    place = event.place if event else None
    boxes = [a.box for a in analysis.apertures([event] if event else [])]
    panels: list[Draw] = []
    for kind in chosen.panels:
        if kind == "frame":
            panels.append(partial(_frame, analysis, look, index, boxes, event))
        if kind == "close-up" and place is not None:
            shown = (int(prepared.numbers[index]), [surroundings(prepared, place), *boxes])
            seeing = (c for c in analysis.channels if _seen(c, *shown))
            panels += [
                partial(_close_up, channel, len(analysis.channels) > 1, look, *shown)
                for channel in seeing
            ]
        if kind == "sub-image" and not np.isnan(analysis.scan.values[index]):
            curve = lit_curve(look.lit, analysis.settings.detection)
            panels.append(partial(_sub_image, analysis, look, index, curve))
    return panels


def _beside_sub_images(analysis: Analysis, look: Look, frame: int) -> list[Draw]:
    prepared = analysis.prepared
    index = prepared.index(frame)
    if prepared.numbers[index] != frame or np.isnan(analysis.scan.values[index]):
        raise InputError(f"{prepared.frames.name}: frame {frame} is a gap, or is not in use.")
    boxes = [e.place.box for e in analysis.kept if e.place and e.start <= frame <= e.end]
    return [
        partial(_frame, analysis, look, index, boxes, None),
        *(partial(_sub_image, analysis, look, index, curve) for curve in ("objective", "change")),
    ]


def _frame(
    analysis: Analysis, look: Look, index: int, boxes: list[Box], event: Event | None, axis: Any
) -> str:
    prepared = analysis.prepared
    contrast, number = contrast_for(prepared, look), int(prepared.numbers[index])
    colours = colours_for(prepared.frames, look, signed=contrast.signed)
    rgb = colours[contrast.levels(prepared[index])]
    _placed(axis, prepared.frames, number, rgb, prepared.bin, [prepared.crop, *boxes], look)
    listed = event.flare.goes_class if event and event.flare else None
    when = prepared.frames.stamp(number) or f"Frame {number}"
    inside = {"transform": axis.transAxes, "va": "top", "fontsize": 6}
    axis.text(0.02, 0.98, when[11:19], color="white", path_effects=_edged(), **inside)
    for name, box in analysis.settings.measuring.region:
        sky = sky_of(prepared.frames, number)
        at = sky.linear @ (box[3], box[0], 1) if sky else (box[3], box[0])
        axis.annotate(name, at, color="white", fontsize=6, path_effects=_edged())
    parts = (
        when.partition("T")[0],
        listed,
        ("synthetic" if prepared.frames.name == demo.NAME else ""),
    )
    return ", ".join(filter(None, parts))


def _edged() -> list[Any]:
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=1.2, foreground="black")]


def _seen(channel: Channel, beside: int, boxes: list[Box]) -> bool:
    return (number := channel.at(beside)) is not None and bool(channel.boxes(boxes, number)[0])


def _close_up(
    channel: Channel, named: bool, look: Look, beside: int, boxes: list[Box], axis: Any
) -> str:
    frames, number = channel.frames, channel.at(beside) or 0
    own = [box for box in channel.boxes(boxes, number) if box]
    (pixels,) = cutout(frames, [number], own[0])
    rgb = colours_for(frames, look)[contrast_of(frames, pixels, look).levels(pixels)]
    _placed(axis, frames, number, rgb, 1, own, look)
    name = channel.title if named or channel.name.isdecimal() else "Close-up"
    return f"{name}, {(frames.stamp(number) or '')[11:19] or f'frame {number}'}"


def _sub_image(analysis: Analysis, look: Look, index: int, curve: str, axis: Any) -> str:
    prepared = analysis.prepared
    lit = lit_in(analysis.scan, analysis.settings.detection, curve, index)
    if lit is None or not len(lit.rows):
        axis.text(0.5, 0.5, "Nothing is new", ha="center", transform=axis.transAxes)
        axis.set(xticks=[], yticks=[], aspect="equal")
    else:
        contrast = contrast_for(prepared, look)
        chosen = prepared[index][np.ix_(lit.rows, lit.cols)]
        rgb = colours_for(prepared.frames, look, signed=contrast.signed)[contrast.levels(chosen)]
        origin = "lower" if prepared.frames.bottom_up else "upper"
        axis.imshow(rgb, origin=origin, interpolation="none")
        axis.set(
            xlabel=f"{len(lit.cols)} selected columns", ylabel=f"{len(lit.rows)} selected rows"
        )
    return f"Sub-image of the {curve}"


def _placed(
    axis: Any, frames: Frames, number: int, rgb: Any, bin: int, boxes: Sequence[Box], look: Look
) -> None:
    """Draw the pixels of the first box on solar axes, if there are any, and outline the others."""
    from matplotlib.transforms import Affine2D

    (top, bottom, left, right), sky = boxes[0], sky_of(frames, number)
    placing = Affine2D(np.vstack([sky.linear, [0, 0, 1]])) if sky else Affine2D()
    edges = np.array([left, left + bin * rgb.shape[1], top, top + bin * rgb.shape[0]]) - 0.5
    stored = placing + axis.transData
    axis.imshow(rgb, origin="lower", extent=edges, transform=stored, interpolation="antialiased")
    for box in boxes[1:]:
        rows, cols = np.reshape(box, (2, 2)) + np.array([-0.5, 0.5])
        outline = (cols[[0, 1, 1, 0, 0]], rows[[0, 0, 1, 1, 0]])
        axis.plot(*outline, color=MARK, lw=0.7, transform=stored)
    for line in [sky.limb, *(sky.grid if look.grid else ())] if sky else ():
        axis.plot(*line.T, color="white", lw=0.3, alpha=0.7)
    corners = [(c, r) for c in (left - 0.5, right + 0.5) for r in (top - 0.5, bottom + 0.5)]
    (x0, y0), (x1, y1) = (f(placing.transform(corners), axis=0) for f in (np.min, np.max))
    axis.set(xlim=(x0, x1), ylim=(y0, y1) if sky or frames.bottom_up else (y1, y0))
    names = ("Solar X (arcsec)", "Solar Y (arcsec)") if sky else ("Column (pixel)", "Row (pixel)")
    axis.set(xlabel=names[0], ylabel=names[1], facecolor="black")
    axis.locator_params(nbins=4)
