"""Synthetic active regions with three flares. Every run gives the same pixels."""

from __future__ import annotations

import functools
import threading
from pathlib import Path

import numpy as np
import scipy

from ssvd.readers.frames import Frames, Image
from ssvd.readers.options import Reading
from ssvd.readers.part import Digest, FileFrames, Pixels
from ssvd.readers.source import Source

NAME = "Synthetic demo"
_COUNT, _SHAPE, _SEED = 300, (232, 292), 20110216
_PADDED = 320
_ONCE = threading.Lock()

# Start frame, frames of rise, decay time in frames, peak counts.
_FLARES = ((150, 6, 9.0, 800.0), (196, 10, 26.0, 1100.0), (203, 8, 14.0, 700.0))


def demo(reading: Reading | None = None) -> Frames:
    """Return 300 frames of 232 × 292: a weak flare, then two at once in different regions."""
    note = "Synthetic data, not an observation: flares were put in at frames 150, 196 and 203."
    return Frames(NAME, [_Demo()], reading or Reading(), [note])


def flare_profile(frames: Image, start: float, rise: float, decay: float) -> Image:
    """Return a light curve that rises linearly to 1 and then decays exponentially."""
    since = frames - start
    return np.where(since < rise, np.maximum(since, 0) / rise, np.exp(-abs(since - rise) / decay))


def _loop(a: tuple[float, float], b: tuple[float, float], bulge: float, width: float) -> Image:
    """Draw an arch between two footpoints, brighter at its feet, with a peak of 1."""
    along = np.linspace(0, 1, 200)
    arch, foot = bulge * np.sin(np.pi * along), (1 - np.cos(np.pi * along)) / 2
    rows = a[0] + (b[0] - a[0]) * foot - arch * (b[1] - a[1])
    cols = a[1] + (b[1] - a[1]) * foot + arch * (b[0] - a[0])
    down, across = (
        np.exp(-0.5 * ((np.arange(side) + 0.5 - at[:, None]) / width).clip(-9, 9) ** 2)
        for side, at in zip(_SHAPE, (rows, cols), strict=True)
    )
    line = down.T @ across
    return np.asarray(line / line.max())


def _scene() -> tuple[Image, ...]:
    """Return the quiet scene, and the shapes of the flares."""
    random = np.random.default_rng(_SEED)

    def texture(scale: float) -> Image:
        field = scipy.ndimage.gaussian_filter(random.normal(size=_SHAPE), scale)
        return np.asarray(field / field.std())

    quiet = 45 * np.exp(0.28 * texture(14) + 0.16 * texture(4) + 0.1 * texture(1.3))
    loops = np.zeros(_SHAPE)
    for left, right, count, reach in (
        ((132, 104), (112, 186), 46, 0.95),
        ((62, 52), (70, 88), 9, 0.6),
        ((192, 218), (182, 256), 14, 0.65),
    ):
        for _ in range(count):
            a, b = random.normal(left, 9 * reach), random.normal(right, 9 * reach)
            strand = _loop(
                tuple(a), tuple(b), random.uniform(-reach, reach), random.uniform(0.9, 2)
            )
            loops += random.uniform(35, 130) * strand
    quiet += loops + 0.9 * scipy.ndimage.gaussian_filter(loops, 12) * np.exp(0.25 * texture(1.5))
    weak = _loop((63, 56), (69, 84), 0.35, 2.0)
    strong = sum(_loop((118 + 5 * i, 126 + i), (104 + 5 * i, 164 + i), 0.3, 1.8) for i in range(5))
    return (
        quiet,
        weak,
        np.asarray(strong / np.max(strong)),
        _loop((191, 222), (184, 252), -0.35, 2.2),
    )


@functools.cache
def _spectra() -> list[Pixels]:
    """Return the Fourier transforms of the rows of `_scene`, padded so that they wrap smoothly."""
    room = ((0, 0), (0, _PADDED - _SHAPE[1]))
    padded = (
        np.pad(x, room, "linear_ramp", end_values=0 if n else 45) for n, x in enumerate(_scene())
    )
    return [np.fft.rfft(x).astype(np.complex64) for x in padded]


class _Demo(FileFrames):
    def __init__(self) -> None:
        super().__init__(Source(Path(), NAME), _COUNT, _SHAPE)

    def read(self, index: int) -> Pixels:
        with _ONCE:
            quiet, *shapes = _spectra()
        spectrum = quiet * np.float32(1 + 0.006 * index / _COUNT)
        for shape, (start, rise, decay, peak) in zip(shapes, _FLARES, strict=True):
            if index > start:
                spectrum += shape * np.float32(
                    peak * flare_profile(np.array(index), start, rise, decay)
                )
        # Solar rotation, as a phase shift: interpolating would blur some frames more than others.
        spectrum *= np.exp(-2j * np.pi * 0.012 * index * np.fft.rfftfreq(_PADDED))
        light = np.maximum(np.fft.irfft(spectrum)[:, : _SHAPE[1]], 0)
        # At these counts photon noise is nearly normal, which is far quicker to draw.
        noise = np.random.default_rng([_SEED, index]).standard_normal(_SHAPE, np.float32)
        return np.asarray(np.maximum(np.rint(light + np.sqrt(light) * noise), 0))

    def fingerprint(self, index: int, digest: Digest) -> str:
        return f"demo-2:{index}"  # change the number if the pixels change

    def other_fingerprints(self, index: int, digest: Digest) -> list[str]:
        return [f"demo-1:{index}"]  # reviews of the first release's demo, whose flares are here too
