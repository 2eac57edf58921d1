"""The thresholds that decide what is a flare. docs/detection.md gives the steps that use them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """Light is in units of the scene's brightest value. Lengths are shares of the longer side."""

    contrast: float = 30.0
    """Values are raised to the power that makes the brightest this many times the mean."""
    highest_power: float = 4.0
    """The largest power that is used."""
    noise: float = 0.13
    """The power is also limited to this number divided by a cell's relative noise."""
    margins: tuple[float, float] = (2.5, 1.3)
    """Light is new above this factor times the earlier light: at power 1, and at 2.5 or more."""
    floor: float = 0.25
    """A flag needs new light of floor + max(unrest × usual, lost × lost light) + glare × glow."""
    unrest: float = 2.0
    """The weight of the new light that is usual at the same lag."""
    lost: float = 1.0
    """The weight of the light that the scene has lost over the same frames."""
    glare: float = 0.3
    """The weight of the light of a stronger flare in the same place. It falls with distance."""
    edge: float = 0.1
    """A flare's footprint ends where its light falls to this share of its maximum."""
    ribbons: float = 0.08
    """A brightening that peaks with a stronger flare, within this distance, is part of it."""
    dip: float = 0.3
    """A dip of this share of the rise separates two flares in one place."""

    # The benchmark switches these off, to show what each is worth.
    gain: bool = True
    gaps: bool = True
    steady: bool = True
    odd: bool = True
    cuts: bool = True
    exposures: bool = True
    recovery: bool = True
    captions: bool = True
    clocks: bool = True
    hits: bool = True
    size: bool = True
    ssvd: bool = True


RULES = Rules()
USUAL = 0.6
"""The quantile over time that counts as usual."""
