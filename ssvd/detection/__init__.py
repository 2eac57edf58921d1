"""From curves to events: flagging, place, timing and evaluation."""

from ssvd.detection.objective.series import detect, judge

__all__ = ["detect", "judge"]
