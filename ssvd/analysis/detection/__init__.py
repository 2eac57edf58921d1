"""From curves to events: flagging, place, timing and evaluation."""

from ssvd.analysis.detection.series import detect, judge

__all__ = ["detect", "judge"]
