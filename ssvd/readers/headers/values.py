"""What an instrument's stored numbers mean: which mark lost pixels, and where zero light is."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssvd.readers.headers.cards import Cards, number, text

_STATED_FILL = re.compile(r"missing\s+pixels\s+(?:with|to)\s+(-\d+)", re.IGNORECASE)
# SECCHI's header lists the steps of its processing on board, by number.
_STEPS_WITHOUT_BIAS = {2, 37, 38, 103}  # a square root, or the bias is taken off there
_DIVIDING_STEPS = {1: 2, 50: 4, 53: 4, 118: 3} | {82 + n: 2 ** (n + 1) for n in range(7)}


@dataclass(frozen=True)
class Values:
    """How stored numbers become light."""

    lost: float | None = None
    bias: float = 0.0
    valid: tuple[float, float] = (-math.inf, math.inf)

    def of(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Return pixels less the bias, with NaN for those that are lost or not valid."""
        if self == AS_STORED:
            return stored
        pixels, (low, high) = stored.astype(np.float64), self.valid
        pixels[(pixels == self.lost) | (pixels < low) | (pixels > high)] = np.nan
        return pixels - self.bias

    def notes(self) -> tuple[str, ...]:
        """Say what is done to the stored numbers."""
        notes = (
            [] if self.lost is None else [f"The fill value, {self.lost:g}, marks missing pixels."]
        )
        if self.bias:
            notes.append("The detector's bias, as each header gives it, is subtracted.")
        return tuple(notes)


AS_STORED = Values()


def _secchi(cards: Cards) -> Values:
    listed = text(cards, "IP_00_19")
    listed = listed.rjust(3 * math.ceil(len(listed) / 3))  # each step has three characters
    fields = (listed[n : n + 3].strip() for n in range(0, len(listed), 3))
    steps = [int(field) for field in fields if field.isdecimal()]
    bias = number(cards, "BIASMEAN")
    if not bias or number(cards, "OFFSETCR") or _STEPS_WITHOUT_BIAS & set(steps):
        return AS_STORED
    if 1 in steps and text(cards, "DIV2CORR") in ("True", "T"):  # undone on the ground
        steps.remove(1)
    summed = 4 ** ((number(cards, "IPSUM") or 1) - 1)
    return Values(0, bias * summed / math.prod(_DIVIDING_STEPS.get(step, 1) for step in steps))


def _lasco(cards: Cards) -> Values:
    if not (bias := number(cards, "OFFSET")):
        return AS_STORED
    return Values(0, bias * (number(cards, "LEBXSUM") or 1) * (number(cards, "LEBYSUM") or 1))


_FILLS = {"IRIS": -200, "XRT": -999}
_OF_RAW_COUNTS: dict[str, Callable[[Cards], Values]] = {"SECCHI": _secchi, "LASCO": _lasco}


def values_of(cards: Cards, *, in_counts: bool) -> Values:
    """Return what a header's instrument, or its history, says. Calibrated values have no bias."""
    named = f"{text(cards, 'TELESCOP')} {text(cards, 'INSTRUME')}".upper()
    for name, read in _OF_RAW_COUNTS.items():
        if in_counts and name in named:
            return read(cards)
    if stated := _STATED_FILL.search(text(cards, "HISTORY").replace("(cont'd)", "")):
        return Values(float(stated[1]))
    return next((Values(fill) for name, fill in _FILLS.items() if name in named), AS_STORED)
