"""One list of events from the leads of both curves. Everything here is in positions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.analysis.detection.joining import distinct, joined, without_aftermath
from ssvd.analysis.detection.leads import Lead, Sighting
from ssvd.analysis.detection.light import light_of
from ssvd.analysis.detection.locate import binned_box, place_at
from ssvd.analysis.detection.noise import local_noise, smoothed
from ssvd.analysis.detection.series import stretches_of
from ssvd.analysis.detection.shape import LEVEL_FRAMES
from ssvd.analysis.detection.timing import Timed, timed
from ssvd.analysis.intervals import Interval, Series
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import ChangeScan
from ssvd.analysis.settings import Detection


def events_from(
    change: ChangeScan,
    objective: Series,
    rises: list[Interval],
    leads: list[Lead],
    detection: Detection,
) -> list[Interval]:
    """Time the objective's placed rises and the change's leads by the light at their places."""
    prepared, light = change.prepared, light_of(change)
    usable = np.flatnonzero(light.usable)
    clock, runs = stretches_of(usable, prepared.seconds, light.cuts)

    def follow(lead: Lead | None) -> list[Timed]:
        return [
            event
            for run in runs
            if lead and usable[run[0]] < lead.last and lead.first <= usable[run[-1]]
            for event in timed(lead, change, usable[run], clock[run], detection.sensitivity)
        ]

    found, unlit = [event for lead in leads for event in follow(lead)], []
    for rise in rises:
        found += (events := follow(_lead_of(prepared, rise)))
        # A dimming is no rise of light, and neither need be what raises a difference.
        if not events and (
            rise.direction == "dimming" or prepared.preparation.difference != "none"
        ):
            unlit.append(rise)
    found = without_aftermath(distinct(found, change), prepared.shape)
    lit = [
        replace(
            e.span,
            place=place_at(prepared, e.centre, e.box),
            curve="both" if len(e.curves) > 1 else min(e.curves),
            strength=e.strength,
            light_percent=e.span.rise_percent,
        )
        for e in joined(found, detection.merge_gap, prepared.shape)
        if e.span.end - e.span.start + 1 >= detection.min_duration
    ]
    if (
        prepared.preparation.difference != "none"
    ):  # a difference rises again as the same event fades
        unlit = [u for u in unlit if not any(i.start <= u.peak <= 2 * i.end - i.peak for i in lit)]
    lit = with_objective(objective, lit, brightening=True)
    return sorted(lit + unlit, key=lambda i: (i.start, i.end))


def with_objective(
    objective: Series, spans: list[Interval], *, brightening: bool
) -> list[Interval]:
    """Give spans the objective's level before them, and its rise from there to their peak.

    The objective can fall during a known ``brightening`` that it does not see. That is no rise.
    """
    known = np.flatnonzero(~np.isnan(objective))
    y = smoothed(objective[known])
    sigma, measured = local_noise(objective[known], y), []
    for span in spans:
        start, peak = np.minimum(np.searchsorted(known, [span.start, span.peak]), len(y) - 1)
        level = float(np.median(y[max(0, start - LEVEL_FRAMES) : start + 1]))
        rise = max(float(y[peak] - level), 0.0 if brightening else -np.inf)
        sigmas = abs(rise) / float(sigma[peak])
        measured.append(replace(span, level=level, rise=rise, rise_sigma=sigmas))
    return measured


def _lead_of(prepared: Prepared, rise: Interval) -> Lead | None:
    if rise.place is None or rise.direction == "dimming":
        return None
    top, _, left, _ = prepared.crop
    row, col = (
        (at + 0.5) / prepared.bin - 0.5 for at in (rise.place.row - top, rise.place.col - left)
    )
    seen = Sighting(rise.peak, rise.strength, (row, col), binned_box(prepared, rise.place))
    return Lead("objective", rise.start, rise.peak, [seen])


def light_curve(change: ChangeScan, event: Interval) -> tuple[np.ndarray, Series] | None:
    """Return frames around an event, and the new light at its place as a share of its top.

    Unlike the rest of this module, it takes and gives frame numbers.
    """
    prepared, light = change.prepared, light_of(change)
    start, end = prepared.position(event.start), prepared.position(event.end)
    usable, margin = np.flatnonzero(light.usable), max(5, (end - start) // 2)
    shown = usable[(usable >= start - margin) & (usable <= end + margin)]
    during = (shown >= start) & (shown <= end)
    if event.place is None or event.direction == "dimming" or not during.any():
        return None
    before = usable[usable <= shown[during][0]][-3:]
    new = light.new(binned_box(prepared, event.place), shown, before)
    return prepared.numbers[shown], new / (new[during].max() or 1)
