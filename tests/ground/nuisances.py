"""What telescopes and film-makers add. Each takes and gives frames, with time first."""

import io

import av
import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage


def saturation(frames, random, brightest):
    """A diffraction cross of dots, and charge that spills along the columns of a full well."""
    well, reach = brightest * random.uniform(2, 8), max(frames.shape[1:]) // 30
    over = np.maximum(frames - well, 0)
    for order in range(1, 7):
        for down, across in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            by = (0, down * order * reach, across * order * reach)
            frames = frames + 0.02 / order * ndimage.shift(over, by, order=0)
    over, rows = np.maximum(frames - well, 0), np.arange(frames.shape[1])[:, None]
    spilt = over.sum(axis=1, keepdims=True)
    middle = (over * rows).sum(axis=1, keepdims=True) / np.maximum(spilt, 1e-9)
    length = 0.3 * spilt / well + (over > 0).sum(axis=1, keepdims=True)
    return np.where(abs(rows - middle) < length / 2, well, np.minimum(frames, well))


def exposure_control(frames, random, brightest):
    """Every other exposure is cut short while something saturates, and the rest are clipped."""
    well = brightest * random.uniform(2, 5)
    exposure = np.minimum(well / frames.max(axis=(1, 2), keepdims=True), 1)
    exposure[::2] = 1
    seen = np.minimum(frames * np.maximum(exposure, 0.05), well)
    return seen / np.maximum(exposure, 0.05) if random.random() < 0.5 else seen


def autoscaling(frames, random, brightest):
    return frames * brightest / np.quantile(frames, 0.9995, axis=(1, 2), keepdims=True)


def flicker(frames, random, brightest):
    return frames * random.uniform(0.6, 1, (len(frames), 1, 1))


def few_photons(frames, random, brightest):
    return (
        random.poisson(np.maximum(frames, 0) * (photons := random.uniform(10, 50)) / brightest)
        * brightest
        / photons
    )


def particle_hits(frames, random, brightest):
    frames = frames.copy()
    for frame in frames:
        for _ in range(random.poisson(15)):
            steps = np.arange(random.geometric(0.3))[:, None] * random.normal(size=2)
            track = (random.uniform(0, frame.shape) + steps).astype(int) % frame.shape
            frame[tuple(track.T)] += brightest * 10 ** random.uniform(-0.5, 1.5)
        if random.random() < 0.03:  # a clump
            top, left = random.integers(np.subtract(frame.shape, 8))
            frame[top : top + 4, left : left + 4] += 5 * brightest
    return frames


def _moved(frames, shifts):
    pairs = zip(frames, shifts, strict=True)
    return np.array([ndimage.shift(frame, by, order=1, mode="nearest") for frame, by in pairs])


def jitter(frames, random, brightest):
    """The pointing shakes, and once it jumps."""
    side, t = max(frames.shape[1:]), np.arange(len(frames))[:, None]
    jump = (t > random.integers(len(frames))) * random.uniform(-0.025, 0.025, 2) * side
    return _moved(frames, jump + random.normal(0, side / 300, (len(frames), 2)))


def rotation(frames, random, brightest):
    """The scene drifts by up to a tenth of its side, about its place in the middle frame."""
    drift = np.linspace(-0.5, 0.5, len(frames)) * random.uniform(0.03, 0.1) * frames.shape[2]
    return _moved(frames, np.c_[0 * drift, drift])


def clouds(frames, random, brightest):
    count, rows, cols = frames.shape
    speed = max(1, round(cols * random.uniform(0.03, 0.3)))
    sky = ndimage.gaussian_filter(random.normal(size=(rows, cols + speed * count)), cols / 6)
    clear = np.exp(-random.uniform(0.3, 1) * np.maximum(sky / sky.std(), 0))
    return frames * np.array([clear[:, speed * i :][:, :cols] for i in range(count)])


def flip(frames, random, brightest):
    """The first fifth is upside down, as before a meridian flip."""
    turn = len(frames) // 5
    return np.concatenate([frames[:turn, ::-1, ::-1], frames[turn:]])


def cut(frames, random, brightest):
    """The first fifth is a close-up, after two black frames."""
    turn, (rows, cols) = len(frames) // 5, frames.shape[1:]
    top, left = random.integers(rows // 2), random.integers(cols // 2)
    close = frames[:turn, top + np.arange(rows) // 2][:, :, left + np.arange(cols) // 2]
    close[:2] = 0
    return np.concatenate([close, frames[turn:]])


def captions(frames, random, brightest):
    """A clock that runs, and a title that comes and goes."""
    size, title = max(frames.shape[1:]) // random.integers(6, 20), random.integers(len(frames))
    lettered, bold = [], random.integers(2)
    for i, frame in enumerate(frames):
        mask = Image.new("L", frame.shape[::-1])
        draw = ImageDraw.Draw(mask)
        draw.text(
            (4, len(frame) - size - 4),
            f"14:{i // 5:02}:{i % 5 * 12:02}",
            255,
            font_size=size,
            stroke_width=bold,
        )
        if title <= i < title + len(frames) // 4:
            draw.text((size, 4), "Active region", 255, font_size=size, stroke_width=size // 12)
        ink = np.asarray(mask) / 255
        lettered.append(frame * (1 - ink) + 255 * ink)
    return np.array(lettered).round().astype(np.uint8)


def compression(frames, random, brightest):
    rows, cols = frames.shape[1:]
    even = np.pad(frames, ((0, 0), (0, rows % 2), (0, cols % 2)), "edge")
    with av.open(file := io.BytesIO(), "w", "mp4") as container:
        options = {"crf": str(random.integers(28, 38)), "g": "12", "threads": "1"}
        stream = container.add_stream("libx264", rate=25, options=options)
        stream.codec_context.height, stream.codec_context.width = even.shape[1:]
        for frame in even:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        container.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue()), "r") as container:
        return np.array([f.to_ndarray(format="gray")[:rows, :cols] for f in container.decode()])


ON_COUNTS = (
    *(saturation, exposure_control, autoscaling, flicker, few_photons, particle_hits),
    *(jitter, rotation, clouds, flip, cut),
)
ON_PICTURES = (captions, compression)
NUISANCES = {"none": None} | {f.__name__.replace("_", " "): f for f in ON_COUNTS + ON_PICTURES}
