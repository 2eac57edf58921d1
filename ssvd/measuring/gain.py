"""Warning of a brightness scale that was set anew for each frame."""

from __future__ import annotations

from ssvd.boxes import Span
from ssvd.detection.curve import EventScan
from ssvd.detection.rescaling import gain_varies
from ssvd.readers.frames import DISPLAY

DIVIDED = "The frames were each rescaled. Their gain is estimated and divided out."
NOT_DIVIDED = "The frames were each rescaled, so these values do not follow the Sun's light."


def is_rescaled(scan: EventScan, span: Span) -> bool:
    """Return whether the gain varies in some frames, which have no physical unit."""
    return scan.prepared.frames.unit in ("", DISPLAY) and gain_varies(scan, span)


def gain_warning(*, rescaled: bool, divided: bool) -> str:
    """Return what to say wherever the numbers are."""
    if not rescaled:
        return ""
    return DIVIDED if divided else NOT_DIVIDED
