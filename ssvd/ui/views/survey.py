"""The Survey page: a row for each recording."""

from __future__ import annotations

from collections import Counter
from functools import partial

import streamlit as st

from ssvd.surveys import survey_files
from ssvd.ui import edits, queue
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets import progress
from ssvd.ui.widgets.controls import action, download

_PAGE = 24


def render(session: Session) -> None:
    """Draw the page."""
    if session.work.survey is None:
        st.info("Open a folder of recordings, or upload several videos, to survey them.")
        return
    progress.survey_status(session, redraw=True)
    listings = queue.listings(session)
    rows = [row for each in listings.values() if each for row in each.surveyed.rows]
    left = sum(row["status"] == "proposed" for row in rows)
    st.markdown(f"**{len(listings)} recordings, {len(rows)} events, {left} left to review.**")
    with st.container(horizontal=True, vertical_alignment="center"):
        about = "Go through the events of all recordings, strongest first."
        st.button("Review the queue", "queue", about, action(_review, session), type="primary")
        survey_download(session)
        source = plain(session.work.data.name)
        about = f"Give every recording the sizes and the flagging of {source}."
        st.button(
            "Use these settings for all", "share", about, action(edits.share_settings, session)
        )
        if any(map(session.get, edits.FILES)):
            about = f"Add the flare lists and the flux of {source} to every recording's own."
            st.button(
                "Add these lists to all", "share-lists", about, action(edits.share_files, session)
            )
        if session.work.survey.path and all(
            d.is_folder or d.is_cube for d in session.recordings().values()
        ):
            about = "Join all frames into one sequence, as for days that follow each other."
            whole = action(session.open, session.work.survey, as_one=True)
            st.button("Open as one recording", "as-one", about, whole)
    _offer_starts(session, [each for each in listings.values() if each])
    names = list(listings)
    if len(names) > _PAGE:
        first = st.selectbox(
            "Recordings",
            range(0, len(names), _PAGE),
            format_func=lambda n: f"{n + 1} to {min(n + _PAGE, len(names))}",
            help="Which recordings to list.",
            width=200,
        )
        names = names[first : first + _PAGE]
    for name in names:
        _row(session, name, listings[name])


def _offer_starts(session: Session, listings: list[queue.SurveyEntry]) -> None:
    if not (starts := {each.data: each.offered_start for each in listings if each.offered_start}):
        return

    def apply() -> None:
        edits.give_times(session, starts, st.session_state["survey-cadence"])

    st.caption(f"Recordings with no times, but with a date and time in their name: {len(starts)}.")
    with (
        st.form("starts", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        about = "Real seconds between frames."
        st.number_input("Cadence (s)", 0.0, value=None, key="survey-cadence", help=about, width=140)
        about = "Take each name's date and time as the UTC of its first frame."
        st.form_submit_button("Start each at the time in its name", about, action(apply))


def survey_download(session: Session) -> None:
    """Draw the button for the table of all recordings."""
    about = "One table of every recording's events, as they are reviewed."
    download("Survey (CSV)", "survey.csv", partial(_table, session), about, width=190)


def _table(session: Session) -> bytes:
    return survey_files(queue.surveyed(session))["intervals.csv"]


def _review(session: Session) -> None:
    session.reviewing, session.wanted_page = None, "review"
    session.set(frame=None, from_top=True)


def _row(session: Session, name: str, listing: queue.SurveyEntry | None) -> None:
    data = session.recordings()[name]

    def show(page: str) -> None:
        session.switch(data)
        session.wanted_page = page

    with st.container(horizontal=True, vertical_alignment="center", key=f"recording-{data.key}"):
        with st.container(width=110):
            st.image(listing.thumbnail) if listing and listing.thumbnail else st.empty()
        with st.container(gap=None):
            st.markdown(f"**{plain(name)}**")
            if listing is None:
                st.caption("Waiting to be scanned.")
            elif listing.surveyed.problem:
                st.markdown(f":red[Cannot be read.] {plain(listing.surveyed.problem)}")
            else:
                warnings = dict.fromkeys(row["light_warning"] for row in listing.surveyed.rows)
                st.markdown(" ".join([_counts(listing), *filter(None, warnings)]))
                st.caption(
                    listing.about if "UTC" in listing.about else f"{listing.about}, no times"
                )
        about = "Set its times, its crop and how it is read."
        st.button("Set up", f"set-up:{name}", about, action(show, "data"))
        st.button("Explore", f"explore:{name}", "See its curves.", action(show, "explore"))


def _counts(listing: queue.SurveyEntry) -> str:
    counts = Counter(row["status"] for row in listing.surveyed.rows)
    words = {"proposed": "to review", "confirmed": "confirmed", "dismissed": "dismissed"}
    said = ", ".join(f"{counts[status]} {word}" for status, word in words.items() if counts[status])
    greatest = max((row["strength"] or 0 for row in listing.surveyed.rows), default=0)
    return f"{said}. Greatest strength {greatest:.3g}." if greatest else f"{said or 'No events'}."
