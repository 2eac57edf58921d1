"""Smoothing a series, and measuring its noise without being misled by events or drift."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy

from ssvd.detection.thresholds import THRESHOLDS as LIMITS
from ssvd.readers.frames import Series

_TURNS = 8  # a curve that changes direction this often has noise
_MEDIAN_SIZE = 0.6745  # of normal noise, in standard deviations


def smoothed(x: Series) -> Series:
    """Remove single-frame spikes with a median of three, then flicker with a 1-2-1 mean."""
    if len(x) < 3:
        return x.copy()
    steady = scipy.ndimage.median_filter(x, 3, mode="mirror")
    steady[0], steady[-1] = np.median(x[:3]), np.median(x[-3:])
    return np.asarray(scipy.ndimage.convolve1d(steady, [0.25, 0.5, 0.25], mode="nearest"))


def noise(y: Series, lags: Iterable[int] = LIMITS.noise_lags) -> float:
    """Return the noise of one value, from differences ``lags`` apart. NaN is passed over."""
    centred = [np.empty(0)]
    for lag in lags:
        steps = y[lag:] - y[:-lag]
        steps = steps[~np.isnan(steps)]
        if len(steps):
            centred.append(steps - np.median(steps))
    sizes = abs(np.concatenate(centred)) / 2**0.5
    if not len(sizes):
        return 0.0
    if np.median(sizes) > 1e-9 * sizes.max():
        return float(np.median(sizes) / _MEDIAN_SIZE)
    return float(np.sqrt(np.mean(sizes**2))) if _keeps_turning(y) else 0.0


def _keeps_turning(y: Series) -> bool:
    """Tell a mostly constant series with noise in it from one with events and no noise at all."""
    signs = np.sign(np.diff(y[~np.isnan(y)]))
    return bool(np.count_nonzero(np.diff(signs[signs != 0])) >= _TURNS)


def local_noise(x: Series, y: Series) -> Series:
    """Return the noise around each value of ``y``, which is ``x`` smoothed. It is never zero.

    It may change over a long recording, so it is the greatest of the windows that hold a value.
    """
    floor = max(1e-4 * float(np.ptp(y)), 1e-10 * float(abs(y).max()), 1e-300)
    if _keeps_turning(x):  # rounding to a step q is noise of q / √12
        floor = max(floor, float(np.diff(np.unique(x)).min()) / 12**0.5)
    sigma = np.full(len(y), floor)
    count = max(1, 2 * len(y) // LIMITS.noise_window - 1)
    edges = np.linspace(0, len(y), count + 2).astype(int)
    for first, stop in zip(edges, edges[2:], strict=False):
        sigma[first:stop] = np.maximum(sigma[first:stop], noise(y[first:stop]))
    return sigma
