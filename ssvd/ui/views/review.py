"""The Review and export page: decide on each interval. Every decision is saved at once."""

from __future__ import annotations

import streamlit as st

from ssvd.results.result import Result
from ssvd.ui import decisions
from ssvd.ui.messages import guarded, told
from ssvd.ui.session import Session
from ssvd.ui.views import check, export
from ssvd.ui.widgets import figures, progress
from ssvd.ui.widgets.controls import action
from ssvd.ui.widgets.feed import Feed
from ssvd.ui.widgets.player import player
from ssvd.ui.widgets.timeline import timeline
from ssvd.ui.widgets.workbench import workbench


def render(session: Session) -> None:
    """Draw the page."""
    with st.container():
        progress.scan_status(session)
    with session.deciding:
        result, done = session.result(), list(session.orders_done)
    if result is None:
        st.caption("Intervals can be reviewed and exported once every frame is scored.")
        return
    tabs = st.tabs(["Review", "Check against a list", "Export"], key="review-tabs")
    with tabs[0], guarded():
        _review(session, result, done)
    with tabs[1], guarded():
        check.render(session, result)
    with tabs[2], guarded():
        export.render(session, result)


def _review(session: Session, result: Result, done: list[str]) -> None:
    scan, log = result.scan, session.opened().reviews.log()
    sequence = f"{session.opened().id} {scan.prepared.preparation}"
    with st.container():  # always there, so that the workbench keeps its place and its state
        for remark in filter(None, (*result.remarks, result.verdict.note, result.verdict.dropped)):
            st.warning(told(remark))
    with st.container(key="bench"):
        pictures, bench = st.columns([3, 2], gap="medium")
    with bench:
        workbench(session, result, sequence, done)
        if not result.events and not result.verdict.note:
            st.info("The detector proposes nothing. You can add an interval yourself.")
    with pictures:
        look, contrast = session.work.look, session.contrast()
        feed = Feed(sequence, scan, result.events, look, contrast, "Overlay", False, reviewing=True)
        player(session, feed)
    with pictures, st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"Undo: {log[-1].action}" if log else "Undo",
            "undo",
            "Take back the last change to this data's reviews. (U)",
            action(decisions.undo, session),
            icon=":material/undo:",
            disabled=not log,
        )
        _add_by_number(session, result)
        st.caption("Or drag across the curve.", help="Every change is saved at once.")
    with st.container(key="timeline"):
        _overview(session, result, log[-1].number if log else 0)


def _overview(session: Session, result: Result, version: int) -> None:
    key, numbers = f"overview:{version}", result.scan.prepared.numbers
    figure = timeline(result.scan, result, height=230)
    # Plotly lets a box be dragged only on a chart that has markers.
    unseen = {"marker": {"opacity": 0}, "showlegend": False, "hoverinfo": "skip"}
    figure.add_scatter(x=numbers[:1], y=[0], yaxis="y2", mode="markers", **unseen)
    figure.update_layout(dragmode="select", selectdirection="h")

    def dragged() -> None:
        for box in st.session_state[key].selection.box[:1]:
            start, end = (
                int(min(max(round(x), numbers[0]), numbers[-1])) for x in sorted(box["x"])
            )
            decisions.add(session, start, end)

    figures.chart(figure, key, on_select=action(dragged), selection_mode="box")


def _add_by_number(session: Session, result: Result) -> None:
    first, last = result.scan.prepared.numbers[[0, -1]].tolist()
    with st.popover("Add by frame numbers", help="Add an interval without the mouse."):
        start = st.number_input("First frame", first, last, first, help="Where the rise begins.")
        end = st.number_input("Last frame", first, last, last, help="Where it is halfway back.")
        st.button(
            "Add", on_click=action(decisions.add, session, start, end), help="Add it, confirmed."
        )
