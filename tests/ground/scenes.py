"""Quiet scenes in counts, and flares to plant in them."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

import ssvd
from ssvd.scoring.pixels import binned

SYNTHETIC = ("synthetic disk", "synthetic close-up")
# File, frames, crop, binning, and the range of brightness that an 8-bit picture is taken to span.
REAL = {
    "AIA 171 Å close-up": ("postflare_fits", np.s_[:], np.s_[:, :], 3, None),
    "AIA 304 Å close-up": ("postflare_fits_304", np.s_[:], np.s_[:, :], 3, None),
    "disk at solar minimum": ("quiet_with_eclipses.mp4", np.s_[36:116], np.s_[:, :], 3, 100),
    "disk with active regions": ("bright_core.mp4", np.s_[40:120], np.s_[:, 140:500], 2, 100),
}


def _texture(random, shape, scale):
    field = ndimage.gaussian_filter(random.normal(size=shape), scale, mode="wrap")
    return field / field.std()


def blob(shape, at, width, stretch=1.0, angle=0.0):
    """An ellipse with a peak of 1, and the faint wings that a telescope gives it."""
    down, across = np.indices(shape) - np.reshape(at, (2, 1, 1))
    along = (down * np.cos(angle) + across * np.sin(angle)) / stretch
    square = (along**2 + (across * np.cos(angle) - down * np.sin(angle)) ** 2) / width**2
    return (0.98 * np.exp(-square / 2) + 0.02 / (1 + square / 4) ** 2).astype(np.float32)


def synthetic(kind, random, count, side):
    """A scene that evolves slowly. Its loops wax and wane by a fifth or so."""
    shape = (side, side) if kind == "synthetic disk" else (side * 3 // 4, side)
    glow = np.exp(0.3 * _texture(random, shape, side / 20) + 0.15 * _texture(random, shape, 1.5))
    width = side / 14
    if kind == "synthetic disk":
        radius = np.hypot(*(np.indices(shape) / side - 0.5)) / 0.4
        glow *= np.where(radius < 1, 1 + radius**8, 2 * np.exp(-12 * (radius - 1))) + 0.02
        width = side / 40
    for _ in range(random.integers(1, 5)):
        at, height = random.uniform(0.25, 0.75, 2) * shape, random.uniform(3, 20)
        region = blob(shape, at, width, random.uniform(1, 2), random.uniform(0, np.pi))
        glow += height * region * np.exp(0.3 * _texture(random, shape, 1.5))
    turns = np.arange(count)[:, None, None] * 2 * np.pi / random.uniform(40, 400)
    first, second = (0.08 * _texture(random, shape, side / 50) for _ in range(2))
    return 100 * glow * np.exp(first * np.cos(turns) + second * np.sin(turns))


@functools.cache
def _clip(kind, solar):
    name, frames, crop, factor, span = REAL[kind]
    source = ssvd.load(solar / name)
    pictures = (np.ascontiguousarray(source[i][crop]) for i in range(len(source))[frames])
    clip = np.array([binned(picture, factor)[0] for picture in pictures], np.float32)
    return np.maximum(clip, 0) if span is None else 20 * span ** (clip / 255)


def real(kind, solar, count):
    """A quiet clip, played forwards and backwards for as long as it takes."""
    clip = _clip(kind, solar)
    return np.concatenate([clip, clip[-2:0:-1]]).take(range(count), 0, mode="wrap")


@dataclass(frozen=True)
class Flare:
    """``size`` is its peak over the scene's brightest. ``end`` is where it has halved."""

    start: int
    peak: int
    end: int
    row: float
    col: float
    size: float


def planted(flare, shape, count, random):
    """Return a flare's light over the scene's brightest: one or two ribbons, then loops."""
    t = np.arange(count, dtype=np.float32)
    rise, half = flare.peak - flare.start, flare.end - flare.peak
    phase = np.clip((t - flare.start) / rise, 0, 1)
    kernel = np.sin(np.pi * phase / 2) ** 2 * 0.5 ** (np.maximum(t - flare.peak, 0) / half)
    late = np.maximum(t - flare.peak, 0) / (3 * half)
    loops = random.uniform(0, 0.15) * (late * np.exp(1 - late)) ** 2
    width, angle = max(shape) * random.uniform(0.011, 0.022), random.uniform(0, np.pi)
    at = np.array([flare.row, flare.col])
    across = np.array([-np.sin(angle), np.cos(angle)])
    apart = across * max(shape) * random.uniform(0.02, 0.05) * (random.random() < 0.3)
    stretch, second = random.uniform(1, 2), random.uniform(0.5, 1)
    ribbons = (blob(shape, at + side * apart, width, stretch, angle) for side in (1, -1))
    light = kernel[:, None, None] * np.maximum(next(ribbons), second * next(ribbons))
    arcade = blob(shape, at + 2.5 * width * across, width, 2, angle)
    return flare.size * (light + loops[:, None, None] * arcade)
