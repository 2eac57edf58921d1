"""A seed gives a trial: a scene, its flares, one nuisance, and counts or a stretched picture."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tests.ground import scenes
from tests.ground.nuisances import NUISANCES, ON_COUNTS, ON_PICTURES
from tests.ground.scenes import Flare

TUNING, FRESH = range(560), range(100_000, 100_280)
"""Numbers are chosen on the first seeds, and figures are reported on the second."""
LAYOUTS = ("no flare", "one", "one", "two at once", "two in turn")
STRETCHES = {
    "logarithm": lambda x: np.log1p(200 * x) / np.log1p(200),
    "square root": np.sqrt,
    "fourth root": lambda x: x**0.25,
}


@dataclass(frozen=True)
class Trial:
    frames: np.ndarray
    flares: list[Flare]
    scene: str
    nuisance: str
    stretch: str | None
    layout: str

    @property
    def clip(self):
        """Its labels, in the form that the labelled clips have."""
        spans = [vars(flare) | {"places": [(flare.row, flare.col)]} for flare in self.flares]
        return {"events": spans}


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _flares(layout, random, count, scene, sizes):
    shape = scene.shape

    def flare(start, longest, at, size):
        rise = round(_log_uniform(random, 1, longest))
        end = start + rise + max(1, round(rise * random.uniform(0.7, 2)))
        return Flare(start, start + rise, end, *at, size)

    if layout == "no flare":
        return []
    at, start = random.uniform(0.15, 0.85, 2) * shape, round(count * random.uniform(0.25, 0.45))
    if random.random() < 0.5:  # as real flares do, it sits in the brightest region
        brightest = np.unravel_index(ndimage.gaussian_filter(scene, 3).argmax(), shape)
        at = np.clip(brightest + random.normal(0, 4, 2), 8, np.subtract(shape, 8))
    longest = count / (30 if layout == "two in turn" else 7)
    first = flare(start, longest, at, _log_uniform(random, *sizes))
    size = first.size * _log_uniform(random, 1 / 4, 4)
    if layout == "two in turn":  # the first is down to an eighth, and no brighter than the scene
        faded = round(max(3, np.log2(first.size)) * (first.end - first.peak))
        return [first, flare(min(first.peak + faded + 1, count - 6), longest, at, size)]
    if layout == "two at once":
        while np.hypot(*(at - (first.row, first.col))) < 0.3 * max(shape):
            at = random.uniform(0.15, 0.85, 2) * shape
        return [first, flare(random.integers(start, first.peak + 1), longest, at, size)]
    return [first]


def trial(seed, solar=None, *, side=160, sizes=(0.2, 300), **chosen):
    """Without the folder ``solar``, scenes are synthetic. ``chosen`` overrides what is drawn."""
    random = np.random.default_rng(seed)
    drawn = {
        "nuisance": list(NUISANCES)[seed % len(NUISANCES)],
        "layout": LAYOUTS[seed % len(LAYOUTS)],
        "scene": random.choice([*scenes.SYNTHETIC * 2, *(scenes.REAL if solar else ())]),
        "stretch": random.choice([*STRETCHES, *[None] * len(STRETCHES)]),
        "count": round(_log_uniform(random, 30, 160)),
    } | chosen
    scene, stretch, nuisance = drawn["scene"], drawn["stretch"], NUISANCES[drawn["nuisance"]]
    if scene in scenes.SYNTHETIC:
        frames = scenes.synthetic(scene, random, drawn["count"], side)
    else:
        frames = scenes.real(scene, solar, drawn["count"])
    brightest = float(np.quantile(ndimage.minimum_filter(frames[0], 2), 0.999))
    flares = _flares(drawn["layout"], random, len(frames), frames[len(frames) // 3], sizes)
    for flare in flares:
        frames = frames + brightest * scenes.planted(flare, frames.shape[1:], len(frames), random)
    photons = _log_uniform(random, 200, 30_000) / brightest
    frames = frames + np.sqrt(frames / photons) * random.standard_normal(frames.shape, np.float32)
    if nuisance in ON_COUNTS:
        frames = nuisance(frames, random, brightest)
    if stretch := stretch or ("logarithm" if nuisance in ON_PICTURES else None):
        white = brightest * _log_uniform(random, 1, 6)
        frames = (255 * STRETCHES[stretch](np.clip(frames / white, 0, 1))).round().astype(np.uint8)
    if nuisance in ON_PICTURES:
        frames = nuisance(frames, random, brightest)
    frames = frames if stretch else frames.astype(np.float32)
    return Trial(frames, flares, scene, drawn["nuisance"], stretch, drawn["layout"])
