"""Synthetic frames, series and files."""

import csv
import io
from fractions import Fraction

import av
import numpy as np
from astropy.io import fits
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from scipy.signal import lfilter

from ssvd.readers.demo import flare_profile

KINDS = (
    "normal",
    "ties",
    "saturated",
    "zero",
    "constant",
    "low-rank",
    "image",
    "sparse",
    "spiky",
    "islands",
)


def matrix(kind, m, n, random):
    noise = random.normal(size=(m, n))
    glow = np.outer(np.hanning(m + 2)[1:-1], np.hanning(n + 2)[1:-1])
    return {
        "normal": noise,
        "ties": random.integers(-2, 3, (m, n)).astype(float),
        "saturated": np.clip(np.round(500 * glow + 20 * noise), 0, 255),
        "zero": np.zeros((m, n)),
        "constant": np.full((m, n), -3.7),
        "low-rank": random.normal(size=(m, 2)) @ random.normal(size=(2, n)),
        "image": 100 + 50 * glow + noise,
        "sparse": noise * (random.random((m, n)) < 0.1),
        "islands": np.ceil(4 * random.random((m, n)))
        * np.outer(random.random(m) < 0.4, random.random(n) < 0.4)
        * (noise > 0),
        "spiky": noise * 10.0 ** random.integers(-12, 3, (m, n)),
    }[kind]


@st.composite
def problems(draw, largest, kinds=KINDS):
    """A matrix at any scale, with sizes that favour the extremes."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    m, n = (
        draw(st.sampled_from([1, *random.integers(2, largest + 1, 7).tolist()][::-1])) for _ in "mn"
    )
    a = matrix(draw(st.sampled_from(kinds)), m, n, random) * 10.0 ** draw(st.integers(-20, 20))

    def size(most):
        return draw(st.sampled_from([*random.integers(1, most + 1, 4).tolist(), most, 1]))

    s1, s2 = size(m), size(n)
    return a, s1, s2, size(min(s1, s2))


def flare_movie(count=60, shape=(32, 40), start=25, at=(22, 9), height=150, seed=0):
    """8-bit frames with a steady bright patch, and a flare somewhere else."""
    random = np.random.default_rng(seed)
    rows, cols = np.indices(shape)
    scene = 40 + 190 * np.exp(-((rows - 7) ** 2 + (cols - 30) ** 2) / 18)
    blob = height * np.exp(-((rows - at[0]) ** 2 + (cols - at[1]) ** 2) / 12)
    light = flare_profile(np.arange(count, dtype=float), start, 5, 8)[:, None, None] * blob
    return np.clip(scene + light + random.normal(0, 1.5, (count, *shape)), 0, 255).astype(np.uint8)


def many_flares(flares, count):
    """`flare_movie`'s scene, with flares of rising height at even steps and in changing places."""
    frames, step = flare_movie(count, height=0), count // (flares + 1)
    rows, cols = np.indices(frames.shape[1:])
    light = flare_profile(np.arange(35.0), 0, 4, 4)[:, None, None]
    for n in range(flares):
        spot = np.exp(-((rows - 18 - n * 3 % 8) ** 2 + (cols - 7 - n * 11 % 26) ** 2) / 12)
        frames[(n + 1) * step :][:35] += ((110 + 90 * n / flares) * light * spot).astype(np.uint8)
    return frames


def sun(count=50, side=96, seed=0, drift=0.0, grain=1.0):
    """8-bit-like frames of a textured disk with active regions, as a log stretch shows them."""
    random = np.random.default_rng(seed)
    rows, cols = np.indices((side, side)) / side - 0.5
    texture = sum(
        ndimage.gaussian_filter(random.normal(size=(side, side)), s) * s for s in (1.5, 5)
    )
    disk = 1 / (1 + np.exp(np.minimum((np.hypot(rows, cols) - 0.45) * 60, 50)))
    moved = (ndimage.shift(texture, (0, drift * i), mode="wrap", order=1) for i in range(count))
    scene = np.array([25 + disk * 75 * np.exp(0.6 * each) for each in moved])
    return np.clip(scene + random.normal(0, grain, scene.shape), 0, 240)


def with_flare(frames, start, at, rise=4, decay=6, height=160, width=4.0, ceiling=255):
    rows, cols = np.indices(frames.shape[1:])
    spot = np.exp(-((rows - at[0]) ** 2 + (cols - at[1]) ** 2) / (2 * width**2))
    light = flare_profile(np.arange(len(frames), dtype=float), start, rise, decay)
    return np.minimum(frames + height * light[:, None, None] * spot, ceiling)


QUIET_MOVIES = {
    "white noise": lambda random, seed: random.normal(100, 10, (60, 48, 48)),
    "few photons": lambda random, seed: random.poisson(sun(60, 48, seed) / 50).astype(float),
    "correlated noise": lambda random, seed: (
        sun(60, 48, seed) + lfilter([1], [1, -0.8], random.normal(0, 4, (80, 48, 48)), axis=0)[20:]
    ),
    "growing brighter": lambda random, seed: (
        sun(60, 48, seed) * np.linspace(1, 1.5, 60)[:, None, None]
    ),
    "wandering gain": lambda random, seed: (
        sun(60, 48, seed) * np.exp(np.cumsum(random.normal(0, 0.02, 60)))[:, None, None]
    ),
    "rotation": lambda random, seed: np.array(
        [
            ndimage.shift(f, (0, 0.1 * i), order=1, mode="nearest")
            for i, f in enumerate(sun(60, 48, seed))
        ]
    ),
}


def quiet_movie(kind, seed):
    return QUIET_MOVIES[kind](np.random.default_rng(seed), seed)


def write_video(path, frames, codec="ffv1", pixels="gray", stamps=None, options=None, muxing=None):
    with av.open(str(path), "w", options=muxing or {}) as container:
        stream = container.add_stream(codec, rate=25, options=options or {})
        encoder = stream.codec_context
        encoder.height, encoder.width = frames[0].shape[:2]
        encoder.pix_fmt, step = pixels, Fraction(1, 25)
        for i, array in enumerate(frames):
            kind = "rgb24" if array.ndim == 3 else "gray16le" if array.itemsize == 2 else "gray"
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(array), kind)
            frame.pts, frame.time_base = i if stamps is None else stamps[i], step
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def write_pictures(folder, frames, ending="png", first=0):
    folder.mkdir(parents=True, exist_ok=True)
    for i, frame in enumerate(frames, first):
        Image.fromarray(frame).save(folder / f"frame {i}.{ending}")
    return folder


def write_fits(path, array, tiled=False, **cards):
    header = fits.Header({key.replace("DATE_", "DATE-"): value for key, value in cards.items()})
    hdus = (
        [fits.PrimaryHDU(), fits.CompImageHDU(array, header)]
        if tiled
        else [fits.PrimaryHDU(array, header)]
    )
    fits.HDUList(hdus).writeto(path, overwrite=True)
    return path


def cut(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    return path


def rows_of(text):
    text = text.decode("utf-8-sig") if isinstance(text, bytes) else text
    return list(csv.DictReader(io.StringIO(text)))


def spans_of(text):
    return [
        tuple(int(row[f"{part}_frame"]) for part in ("start", "peak", "end"))
        for row in rows_of(text)
    ]
