"""The light curve of a box in one channel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ssvd.boxes import Box, Span
from ssvd.measuring.channels import Channel
from ssvd.measuring.flare_numbers import NO_RISE, FlareNumbers, flare_numbers
from ssvd.measuring.tracks import Track
from ssvd.readers.frames import Mask, Series

COLUMNS = (
    *("name", "channel", "frame", "utc", "mean", "sum", "max", "unit", "saturated_share"),
    *("net", "gain"),
)
_LEAST_MARGIN = 10  # frames
_SHORT_EXPOSURE = 0.75  # of both neighbours' saturated share


class Aperture(NamedTuple):
    """A box to measure. It has these pixels in the main frame ``anchor``: an event's peak."""

    name: str
    box: Box
    anchor: int = 0
    span: Span | None = None
    """An event's first and last main frame."""
    sign: int = 1
    """-1 if the values fall in the event: in a dimming, or in a negative."""
    is_cut_off: bool = False
    """Whether the event is under way when the recording begins."""
    window: Span | None = None
    """The first and last main frame to measure, if not all of them."""

    @property
    def surroundings(self) -> Span | None:
        """An event's frames, with as many again before it and twice as many after."""
        if self.span is None:
            return None
        start, end = self.span
        margin = max(end - start, _LEAST_MARGIN)
        return start - margin, end + 2 * margin

    def windowed(self) -> Aperture:
        """Return it to be measured in its `surroundings` alone."""
        return self._replace(window=self.surroundings)


@dataclass(frozen=True, eq=False)
class Curve:
    """One box in one channel. ``values`` has a row of `STATISTICS` for each of its frames."""

    aperture: Aperture
    track: Track
    numbers: np.ndarray
    values: Series
    gains: Series | None = None
    """What is divided out of each frame, if anything."""
    is_rescaled: bool = False
    drops_saturated: bool = False

    @property
    def channel(self) -> Channel:
        """The channel that it is measured in."""
        return self.track.channel

    @cached_property
    def saturated_share(self) -> Series:
        """Once a frame has shown where the values clip, those that stay below that have none."""
        top, share = self.values[:, 2], self.values[:, 3]
        clipped = top[share > 0]
        return (
            np.where(np.isnan(share) & (top < clipped.min()), 0, share) if len(clipped) else share
        )

    @cached_property
    def dropped(self) -> Mask:
        """The saturated frames, if they are dropped, but for the short exposures among them."""
        share = np.nan_to_num(self.saturated_share) * self.drops_saturated
        beside = np.pad(share, 1)
        return np.asarray(
            (share > 0) & (share >= _SHORT_EXPOSURE * np.minimum(beside[:-2], beside[2:]))
        )

    @property
    def saturated(self) -> Mask:
        """Which of the frames that are kept have a saturated pixel in the box."""
        return np.asarray((self.saturated_share > 0) & ~self.dropped)

    @property
    def share_in_view(self) -> Series:
        """How much of the box each frame has; NaN if the box is behind the limb."""
        return self.values[:, 4]

    @cached_property
    def mean(self) -> Series:
        """The mean of the box's pixels."""
        return np.where(self.dropped, np.nan, self.values[:, 0])

    @cached_property
    def light(self) -> Series:
        """The mean, with any gain divided out."""
        return self.mean if self.gains is None else self.mean / self.gains

    @property
    def net(self) -> Series:
        """The light, less its level before the event."""
        return self.light - self.flare.level

    @property
    def normalised(self) -> Series:
        """The net light over that at the peak. With no rise, it runs from its lowest to its top."""
        if abs(self.flare.height) > 0 and NO_RISE not in self.flare.problems:
            return self.net / abs(self.flare.height)
        low, high = np.fmin.reduce(self.light), np.fmax.reduce(self.light)
        return np.asarray((self.light - low) / ((high - low) or 1))

    @cached_property
    def flare(self) -> FlareNumbers:
        """Its numbers, in seconds or else in frames. An event's come from its surroundings."""
        aperture, channel = self.aperture, self.channel
        used = np.flatnonzero(~np.isnan(self.light) & self._during(aperture.surroundings))
        searched = np.flatnonzero(self._during(self._searched)[used])
        if not len(searched):
            return FlareNumbers()
        light, numbers = aperture.sign * self.light[used], self.numbers[used]
        clock = (
            np.arange(len(channel.frames), dtype=float)
            if channel.seconds is None
            else channel.seconds
        )
        peak, given = int(searched[light[searched].argmax()]), dict[str, Any]()
        if aperture.span is not None:
            main = channel.main.seconds
            start = (
                aperture.span[0]
                if main is None or channel.seconds is None
                else main[aperture.span[0]]
            )
            before = int(np.searchsorted(clock[numbers], start, "right")) - 1
            given["before"] = -1 if aperture.is_cut_off else before
            if channel.is_main:
                given["start"] = float(start)
            if channel.is_main and self.is_rescaled:  # a box's mean is too rough a guide here
                peak = int(abs(numbers - aperture.anchor).argmin())
        found = flare_numbers(clock[numbers], light, peak, **given)
        return replace(
            found,
            peak=None if found.peak is None else used.item(found.peak),
            level=aperture.sign * found.level,
            height=aperture.sign * found.height,
        )

    @property
    def _searched(self) -> Span | None:
        """Cooler channels peak late, so the search goes on for as long again after the end."""
        span = self.aperture.span
        return span and (span[0], 2 * span[1] - span[0])

    def _during(self, span: Span | None) -> Mask:
        if span is None:
            return np.ones(len(self.numbers), bool)
        own = self.channel.during(np.clip(span, 0, len(self.channel.main) - 1))
        return np.asarray(
            (self.numbers >= own.min(initial=2**62)) & (self.numbers <= own.max(initial=-1))
        )


def curve_rows(curves: Sequence[Curve]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of light_curves.csv."""
    for curve in curves:
        frames, names = curve.channel.frames, (curve.aperture.name, curve.channel.name)
        light = np.where(curve.dropped[:, None], np.nan, curve.values[:, :3])
        gains = np.full(len(light), np.nan) if curve.gains is None else curve.gains
        rest = np.column_stack([curve.saturated_share, curve.net, gains])
        for number, own, more in zip(
            curve.numbers.tolist(), light.tolist(), rest.tolist(), strict=True
        ):
            yield (*names, number, frames.stamp(number), *own, frames.unit, *more)
