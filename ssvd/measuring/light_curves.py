"""The light curves of events and regions in every channel, and the delays between their peaks."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from ssvd.boxes import Box
from ssvd.measuring.channels import Channel
from ssvd.measuring.photometry import STATISTICS, measure
from ssvd.readers.frames import Frames, Series, per_frames

COLUMNS = ("name", "channel", "frame", "utc", *STATISTICS[:3], "unit", STATISTICS[3])
PEAK_COLUMNS = (
    "name",
    "channel",
    "peak_frame",
    "peak_utc",
    "peak_mean",
    "unit",
    "delay_seconds",
    "saturated",
)
_LEAST_MARGIN = 10  # frames
_KEPT_BYTES = 2**26
_LOCK = threading.Lock()


class Aperture(NamedTuple):
    """A box to measure. An event's has the main frames in which to look for its peak."""

    name: str
    box: Box
    span: tuple[int, int] | None = None
    window: tuple[int, int] | None = None
    """The first and last main frame to measure, if not all of them."""

    def windowed(self) -> Aperture:
        """Return an event's, measured for as long again before it and twice as long after."""
        if self.span is None:
            return self
        start, end = self.span
        margin = max(end - start, _LEAST_MARGIN)
        return self._replace(window=(start - margin, end + 2 * margin))


@dataclass(frozen=True, eq=False)
class Curve:
    """One box in one channel. ``values`` has a row of `STATISTICS` for each of its frames."""

    aperture: Aperture
    channel: Channel
    numbers: np.ndarray
    values: Series

    @property
    def mean(self) -> Series:
        """The mean of the box's pixels."""
        return self.values[:, 0]

    @property
    def saturated(self) -> np.ndarray:
        """Which frames have a saturated pixel in the box."""
        return np.asarray(self.values[:, 3] > 0)

    @property
    def peak(self) -> int | None:
        """The index of its top. An event's is from its start to as long again after its end."""
        known = ~np.isnan(self.mean)
        if self.aperture.span is not None:
            start, end = self.aperture.span
            frames = np.array([start, min(2 * end - start, len(self.channel.main) - 1)])
            first, last = (
                self.channel.during(frames)[[0, -1]] if self.channel.during(frames).size else (1, 0)
            )
            known &= (self.numbers >= first) & (self.numbers <= last)
        return int(np.where(known, self.mean, -np.inf).argmax()) if known.any() else None


def curves_of(
    channels: Sequence[Channel],
    numbers: np.ndarray,
    apertures: Sequence[Aperture],
    advance: Callable[[int], object] = lambda frames: None,
    cancel: threading.Event | None = None,
) -> list[Curve]:
    """Measure boxes over some main frames. New ones cost one pass in each channel."""
    found: dict[tuple[Aperture, Channel], Curve] = {}
    for channel in channels:
        own, kept = channel.during(numbers), _kept(channel.frames)
        beside = None if channel.frames is channel.main else channel.main
        whole = (beside, len(own), own[:2].tobytes())
        with _LOCK:
            known = {a.box: kept[whole, a.box] for a in apertures if (whole, a.box) in kept}
        if boxes := list(dict.fromkeys(a.box for a in apertures if a.box not in known)):
            values = measure(
                channel.frames, own.tolist(), partial(channel.footprints, boxes), advance, cancel
            )
            values = values.reshape(len(own), len(boxes), len(STATISTICS))
            known |= {box: values[:, n].copy() for n, box in enumerate(boxes)}
            with _LOCK:
                kept.update({(whole, box): known[box] for box in boxes})
        found |= {(a, channel): Curve(a, channel, own, known[a.box]) for a in apertures}
    return [found[aperture, channel] for aperture in apertures for channel in channels]


@per_frames(1)
def _kept(frames: Frames) -> LRUCache[Hashable, Series]:
    return LRUCache(_KEPT_BYTES, lambda values: min(values.nbytes, _KEPT_BYTES))


def curve_rows(curves: Sequence[Curve]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of light_curves.csv."""
    for curve in curves:
        frames, names = curve.channel.frames, (curve.aperture.name, curve.channel.name)
        for number, (*light, share) in zip(
            curve.numbers.tolist(), curve.values.tolist(), strict=True
        ):
            yield (*names, number, frames.stamp(number), *light, frames.unit, share)


def peak_rows(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    """Return each curve's peak, and how long after that of the main channel it comes."""
    rows, first = [], {}
    for curve in curves:
        frames, peak, name = curve.channel.frames, curve.peak, curve.aperture.name
        values: tuple[Any, ...] = (None,) * 3 + (frames.unit, None, None)
        if peak is not None:
            number, delay = curve.numbers.item(peak), None
            if frames.utc is not None and frames is curve.channel.main:
                first[name] = frames.utc[number]
            if frames.utc is not None and name in first:
                delay = float((frames.utc[number] - first[name]) / np.timedelta64(1, "s"))
                delay = round(delay, 3 * (frames.time_unit == "ms"))
            top, clipped = curve.mean.item(peak), bool(curve.saturated[peak])
            values = (number, frames.stamp(number), top, frames.unit, delay, clipped)
        rows.append(dict(zip(PEAK_COLUMNS, (name, curve.channel.name, *values), strict=True)))
    return rows


def peak_sentences(curves: Sequence[Curve], titles: Mapping[str, str]) -> list[str]:
    """Say what `peak_rows` has, in a sentence for each box. ``titles`` replace some names."""
    said, several = dict[str, list[str]](), len({curve.channel for curve in curves}) > 1
    for curve, row in zip(curves, peak_rows(curves), strict=True):
        parts, delay = (
            said.setdefault(titles.get(row["name"], row["name"]), []),
            row["delay_seconds"],
        )
        if row["peak_frame"] is None:
            text = "has no pixels with data"
        elif parts and delay is not None:
            order = "later" if delay > 0 else "earlier"
            text = f"{_lapse(abs(delay))} {order}" if delay else "at the same time"
        elif row["peak_utc"]:
            text = f"peaks at {row['peak_utc'].replace('T', ' ')} UTC"
        else:
            text = f"peaks at frame {row['peak_frame']}"
        where = f" in {curve.channel.title}" if several else ""
        parts.append(f"{text}{where}{' (saturated)' if row['saturated'] else ''}")
    return [f"{name} {', and '.join(parts)}." for name, parts in said.items()]


def _lapse(seconds: float) -> str:
    seconds = seconds if seconds < 10 else round(seconds)
    parts = ((seconds // 3600, "h"), (seconds % 3600 // 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{count:g} {unit}" for count, unit in parts if count)
