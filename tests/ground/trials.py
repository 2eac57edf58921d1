"""A seed gives a trial: a scene, its flares, one nuisance, and counts or a stretched picture."""

from dataclasses import dataclass, replace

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
    longest = max(1, count / (30 if layout == "two in turn" else 7))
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


def _scene(drawn, random, solar, side):
    """Return a quiet scene, and its brightest value."""
    if drawn["scene"] in scenes.SYNTHETIC:
        frames = scenes.synthetic(drawn["scene"], random, drawn["count"], side)
    else:
        frames = scenes.real(drawn["scene"], solar, drawn["count"])
    return frames, float(np.quantile(ndimage.minimum_filter(frames[0], 2), 0.999))


def _observed(frames, flares, brightest, drawn, random):
    """Add noise, the nuisance and the stretch."""
    stretch, nuisance = drawn["stretch"], NUISANCES[drawn["nuisance"]]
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
    return Trial(frames, flares, drawn["scene"], drawn["nuisance"], stretch, drawn["layout"])


def _drawn(seed, random, solar):
    return {
        "nuisance": list(NUISANCES)[seed % len(NUISANCES)],
        "layout": LAYOUTS[seed % len(LAYOUTS)],
        "scene": random.choice([*scenes.SYNTHETIC * 2, *(scenes.REAL if solar else ())]),
        "stretch": random.choice([*STRETCHES, *[None] * len(STRETCHES)]),
        "count": round(_log_uniform(random, 30, 160)),
    }


def trial(seed, solar=None, *, side=160, sizes=(0.2, 300), **chosen):
    """Without the folder ``solar``, scenes are synthetic. ``chosen`` overrides what is drawn."""
    random = np.random.default_rng(seed)
    drawn = _drawn(seed, random, solar) | chosen
    frames, brightest = _scene(drawn, random, solar, side)
    flares = _flares(drawn["layout"], random, len(frames), frames[len(frames) // 3], sizes)
    for flare in flares:
        frames = frames + brightest * scenes.planted(flare, frames.shape[1:], len(frames), random)
    return _observed(frames, flares, brightest, drawn, random)


def short_trial(seed, solar=None, **chosen):
    """Six to fifteen frames, with one flare or none. They are too few to cut into two scenes."""
    nuisances = [name for name in NUISANCES if name not in ("flip", "cut")]
    drawn = {
        "count": 6 + seed // 3 % 10,
        "layout": "one" if seed % 3 else "no flare",
        "nuisance": nuisances[seed // 3 % len(nuisances)],
    }
    return trial(seed, solar, **drawn | chosen)


def dimming_trial(seed, solar=None, *, side=160, **chosen):
    """A wide patch loses some of its light, which is its ``size``, and slowly gets it back."""
    random = np.random.default_rng(seed)
    drawn = _drawn(seed, random, solar) | {"layout": "one" if seed % 5 else "no flare"} | chosen
    frames, brightest = _scene(drawn, random, solar, side)
    count, shape, dimmings = len(frames), frames.shape[1:], []
    if drawn["layout"] == "one":
        start, fall = round(count * random.uniform(0.25, 0.45)), random.integers(2, count // 7)
        at, depth = random.uniform(0.3, 0.7, 2) * shape, random.uniform(0.4, 0.9)
        dimmings = [Flare(start, start + fall, start + 3 * fall, *at, depth)]
        lost = np.interp(range(count), [start, start + fall, start + 5 * fall], [0, depth, 0])
        patch = scenes.blob(shape, at, max(shape) * random.uniform(0.04, 0.09))
        frames = frames * (1 - lost[:, None, None] * np.minimum(1.5 * patch, 1))
    return _observed(frames, dimmings, brightest, drawn, random)


def long_trial(seed, *, count=3000, side=64, every=150, emerging=5.0, **chosen):
    """Like flares at even steps. In the middle third, a region emerges and then stays.

    It grows to ``emerging`` times the brightest that the scene had.
    """
    random = np.random.default_rng(seed)
    drawn = _drawn(seed, random, None) | {"nuisance": "none", "layout": "many", "count": count}
    drawn |= chosen
    frames, brightest = _scene(drawn, random, None, side)
    shape, flares, lasting = frames.shape[1:], [], 100
    home = random.uniform(0.2, 0.8, 2) * shape
    growth = np.interp(range(count), [0.4 * count, 0.6 * count], [0, emerging * brightest])
    frames += growth[:, None, None] * scenes.blob(shape, home, side / 20)
    for start in range(every // 2, count - every // 3, every):
        at = home
        while np.hypot(*(at - home)) < side / 4:
            at = random.uniform(0.15, 0.85, 2) * shape
        rise, size = random.integers(2, 7), random.uniform(4, 8)
        first = Flare(0, rise, rise + round(rise * random.uniform(0.7, 2)), *at, size)
        light = brightest * scenes.planted(first, shape, lasting, random)
        frames[start : start + lasting] += light[: count - start]
        flares.append(replace(first, start=start, peak=start + rise, end=start + first.end))
    return _observed(frames, flares, brightest, drawn, random)
