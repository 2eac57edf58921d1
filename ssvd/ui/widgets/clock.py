"""Giving frames their times. What is typed stays, for its own recording, until it can be used."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.errors import InputError, whole
from ssvd.readers.frames import Frames
from ssvd.readers.options import typed_reading
from ssvd.times import clock_options
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, option_control

_FORM = "YYYY-MM-DD hh:mm:ss"


def render(session: Session, frames: Frames | None) -> None:
    """Draw the start time and the cadence, and the clock of some frames."""
    reading, data = session.work.settings.reading, session.work.data
    if frames is not None and frames.utc is not None and not frames.times_are_interpolated:
        about = "Give a start time and a cadence of your own."
        if not st.toggle("Replace the files' times", key=f"own-times:{data.key}", help=about):
            return
    offered = frames.start_in_name if frames is not None and not reading.clock else None
    usual = (reading.start_time or offered or "", reading.cadence)
    start, cadence = session.typed_clocks.get(data, usual)

    def write(start: str, cadence: float | None) -> None:
        session.typed_clocks[data] = (start, cadence)
        if start and cadence is not None:
            session.set(start_time=start, cadence=cadence, clock=())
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
    elif offered and cadence is None:
        st.caption("This start time is from the file's name. Give the cadence to use it.")
    if reading.clock:
        listed = ", ".join(f"frame {frame} at {time}" for frame, time in reading.clock)
        st.caption(f"Times are interpolated between {listed}.")
        forget = action(session.set, clock=())
        st.button("Forget these times", "forget-clock", "Remove the clock's readings.", forget)
    if frames is not None:
        with st.expander("Or read the clock off some frames"), st.form("clock", border=False):
            _readings(session, frames)


def _readings(session: Session, frames: Frames) -> None:
    data = session.work.data
    keys = [_reading(data.key, *each) for each in (("First", 0), ("Second", len(frames) - 1))]
    about = "If the cadence changes or time is missing, add the frames on either side of that."
    more = f"clock-more:{data.key}"
    st.text_area("More readings, one to a line", key=more, placeholder=f"29={_FORM}", help=about)

    def apply() -> None:
        pairs = [(st.session_state[frame], st.session_state[time]) for frame, time in keys]
        for line in filter(str.strip, st.session_state[more].splitlines()):
            try:
                pairs.append(typed_reading(line))
            except ValueError:
                raise InputError(f"A reading must look like 29={_FORM}, not {line!r}.") from None
        for frame, _ in pairs:
            whole("A clock's frame", frame, 0, len(frames) - 1, f"in {frames.name}")
        session.set(**clock_options(pairs))
        session.typed_clocks.pop(data, None)

    st.form_submit_button("Use these times", "Interpolate the other frames' times.", action(apply))


def _reading(owner: str, which: str, frame: int) -> tuple[str, str]:
    """Draw a frame number and its time, and return their keys."""
    keys = f"clock-frame:{which}:{owner}", f"clock-time:{which}:{owner}"
    left, right = st.columns([2, 3])
    about = "A frame in which you can read the time stamp. Choose frames far apart."
    left.number_input(f"{which} frame", 0, None, frame, key=keys[0], help=about)
    about = "What the clock shows in that frame."
    right.text_input(f"{which} frame's time (UTC)", key=keys[1], placeholder=_FORM, help=about)
    return keys
