"""The list of intervals and its keys, as a Streamlit component. assets/workbench.js draws it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import streamlit as st

from ssvd.analysis.detection.events import light_curve
from ssvd.export.assets import asset
from ssvd.results.events import Event
from ssvd.results.result import Result
from ssvd.solar.flares import flux_of
from ssvd.storage.reviews import PARTS
from ssvd.times import iso
from ssvd.ui import decisions
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, fragment
from ssvd.ui.widgets.feed import event_entry

_KEY = "workbench"
_LIGHT_POINTS = 200


def workbench(session: Session, result: Result, sequence: str, done: list[str]) -> None:
    """Show the workbench. Choosing an interval reruns it alone; a decision reruns the page.

    ``done`` are the orders that ``result`` has in it.
    """
    files = {kind: asset(f"workbench.{kind}") for kind in ("html", "css", "js")}
    component = st.components.v2.component("ssvd_workbench", **files)  # type: ignore[arg-type]
    rows = [_row(result, number, event) for number, event in enumerate(result.events, 1)]

    def received() -> None:
        state = st.session_state[_KEY].get("state") or {}
        for event in result.events:
            if (event.review.key, session.jump) == (state.get("current"), state.get("jump")):
                session.reviewing = event.review.key
                session.set(frame=event.interval.peak)
        with session.deciding:  # an interrupted run may still be at work
            for order in state.get("orders", ()):
                if order["id"] not in done:
                    session.changed = True
                if order["id"] not in session.orders_done:
                    action(decisions.carry_out, session, order)()
                    session.orders_done.append(order["id"])

    def draw() -> None:
        event = _current(session, result)
        data = {
            "sequence": sequence,
            "jump": session.jump,
            "rows": rows,
            "done": done,
            "current": event and event.review.key,
            "light": event and _light(result, event),
        }
        component(key=_KEY, data=data, on_state_change=received)

    fragment(draw)


def _current(session: Session, result: Result) -> Event | None:
    """Return the event at the frame that the user chose, or else the first that is left to do."""
    frame = session.work.frame

    def preference(event: Event) -> tuple[bool, ...]:
        there = frame is not None and event.interval.start <= frame <= event.interval.end
        named, at_peak = event.review.key == session.reviewing, event.interval.peak == frame
        return there, there and named, at_peak, not event.decided

    return max(result.events, key=preference, default=None)


def _row(result: Result, number: int, event: Event) -> dict[str, Any]:
    prepared, span, review = result.scan.prepared, event.interval, event.review
    utc, entry = prepared.frames.utc, event_entry(prepared, number, event)
    goes_class = event.flare.goes_class if event.flare else None
    said = list(entry["facts"])
    if event.proposal is None:
        said.append(
            "Added by you."
            if review.proposal is None
            else "Not proposed now." * (not event.warning)
        )
    elif event.proposal != span:
        said.append(f"The detector proposes {event.proposal.start}–{event.proposal.end}.")
    return {
        "key": review.key,
        "number": number,
        **{part: getattr(span, part) for part in PARTS},
        "at": entry,
        "utc": "" if utc is None else iso(utc[span.peak])[11:19],
        "class": goes_class,
        "flux": flux_of(goes_class) if goes_class else None,
        "strength": span.strength if math.isfinite(span.strength) else None,
        "status": review.status,
        "note": review.note,
        "added": review.proposal is None,
        "warning": event.warning,
        "summary": " ".join(said),
    }


def _light(result: Result, event: Event) -> dict[str, Any] | None:
    """Return the new light at an event's place or, if it has none, the objective around it."""
    scan, span, title = result.scan, event.interval, "The new light at its place"
    curve = light_curve(scan.change, span) if scan.change is not None else None
    if curve is None:
        pad = max(10 * scan.prepared.preparation.stride, (span.end - span.start) // 2)
        numbers = scan.prepared.numbers
        near = (numbers >= span.start - pad) & (numbers <= span.end + pad)
        curve, title = (numbers[near], result.objective[near]), "The objective around it"
    frames, values = (each[np.isfinite(curve[1])] for each in curve)
    if not len(frames):
        return None
    step, shares = (
        math.ceil(len(frames) / _LIGHT_POINTS),
        (values - values.min()) / (np.ptp(values) or 1),
    )
    points = {"frames": frames[::step].tolist(), "values": shares[::step].round(3).tolist()}
    return {"key": event.review.key, "title": title, **points}
