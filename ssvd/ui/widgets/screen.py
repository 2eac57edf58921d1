"""The picture above its curves, which Explore and Tune share."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import plotly.graph_objects as go
import streamlit as st

from ssvd.result import Result
from ssvd.ui.jobs import Job
from ssvd.ui.session import Session
from ssvd.ui.widgets import candidates, figures, progress
from ssvd.ui.widgets.feed import Feed
from ssvd.ui.widgets.player import player
from ssvd.ui.widgets.timeline import Draft, timeline

_FIRST_DRAFT = 0.4  # seconds to wait for a curve, before an empty chart is drawn
_NEW_FLAGS = 3.0  # seconds for which the old flags stay on show, until those for new sizes come


class State(NamedTuple):
    """How far a scan was when the page began to be drawn. It may end at any moment after that."""

    running: bool
    scanned: bool
    result: Result | None


def state_of(session: Session) -> State:
    """Start the scan if need be, and return its flags if they are there or come soon."""
    job, scan = session.scanning(), session.scan()
    if scan.calibrated.reduced.done.all():
        job.wait(_NEW_FLAGS, until=session.has_flags)
    running, scanned = job.running, session.is_scanned()
    return State(running and not scanned, scanned, session.flags())


def in_utc(session: Session) -> bool:
    """Return whether curves are drawn against UTC."""
    return session.work.axis == "UTC" and session.prepared().utc is not None


def render(session: Session, state: State, view: str) -> None:
    """Draw the player and the curves, with the progress of what they still lack."""
    job, scan, utc = session.scanning(), session.scan(), in_utc(session)
    running, scanned, result = state
    feed = Feed.of(session, result, view, utc=utc)
    candidate = candidates.on_show(session, result) if result else None
    player(session, replace(feed, candidate=candidate))
    with st.container():
        if result is None and running:
            _growing_timeline(session, job)
        else:
            _chart(timeline(scan, result, utc=utc))
    with st.container(key="status"):
        if running and result is not None:
            progress.polling(job, lambda: progress.scan_bar(session, job))
        elif not running and not scanned:
            progress.scan_paused(session, job)


def _chart(figure: go.Figure) -> None:
    """app.css gives the container its height, which follows the window's."""
    with st.container(key="timeline"):
        figures.chart(figure.update_layout(height=None), "timeline-chart", height="stretch")


def _growing_timeline(session: Session, job: Job) -> None:
    scan = session.scan()
    draft = Draft(scan, utc=in_utc(session))

    def draw() -> None:
        _chart(draft.figure())
        with st.container(key="status-running"):
            progress.scan_bar(session, job)

    job.wait(_FIRST_DRAFT, until=lambda: scan.scored.sum() >= Draft.SHAPE_POINTS)
    progress.polling(job, draw, until=session.has_flags)
