"""A frame with its overlay and time, and an event's close-up and thumbnail, as PNG."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ssvd.boxes import Box, boxes_meet, centre_of, shape_of
from ssvd.detection.intervals import Interval, Place
from ssvd.detection.places import binned_box
from ssvd.export.painting import Painter
from ssvd.export.selection import lit_curve, lit_in
from ssvd.readers import demo
from ssvd.readers.frames import Frames
from ssvd.results.analysis import Analysis
from ssvd.scoring.prepare import Prepared
from ssvd.solar.sky import Points, sky_of

MARK = "#4cc9f0"
_SIDE = 480  # small frames are enlarged, by a whole factor, to about this
_STRIP = 24
_TICK, _TICK_COLOUR = 5, (61, 149, 209)
_CLOSE_UP = 96


def frame_time(prepared: Prepared, index: int) -> str:
    """Return a frame's UTC, or its playing time, or nothing."""
    if prepared.utc is not None:
        return (
            str(prepared.frames.stamp(int(prepared.numbers[index]))).replace("T", " ")[:19] + " UTC"
        )
    times = prepared.frames.times
    return "" if times is None else f"at {times[prepared.numbers[index]]:.1f} s"


def frame_caption(prepared: Prepared, index: int) -> str:
    """Return a frame's number and time, and whether it is the synthetic demo's."""
    parts = [f"Frame {prepared.numbers[index]}", frame_time(prepared, index)]
    if prepared.frames.name == demo.NAME:
        parts.append("synthetic")
    return ", ".join(filter(None, parts))


