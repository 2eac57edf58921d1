"""The strongest events that are not flagged, each with a close-up and a way to flag it."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.detection.candidates import candidates
from ssvd.detection.intervals import Interval
from ssvd.export.pictures import close_up
from ssvd.result import Result
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action


def on_show(session: Session, result: Result) -> Interval | None:
    """Return the candidate that the user asked to see, for as long as it is one."""
    chosen = session.candidate
    return chosen if chosen and any(chosen is e for _, e in _offers(session, result)) else None


def closest(session: Session, result: Result) -> None:
    """Say why nothing is flagged, and offer the candidates in one line."""
    if offers := _offers(session, result):
        reasons = dict.fromkeys(
            words for run, words in result.passed_over() if run.curve == "change"
        )
        why = f"Passed over: {', '.join(reasons)}." if reasons else "No frame passes the threshold."
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**Nothing is flagged.** {why} Closest:", width="content")
            for number, (sensitivity, event) in enumerate(offers):
                _buttons(session, f"{event.start}–{event.end}", number, sensitivity, event)
    else:
        st.info(
            "Nothing stands out, even at a much higher sensitivity. For very small events, crop "
            "to their region on the Data page, or try Suggest settings on the Tune page."
        )


def next_ones(session: Session, result: Result) -> None:
    """Offer the candidates below a list of flags. They are only searched for if asked for."""
    about = "The strongest events that this sensitivity leaves out."
    if st.toggle("Show the next candidates", key="next-candidates", help=about):
        if not _offers(session, result):
            st.caption("There are no more, even at the highest sensitivity.")
        _rows(session, result)


def _offers(session: Session, result: Result) -> list[tuple[float, Interval]]:
    scan, detection = result.scan, result.settings.detection
    search = partial(candidates, scan, detection)
    return session.runner.remembered(("candidates", scan, detection), search)


def _rows(session: Session, result: Result) -> None:
    for number, (sensitivity, event) in enumerate(_offers(session, result)):
        where = " at row {}, column {}".format(*event.point) if event.point else ""
        with st.container(horizontal=True, vertical_alignment="center"):
            if event.place is not None:
                st.image(close_up(session.painter(), event))
            about = "The close-ups show its start and its peak."
            st.markdown(f"Frames {event.start} to {event.end}{where}", width=340, help=about)
            _buttons(session, "View", number, sensitivity, event)


def _buttons(
    session: Session, label: str, number: int, sensitivity: float, event: Interval
) -> None:
    def view() -> None:
        session.candidate = event
        session.go_to(event.peak)

    about = f"See the peak and the box of frames {event.start} to {event.end} in the player."
    st.button(label, f"candidate:{number}", about, action(view))
    adopt = action(session.set, sensitivity=sensitivity, frame=event.peak)
    about = "Set the sensitivity that flags it. Anything stronger is flagged too."
    st.button(f"Flag at {sensitivity:g}", f"flag:{number}", about, adopt, type="tertiary")
