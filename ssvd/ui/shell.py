"""What surrounds every page. Each page script calls this, so each can be the first visited."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import streamlit as st

from ssvd.errors import InputError
from ssvd.export.assets import APP_FOLDER, asset
from ssvd.readers.part import DamagedError
from ssvd.scoring.options import Preparation
from ssvd.settings import OPTIONS
from ssvd.ui.access import stay_offline
from ssvd.ui.messages import explain, guarded, plain
from ssvd.ui.session import Session
from ssvd.ui.tabs import current
from ssvd.ui.widgets import fetch, sidebar
from ssvd.ui.widgets.controls import action, control, option_control

PAGES = {
    "data": ("pages/data.py", "Data", "folder_open"),
    "survey": ("pages/survey.py", "Survey", "view_list"),
    "explore": ("app.py", "Explore", "timeline"),
    "tune": ("pages/tune.py", "Tune", "tune"),
    "review": ("pages/review.py", "Review and export", "fact_check"),
    "measure": ("pages/measure.py", "Measure", "straighten"),
    "matrix_lab": ("pages/matrix_lab.py", "Matrix lab", "grid_on"),
}
_SIZED = ("explore", "tune", "survey")  # the pages on which the sizes are seen to matter


stay_offline()  # for ``streamlit run app.py``, from its first visit on


def show(page: str, render: Callable[[Session], None]) -> None:
    """Draw a page."""
    logo = str(APP_FOLDER / "assets" / "logo.svg")
    st.set_page_config(f"{PAGES[page][1]} · SSVD Dashboard", logo, "wide", 300)
    st.html(f"<style>{asset('app.css')}</style>")
    with guarded():
        session = current()
        session.changed = False
        session.refresh()
        if st.query_params.get("w") != session.token:
            st.query_params["w"] = session.token
        if (wanted := session.wanted_page) is not None:
            session.wanted_page = None
            if wanted != page and (wanted != "survey" or page in ("explore", "data")):
                st.switch_page(PAGES[wanted][0], query_params={"w": session.token})
        if session.refusal and session.refusal.page not in (None, page):
            session.refusal = None
        _navigation(page, session)
        with st.sidebar:
            sidebar.render(
                session, opener=page != "data", analysis=page != "matrix_lab", sizes=page in _SIZED
            )
        trouble = st.container(key="trouble")
        with trouble:
            _refusal(session, page)
        with st.container(key="fetching"):
            fetch.status(session)
        ways_out = st.container(key="ways-out")  # not sticky: that would cover a list of choices
        try:
            render(session)
        except InputError as error:
            with trouble:
                st.error(plain(explain(error)))
            with ways_out:
                if page != "matrix_lab" or not _is_read(session):
                    _ways_out(session, page, error)


def _refusal(session: Session, page: str) -> None:
    if session.refusal is not None:
        with st.container(horizontal=True, vertical_alignment="center", key="refusal"):
            st.error(plain(session.refusal.message))
            about = "Close this message."
            st.button("Close", "close-refusal", about, action(lambda: None), type="tertiary")
        session.refusal.page = page


def _navigation(page: str, session: Session) -> None:
    token = session.token
    with st.container(key="navigation", horizontal=True, gap="xsmall"):
        for name, (script, title, icon) in PAGES.items():
            if name == "survey" and session.work.survey is None:
                continue
            with st.container(key="here" if name == page else None, width="content"):
                st.page_link(
                    script, label=title, icon=f":material/{icon}:", query_params={"w": token}
                )


def _is_read(session: Session) -> bool:
    """Return whether the recording opens. If so, an error in the Matrix lab is not about it."""
    with contextlib.suppress(InputError):
        return bool(session.prepared())
    return False


def _ways_out(session: Session, page: str, error: InputError) -> None:
    helpful = next((o for o in OPTIONS.values() if error.option == (o.keyword or o.name)), None)
    if error.choices:
        about = (
            "Each series is named by its rows x columns, and then by what sets it apart, "
            "such as the wavelength. Only the chosen series is used."
        )
        control(st.selectbox, "Frames to use", "select", error.choices, value=None, help=about)
    elif helpful and page != "data" and not isinstance(error, DamagedError):
        option_control(helpful.name)  # the Data page has it already
    with st.container(horizontal=True):
        if isinstance(error, DamagedError):
            st.button(
                "Skip damaged frames",
                on_click=action(session.set, skip_damaged=True),
                type="primary",
                help="Treat each damaged frame as a gap, and carry on. Later frames keep "
                "their numbers.",
            )
        if session.work.settings.preparation != Preparation():
            about = (
                "Remove the crop, the masks, the binning and every other step, and use all frames."
            )
            reset = action(session.set, **vars(Preparation()))
            st.button("Reset preparation", "way-out:reset", about, reset)
        if (previous := session.work.previous) is not None:
            st.button(
                f"Back to {plain(previous.name)}",
                on_click=action(session.open, previous),
                help="Return to the data and settings that you had before.",
            )
