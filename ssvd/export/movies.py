"""An event as a movie in original pixels, with its channels side by side over its light curves."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ssvd.boxes import Box
from ssvd.errors import InputError
from ssvd.export.contrast import Contrast, colours_for, contrast_for
from ssvd.export.lettering import drawable, font_file
from ssvd.export.movie_formats import fits, gif, mp4
from ssvd.export.options import Composition, Look
from ssvd.export.pictures import MARK, frame_caption, surroundings, upright
from ssvd.export.selection import lit_curve, lit_in
from ssvd.export.timeline import CYCLE, Line, along, timeline_of
from ssvd.measuring.channels import Channel
from ssvd.measuring.photometry import cutout
from ssvd.results.analysis import Analysis
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared

KINDS = ("mp4", "gif")
_SIDE = 480  # small pictures are enlarged, by a whole factor, to about this
_MOST_FRAMES, _MARGIN = 300, 5

Size = tuple[int, int]


def movie(analysis: Analysis, look: Look, kind: str, chosen: Composition | None = None) -> bytes:
    """Return an event, with a few frames either side, as one of `KINDS`. A long one is thinned."""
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
    prepared, event = analysis.prepared, analysis.subject(chosen.event)
    if event is None or event.place is None:
        raise InputError(f"{prepared.frames.name}: there is no event to make a movie of.")
    place = event.place
    boxes = [
        prepared.crop if chosen.movie_view == "frame" else surroundings(prepared, place),
        place.box,
    ]
    first = max(0, prepared.index(event.start) - _MARGIN)
    stop = min(len(prepared), prepared.index(event.end) + _MARGIN + 1)
    indices = range(first, stop, math.ceil((stop - first) / _MOST_FRAMES))
    curves = analysis.curves(analysis.apertures([event])[:1])
    lights = [p for p in timeline_of(analysis, utc=True, curves=curves).panels if p.kind == "light"]
    x = along(prepared.frames, prepared.numbers[indices], utc=True)
    contrasts = [contrast_for(Prepared(c.frames, Preparation()), look) for c in analysis.channels]
    size = None
    for index, now in zip(indices, x.tolist(), strict=True):
        tiles = [
            _tile(analysis, channel, index, boxes, look, contrast, chosen.selection and not n)
            for n, (channel, contrast) in enumerate(zip(analysis.channels, contrasts, strict=True))
        ]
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
        for n, (panel, channel) in enumerate(zip(lights, analysis.channels, strict=True)):
            _trace(pen, panel.lines[0], x, strip, CYCLE[n % len(CYCLE)])
            if len(lights) > 1:
                pen.text(
                    (n * size[0] + 6, 4),
                    drawable(channel.title),
                    CYCLE[n % len(CYCLE)],
                    font,
                )
        cursor = np.interp(now, x[[0, -1]], strip[::2])
        pen.line((cursor, strip[1], cursor, strip[3]), "white", max(1, unit // 10))
        yield canvas


def _tile(
    analysis: Analysis,
    channel: Channel,
    index: int,
    boxes: list[Box],
    look: Look,
    contrast: Contrast,
    lit: bool,
) -> Image.Image:
    scan, prepared = analysis.scan, analysis.prepared
    number = channel.at(int(prepared.numbers[index]))
    field, box = (None, None) if number is None else channel.boxes(boxes, number)
    if number is None or field is None:
        return Image.new("RGB", (2, 2))
    colours = colours_for(channel.frames, look)
    levels = contrast.levels(cutout(channel.frames, [number], field)[0])
    detection = analysis.settings.detection
    if lit and (chosen := lit_in(scan, detection, lit_curve(look.lit, detection), index)):
        rows, cols = (
            (np.arange(field[n], field[n + 1] + 1) - prepared.crop[n]) // prepared.bin
            for n in (0, 2)
        )
        selected = chosen.pixels.take(rows, 0, mode="clip").take(cols, 1, mode="clip")
        rgb = (colours * (1 - look.dim)).astype(np.uint8).take(levels, axis=0)
        rgb[selected] = colours[levels[selected]]
    else:
        rgb = colours.take(levels, axis=0)
    zoom = math.ceil(_SIDE / max(rgb.shape))
    picture = Image.fromarray(rgb.repeat(zoom, axis=0).repeat(zoom, axis=1) if zoom > 1 else rgb)
    if box is not None:
        top, bottom, left, right = zoom * (np.array(box) - np.repeat(field[::2], 2) + (0, 1, 0, 1))
        outline = (left - 2, top - 2, right + 1, bottom + 1)
        ImageDraw.Draw(picture).rectangle(
            outline, outline=MARK, width=1 + max(picture.size) // 1000
        )
    return upright(picture, channel.frames, number)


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
