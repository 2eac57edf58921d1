"""The list of intervals and its keys, as a Streamlit component. assets/workbench.js draws it.

It is JavaScript so that no key press is lost in a rerun. It and the player send each order again
until the server lists it as done (assets/outbox.mjs), and the server carries out each only once.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import streamlit as st

from ssvd.result import Result
from ssvd.results.boxes import light_curve
from ssvd.results.editing import TAGS
from ssvd.results.events import Event
from ssvd.ui import decisions
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, fragment, registered

_KEY = "workbench"
_LIGHT_POINTS = 200


def workbench(
    session: Session, result: Result, sequence: str, rows: list[dict[str, Any]], done: list[str]
) -> None:
    """Show the workbench. Choosing an event of the open recording reruns it alone.

    ``rows`` are those of every recording, and ``done`` are the orders that they have in them.
    """
    component = registered("workbench", "outbox.mjs", "workbench-list.js")
    survey, owner = session.work.survey, session.work.data.key

    def received() -> None:
        state = st.session_state[_KEY].get("state") or {}
        with session.deciding:  # an interrupted run may still be at work
            for row in rows:
                if (row["key"], session.jump) == (state.get("current"), state.get("jump")):
                    _go_to(session, row)
            session.changed |= session.work.data.key != owner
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
            "recording": owner,
            "survey": survey and survey.key,
            "jump": session.jump,
            "fromTop": _is_from_top(session),
            "rows": rows,
            "tags": TAGS,
            "done": done,
            "current": event and f"{owner}/{event.id}",
            "light": event and _light(result, event),
        }
        component(key=_KEY, data=data, on_state_change=received)

    fragment(draw)


def _go_to(session: Session, row: dict[str, Any]) -> None:
    for data in session.recordings().values():
        if data.key == row["recording"]:
            jump = session.jump
            session.switch(data)
            session.jump = jump  # the workbench has chosen this itself
            session.reviewing = row["at"]["id"]
            session.set(frame=row["peak"])


def _is_from_top(session: Session) -> bool:
    return session.work.from_top and session.work.frame is None


def _current(session: Session, result: Result) -> Event | None:
    """Return the event at the frame that the user chose, or else the first that is left to do."""
    frame = session.work.frame
    if _is_from_top(session):
        return None  # the workbench takes the top of its queue

    def preference(event: Event) -> tuple[bool, ...]:
        there = frame is not None and event.start <= frame <= event.end
        named, at_peak = event.id == session.reviewing, event.peak == frame
        return there, there and named, at_peak, not event.decided

    return max(result.events, key=preference, default=None)


def _light(result: Result, event: Event) -> dict[str, Any] | None:
    """Return the new light at an event's place or, if it has none, the objective around it."""
    scan, title = result.scan, "The new light at its place"
    curve = light_curve(scan, event)
    if curve is None:
        pad = max(10 * scan.prepared.preparation.stride, (event.end - event.start) // 2)
        numbers = scan.prepared.numbers
        near = (numbers >= event.start - pad) & (numbers <= event.end + pad)
        curve, title = (numbers[near], result.objective[near]), "The objective around it"
    frames, values = (each[np.isfinite(curve[1])] for each in curve)
    if not len(frames):
        return None
    step, shares = (
        math.ceil(len(frames) / _LIGHT_POINTS),
        (values - values.min()) / (np.ptp(values) or 1),
    )
    points = {"frames": frames[::step].tolist(), "values": shares[::step].round(3).tolist()}
    return {"id": event.id, "title": title, **points}
