"""The Review and export page: decide on each interval. Every decision is saved at once."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import streamlit as st

from ssvd.readers.headers.times import iso
from ssvd.results import pictures
from ssvd.results.events import Event, highest
from ssvd.results.result import Result
from ssvd.results.reviews import Review, Reviews
from ssvd.ui.messages import guarded, plain
from ssvd.ui.session import Session
from ssvd.ui.views import check, export
from ssvd.ui.widgets import figures, progress
from ssvd.ui.widgets.controls import action, control
from ssvd.ui.widgets.timeline import close_up, timeline

_PER_PAGE = 8
_BADGES = {"proposed": "orange", "confirmed": "green", "dismissed": "gray"}


def render(session: Session) -> None:
    """Draw the page."""
    with st.container():
        progress.scan_status(session)
    result = session.result()
    if result is None:
        st.caption("Intervals can be reviewed and exported once every frame is scored.")
        return
    sections = {"Review": _review, "Check against a list": check.render, "Export": export.render}
    for tab, section in zip(
        st.tabs(list(sections), key="review-tabs"), sections.values(), strict=True
    ):
        with tab, guarded():
            section(session, result)


def _review(session: Session, result: Result) -> None:
    reviews = session.opened().reviews
    log = reviews.log()
    _overview(result, reviews, log[-1].number if log else 0)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"Undo: {log[-1].action}" if log else "Undo",
            icon=":material/undo:",
            on_click=action(lambda: reviews.undo(log[-1])),
            disabled=not log,
            help="Take back the last change to this data's reviews.",
        )
        _add_by_number(result, reviews)
        st.caption("Drag across the curve to add an interval. Changes are saved at once.")
    events = list(enumerate(result.events, 1))
    for remark in result.remarks:
        st.warning(plain(remark))
    if result.verdict.note:
        st.warning(plain(result.verdict.note))
    elif not events:
        st.info("The detector proposes nothing. You can add an interval yourself.")
    if len(events) > _PER_PAGE:
        about = f"Intervals are shown {_PER_PAGE} at a time."
        pages = math.ceil(len(events) / _PER_PAGE)
        page = st.number_input(f"Page, of {pages}", 1, pages, help=about, width=160)
        events = events[(page - 1) * _PER_PAGE : page * _PER_PAGE]
    for number, event in events:
        with st.container(border=True):
            _card(session, result, number, event)


def _add(result: Result, reviews: Reviews, start: int, end: int) -> None:
    added = Review(start, highest(result.scan, start, end), end, status="confirmed")
    reviews.change(added, "add an interval")


def _overview(result: Result, reviews: Reviews, version: int) -> None:
    figure = timeline(result.scan, result, height=260)
    figure.update_traces(mode="lines+markers", marker={"opacity": 0}, selector=0)
    figure.update_layout(dragmode="select", selectdirection="h")
    key, numbers = f"overview:{version}", result.scan.prepared.numbers

    def dragged() -> None:
        for box in st.session_state[key].selection.box[:1]:
            start, end = (
                int(min(max(round(x), numbers[0]), numbers[-1])) for x in sorted(box["x"])
            )
            _add(result, reviews, start, end)

    figures.chart(figure, key, tools=False, on_select=action(dragged), selection_mode="box")


def _add_by_number(result: Result, reviews: Reviews) -> None:
    first, last = result.scan.prepared.numbers[[0, -1]].tolist()
    with st.popover("Add by frame numbers", help="Add an interval without the mouse."):
        start = st.number_input("First frame", first, last, first, help="Where the rise begins.")
        end = st.number_input("Last frame", first, last, last, help="Where it is halfway back.")
        st.button(
            "Add", on_click=action(_add, result, reviews, start, end), help="Add it, confirmed."
        )


def _card(session: Session, result: Result, number: int, event: Event) -> None:
    scan, span, review = result.scan, event.interval, event.review
    change = partial(session.opened().reviews.change, review)
    name = f"{session.opened().id}:{review.proposal or review.id}:{review.point}"
    look, contrast = session.work.look, session.contrast()
    picture, curve, form = st.columns([2, 3, 4], vertical_alignment="center")
    key = ("thumbnail", scan, span, look)
    thumbnail = session.remembered(key, lambda: pictures.peak_png(scan, span, look, contrast))
    with picture:
        st.image(thumbnail, output_format="PNG", width=_thumbnail_width(scan.prepared.shape))
    with curve:
        figures.chart(close_up(result, event), f"close-up:{name}", tools=False)
        st.caption(_summary(result, event))

    def retime(part: str, frame: int) -> None:
        changes: dict[str, Any] = {part: frame}
        start, end = changes.get("start", span.start), changes.get("end", span.end)
        follows = span.peak == highest(scan, span.start, span.end)  # else it was set on purpose
        if part != "peak" and (follows or not start <= span.peak <= end):
            changes["peak"] = highest(scan, start, end)
        if review.status == "proposed":
            changes["status"] = "confirmed"
        change("retime", retimed=True, **changes)

    with form:
        st.markdown(f"**Interval {number}** :{_BADGES[review.status]}-badge[{review.status}]")
        final = len(scan.prepared.frames) - 1
        helps = (
            "Where the rise begins.",
            "The frame of its top.",
            "Where it is halfway back down.",
        )
        for column, part, about in zip(st.columns(3), ("start", "peak", "end"), helps, strict=True):
            with column:
                control(
                    st.number_input,
                    part.capitalize(),
                    f"{part}:{name}",
                    0,
                    final,
                    value=getattr(span, part),
                    write=partial(retime, part),
                    help=about,
                )
        control(
            st.text_input,
            "Note",
            f"note:{name}",
            value=review.note,
            write=lambda text: change("note", note=text),
            help="Saved when you press Enter or leave the box. It goes into the exports.",
        )
        with st.container(horizontal=True, gap="xsmall"):
            for label, status, about in (
                ("Confirm", "confirmed", "This is a real event."),
                ("Dismiss", "dismissed", "This is no event. Exports list it as dismissed."),
            ):
                decide = action(change, label.lower(), status=status)
                st.button(
                    label, f"{status}:{name}", about, decide, disabled=review.status == status
                )
            if st.button("View", f"view:{name}", "See its peak in the player.", type="tertiary"):
                session.go_to(span.peak)
                st.switch_page("app.py", query_params={"w": session.token})


def _thumbnail_width(shape: tuple[int, int]) -> int:
    return max(60, min(240, round(220 * shape[1] / shape[0])))


def _summary(result: Result, event: Event) -> str:
    span, utc, said = event.interval, result.scan.prepared.frames.utc, []
    if utc is not None:
        said.append(f"Peak at {iso(utc[span.peak])} UTC.")
    if math.isfinite(span.strength):
        curve = "both curves" if span.curve == "both" else f"the {span.curve}"
        said.append(f"Strength {span.strength:.1f}, from {curve}.")
    if math.isfinite(span.rise_percent) and span.curve != "change":
        said.append(f"Objective {span.rise_percent:+.3g}%.")
    if event.headline:
        said.append(f"{event.headline}.")
    elif span.place is not None:
        said.append(f"Row {span.place.row}, column {span.place.col}.")
    if span.open_start or span.open_end:
        said.append("Cut off by the recording.")
    if event.proposal is None:
        said.append("Added by you." if event.review.proposal is None else "Not proposed now.")
    elif event.proposal != span:
        said.append(f"The detector proposes {event.proposal.start}–{event.proposal.end}.")
    return plain(" ".join(said))
