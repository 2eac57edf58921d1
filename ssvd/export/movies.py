"""A movie in original pixels, with the channels side by side over their light curves."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ssvd.errors import InputError
from ssvd.export.lettering import drawable, font_file
from ssvd.export.movie_formats import fits, gif, mp4
from ssvd.export.options import Composition, Look
from ssvd.export.painting import Painter, painter_beside
from ssvd.export.pictures import frame_caption, upright
from ssvd.export.selection import lit_curve, lit_in
from ssvd.export.subject import Subject
from ssvd.export.timeline import Line, along, colour_of, timeline_of
from ssvd.measuring.channels import Channel
from ssvd.results.analysis import Analysis

KINDS = ("mp4", "gif")
_SIDE = 480  # small pictures are enlarged, by a whole factor, to about this
_MOST_FRAMES, _MARGIN = 300, 5

Size = tuple[int, int]


def movie(analysis: Analysis, look: Look, kind: str, chosen: Composition | None = None) -> bytes:
    """Return the subject, with a few frames either side, as one of `KINDS`. It may be thinned."""
    chosen = chosen or Composition()
    pictures = _pictures(analysis, look, kind, chosen)
    return gif(pictures, chosen.fps) if kind == "gif" else mp4(pictures, chosen.fps)


def _canvas_for(tile: Size, count: int) -> tuple[Size, int]:
    """Return the size of a picture with some tiles side by side, and the height of its letters."""
    unit = max(14, tile[0] * count // 60)
    width, height = max(tile[0] * count, 320), tile[1] + 7 * unit
    return (width + width % 2, height + height % 2), unit  # H.264 needs even sides


def _fitted(tile: Size, count: int, kind: str, fps: float) -> Size:
    """Return the largest size of tile, up to its own, that the format can hold."""
    for longest in range(max(tile), 0, -1):
        width, height = (max(1, round(side * longest / max(tile))) for side in tile)
        if fits(_canvas_for((width, height), count)[0], kind, fps):
            break
    return width, height


def _pictures(
    analysis: Analysis, look: Look, kind: str, chosen: Composition
) -> Iterator[Image.Image]:
    prepared, subject = analysis.prepared, Subject.of(analysis, chosen.event)
    if subject.thing is None:
        raise InputError(
            f"{prepared.frames.name}: there is no event, box or slit to make a movie of."
        )
    first = max(0, prepared.index(subject.span[0]) - _MARGIN)
    stop = min(len(prepared), prepared.index(subject.span[1]) + _MARGIN + 1)
    indices = range(first, stop, math.ceil((stop - first) / _MOST_FRAMES))
    curves = analysis.curves(subject.apertures)
    lights = [p for p in timeline_of(analysis, utc=True, curves=curves).panels if p.kind == "light"]
    x = along(prepared.frames, prepared.numbers[indices], utc=True)
    painters = {c: painter_beside(prepared, c.frames, look) for c in analysis.channels}
    size = None
    for index, now in zip(indices, x.tolist(), strict=True):
        tiles = [_tile(subject, *pair, index, chosen) for pair in painters.items()]
        # The first frame decides, since a spacecraft that rolls would change the size.
        size = size or _fitted(tiles[0].size, len(tiles), kind, chosen.fps)
        (width, height), unit = _canvas_for(size, len(tiles))
        canvas = Image.new("RGB", (width, height))
        for n, tile in enumerate(tiles):
            canvas.paste(tile.resize(size), ((width - size[0] * len(tiles)) // 2 + n * size[0], 0))
        pen, font = ImageDraw.Draw(canvas), ImageFont.truetype(font_file(), unit)
        caption = frame_caption(prepared, index)
        if size[0] < tiles[0].width:
            caption += f", reduced to {size[0] / tiles[0].width:.0%}"
        pen.text((6, size[1] + 3), caption, "white", font)
        strip = (6, size[1] + 2 * unit, width - 6, height - 6)
        for n, panel in enumerate(lights):
            for line in panel.lines[:1] if lights[1:] else panel.lines:
                _trace(pen, line, x, strip, colour_of(n) if lights[1:] else line.colour)
        for n, (channel, painter) in enumerate(painters.items()):
            left = (width - size[0] * len(tiles)) // 2 + n * size[0] + 6
            if len(tiles) > 1:
                pen.text(
                    (left, 4),
                    drawable(channel.title),
                    colour_of(n),
                    font,
                    stroke_width=1,
                    stroke_fill="black",
                )
            if painter.is_signed:
                _colour_bar(canvas, painter, (left, size[1] - 2 * unit), font)
        cursor = np.interp(now, x[[0, -1]], strip[::2])
        pen.line((cursor, strip[1], cursor, strip[3]), "white", max(1, unit // 10))
        yield canvas


def _tile(
    subject: Subject, channel: Channel, painter: Painter, index: int, chosen: Composition
) -> Image.Image:
    analysis, look = subject.analysis, painter.look
    prepared, detection = analysis.prepared, analysis.settings.detection
    number = channel.at(int(prepared.numbers[index]))
    field = (
        None
        if number is None
        else subject.field(channel, number, whole=chosen.movie_view == "frame")
    )
    if number is None or field is None:
        return Image.new("RGB", (_SIDE, _SIDE))
    rgb = painter.rgb(painter.original(number, field)[0])
    is_lit = chosen.selection and channel.is_main and subject.event is not None
    if is_lit and (lit := lit_in(analysis.scan, detection, lit_curve(look.lit, detection), index)):
        rows, cols = (
            (np.arange(field[n], field[n + 1] + 1) - prepared.crop[n]) // prepared.bin
            for n in (0, 2)
        )
        selected = lit.pixels.take(rows, 0, mode="clip").take(cols, 1, mode="clip")
        dimmed = (np.arange(256) * (1 - look.dim)).astype(np.uint8).take(rgb)
        rgb = np.where(selected[..., None], rgb, dimmed)
    zoom = math.ceil(_SIDE / max(rgb.shape))
    picture = Image.fromarray(rgb.repeat(zoom, axis=0).repeat(zoom, axis=1) if zoom > 1 else rgb)
    pen, thickness = ImageDraw.Draw(picture), 2 + max(picture.size) // 1000
    for outline in subject.outlines(channel, number):
        points = (zoom * (outline.points - field[2::-2] + 0.5)).ravel().tolist()
        pen.line(points, "black", thickness + 2)
        pen.line(points, outline.colour, thickness)
    return upright(picture, channel.frames, number)


def _colour_bar(
    canvas: Image.Image, painter: Painter, corner: tuple[int, int], font: ImageFont.FreeTypeFont
) -> None:
    contrast, height = painter.contrast, int(font.size)
    levels = contrast.levels(np.linspace(contrast.low, contrast.high, 5 * height))
    canvas.paste(Image.fromarray(painter.rgb(np.tile(levels, (height, 1)))), corner)
    text = drawable(f"±{contrast.high:.3g} {painter.prepared.frames.unit}")
    beside = (corner[0] + len(levels) + 4, corner[1])
    ImageDraw.Draw(canvas).text(beside, text, "white", font, stroke_width=1, stroke_fill="black")


def _trace(
    pen: ImageDraw.ImageDraw,
    line: Line,
    x: np.ndarray,
    strip: tuple[int, int, int, int],
    colour: str,
) -> None:
    """Draw the part of a curve in the movie's time, from its lowest to its highest."""
    shown = (line.x >= x[0]) & (line.x <= x[-1]) & ~np.isnan(line.y)
    if shown.sum() > 1:
        y = line.y[shown]
        down = np.interp(y, [y.min(), y.max()], [strip[3], strip[1]])
        points = np.column_stack([np.interp(line.x[shown], x[[0, -1]], strip[::2]), down])
        pen.line(points.ravel().tolist(), colour, max(2, (strip[2] - strip[0]) // 500))
