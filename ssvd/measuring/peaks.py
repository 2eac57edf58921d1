"""Each light curve's peak and numbers, as rows and as sentences."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssvd.measuring.gain import gain_warning
from ssvd.measuring.light_curves import Curve
from ssvd.measuring.track_notes import notes_on_track

COLUMNS = (
    *("name", "channel", "peak_frame", "peak_utc", "peak_mean", "unit", "delay_seconds"),
    *("saturated", "rise_seconds", "decay_seconds", "fwhm_seconds", "delay_error_seconds"),
    *("peak_net", "background", "warning"),
)
_DIGITS = 4


def significant(value: float, digits: int = _DIGITS) -> float | None:
    """Return a number rounded to some digits; None if it is not known."""
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def peak_rows(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    """Return a row of `COLUMNS` for each curve."""
    main = {curve.aperture: curve for curve in curves if curve.channel.is_main}
    return [dict.fromkeys(COLUMNS) | _row(curve, main[curve.aperture]) for curve in curves]


def _row(curve: Curve, main: Curve) -> dict[str, Any]:
    channel, flare = curve.channel, curve.flare
    row: dict[str, Any] = {
        "name": curve.aperture.name,
        "channel": channel.name,
        "unit": channel.frames.unit,
        "peak_net": significant(flare.height, 6),
        "background": significant(flare.level, 6),
        "warning": " ".join(warnings_on(curve)) or None,
    }
    if flare.peak is None:
        return row
    number, share = curve.numbers.item(flare.peak), curve.saturated_share[flare.peak]
    row["peak_frame"], row["peak_utc"] = number, channel.frames.stamp(number)
    row["peak_mean"] = curve.mean.item(flare.peak)
    row["saturated"] = None if np.isnan(share) else bool(share > 0)
    if channel.seconds is None:
        return row
    row["rise_seconds"], row["fwhm_seconds"] = significant(flare.rise, 6), significant(flare.width)
    row["decay_seconds"] = significant(flare.decay)
    if main.flare.peak is not None and main.channel.seconds is not None:
        delay = channel.seconds[number] - main.channel.seconds[main.numbers[main.flare.peak]]
        is_exact = channel.frames.time_unit == "ms" or channel.frames.utc is None
        row["delay_seconds"] = (
            round(float(delay), 3 if is_exact and not channel.light_time else 0) + 0.0
        )
        if curve is not main:
            error = math.hypot(flare.peak_error, main.flare.peak_error)
            row["delay_error_seconds"] = significant(error, 2)
    return row


def warnings_on(curve: Curve) -> list[str]:
    """Say why any of a curve's numbers is missing, or is not to be trusted."""
    said = notes_on_track(curve.track, curve.numbers, curve.share_in_view)
    said.append(gain_warning(rescaled=curve.is_rescaled, divided=curve.gains is not None))
    peak = curve.flare.peak
    if np.isnan(curve.mean).all():
        said.append(
            "Every frame is saturated." if curve.dropped.any() else "It has no pixels with data."
        )
    elif (
        peak is not None
        and curve.dropped[peak + 1 : peak + 3].all() | curve.dropped[max(peak - 2, 0) : peak].all()
    ):
        said.append("Its true peak may be among the saturated frames that are dropped.")
    return [text for text in (*said, *curve.flare.problems) if text]


def peak_sentences(curves: Sequence[Curve], titles: Mapping[str, str]) -> list[str]:
    """Say when each box peaks, in a sentence for each. ``titles`` replace some names."""
    said, several = dict[str, list[str]](), len({curve.channel for curve in curves}) > 1
    for curve, row in zip(curves, peak_rows(curves), strict=True):
        parts = said.setdefault(titles.get(row["name"], row["name"]), [])
        delay, error = row["delay_seconds"], row["delay_error_seconds"]
        if row["peak_frame"] is None:
            text = "has no peak"
        elif parts and delay is not None:
            order = "later" if delay > 0 else "earlier"
            text = f"{lapse(abs(delay))} {order}" if delay else "at the same time"
        elif row["peak_utc"]:
            text = f"peaks at {row['peak_utc'].replace('T', ' ')} UTC"
        else:
            text = f"peaks at frame {row['peak_frame']}"
        if several:
            text += f" in {curve.channel.title}"
        remarks = [f"± {lapse(error)}" if error else "", "saturated" if row["saturated"] else ""]
        parts.append(f"{text} ({', '.join(filter(None, remarks))})" if any(remarks) else text)
    return [f"{name} {', and '.join(parts)}." for name, parts in said.items()]


def lapse(seconds: float) -> str:
    """Return a length of time in hours, minutes and seconds."""
    seconds = seconds if seconds < 10 else round(seconds)
    parts = ((seconds // 3600, "h"), (seconds % 3600 // 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{count:g} {unit}" for count, unit in parts if count) or "0 s"
