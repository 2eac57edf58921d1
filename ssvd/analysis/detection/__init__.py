"""A released import path of `ssvd.detect`."""

from ssvd.detection.objective.series import detect

__all__ = ["detect"]
