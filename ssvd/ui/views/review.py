"""The Review and export page: decide on each interval. Every decision is saved at once."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from ssvd.result import Result
from ssvd.ui import decisions, queue
from ssvd.ui.library import token_of
from ssvd.ui.messages import guarded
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
    with session.deciding:
        progress.follow_other_tabs(session)
        listings = [each for each in queue.listings(session).values() if each]
        if any(each.surveyed.problem for each in listings if each.data == session.work.data):
            session.switch(
                next((e.data for e in listings if not e.surveyed.problem), session.work.data)
            )
        result, done = session.result(), list(session.orders_done)
    with st.container(key="progress"):
        progress.scan_status(session)
        progress.survey_status(session)
    if result is None and not session.is_scanned():
        st.caption("Events can be reviewed and exported once every frame is scored.")
        return
    if result is None or session.work.data not in [
        each.data for each in listings
    ]:  # its scan has just ended
        st.rerun()
    rows = [row for each in listings for row in each.bench]
    names = ["Review", "Check against a list", "Export"]
    first, *others = st.tabs(names, key="review-tabs", on_change="rerun")
    with first, guarded():  # even while it is hidden, so that the workbench keeps its state
        _review(session, result, rows, done)
    for tab, view in zip(others, (check, export), strict=True):
        if tab.open:
            with tab, guarded():
                view.render(session, result)


def _review(session: Session, result: Result, rows: list[dict[str, Any]], done: list[str]) -> None:
    scan, last = result.scan, decisions.last_of(session, session.work.done)
    utc = session.work.axis == "UTC" and scan.prepared.utc is not None
    sequence = f"{token_of(session.frames())} {scan.prepared.preparation}"
    progress.warnings((*result.remarks, result.detections.note, result.detections.dropped))
    with st.container(key="bench"):
        pictures, bench = st.columns([11, 9], gap="small")
    with bench:
        workbench(session, result, sequence, rows, done)
        if not result.events and not result.detections.note:
            st.info("The detector proposes nothing here. You can add an event yourself.")
    with pictures:
        feed = Feed.of(session, result, "Overlay", utc=utc)
        player(session, replace(feed, reviewing=True))
    with pictures, st.container(key="timeline"):
        _overview(session, result, utc=utc)
    with pictures, st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"Undo: {last.action}" if last else "Undo",
            "undo",
            "Take back the last decision made in this tab. (U)",
            action(decisions.undo, session),
            icon=":material/undo:",
            disabled=last is None,
        )
        st.button(
            "Redo",
            "redo",
            "Restore the decision that was last taken back. (R)",
            action(decisions.redo, session),
            icon=":material/redo:",
            disabled=decisions.last_of(session, session.undone) is None,
        )
        st.caption(
            "Drag on the curve to add an event.",
            help="Every change is saved at once.",
            width="content",
        )


def _overview(session: Session, result: Result, *, utc: bool) -> None:
    prepared, key = result.prepared, f"overview:{session.editions.get('overview', 0)}"
    figure = timeline(result.scan, result, utc=utc, height=260)
    x = figures.along(prepared, prepared.numbers, utc=utc)
    # Plotly lets a box be dragged only on a chart that has markers.
    unseen = {"marker": {"opacity": 0}, "showlegend": False, "hoverinfo": "skip"}
    figure.add_scatter(x=x[:1], y=[0], yaxis="y2", mode="markers", **unseen)
    figure.update_layout(dragmode="select", selectdirection="h")

    def frame_at(edge: Any) -> int:
        at = np.datetime64(edge, "ms").astype(float) if isinstance(edge, str) else edge
        return int(prepared.numbers[abs(x - at).argmin()])

    def dragged() -> None:
        for box in st.session_state[key].selection.box[:1]:
            session.editions["overview"] = session.editions.get("overview", 0) + 1  # clears the box
            decisions.add(session, *sorted(map(frame_at, box["x"])))

    figures.chart(figure, key, on_select=action(dragged), selection_mode="box")
