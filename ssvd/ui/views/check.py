"""Checking the detector against known intervals."""

from __future__ import annotations

from typing import Any

import streamlit as st

from ssvd.analysis.comparison import TITLES
from ssvd.analysis.detection.evaluation import evaluate
from ssvd.analysis.detection.findings import flag_curve
from ssvd.readers.tables import decode
from ssvd.results.result import Result
from ssvd.solar.labels import read_labels
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import control, table, uploader
from ssvd.ui.workspace import Workspace


def render(session: Session, result: Result) -> None:
    """Draw the inputs and, once there are known intervals, the evaluation."""
    work, prepared = session.work, result.scan.prepared

    def receive(file: Any) -> None:
        session.set(labels=decode(file.name, file.getvalue()), labels_name=file.name)

    left, right = st.columns(2, gap="large")
    with left:
        control(
            st.text_area,
            "Known intervals",
            "labels",
            write=lambda text: session.set(labels=text, labels_name=Workspace.labels_name),
            placeholder="45-94, 120-135",
            help="Ranges of frames, or lines of a start and an end time. Ctrl+Enter applies them.",
        )
    with right:
        about = "Our own intervals.csv, or a HEK list with event_starttime and event_endtime."
        uploader("Or upload a list", "labels", receive, help=about)
    if not work.labels.strip():
        st.caption("Give the events that you know of, to see which the detector finds and misses.")
        return
    scanned = prepared.numbers[[0, -1]].tolist()
    known = read_labels(work.labels_name, work.labels.encode(), scanned, prepared.frames.utc)
    if known.outside:
        st.caption(f"Events outside the scanned frames are left out: {known.outside}.")
    evaluation = evaluate([(i.start, i.end) for i in result.verdict.intervals], known.spans)
    st.markdown(
        f"**{evaluation.summary()}**",
        help="This judges the detector's proposals, not your reviews. A flag can find one event. "
        "IoU is the frames that flag and event share, over the frames that either covers.",
    )
    for name, curve in result.comparisons.items():
        flags = flag_curve(prepared, curve, result.settings.detection).intervals
        st.caption(
            f"{TITLES[name]}: {evaluate([(i.start, i.end) for i in flags], known.spans).summary()}"
        )
    entries = [
        ("found" if m.flag else "missed", m.known, m.flag, round(m.iou, 2), m.delay)
        for m in evaluation.matches
    ] + [("false alarm", None, span, None, None) for span in evaluation.false_alarms]
    rows = [
        {"Outcome": outcome, "Known": _span(a), "Flag": _span(b), "IoU": iou, "Onset delay": delay}
        for outcome, a, b, iou, delay in entries
    ]
    if rows:
        table(rows, "evaluation.csv", placeholder="")


def _span(span: tuple[int, int] | None) -> str:
    return f"{span[0]} to {span[1]}" if span else ""
