"""From values to colours, in the same way for every frame of a sequence."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from plotly.colors import sample_colorscale

from ssvd.export.options import INSTRUMENT, Look
from ssvd.readers import demo
from ssvd.readers.frames import Frames, Image
from ssvd.readers.headers.instruments import is_solar
from ssvd.solar.sky import instrument_colours

Bytes = NDArray[np.uint8]

# Where each of red, green and blue starts and stops rising, and the power that it rises with.
_SOLAR = {
    "Solar gold": ((0, 0.69, 1), (0, 1, 1), (0.75, 1, 1)),
    "Solar bronze": ((0, 1, 0.5), (0, 1, 1), (0, 1, 2)),
    "Solar red": ((0, 0.69, 1), (0.47, 1, 1), (0.75, 1, 1)),
    "Solar teal": ((0.47, 1, 1), (0, 0.69, 1), (0, 0.69, 1)),
    "Grey": ((0, 1, 1),) * 3,
}
_SIGNED = "Signed"
_BLUE_TO_ORANGE = np.array(
    [(0.7, 0.9, 1), (0, 0.4, 0.75), (0, 0, 0), (0.85, 0.37, 0), (1, 0.93, 0.7)]
)


@dataclass(frozen=True)
class Contrast:
    """The values that are drawn black and white, and the curve between them."""

    low: float
    high: float
    stretch: str = "linear"
    signed: bool = False
    """Whether zero is in the middle, as for differences. ``low`` is then minus ``high``."""

    def levels(self, values: Image) -> Bytes:
        """Return 0 to 255. What is missing is 0, or the middle if it is signed."""
        sizes, low = (abs(values), 0.0) if self.signed else (values, self.low)
        share = np.nan_to_num(np.clip((sizes - low) / (self.high - low), 0, 1))
        if self.stretch == "square root":
            share = np.sqrt(share)  # the default; importing astropy's would delay it by 0.4 s
        elif self.stretch == "log":
            from astropy.visualization import LogStretch

            share = LogStretch(999)(share)
        if self.signed:
            share = 0.5 + np.where(values < 0, -share, share) / 2
        return np.asarray(255 * share + 0.5).astype(np.uint8)


def contrast_of(frames: Frames, pixels: Image, look: Look, *, signed: bool = False) -> Contrast:
    """Take the percentiles of some pixels. Differences are ``signed``."""
    low, high = _percentiles(pixels[~np.isnan(pixels)], look)
    if signed:
        reach = max(abs(low), abs(high)) or 1.0
        return Contrast(-reach, reach, look.stretch or "square root", signed=True)
    stretch = look.stretch or ("linear" if frames.colour else "square root")
    return Contrast(low, high if high > low else low + (abs(low) or 1), stretch)


def _percentiles(known: Image, look: Look) -> list[float]:
    return list(map(float, np.percentile(known, [look.low, look.high]) if known.size else (0, 1)))


def colours_for(frames: Frames, look: Look, *, signed: bool = False) -> Bytes:
    """Return the 256 RGB colours that these frames are drawn in."""
    if look.colours != INSTRUMENT:
        return colour_table(look.colours)
    if signed:
        return colour_table(_SIGNED)
    if (own := instrument_colours(frames)) is not None:
        return own
    is_sun = frames.name == demo.NAME or frames.reading.full_disk or is_solar(frames.header(0)[0])
    return colour_table("Solar gold" if is_sun else "Grey")


@functools.cache
def colour_table(name: str) -> Bytes:
    """Return 256 RGB colours: one of ours, or one of Plotly's scales."""
    x = np.linspace(0, 1, 256)
    if name in _SOLAR:
        table = np.transpose([np.clip((x - a) / (b - a), 0, 1) ** p for a, b, p in _SOLAR[name]])
    elif name == _SIGNED:
        table = np.transpose(
            [np.interp(x, np.linspace(0, 1, 5), each) for each in _BLUE_TO_ORANGE.T]
        )
    else:
        table = np.array(sample_colorscale(name, x.tolist(), colortype="tuple"))
    return np.asarray(255 * table + 0.5).astype(np.uint8)
