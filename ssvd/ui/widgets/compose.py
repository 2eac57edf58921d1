"""Choosing what the figure and the movie show, and downloading them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ssvd.export import figure, movies
from ssvd.export.movie_formats import note_on_rate
from ssvd.export.options import PANELS, Composition
from ssvd.result import Result
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import control, download, option_control

_TITLES = {"light": "Light curves", "goes": "GOES", "nuclear": "Nuclear norm"}
_MANY_ROWS = 100_000  # in light_curves.csv


def choices(result: Result) -> dict[str, str]:
    """Return the titles of the events that can be shown, by id."""
    return {
        event.id: f"Event {n}: frames {event.start} to {event.end}"
        for n, event in enumerate(result.events, 1)
        if event.is_kept and result.prepared.covers(event.peak)
    }


def chosen(session: Session, result: Result) -> Composition:
    """Return the user's choices, without an event or a panel that this result lacks."""
    stored = session.work.composition
    stored = replace(stored, event=stored.event if stored.event in choices(result) else None)
    event, possible = result.subject(stored.event), _possible(result)
    panels = tuple(panel for panel in stored.panels if panel in possible) or possible[:-1]
    return replace(stored, event=event.id if event else None, panels=panels)


def _possible(result: Result) -> tuple[str, ...]:
    boxed = any(result.event(name).place for name in choices(result))
    lacking = {
        "goes": result.references.flux is None,
        "close-up": not boxed,
        "light": not boxed and not result.settings.measuring.region,
    }
    return tuple(panel for panel in PANELS if not lacking.get(panel))


def event_picker(session: Session, result: Result, **options: Any) -> None:
    """Draw the choice of the event, if there is any."""

    def pick(name: str) -> None:
        session.set(event=name)
        session.go_to(result.event(name).peak)

    if titles := choices(result):
        options |= {"value": chosen(session, result).event, "format_func": titles.get}
        about = "The event that is measured, and that the figure and the movie show."
        control(st.selectbox, "Event", "event", tuple(titles), write=pick, help=about, **options)


def render(session: Session, result: Result) -> None:
    """Draw the figure's and the movie's options, with their downloads."""
    now, possible = chosen(session, result), _possible(result)
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("A figure", anchor=False)

        def write(names: list[str]) -> None:
            session.set(panels=[p for p in PANELS if p in names or (names and p not in possible)])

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
        option_control("colours")
        with st.container(horizontal=True):
            for kind in figure.KINDS:
                make = partial(_figure, session, result, kind)
                about = "Two columns wide, at 300 dpi."
                download(f"Figure ({kind.upper()})", f"figure.{kind}", make, about)
        if st.toggle("Show the figure", help="Draw it here, as it will be downloaded."):
            st.image(_figure(session, result, "png"), output_format="PNG")
    with right:
        st.subheader("A movie", anchor=False)
        if (event := result.subject(now.event)) is None or event.place is None:
            st.caption("There is no event to make a movie of. You can add one under Review.")
            return
        option_control("movie_view", widget=st.radio, horizontal=True)
        option_control("fps", step=1.0)
        if slowed := note_on_rate("gif", now.fps):
            st.caption(slowed)
        option_control("selection")
        with st.container(horizontal=True):
            for kind in movies.KINDS:
                file = f"event-{event.start}-{event.end}.{kind}"
                about = "The event with five frames either side, and at most 300 frames."
                download(
                    f"Event ({kind.upper()})",
                    file,
                    partial(_movie, session, result, kind),
                    about,
                )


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
