"""Showing background work while it runs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import streamlit as st

from ssvd.storage import recordings, review_log
from ssvd.ui import queue
from ssvd.ui.jobs import Job
from ssvd.ui.messages import duration, plain
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, fragment

_POLL, _FOLLOW = 0.5, 3.0


def polling(
    job: Job, draw: Callable[[], object], until: Callable[[], bool] = lambda: False
) -> None:
    """Draw again and again while a job runs. Rerun the page when it ends, or gets far enough."""

    def poll() -> None:
        if not job.running or until():
            st.rerun()
        draw()

    fragment(poll, _POLL)


def _bar(job: Job, share: float, text: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(min(share, 1.0), text)
        about = "Stop this work. What has been scored is kept."
        st.button("Stop", key=f"stop:{id(job)}", on_click=job.cancel.set, help=about)


def _doing(job: Job, label: str) -> str:
    stage = f" {plain(job.label)}, {job.steps_done:,} of {job.steps_in_all:,}." if job.label else ""
    return f"{label}…{stage}"


def outcome(job: Job, label: str) -> Any:
    """Return a job's result. Until it has one, show its progress, and return None."""
    if job.running:
        polling(
            job, lambda: _bar(job, job.steps_done / max(job.steps_in_all, 1), _doing(job, label))
        )
    elif job.error is not None:
        raise job.error
    elif job.result is None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"{label}: stopped.", width="content")
            st.button(
                "Resume",
                f"resume:{id(job)}",
                "Carry on from where the work was stopped.",
                action(job.start),
            )
    return None if job.running else job.result


def scan_bar(session: Session, job: Job) -> None:
    """Draw a running scan's progress."""
    scan, spent = session.scan(), time.monotonic() - job.began
    done = int(scan.scored.sum())
    text = f"Scoring frames: {done:,} of {len(scan):,}."
    if (
        scan.calibrated.reduced.done.all()
        and not (change := scan.change(session.get("direction"))).complete
    ):
        done = int(np.sum(~np.isnan(change.values)))
        text = f"Working out the change: {done:,} of {len(scan):,} frames."
    elif not scan.done.any() and spent > 2:
        text += " If this is the first scan since installing, compiling takes about 30 s."
    elif job.steps_done > 3 and spent > 2:
        text += f" About {duration((len(scan) - done) * spent / job.steps_done)} left."
    _bar(job, done / len(scan), text)


def scan_paused(session: Session, job: Job) -> None:
    """Say why an incomplete scan is not running, and offer to go on."""
    if job.error is not None:
        session.jobs.stop("scan")  # the next visit tries again
        raise job.error
    scan = session.scan()
    text = f"Stopped at {scan.scored.sum():,} of {len(scan):,} frames."
    if not session.has_flags():
        text += " Flags need all of them, and their change."
    waiting = not job.cancel.is_set() and job.seconds_needed is not None
    if waiting:
        text = (
            f"This scan will take about {duration(job.seconds_needed or 0)}, judging by two frames."
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(text)
        st.button(
            "Start the scan" if waiting else "Resume",
            on_click=action(session.resume),
            type="primary",
            help="Score the remaining frames. You can stop at any time.",
        )


def scan_status(session: Session) -> None:
    """Start the scan if need be, and show how it stands unless it is complete."""
    job = session.scanning()
    if job.running and not session.is_scanned():
        polling(job, lambda: scan_bar(session, job))
    elif not session.is_scanned():
        scan_paused(session, job)
    cache_warnings(job)


def survey_status(session: Session, *, redraw: bool = False) -> None:
    """Scan a survey's recordings, and show how far that is. ``redraw`` shows each once done."""
    with st.container(key="survey-status"):
        if (job := queue.surveying(session)) is None:
            return
        shown = job.steps_done

        def draw() -> None:
            if redraw and job.steps_done > shown:
                st.rerun()
            text = f"Scanning recordings: {job.steps_done} of {job.steps_in_all}."
            _bar(job, job.steps_done / max(job.steps_in_all, 1), text)

        polling(job, draw) if job.running else outcome(job, "Scanning recordings")


def follow_other_tabs(session: Session) -> None:
    """Draw the page again when any tab or program has saved a review, or edited the recording."""

    def stamps() -> object:
        return review_log.stamp(), recordings.stamp(session.work.data.key)

    drawn = stamps()
    with st.container(key="unseen"):
        fragment(lambda: stamps() != drawn and st.rerun(), _FOLLOW)


def warnings(texts: Iterable[str | None]) -> None:
    """Show remarks. Their place is always there, so that what follows keeps its state."""
    with st.container(key="remarks"):
        for text in filter(None, texts):
            st.warning(plain(text))


def cache_warnings(job: Job) -> None:
    """Show what went wrong in keeping a scan's scores."""
    late = [str(job.error)] if job.error is not None and not job.running else []
    for text in (*job.notes, *late):
        st.warning(plain(text))