def draw(
    analysis: Analysis, index: int, painter: Painter, places: Sequence[Place | None] = ()
) -> Image.Image:
    """Draw a frame north up, with its selection lit, ``places`` boxed, and a caption."""
    prepared, detection, look = analysis.prepared, analysis.settings.detection, painter.look
    lit = lit_in(analysis.scan, detection, lit_curve(look.lit, detection), index)
    rgb = painter.rgb(painter.binned(index))
    boxes = [binned_box(prepared, place) for place in places if place is not None]
    if lit is not None:
        rgb = (rgb * np.where(lit.pixels, 1, 1 - look.dim)[..., None]).astype(np.uint8)
    zoom = math.ceil(_SIDE / max(prepared.shape))
    rgb = rgb.repeat(zoom, axis=0).repeat(zoom, axis=1)
    if look.dim and lit is not None:  # so that scattered lines read as a grid
        for view, lines in ((rgb, lit.rows), (rgb.swapaxes(0, 1), lit.cols)):
            chosen = np.isin(np.arange(len(view)) // zoom, lines)
            view[chosen, :_TICK] = view[chosen, -_TICK:] = _TICK_COLOUR
    picture = Image.fromarray(rgb)
    for edges in boxes:
        top, bottom, left, right = (zoom * edge for edge in edges)
        box = (left - 3, top - 3, right + zoom + 2, bottom + zoom + 2)
        ImageDraw.Draw(picture).rectangle(box, outline=MARK, width=2)
    if sky := sky_of(prepared.frames, int(prepared.numbers[index])):
        pen, origin = ImageDraw.Draw(picture, "RGBA"), np.array(prepared.crop[2::-2]) - 0.5
        for line in [sky.limb, *(sky.grid if look.grid else ())]:
            points = (sky.pixels(line) - origin) * zoom / prepared.bin
            pen.line(points.clip(-1e5, 1e5).ravel().tolist(), (255, 255, 255, 130))
        picture = _turned(picture, sky.upright)
    elif prepared.frames.bottom_up:
        picture = picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
    width, height = max(picture.width, 320), picture.height + _STRIP
    canvas = Image.new("RGB", (width + width % 2, height + height % 2))  # H.264 needs even sides
    canvas.paste(picture, ((width - picture.width) // 2, 0))
    caption = frame_caption(prepared, index)
    font = ImageFont.load_default(14)
    ImageDraw.Draw(canvas).text((6, picture.height + 3), caption, "white", font)
    return canvas


def upright(picture: Image.Image, frames: Frames, number: int) -> Image.Image:
    """Turn a frame, or a part of it, so that north is up."""
    if sky := sky_of(frames, number):
        return _turned(picture, sky.upright)
    return picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM) if frames.bottom_up else picture


def _turned(picture: Image.Image, turn: Points) -> Image.Image:
    """Apply a rotation or a mirroring about the centre, on a canvas that holds all of it."""
    size = np.round(abs(turn) @ picture.size)
    back = np.column_stack([turn.T, np.divide(picture.size, 2) - turn.T @ size / 2])
    return picture.transform(
        (int(size[0]), int(size[1])), Image.Transform.AFFINE, back.ravel().tolist()
    )


def png(picture: Image.Image) -> bytes:
    """Return a picture as a PNG file."""
    out = io.BytesIO()
    picture.save(out, "PNG", compress_level=3)
    return out.getvalue()


def peak_png(analysis: Analysis, interval: Interval, painter: Painter) -> bytes:
    """Return an event's peak frame."""
    return png(draw(analysis, analysis.prepared.index(interval.peak), painter, [interval.place]))


def close_up(painter: Painter, event: Interval) -> bytes:
    """Return the surroundings of an event's box before it and at its peak, side by side."""
    assert event.place is not None
    prepared = painter.prepared
    top, bottom, left, right = binned_box(prepared, event.place)
    side = max(2 * (bottom - top), 2 * (right - left), max(prepared.shape) // 8, 12)
    x, y, zoom = (left + right - side) // 2, (top + bottom - side) // 2, _CLOSE_UP / side
    pair = Image.new("RGB", (2 * _CLOSE_UP + 4, _CLOSE_UP))
    for n, frame in enumerate((event.start, event.peak)):
        picture = Image.fromarray(painter.rgb(painter.binned(prepared.index(frame))))
        picture = picture.crop((x, y, x + side, y + side)).resize((_CLOSE_UP, _CLOSE_UP), 0)
        box = [zoom * edge for edge in (left - x, top - y, right + 1 - x, bottom + 1 - y)]
        ImageDraw.Draw(picture).rectangle(box, outline=MARK)
        picture = upright(picture, prepared.frames, event.peak).resize(picture.size)
        pair.paste(picture, (n * (_CLOSE_UP + 4), 0))
    return png(pair)


def surroundings(prepared: Prepared, box: Box, sides: float = 1.5) -> Box:
    """Return a close-up, which reaches some ``sides`` of a box from its centre, within the crop."""
    reach = round(max(sides * (max(shape_of(box)) - 1), max(prepared.size) / 8, 12 * prepared.bin))
    row, col = (int(middle) for middle in centre_of(box))
    whole = (0, prepared.frames.shape[0] - 1, 0, prepared.frames.shape[1] - 1)
    top, bottom, left, right = prepared.crop if boxes_meet(box, prepared.crop) else whole
    row, col = min(max(row, top), bottom), min(max(col, left), right)
    return (
        max(top, row - reach),
        min(bottom, row + reach),
        max(left, col - reach),
        min(right, col + reach),
    )


def thumbnail(painter: Painter, event: Interval | None) -> bytes:
    """Return a small picture of an event's peak frame with its box, or of the middle frame."""
    prepared = painter.prepared
    index = prepared.index(event.peak) if event else len(prepared) // 2
    picture = Image.fromarray(painter.rgb(painter.binned(index)))
    zoom = _CLOSE_UP / max(prepared.shape)
    picture = picture.resize([max(1, round(zoom * side)) for side in picture.size])
    if event and event.place:
        top, bottom, left, right = (zoom * edge for edge in binned_box(prepared, event.place))
        ImageDraw.Draw(picture).rectangle((left - 1, top - 1, right + 2, bottom + 2), outline=MARK)
    return png(upright(picture, prepared.frames, int(prepared.numbers[index])))
