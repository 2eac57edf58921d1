"""Fetching from Helioviewer and NOAA. Nothing goes to the network until a button is pressed."""

from __future__ import annotations

from typing import Any

import numpy as np
import streamlit as st

from ssvd.errors import InputError
from ssvd.fetching.order import USUAL_SOURCES, Order, order_of, presets, spoken
from ssvd.solar.pointing import earth_times
from ssvd.storage.fetched import fetched_in, fetches_folder
from ssvd.storage.settings_file import Attached
from ssvd.ui.access import may_fetch
from ssvd.ui.jobs import Job, Purpose
from ssvd.ui.messages import explain, plain
from ssvd.ui.session import Refusal, Session
from ssvd.ui.sources import Data
from ssvd.ui.widgets import progress
from ssvd.ui.widgets.controls import action, control

_OFF = "Fetching is off, since this server is open to others. Its operator can give --allow-fetch."
_DISPLAY = "These are display values, made for viewing. Photometry needs FITS files."


def form(session: Session) -> None:
    """Draw the choice of sources and times, how much that is, and the button."""
    if not may_fetch():
        st.caption(_OFF)
        return
    offered, typed = presets(np.datetime64("now")), session.fetch_form

    def fill(title: str | None) -> None:
        if title is None:  # a second click on the chosen preset
            return
        order = offered[title]
        typed.update(preset=title, sources=list(order.sources), cadence=order.cadence)
        typed.update(start=spoken(order.start), end=spoken(order.end))

    def field(widget: Any, label: str, name: str, *args: Any, **options: Any) -> None:
        def write(value: Any) -> None:
            typed.update({name: value, "preset": None})

        control(widget, label, f"fetch-{name}", *args, value=typed[name], write=write, **options)

    if not typed:
        fill(next(iter(offered)))
    about = "Fills in the rest, which you can then change."
    titles = tuple(offered)
    control(
        st.pills,
        "Presets",
        "fetch-preset",
        titles,
        value=typed["preset"],
        write=fill,
        help=about,
        wrap=True,
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about = "Flares are found in the first. You can type any of Helioviewer's names."
        field(
            st.multiselect,
            "Instrument and wavelength",
            "sources",
            tuple(dict.fromkeys([*USUAL_SOURCES, *typed["sources"]])),
            help=about,
            accept_new_options=True,
            width=330,
        )
        field(st.text_input, "From (UTC)", "start", help="Begin well before the flare.", width=170)
        field(st.text_input, "To (UTC)", "end", help="Such as 2011-02-15 02:40.", width=170)
        about = "Seconds between frames. Left empty, there are at most 100 frames."
        field(
            st.number_input,
            "Every (s)",
            "cadence",
            1.0,
            help=about,
            format="%g",
            step=60.0,
            width=160,
        )
    try:
        st.markdown(f"{_order(session).estimate()} {_DISPLAY}")
    except InputError as error:
        st.markdown(f":red[{plain(error.advised)}]")
    about = "Download these from Helioviewer, with GOES and the flare list, and open them."
    is_busy = (job := session.jobs.started.get("fetch")) is not None and job.running
    st.button("Go", "fetch-go", about, action(_go, session), type="primary", disabled=is_busy)


def _order(session: Session) -> Order:
    return order_of(*(session.fetch_form[name] for name in ("sources", "start", "end", "cadence")))


def _start(session: Session, purpose: Purpose, key: Any, work: Any) -> None:
    if not may_fetch():
        raise InputError(_OFF)
    session.jobs.stop(purpose)
    session.jobs.run(purpose, key, work)


def _go(session: Session) -> None:
    order = _order(session)

    def work(job: Job) -> Any:
        from ssvd.fetcher import carry_out
        from ssvd.fetching.web import Web

        with Web(job.cancel) as web:
            return carry_out(order, fetches_folder().resolve() / order.name[-200:], web, job.stage)

    _start(session, "fetch", order, work)


def noaa_button(session: Session) -> None:
    """Draw the button that fetches the list and the flux for the recording's own hours."""

    def go() -> None:
        utc = earth_times(session.frames())
        assert utc is not None

        def work(job: Job) -> Any:
            from ssvd.fetching.noaa import fetch_noaa
            from ssvd.fetching.web import Web

            with Web(job.cancel) as web:
                return fetch_noaa(web, utc[0], utc[-1])

        _start(session, "noaa", session.work.data, work)

    why_not = "" if may_fetch() else _OFF
    if session.frames().utc is None:
        why_not = "To fetch them, give the frames their times on the Data page."
    about = "Download the flare list and the GOES flux for the hours of this recording."
    st.button(
        "Fetch",
        "fetch-noaa",
        about,
        action(go),
        icon=":material/cloud_download:",
        type="primary",
        disabled=bool(why_not),
    )
    if why_not:
        st.caption(why_not)


def status(session: Session) -> None:
    """Show how a fetch is getting on, on any page, and take in what it has brought."""
    takers: dict[Purpose, Any] = {"fetch": _open, "noaa": _attach}
    for purpose, take in takers.items():
        if (job := session.jobs.started.get(purpose)) is None:
            continue
        if job.running or (job.error is None and job.result is None):
            progress.outcome(job, "Fetching")
            continue
        session.jobs.stop(purpose)
        if job.error is None:
            action(take, session, job.result)()
        else:
            session.refusal = Refusal(explain(job.error))
        st.rerun()
    if session.fetch_notes and session.fetch_notes[0] == session.work.data:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(plain(" ".join(session.fetch_notes[1])))
            close = action(setattr, session, "fetch_notes", None)
            st.button("Close", "close-fetched", "Close this message.", close, type="tertiary")


def _open(session: Session, outcome: Any) -> None:
    session.open(Data(str(outcome.folder)))
    if (fetched := fetched_in(outcome.folder)) is not None:
        session.attach(fetched.files)  # an earlier fetch of the same may have lacked them
    session.fetch_notes = (session.work.data, outcome.warnings) if outcome.warnings else None
    session.wanted_page = "measure"


def _attach(session: Session, noaa: Any) -> None:
    """Flux is not added to the user's own, since the two may be on different scales."""
    has_flux = session.references()[0].flux is not None
    session.attach(Attached(tuple(noaa.lists), () if has_flux else tuple(noaa.flux)))
    notes = [
        *noaa.notes,
        *(["The X-ray flux that was loaded already is kept."] if has_flux else []),
    ]
    session.fetch_notes = (session.work.data, notes) if notes else None
