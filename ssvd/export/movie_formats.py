"""Pictures as an MP4 or a GIF, within what players can be relied on for."""

from __future__ import annotations

import io
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import av
import numpy as np
from PIL import Image

_LARGEST_GIF = 1024
_FASTEST_GIF = 50  # frames a second; viewers slow a faster one down
# H.264's level 5.1, in blocks of 16 × 16 pixels.
_BLOCK, _BLOCKS_A_SIDE, _BLOCKS_A_FRAME, _BLOCKS_A_SECOND = 16, 543, 36_864, 983_040
_H264 = {"crf": "17", "preset": "veryfast", "level": "5.1", "maxrate": "200M", "bufsize": "200M"}


def fits(size: tuple[int, int], kind: str, fps: float) -> bool:
    """Return whether a kind of movie can have pictures of this size."""
    if kind == "gif":
        return max(size) <= _LARGEST_GIF
    blocks = [math.ceil(side / _BLOCK) for side in size]
    most = min(_BLOCKS_A_FRAME, _BLOCKS_A_SECOND / fps)
    return max(blocks) <= _BLOCKS_A_SIDE and math.prod(blocks) <= most


def note_on_rate(kind: str, fps: float) -> str | None:
    """Say why a movie cannot have the rate that is asked for, if it cannot."""
    if kind == "gif" and fps > _FASTEST_GIF:
        return f"A GIF plays at {_FASTEST_GIF} frames a second at most. An MP4 can be faster."
    return None


def gif(pictures: Iterator[Image.Image], fps: float) -> bytes:
    """Return a GIF. It counts hundredths of a second, so frames are rounded up and down in turn."""
    first, *rest = (picture.convert("P", palette=Image.Palette.ADAPTIVE) for picture in pictures)
    hundredths = np.round(np.arange(len(rest) + 2) * 100 / min(fps, _FASTEST_GIF))
    durations = [10 * int(step) for step in np.diff(hundredths)]
    timing = {"duration": durations if rest else durations[0], "loop": 0}
    first.save(out := io.BytesIO(), "GIF", save_all=True, append_images=rest, **timing)
    return out.getvalue()


def mp4(pictures: Iterator[Image.Image], fps: float) -> bytes:
    """Return an MP4, holding one picture at a time."""
    first = next(pictures)
    with av.open(out := io.BytesIO(), "w", "mp4") as file:
        stream = file.add_stream("libx264", Fraction(fps).limit_denominator(100), _H264)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = *first.size, "yuv420p"
        for picture in itertools.chain([first], pictures):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(np.asarray(picture), "rgb24")))
        file.mux(stream.encode())
    return out.getvalue()
