"""The Measure page: every channel's picture, the boxes and slits on it, and their numbers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from ssvd.export.bundle import EXPORTS, Export
from ssvd.export.subject import Subject
from ssvd.export.timeline import Timeline, timeline_of
from ssvd.measuring.channels import Channel
from ssvd.measuring.light_curves import Curve
from ssvd.measuring.slits import TimeDistance
from ssvd.result import Result
from ssvd.scoring.options import Preparation
from ssvd.ui import library
from ssvd.ui.jobs import Job
from ssvd.ui.session import Session
from ssvd.ui.widgets import compose, drawing, figures, noaa, numbers, progress
from ssvd.ui.widgets.beside import Alongside, bin_beside
from ssvd.ui.widgets.controls import control, download, option_control
from ssvd.ui.widgets.feed import Feed, MeasureView
from ssvd.ui.widgets.light import light_chart, panels_of
from ssvd.ui.widgets.marks import Marks
from ssvd.ui.widgets.player import player
from ssvd.ui.widgets.screen import in_utc

_TABLES = ("light_curves.csv", "peaks.csv", "slits.csv")


def render(session: Session) -> None:
    """Draw the page."""
    with st.container(key="progress"):
        progress.scan_status(session)
    if (result := session.result()) is None:
        return
    progress.follow_other_tabs(session)
    subject = compose.subject_of(session, result)
    progress.warnings(result.remarks)
    _toolbar(session, result)
    with st.container(key="scale"):
        if session.tool == "Scale":
            drawing.scale_form(session)
    stage, below = st.container(), st.container()
    timeline = None
    with below:
        if subject.thing is None:
            st.info("Nothing is flagged. Drag on the picture to measure a box or a slit.")
        elif measured := _measured(session, subject):
            timeline = _chart(session, subject, *measured)
            _switches(session, measured[0])
            numbers.render(session, result, *measured)
            _downloads(session, result)
    with stage:
        player(session, _feed(session, result, subject, timeline), partial(drawing.obey, session))
    compose.render(session, result, is_measured=timeline is not None or subject.thing is None)


def _toolbar(session: Session, result: Result) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        compose.subject_picker(session, result, label_visibility="collapsed", width=230)
        drawing.tool_picker(session)
        option_control("follow", widget=st.toggle)
        with st.popover(
            "Boxes and slits", icon=":material/crop_free:", help="Name, type or remove."
        ):
            drawing.listed(session)
        about = "Load a flare list and GOES X-ray flux, which is drawn below the light curves."
        noaa.popover(session, about)


def _feed(session: Session, result: Result, subject: Subject, timeline: Timeline | None) -> Feed:
    prepared, look = result.prepared, session.work.look

    def alongside(channel: Channel) -> Alongside:
        whole = library.prepared(channel.frames, Preparation(bin=bin_beside(prepared, channel)))
        return Alongside(channel, library.painter(whole, look), prepared)

    beside = tuple(
        session.runner.remembered(("beside", channel, prepared, look), partial(alongside, channel))
        for channel in result.channels[1:]
    )
    front = None
    for axis, panel in (panels_of(timeline) if timeline else {}).items():
        if panel.sheet is not None and (name := panel.sheet.plot.slit.name) == session.correcting:
            front = {"name": name, "axis": f"yaxis{axis}", "step": panel.sheet.step}
    caption = f"{result.channels[0].title}. " if beside else ""
    event = subject.event.id if subject.event else None
    measured = MeasureView(
        caption + drawing.TOOLS[session.tool],
        beside,
        event,
        subject.thing.name if subject.thing else None,
        session.tool,
        drawing.ticks_of(session),
        front,
    )
    marks = Marks(result.tracks, (*subject.apertures, *result.slits()))
    return replace(
        Feed.of(session, result, "Overlay", utc=in_utc(session)), measured=measured, marks=marks
    )


def _measured(session: Session, subject: Subject) -> tuple[list[Curve], list[TimeDistance]] | None:
    result, apertures = subject.analysis, tuple(subject.apertures)

    def work(job: Job) -> tuple[list[Curve], list[TimeDistance]]:
        job.steps_in_all = sum(len(c.during(result.prepared.numbers)) for c in result.channels)
        return result.measured(apertures, advance=job.advance, cancel=job.cancel)

    key = (
        result.tracks,
        result.channels,
        apertures,
        tuple(result.slits()),
        result.settings.measuring,
    )
    job = session.jobs.run("light", key, work)
    found: tuple[list[Curve], list[TimeDistance]] | None = progress.outcome(
        job, "Measuring original pixels"
    )
    return found


def _chart(
    session: Session, subject: Subject, curves: list[Curve], plots: list[TimeDistance]
) -> Timeline:
    result, normalise = subject.analysis, session.get("normalise")
    timeline = timeline_of(
        result, utc=in_utc(session), curves=curves, plots=plots, normalise=normalise
    )
    own = [band for band in timeline.bands if result.events[band.number - 1] is subject.event]
    with st.container(key="timeline"):
        figures.chart(
            light_chart(replace(timeline, bands=own), session.work.look), "measured-chart"
        )
    return timeline


def _switches(session: Session, curves: list[Curve]) -> None:
    with st.container(horizontal=True):
        option_control("drop_saturated", widget=st.toggle)
        control(
            st.toggle,
            "Divide out the gain",
            "gain",
            value=session.work.settings.measuring.divides_gain(any(c.is_rescaled for c in curves)),
            write=lambda on: session.set(gain="divide" if on else "keep"),
            disabled=session.get("invert"),
            help="Undo a brightness scale that changes from frame to frame, in the first channel.",
        )
        option_control("normalise", widget=st.toggle)


def _downloads(session: Session, result: Result) -> None:
    def fresh(export: Export) -> bytes:
        return export.make(compose.for_export(session, result), session.work.look)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for export in EXPORTS:
            if export.file in _TABLES:
                download(export.title, export.file, partial(fresh, export), export.about)
        compose.curve_length(session, result)
