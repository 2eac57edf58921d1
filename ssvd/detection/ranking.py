"""Joining the flares and the objective's rises into one list of events. Times are indices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.analysis.intervals import Interval, Series
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import ChangeScan
from ssvd.analysis.settings import MOST_SENSITIVE, Detection
from ssvd.detection.events import event_of, flares_of, with_objective
from ssvd.detection.light import Light
from ssvd.detection.objective.series import judge
from ssvd.detection.places import Places, placed
from ssvd.readers.frames import ranges

_RUNGS = (1.0, 3.0, MOST_SENSITIVE)  # the objective is judged at these sensitivities, and no others
_ROUNDING = 1 - 1e-12  # so that a sensitivity of one over its strength flags an event
_SEEN = 0.5  # a flare with this share of a rise's strength is what the objective saw
_GLOBAL = 0.2  # the greatest strength of a rise that the whole picture explains


def ranked(
    change: ChangeScan, objective: Series, detection: Detection, places: Places
) -> tuple[list[Interval], tuple[str, ...]]:
    """Return the flagged events in order of time, and notes on what was passed over."""
    prepared, flares, least = change.prepared, flares_of(change), _ROUNDING / detection.sensitivity
    light = flares.light
    rises = _rises(prepared, light, objective, detection)
    for share in (1, _SEEN):  # weaker flares are traced only if a rise needs explaining
        traces = flares.down_to(share * min(least, 1))
        events = [replace(event_of(prepared, light, trace), curve="change") for trace in traces]
        if all(
            rise.direction == "brightening" and any(_explains(e, rise, 1) for e in events)
            for rise in rises
        ):
            break
    captions = [event_of(prepared, light, trace) for trace in flares.captions]
    found, alone = list(events), []
    doubted: list[int] = []
    for rise in rises:
        plain, weight = rise.direction == "brightening", min(rise.strength, 1)
        seen = [n for n, e in enumerate(found) if plain and _explains(e, rise, _SEEN * weight)]
        doubtful = plain and prepared.preparation.difference == "none" and _is_global(light, rise)
        flagged = [n for n in seen if found[n].strength >= 1]
        if weight == 1 and (seen := flagged if flagged or doubtful else seen):
            n = max(seen, key=lambda n: (found[n].start <= rise.peak <= found[n].end, -n))
            events[n] = replace(found[n], curve="both", strength=max(found[n].strength, 1.0))
        if seen or any(_explains(caption, rise, _SEEN) for caption in captions):
            continue
        if doubtful and weight == 1 and least > _GLOBAL:
            doubted += range(rise.start, rise.peak + 1)
        alone.append(replace(rise, strength=weight * _GLOBAL) if doubtful else rise)
    events, alone = ([e for e in each if e.strength >= least] for each in (events, alone))
    events = with_objective(objective, events, brightening=True) + placed(prepared, alone, places)
    said: dict[str, list[int]] = {
        "Frame(s) {} differ from both neighbours, as a short exposure does, and are passed over.": (
            np.setdiff1d(np.flatnonzero(~light.dark), light.usable).tolist()
        ),
        "What appears in frame(s) {} looks like lettering, and is not flagged.": sorted(
            {caption.start + 1 for caption in captions if caption.strength >= least}
        ),
        "The objective rises in frames {}, but the whole picture changes, as with clouds or a new "
        f"exposure. That is flagged from sensitivity {1 / _GLOBAL:g}.": sorted(set(doubted)),
    }
    stride = prepared.preparation.stride
    notes = (
        text.format(ranges(prepared.numbers[indices].tolist(), stride))
        for text, indices in said.items()
        if indices
    )
    return sorted(events, key=lambda i: (i.start, i.end, -i.strength)), tuple(notes)


def _rises(
    prepared: Prepared, light: Light, objective: Series, detection: Detection
) -> list[Interval]:
    """Return the objective's rises, each as it is at the lowest rung that has it."""
    rises: list[Interval] = []
    for lower, rung in zip((0.0, *_RUNGS), _RUNGS, strict=False):
        if "objective" in detection.flagging and lower < detection.sensitivity:
            asked = replace(detection, sensitivity=rung, merge_gap=0)
            taken = np.zeros(len(objective), bool)
            for rise in rises:
                taken[rise.start : rise.end + 1] = True
            rises += [
                replace(r, strength=min(r.strength / rung, 0.99 / lower) if lower else r.strength)
                for r in judge(objective, asked, prepared.seconds, light.cuts).intervals
                if not taken[r.start : r.end + 1].any()
            ]
    return rises


def _explains(event: Interval, rise: Interval, least: float) -> bool:
    """Its fading counts too: loops that cool, and a difference, raise the objective again."""
    meets = event.start <= rise.peak and rise.start <= 2 * event.end - event.peak
    return meets and event.strength >= least


def _is_global(light: Light, rise: Interval) -> bool:
    """Return whether the whole picture explains a rise: it is all brighter, or light only moved."""
    factor, lost = light.changed(rise.start, rise.peak)
    return lost > 0.5 or (rise.level + rise.rise) / max(factor, 1) - rise.level < rise.rise / 2
