"""Checking the detector against known events."""

from __future__ import annotations

import streamlit as st

from ssvd.detection.events import flag_curve
from ssvd.result import Result
from ssvd.results.tables import listed_rows
from ssvd.scoring.comparison import TITLES
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets import noaa
from ssvd.ui.widgets.controls import control, table


def render(session: Session, result: Result) -> None:
    """Draw the inputs and, once there are known events, the evaluation."""
    prepared, labels = result.prepared, result.references.labels
    typed, listed, flux = st.columns(3, gap="medium")
    with typed:
        control(
            st.text_area,
            "Known events",
            "labels",
            placeholder="45-94, 120-135",
            help="Ranges of frames, or lines of a start and an end time, beside any flare "
            "list. Ctrl+Enter applies them.",
        )
    with listed:
        noaa.render(session, "catalogue")
    with flux:
        noaa.render(session, "goes")
    for problem in session.references()[1]:
        st.warning(plain(problem))
    for text in result.references.notes():
        st.caption(plain(text))
    if labels is None or (check := result.check) is None:
        st.caption("Give the events that you know of, to see which the detector finds and misses.")
        return
    about = (
        "Each flag is matched to at most one known event. IoU is the number of frames "
        "that they share, divided by the number that either covers. The table belongs "
        "to the first summary line."
    )
    st.markdown("  \n".join(f"**{line}**" for line in result.check_lines()), help=about)
    for name, curve in result.comparisons.items():
        flags = flag_curve(prepared, curve, result.settings.detection).intervals
        st.caption(f"{TITLES[name]}: {result.check_of(flags).summary()}")
    if rows := listed_rows(check):
        known = [title for title in rows[0] if any(row[title] is not None for row in rows)]
        table(
            [{title: row[title] for title in known} for row in rows],
            "evaluation.csv",
            placeholder="",
        )
