"""Which axes of an array are time, rows, columns, colour and channels."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.limits import MAX_PIXELS
from ssvd.readers.part import Pixels

Take = Callable[[tuple[slice, ...]], Pixels]

_SAMPLES = 24
_STILL = 0.5  # of the picture's contrast; what moves more along an axis does not stay put
_ACROSS = r"[nt]?x|x_\w+|\w+[_.-]x|solarx|col(umn)?s?|lon\w*|\w+_lon(gitude)?|(h[gp]|cr)ln|width"
_UP = r"[nt]?y|y_\w+|\w+[_.-]y|solary|rows?|lat\w*|\w+_lat(itude)?|(h[gp]|cr)lt|height"
_ROLES = {
    "time": r"t|time\w*|\w+_time|utc|tai|tt|gps|dates?|frames?|t_obs|epoch",
    "colour": r"rgba?|colou?rs?",
    "channel": r"c|z|a?wav\w*|lambda|freq\w*|chan\w*|bands?|filters?|stokes|pol\w*|energy|ener|"
    r"vrad|velo\w*|spec\w*|slices?|height_km|temp\w*",
    "space": rf"{_ACROSS}|{_UP}|naxis[12]",
}
NOT_TIME = "is not time, but the frames run along it"
_UNSURE = "unsure; if frames look like streaks, set the time axis"


@dataclass(frozen=True)
class Axes:
    """Positions in the array's shape. Any other axis has length one."""

    time: int | None
    rows: int
    cols: int
    colour: int | None = None
    why: str = ""
    channels: tuple[int, ...] = ()
    """Axes along which each index is a series of its own."""


def _stem(name: str) -> str:
    return re.sub(r"-+(tan|tab|cea|car|sin|azp|log)$", "", name.strip().lower())


def role_of(name: str) -> str | None:
    """Return what an axis of this name is: "time", "colour", "channel" or "space"."""
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, _stem(name))), None)


def is_spectral(name: str) -> bool:
    """Return whether an axis has channels. Slices do not count: writers often mean time by them."""
    return role_of(name) == "channel" and not re.fullmatch(r"z|slices?", _stem(name))


def has_x_first(rows: str, cols: str) -> bool:
    """Return whether a picture's axes, by their names, are x and then y. A spectrum's are not."""
    if "channel" in (role_of(rows), role_of(cols)):
        return False
    return bool(re.fullmatch(_ACROSS, _stem(rows)) or re.fullmatch(_UP, _stem(cols)))


def by_names(shape: Sequence[int], names: Sequence[str]) -> Axes | None:
    """Lay out an array by its axes' names, if they say enough."""
    if len(names) != len(shape):
        return None
    roles = [role_of(name) for name in names]
    long = [axis for axis, extent in enumerate(shape) if extent > 1]
    time, colour, channels = (
        [a for a in long if roles[a] == r] for r in ("time", "colour", "channel")
    )
    picture = [axis for axis in long if roles[axis] in (None, "space")]
    if len(picture) == 3 and not time and [roles[axis] for axis in picture].count("space") == 2:
        time = [axis for axis in picture if roles[axis] is None]
        picture.remove(time[0])
    if len(picture) == 1 and len(channels) == 1:  # spectra along a slit
        picture, channels = sorted(picture + channels), []
    if len(picture) != 2 or len(time) > 1 or [shape[a] for a in colour] not in ([], [3], [4]):
        return None
    if not time and len(channels) == 1:
        time, channels = channels, []
    why = f"time is its axis {names[time[0]] or time[0]}" if time else ""
    if time and roles[time[0]] == "channel":
        why = f"its axis {names[time[0]]} {NOT_TIME}"
    rows, cols = picture
    return Axes(next(iter(time), None), rows, cols, next(iter(colour), None), why, tuple(channels))


