"""What is drawn on the Measure page's picture: boxes, slits, and the ticks of a scale."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from ssvd.boxes import BOX, clipped
from ssvd.errors import InputError
from ssvd.measuring.options import SLIT
from ssvd.ui import edits
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, control, typed_control

TOOLS = {
    "Box": "Drag to draw a box; drag a box to move it.",
    "Slit": "Drag along the way that a front travels.",
    "Scale": "Click two ticks, or two places whose arcseconds you know.",
}
_MOST_TICKS = 4


def obey(session: Session, order: dict[str, Any]) -> None:
    """Carry out what was drawn or clicked in the browser."""
    shape = session.frames().shape
    if order["kind"] == "box":
        if (box := clipped(tuple(order["edges"]), shape)) is None:
            raise InputError("That box is outside the frame. Drag on the picture.")
        edits.put_box(session, order["name"], box, order["frame"])
    elif order["kind"] == "slit":
        edits.put_slit(session, None, order["ends"], order["frame"])
    elif order["kind"] == "tick":
        session.ticks = [*session.ticks[: _MOST_TICKS - 1], tuple(order["point"])]
    elif order["kind"] == "front":
        session.correcting = None
        edits.put_front(session, order["name"], order["points"])


def tool_picker(session: Session) -> None:
    """Draw the choice of what a drag on the picture makes."""
    control(
        st.segmented_control,
        "Draw",
        "tool",
        tuple(TOOLS),
        value=session.tool,
        write=partial(setattr, session, "tool"),
        required=True,
        label_visibility="collapsed",
        help="What to draw on the picture.",
    )


def listed(session: Session) -> None:
    """Draw each box and slit, to be named, typed or removed."""
    for name, box in session.get("region"):
        write = partial(edits.put_box, session, name)
        _row(session, name, "Rows, columns", BOX, "{}:{}, {}:{}".format(*box), write)
    for name, (first, last) in session.get("slit"):
        write = partial(edits.put_slit, session, name)
        _row(session, name, "Ends", SLIT, "{:g},{:g} : {:g},{:g}".format(*first, *last), write)
    frame = int(session.prepared().numbers[session.index()])
    with st.container(horizontal=True):
        for label, kind, put in (
            ("Add a box", BOX, edits.put_box),
            ("Add a slit", SLIT, edits.put_slit),
        ):
            about = "Rows and columns in original pixels, in the frame on show."
            typed_control(
                label, label, kind, "", partial(put, session, None, frame=frame), help=about
            )


def _row(session: Session, name: str, label: str, *typed: Any) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about, rename = (
            "What the legend and the files call it.",
            partial(edits.rename, session, name),
        )
        control(st.text_input, "Name", f"name:{name}", value=name, write=rename, help=about)
        frame = dict(session.get("drawn_in")).get(name, session.get("first"))
        typed_control(label, f"place:{name}", *typed, help=f"In original pixels, in frame {frame}.")
        st.button("Remove", f"out:{name}", "Remove it.", action(edits.remove, session, name))


def ticks_of(session: Session) -> list[tuple[float, float]]:
    """Return the ticks to draw: those that are being clicked, or else those of the scale."""
    if session.tool != "Scale":
        return []
    return [*session.ticks] or [pixel for pixel, _ in session.get("scale")]


def scale_form(session: Session) -> None:
    """Take the arcseconds of the ticks that have been clicked."""
    pixels = session.ticks

    def apply() -> None:
        ticks = []
        for n, pixel in enumerate(pixels):
            x, y = (st.session_state[f"tick:{axis}:{n}:{pixel}"] for axis in "XY")
            ticks.append((pixel, (x, y)))
        edits.set_scale(session, ticks)
        session.ticks, session.tool = [], "Box"

    if not pixels:
        if session.get("scale"):
            about = "Go back to the files' own coordinates, if they have any."
            st.button("Forget the scale", "forget-scale", about, action(session.set, scale=()))
        return
    with st.form("scale", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        for n, pixel in enumerate(pixels):
            about = "At row {}, column {}. For a tick on one axis, leave the other empty.".format(
                *pixel
            )
            for axis in "XY":
                key, label = f"tick:{axis}:{n}:{pixel}", f"{axis} of tick {n + 1} (″)"
                st.number_input(label, value=None, format="%g", key=key, help=about, width=150)
        about = "It needs an X, a Y, and two ticks on one axis or across both."
        st.form_submit_button("Use this scale", about, action(apply), type="primary")
        st.form_submit_button("Start again", "Forget these ticks.", action(pixels.clear))
