"""The Measure page: every channel's picture, boxes on them, and their light curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from ssvd.boxes import BOX
from ssvd.errors import InputError
from ssvd.export import tables
from ssvd.export.timeline import timeline_of, titles_of
from ssvd.measuring.light_curves import Aperture, Curve, peak_sentences
from ssvd.result import Result
from ssvd.scoring.options import Preparation
from ssvd.ui import edits, library
from ssvd.ui.jobs import Job
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets import compose, figures, noaa, progress
from ssvd.ui.widgets.beside import Alongside, bin_beside
from ssvd.ui.widgets.controls import action, control, download
from ssvd.ui.widgets.feed import Feed, MeasureView
from ssvd.ui.widgets.light import light_chart
from ssvd.ui.widgets.player import player


def render(session: Session) -> None:
    """Draw the page."""
    with st.container(key="progress"):
        progress.scan_status(session)
    if (result := session.result()) is None:
        return
    progress.follow_other_tabs(session)
    event = result.subject(compose.chosen(session, result).event)
    utc = session.work.axis == "UTC" and result.prepared.utc is not None
    progress.warnings(result.remarks)
    _toolbar(session, result)
    player(session, _feed(session, result, utc=utc), partial(_drawn, session))
    apertures = result.apertures([event] if event else [])
    with st.container():
        if not apertures:
            st.info("Nothing is flagged. Drag a box on the picture to measure it.")
        elif curves := _curves(session, result, apertures):
            timeline = timeline_of(result, utc=utc, curves=curves)
            own = [b for b in timeline.bands if result.events[b.number - 1] is event]
            with st.container(key="timeline"):
                figures.chart(light_chart(replace(timeline, bands=own)), "measured-chart")
            _peaks(session, result, curves)
    compose.render(session, result)


def _feed(session: Session, result: Result, *, utc: bool) -> Feed:
    prepared, look = result.prepared, replace(session.work.look, dim=0.0)
    beside = []
    for channel in result.channels[1:]:
        whole = library.prepared(channel.frames, Preparation(bin=bin_beside(prepared, channel)))
        beside.append(Alongside(channel, whole, library.contrast(whole, look)))
    regions = result.settings.measuring.region
    event = compose.chosen(session, result).event
    measured = MeasureView(
        result.channels[0].title, tuple(beside), event, regions, list(session.orders_done)
    )
    return replace(
        Feed.of(session, result.events, "Overlay", utc=utc), look=look, measured=measured
    )


def _drawn(session: Session, name: str | None, edges: list[int]) -> None:
    """Keep a box that was drawn or moved, as far as it is on the picture."""
    shape = session.prepared().frames.shape
    rows, cols = ((max(edges[n], 0), min(edges[n + 1], shape[n // 2] - 1)) for n in (0, 2))
    if rows[0] > rows[1] or cols[0] > cols[1]:
        raise InputError("That box is outside the frame. Drag on the picture.")
    edits.put_box(session, name, (*rows, *cols))


def _toolbar(session: Session, result: Result) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        compose.event_picker(session, result, label_visibility="collapsed", width=260)
        with st.popover("Boxes", icon=":material/crop_free:", help="Name, type or remove boxes."):
            _boxes(session)
        about = "Load a flare list and GOES X-ray flux, which is drawn below the light curves."
        noaa.popover(session, about)
        about = (
            "Hold Shift and drag to pan. To move an event's own box, use the Review and"
            " export page. To add other wavelengths, use the Data page."
        )
        st.caption("Drag to draw a box; drag a box to move it.", help=about, width="content")


def _boxes(session: Session) -> None:
    def typed(name: str, text: str) -> None:
        try:
            edges = BOX.parse(text)
        except ValueError:
            problem = f"A box is written first:last row, first:last column, not {text!r}."
            raise InputError(problem) from None
        edits.put_box(session, name, edges)

    if not session.get("region"):
        st.caption("There are none yet. Drag on the picture.")
    for name, box in session.get("region"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            about, rename = (
                "What the legend and the files call it.",
                partial(edits.rename_box, session, name),
            )
            control(st.text_input, "Name", f"box-name:{name}", value=name, write=rename, help=about)
            control(
                st.text_input,
                "Rows, columns",
                f"box-edges:{name}",
                write=partial(typed, name),
                value="{}:{}, {}:{}".format(*box),
                help="First and last, in original pixels.",
            )
            remove = action(edits.remove_box, session, name)
            st.button("Remove", f"box-out:{name}", "Remove this box.", remove)


def _curves(session: Session, result: Result, apertures: list[Aperture]) -> list[Curve] | None:
    prepared = result.prepared

    def work(job: Job) -> list[Curve]:
        job.steps_in_all = sum(len(c.during(prepared.numbers)) for c in result.channels)
        return result.curves(apertures, advance=job.advance, cancel=job.cancel)

    job = session.jobs.run("light", (prepared, result.channels, tuple(apertures)), work)
    curves: list[Curve] | None = progress.outcome(job, "Measuring original pixels")
    return curves


def _peaks(session: Session, result: Result, curves: list[Curve]) -> None:
    st.markdown("  \n".join(map(plain, peak_sentences(curves, titles_of(result)))))
    notes = [
        "Each curve is the mean of a box. Its peak is the brightest frame, so peak times "
        "are accurate to one frame."
    ]
    if any(curve.channel.frames.unit.startswith("display") for curve in curves):
        notes.append(
            "Display values have been stretched for viewing, so they are not proportional "
            "to intensity."
        )
    if result.frames.times_are_interpolated:
        notes.append("Times are interpolated from the clock that you gave.")
    notes += filter(None, (channel.note for channel in result.channels))
    st.caption(plain(" ".join(notes)))

    def fresh(make: Callable[[Result], bytes]) -> bytes:
        return make(compose.for_export(session, result))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for title, file, make in (
            ("Light curves (CSV)", "light_curves.csv", tables.light_curves_csv),
            ("Peaks (CSV)", "peaks.csv", tables.peaks_csv),
        ):
            about = "The light curves of every event and box, in every channel."
            download(title, file, partial(fresh, make), about)
        compose.curve_length(session, result)
