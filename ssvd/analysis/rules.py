"""The thresholds that decide what is a flare. docs/detection.md gives the steps that use them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """Light is in units of the scene's brightest, and lengths are shares of the longer side."""

    contrast: float = 30.0
    """Values are raised to the power that puts the scene's brightest this far above its mean..."""
    highest_power: float = 4.0
    """...but to no more than this..."""
    noise: float = 0.13
    """...or than lifts the noise of a cell to this share of its light."""
    margins: tuple[float, float] = (2.5, 1.3)
    """Light is new if it passes the earlier light by this factor: at power 1, and from 2.5 up."""
    floor: float = 0.25
    """The new light that a flag needs in a scene that is perfectly still."""
    unrest: float = 2.0
    """It also needs this many times the new light that is usual at the same lag..."""
    lost: float = 1.0
    """...or, if that is more, this many times what the scene has lost over the same frames..."""
    glare: float = 0.3
    """...and this share of the light of a stronger flare in the same place, less farther off."""
    edge: float = 0.1
    """A footprint ends where its light falls to this share of its top."""
    ribbons: float = 0.08
    """What peaks together with a stronger flare, and no farther from it, is part of it."""
    dip: float = 0.3
    """A dip of this share of the rise parts two flares in one place."""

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
