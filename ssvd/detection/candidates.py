"""The events that a higher sensitivity would flag next."""

from __future__ import annotations

import math
from dataclasses import replace

from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.intervals import Interval
from ssvd.detection.options import MOST_SENSITIVE, SENSITIVITY_STEP, Detection

_CANDIDATES = 3
_STEP = 1.5  # the factor by which the sensitivity is raised for each try


def candidates(scan: EventScan, detection: Detection) -> list[tuple[float, Interval]]:
    """Return the strongest few unflagged events, each with a sensitivity that flags it."""
    offers: list[tuple[float, Interval]] = []
    seen, eager = detect_events(scan, detection).intervals, detection.sensitivity
    while len(offers) < _CANDIDATES and eager < MOST_SENSITIVE:
        eager = min(_on_slider(_STEP * eager), MOST_SENSITIVE)
        found = detect_events(scan, replace(detection, sensitivity=eager)).intervals
        for event in sorted(found, key=lambda event: -event.strength):
            if "change" in detection.flagging:
                needed = _on_slider(1 / event.strength)
                known = event in seen or needed <= detection.sensitivity
            else:  # the objective alone is traced anew at each sensitivity
                needed, known = eager, any(i.start <= event.peak <= i.end for i in seen)
            if not known:
                seen.append(event)
                offers.append((needed, event))
    return offers[:_CANDIDATES]


def _on_slider(sensitivity: float) -> float:
    return round(math.ceil(sensitivity / SENSITIVITY_STEP) * SENSITIVITY_STEP, 2)