def find_axes(
    name: str, shape: tuple[int, ...], take: Take, time_axis: str | None, usual: str
) -> Axes:
    """Lay out an array whose axes have no names. ``usual`` is where its format has time."""
    axes = list(range(len(shape)))
    if len(axes) > 3:
        for axis in [axis for axis in axes if shape[axis] == 1][: len(axes) - 3]:
            axes.remove(axis)
    if len(axes) == 2:
        return Axes(None, axes[0], axes[1])
    layouts: dict[str, tuple[int, int, int, int | None]] = {}
    if len(axes) in (3, 4):
        for where, (time, a, b, *c) in {"first": axes, "last": axes[-1:] + axes[:-1]}.items():
            if not c:
                layouts[where] = (time, a, b, None)
            elif shape[c[0]] in (3, 4):
                layouts[where] = (time, a, b, c[0])
            elif shape[a] in (3, 4) and where == "first":
                layouts[where] = (time, b, c[0], a)
    if not layouts or (time_axis and time_axis not in layouts):
        raise InputError(
            f"{name}: an array of shape {shape} is not a sequence of grey or colour frames"
            + (f" with time {time_axis}." if time_axis else ". Save one channel, or name its axes.")
        )
    if time_axis:
        where, why = time_axis, "as set"
    elif len(axes) == 4:
        where, why = usual if usual in layouts else next(iter(layouts)), "guessed from the shape"
    else:
        where, why = _guess(shape, [shape[axis] for axis in axes], take, usual)
    time, rows, cols, colour = layouts[where]
    why = f"time is the {where} axis ({why})"
    if colour is not None:
        why += f", and the axis of {shape[colour]} is taken for colour"
    elif shape[time] in (3, 4) or shape[cols] in (3, 4):
        why += ". If the short axis is colour, this is one picture and no sequence"
    return Axes(time, rows, cols, colour, why)


def _guess(shape: tuple[int, ...], extents: list[int], take: Take, usual: str) -> tuple[str, str]:
    """A scene that stays put decides. Differences have none, so there weaker signs vote.

    Reviews and programs rest on the guess, so the vote overturns the first sign only if clear.
    """
    signs, scene = [_by_shape(extents)], None
    # A sample is not worth the risk of reading a frame that is past the limit.
    if min(extents) > 3 and max(extents[::2]) * extents[1] <= MAX_PIXELS:
        sample = _sample(take, (slice(0, n, math.ceil(n / _SAMPLES)) for n in shape))
        scene, size = _by_scene(sample), abs(sample - np.median(sample))
        if scene:
            still = np.median(sample, 0 if scene == "first" else 2, keepdims=True)
            if np.mean(abs(sample - still)) < _STILL * np.mean(size):
                return scene, "guessed: the scene stays put along it"
        if min(extents) >= _SAMPLES // 2:
            middle = (slice(max(0, n // 2 - _SAMPLES), n // 2 + _SAMPLES) for n in shape)
            signed = np.quantile(sample, 0.2) < 0 < np.quantile(sample, 0.8)
            grain = _by_grain(_sample(take, middle))
            signs += [None if signed else scene, _by_scene(size), grain, grain]
    where = scene or signs[0] or usual
    other = "first" if where == "last" else "last"
    if signs.count(other) > signs.count(where) + 1:
        where, other = other, where
    sure = signs.count(where) > 2 and other not in signs
    basis = "the shape and the pixels" if scene or any(signs) else "the format"
    return where, f"guessed from {basis}" + (f", and {_UNSURE}" if not sure else "")


def _sample(take: Take, where: Iterable[slice]) -> Pixels:
    sample = np.nan_to_num(np.asarray(take(tuple(where)), np.float64), posinf=0.0, neginf=0.0)
    return np.asarray(sample.squeeze() / (abs(sample).max() or 1))


def _scene(sample: Pixels, axis: int) -> float:
    """How much two-dimensional structure stays the same along ``axis``, in units of noise."""
    still = np.median(sample, axis=axis)
    still = still - still.mean(axis=0) - still.mean(axis=1, keepdims=True) + still.mean()
    return float(np.sum(still**2) / math.prod(n - 1 for n in still.shape) * sample.shape[axis])


def _by_scene(sample: Pixels) -> str | None:
    first, last = _scene(sample, 0), _scene(sample, 2)
    if max(first, last) <= 4 * min(first, last) + 1e-9:
        return None
    return "first" if first > last else "last"


def _by_grain(block: Pixels) -> str | None:
    """Neighbouring pixels are as alike down a picture as across it. In time they seldom are."""
    steps = [float(np.mean(abs(np.diff(block, axis=axis)))) + 1e-12 for axis in range(3)]
    first, last = (abs(math.log(step / steps[1])) for step in steps[::2])
    if abs(first - last) < 0.15:
        return None
    return "first" if first > last else "last"


def _by_shape(shape: list[int]) -> str | None:
    first, last = (abs(math.log(n / shape[1])) for n in (shape[0], shape[2]))
    if first != last and (min(first, last) == 0 or abs(first - last) > math.log(3)):
        return "first" if first > last else "last"
    return None
