"""Undoing a display stretch, so that values are roughly proportional to intensity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvd.analysis.rules import RULES, Rules

BRIGHTEST = 0.998
"""The quantile of a frame's cells that counts as its brightest."""
_BLACK = 0.01  # of the brightest; margins and the sky are no part of the contrast
_KNEE = 1.4  # no display shows more than this many times the scene's brightest


@dataclass(frozen=True)
class Tone:
    """Both methods take values over the scene's brightest."""

    power: float
    margin: float
    floor: float

    def light(self, values: Any) -> Any:
        """Undo the stretch."""
        return values * np.minimum(values, _KNEE) ** (self.power - 1)

    def allowed(self, light: Any) -> Any:
        """Return how far light may rise without being new. What is bright already gets no more."""
        return light + (self.margin - 1) * np.minimum(light, 1)


def tone_of(scene: Any, noise: float = 0.0, rules: Rules = RULES) -> Tone:
    """Judge the stretch by how little contrast a scene has. ``noise`` is relative."""
    lit = scene[scene > _BLACK]
    contrast = 1 / float(lit.mean()) if lit.size else math.inf
    power = math.log(rules.contrast) / math.log(max(contrast, 1.01))
    margin = float(np.interp(power, (1, 2.5), rules.margins))
    power = max(1.0, min(power, rules.highest_power))
    limited = max(1.0, min(power, rules.noise / max(noise, 1e-9)))
    return Tone(limited, margin, rules.floor * power / limited)
