"""Measuring boxes and slits together, in one pass over each channel's frames."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from cachetools import LRUCache

from ssvd.detection.rescaling import gains_of
from ssvd.measuring.channels import Channel
from ssvd.measuring.gain import is_rescaled
from ssvd.measuring.light_curves import Aperture, Curve
from ssvd.measuring.options import Measuring
from ssvd.measuring.photometry import STATISTICS, OriginalFrame, Probe, measure
from ssvd.measuring.slits import Slit, TimeDistance
from ssvd.measuring.tracks import Tracks
from ssvd.readers.frames import Frames, Image, Series, per_frames

_KEPT_BYTES = 2**27
_LOCK = threading.Lock()


def measured(
    tracks: Tracks,
    channels: Sequence[Channel],
    numbers: np.ndarray,
    apertures: Sequence[Aperture],
    slits: Sequence[Slit],
    how: Measuring,
    advance: Callable[[int], object] = lambda frames: None,
    cancel: threading.Event | None = None,
) -> tuple[list[Curve], list[TimeDistance]]:
    """Measure over some main frames. Slits are measured in the main channel alone."""
    curves, plots = dict[tuple[Aperture, Channel], Curve](), []
    for channel in channels:
        own = channel.during(numbers)
        things: list[Aperture | Slit] = [*apertures, *(slits if channel.is_main else ())]
        tables = _tables(tracks, channel, own, things, advance, cancel)
        for thing, table in zip(things, tables, strict=True):
            track = tracks.of(channel, thing.box, thing.anchor)
            gains, rescaled = _gain(tracks, thing, own, how) if channel.is_main else (None, False)
            if isinstance(thing, Slit):
                plots.append(TimeDistance(thing, track, own, table, gains))
            else:
                curves[thing, channel] = Curve(
                    thing, track, own, table, gains, rescaled, how.drop_saturated
                )
    return [curves[aperture, channel] for aperture in apertures for channel in channels], plots


def _gain(
    tracks: Tracks, thing: Aperture | Slit, numbers: np.ndarray, how: Measuring
) -> tuple[Series | None, bool]:
    """Return the gains that are to be divided out, and whether the frames are rescaled."""
    span = (isinstance(thing, Aperture) and thing.span) or (numbers.item(0), numbers.item(-1))
    rescaled = is_rescaled(tracks.scan, span)
    return gains_of(tracks.scan, numbers, span[0]) if how.divides_gain(rescaled) else None, rescaled


def _tables(
    tracks: Tracks,
    channel: Channel,
    numbers: np.ndarray,
    things: Sequence[Aperture | Slit],
    *progress: Any,
) -> list[Image]:
    """Return each thing's values by frame. The frames are read only if any is new."""
    beside = None if channel.is_main else channel.main
    whole = (beside, len(numbers), numbers[:2].tobytes(), tracks.key)
    key: Hashable
    keys, probes = list[Hashable](), dict[Hashable, tuple[Probe, int]]()
    for thing in things:
        track = tracks.of(channel, thing.box, thing.anchor)
        anchor = thing.anchor if track.is_following or channel.is_elsewhere else None
        if isinstance(thing, Slit):
            keys.append(key := (whole, anchor, thing.ends))
            points = thing.points
            probes[key] = partial(OriginalFrame.along, track=track, points=points), len(points)
        else:
            keys.append(key := (whole, anchor, thing.box))
            probes[key] = partial(OriginalFrame.statistics, track=track), len(STATISTICS)
    kept = _kept(channel.frames)
    with _LOCK:
        known = {key: kept[key] for key in probes if key in kept}
    if new := {key: probe for key, probe in probes.items() if key not in known}:
        tables = measure(channel.frames, numbers.tolist(), list(new.values()), *progress)
        known |= dict(zip(new, tables, strict=True))
        with _LOCK:
            kept.update({key: known[key] for key in new})
    return [known[key] for key in keys]


@per_frames(1)
def _kept(frames: Frames) -> LRUCache[Hashable, Image]:
    return LRUCache(_KEPT_BYTES, lambda values: min(values.nbytes, _KEPT_BYTES))
