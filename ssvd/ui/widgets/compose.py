"""Choosing what the figure and the movie show, and downloading them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ssvd.export import figure, movies
from ssvd.export.movie_formats import note_on_rate
from ssvd.export.options import PANELS, Composition
from ssvd.export.subject import Subject
from ssvd.result import Result
from ssvd.ui.session import Session
from ssvd.ui.widgets import progress
from ssvd.ui.widgets.controls import control, download, option_control

_TITLES = {"light": "Light curves", "slit": "Slits", "goes": "GOES", "nuclear": "Nuclear norm"}
_MANY_ROWS = 100_000  # in light_curves.csv


def choices(result: Result) -> dict[str, str]:
    """Return the titles of the events that can be shown by id, and the user's boxes and slits."""
    measuring = result.settings.measuring
    events = {
        event.id: f"Event {n}: frames {event.start} to {event.end}"
        for n, event in enumerate(result.events, 1)
        if event.is_kept and result.prepared.covers(event.peak)
    }
    return events | {name: name for name, _ in (*measuring.region, *measuring.slit)}


def subject_of(session: Session, result: Result) -> Subject:
    """Return what the user has chosen to show, if this result has it."""
    name = session.get("event")
    return Subject.of(result, name if name in choices(result) else None)


def chosen(session: Session, result: Result) -> Composition:
    """Return the user's choices, without a subject or a panel that this result lacks."""
    stored, subject = session.work.composition, subject_of(session, result)
    possible = _possible(subject)
    panels = tuple(panel for panel in stored.panels if panel in possible) or possible[:-1]
    shown = subject.event.id if subject.event else subject.thing and subject.thing.name
    return replace(stored, event=shown, panels=panels)


def _possible(subject: Subject) -> tuple[str, ...]:
    lacking = {
        "goes": subject.analysis.references.flux is None,
        "close-up": subject.thing is None,
        "light": not subject.apertures,
        "slit": not subject.analysis.slits(),
    }
    return tuple(panel for panel in PANELS if not lacking.get(panel))


def subject_picker(session: Session, result: Result, **options: Any) -> None:
    """Draw the choice of the event, box or slit, if there is any."""

    def pick(name: str) -> None:
        session.set(event=name)
        if (event := Subject.of(result, name).event) is not None:
            session.go_to(event.peak)

    if titles := choices(result):
        options |= {"value": chosen(session, result).event, "format_func": titles.get}
        about = "The event that is measured, or your own box or slit. Figures and movies show it."
        control(st.selectbox, "Event", "event", tuple(titles), write=pick, help=about, **options)


def render(session: Session, result: Result, *, is_measured: bool) -> None:
    """Draw the one form for the figure and the movie, beside the figure once it ``is_measured``."""
    now, subject = chosen(session, result), subject_of(session, result)
    possible = _possible(subject)

    def write(names: list[str]) -> None:
        session.set(panels=[p for p in PANELS if p in names or (names and p not in possible)])

    st.subheader("Figure and movie", anchor=False)
    form, preview = st.columns([2, 3], gap="large")
    with form:
        option_control("colours")
        option_control(
            "panels",
            possible,
            widget=st.pills,
            selection_mode="multi",
            wrap=True,
            write=write,
            value=list(now.panels),
            format_func=lambda panel: _TITLES.get(panel, panel.capitalize()),
            help="The figure's panels. Each channel has its own close-up and light curve.",
        )
        with st.container(horizontal=True):
            for kind in figure.KINDS:
                make, about = (
                    partial(_figure, session, result, kind),
                    "Two columns wide, at 300 dpi.",
                )
                download(f"Figure ({kind.upper()})", f"figure.{kind}", make, about)
        _movie_form(session, result, subject)
    with preview, st.container(key="preview"):
        if is_measured:
            _preview(session, result, now)


def _movie_form(session: Session, result: Result, subject: Subject) -> None:
    if subject.thing is None:
        st.caption("A movie needs an event, a box or a slit. Drag on the picture to draw one.")
        return
    option_control("movie_view", widget=st.radio, horizontal=True)
    option_control("fps", step=1.0)
    if slowed := note_on_rate("gif", session.get("fps")):
        st.caption(slowed)
    option_control("selection", disabled=subject.event is None)
    with st.container(horizontal=True):
        for kind in movies.KINDS:
            file = "event-{}-{}.{}".format(*subject.span, kind)
            about = "An event has five frames either side. A movie has at most 300 frames."
            download(f"Movie ({kind.upper()})", file, partial(_movie, session, result, kind), about)


def _preview(session: Session, result: Result, now: Composition) -> None:
    look, still = (
        session.work.look,
        replace(Composition(now.panels, now.event), normalise=now.normalise),
    )
    key = (
        result.scan,
        tuple(result.events),
        result.settings,
        result.channels,
        result.references.files,
    )
    job = session.jobs.run(
        "figure", (key, look, still), lambda job: figure.preview(result, look, still)
    )
    if picture := progress.outcome(job, "Drawing the figure"):
        st.image(picture, output_format="PNG", width="stretch")


def _figure(session: Session, shown: Result, kind: str) -> bytes:
    result = session.result() or shown  # another tab may have decided something since
    return figure.figure_file(result, session.work.look, kind, chosen(session, result))


def _movie(session: Session, shown: Result, kind: str) -> bytes:
    result = session.result() or shown
    return movies.movie(result, session.work.look, kind, chosen(session, result))


def for_export(session: Session, shown: Result) -> Result:
    """Return the newest result. A long recording gets short light curves, unless told otherwise."""
    result = session.result() or shown  # another tab may have decided something since
    if result.settings.measuring.light_curves is None and result.whole_curve_rows() > _MANY_ROWS:
        return replace(result, settings=result.settings.changed(light_curves="window"))
    return result


def curve_length(session: Session, result: Result) -> None:
    """Draw the choice of how long the exported light curves are."""
    used = for_export(session, result).settings.measuring.light_curves or "all"
    option_control("light_curves", ("all", "window", "none"), value=used, width=300)
