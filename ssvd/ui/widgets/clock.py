"""Giving frames their times. What is typed stays, for its own recording, until it can be used."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.errors import whole
from ssvd.readers.frames import Frames
from ssvd.times import start_and_cadence
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, option_control

_FORM = "YYYY-MM-DD hh:mm:ss"


def render(session: Session, frames: Frames | None) -> None:
    """Draw the start time and the cadence, and the clock of two frames."""
    reading, data = session.work.settings.reading, session.work.data
    if frames is not None and frames.utc is not None and not reading.start_time:
        about = "Give a start time and a cadence of your own."
        if not st.toggle("Replace the files' times", key=f"own-times:{data.key}", help=about):
            return
    start, cadence = session.typed_clocks.get(data, (reading.start_time or "", reading.cadence))

    def write(start: str, cadence: float | None) -> None:
        session.typed_clocks[data] = (start, cadence)
        if start and cadence is not None:
            session.set(start_time=start, cadence=cadence)
            del session.typed_clocks[data]
        else:
            session.set(start_time=None, cadence=None)

    left, right = st.columns([3, 2])
    with left:
        option_control(
            "start_time",
            value=start,
            write=lambda text: write(text.strip(), cadence),
            placeholder=_FORM,
        )
    with right:
        option_control("cadence", value=cadence, write=partial(write, start), format="%g", step=1.0)
    if data in session.typed_clocks and (start or cadence is not None):
        st.caption("These times are not in use yet. Give both a valid start time and a cadence.")
    if frames is not None:
        with st.expander("Or read the clock off two frames"), st.form("clock", border=False):
            keys = [
                _reading(data.key, *each) for each in (("First", 0), ("Second", len(frames) - 1))
            ]

            def apply() -> None:
                pairs = [(st.session_state[frame], st.session_state[time]) for frame, time in keys]
                for frame, _ in pairs:
                    whole("A clock's frame", frame, 0, len(frames) - 1, f"in {frames.name}")
                write(*start_and_cadence(pairs))

            about = "Work out the start time and the cadence from these two."
            st.form_submit_button("Use these times", about, action(apply))


def _reading(owner: str, which: str, frame: int) -> tuple[str, str]:
    """Draw a frame number and its time, and return their keys."""
    keys = f"clock-frame:{which}:{owner}", f"clock-time:{which}:{owner}"
    left, right = st.columns([2, 3])
    about = "A frame in which you can read the time stamp. Choose two frames far apart."
    left.number_input(f"{which} frame", 0, None, frame, key=keys[0], help=about)
    about = "What the clock shows in that frame."
    right.text_input(f"{which} frame's time (UTC)", key=keys[1], placeholder=_FORM, help=about)
    return keys
