"""The sidebar: what is open, how frames are scored, and how events are flagged."""

from __future__ import annotations

import numpy as np
import streamlit as st

from ssvd.errors import InputError
from ssvd.scoring.scanning import Scan
from ssvd.settings import (
    CURVES,
    DEFAULT_TIME_LIMIT,
    DIRECTIONS,
    MOST_SENSITIVE,
    SENSITIVITY_STEP,
)
from ssvd.solvers.catalogue import ALGORITHMS, SCAN_ALGORITHMS
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets import opener as open_controls
from ssvd.ui.widgets.controls import action, control, size_slider

DELTA_HELP = "Local search takes a swap only if it gains more than this share. Larger is quicker."
WARM_HELP = "Begin from Algorithm 2's selection in place of greedy's, which is quicker."
_CURVES = {"change": "The change", "objective": "The objective", "both": "Both"}
_METHODS = {
    "adaptive": "Rise above the level before",
    "fixed": "Fixed threshold",
    "quiet": "Threshold from a quiet stretch",
}


def render(session: Session, *, opener: bool, analysis: bool, sizes: bool) -> None:
    """Draw the sidebar. If the data cannot be read, the page says why."""
    st.markdown("### SSVD Dashboard")
    st.markdown(f"**{plain((session.work.survey or session.work.data).name)}**")
    if session.work.survey is not None:
        recordings = session.recordings()
        control(
            st.selectbox,
            "Recording",
            "recording",
            tuple(recordings),
            value=next((name for name, d in recordings.items() if d == session.work.data), None),
            write=lambda name: session.switch(recordings[name]),
            help="The recording that the pages show. Each has its own times, crop, lists and"
            " settings.",
        )
    if opener:
        about = "Upload a video or frames, or give a path."
        with st.popover("Open data", icon=":material/folder_open:", width="stretch", help=about):
            open_controls.render(session)
    if not analysis:
        return
    try:
        with st.spinner("Reading the files' headers…"):
            session.prepared()
    except InputError:
        return
    if sizes:
        _scoring(session)
    _flagging(session)


def _scoring(session: Session) -> None:
    scoring, shape = session.settings().scoring, session.prepared().shape
    s1, s2, k = scoring.sizes(shape)
    hint = "They are counted after binning. Few favour compact events, and many wide ones."
    size_slider("s1: rows", "s1", 1, shape[0], value=s1, help=f"How many rows to select. {hint}")
    size_slider(
        "s2: columns", "s2", 1, shape[1], value=s2, help=f"How many columns to select. {hint}"
    )
    about = (
        "How many singular values to add up. With 1 the score follows brightness; with more"
        " it also follows fine structure."
    )
    size_slider("k: rank", "k", 1, min(s1, s2), value=k, help=about)
    control(
        st.selectbox,
        "Algorithm",
        "algorithm",
        SCAN_ALGORITHMS,
        format_func=lambda name: ALGORITHMS[name].title,
        help="How the rows and columns are chosen.\n\n"
        + "\n".join(
            f"- **{ALGORITHMS[a].title}.** {ALGORITHMS[a].summary}" for a in SCAN_ALGORITHMS
        ),
    )
    exact, swaps = ALGORITHMS[scoring.algorithm].exact, scoring.algorithm == "local-search"
    if exact or swaps:
        limit = scoring.time_limit or (DEFAULT_TIME_LIMIT if exact else None)
        control(
            st.number_input,
            "Seconds per frame",
            "time_limit",
            min(0.01, limit or 1.0),
            value=limit and float(limit),
            placeholder="No limit",
            step=0.5,
            help="At this limit a frame keeps its best selection so far, marked unproven.",
        )
    if swaps:
        control(
            st.number_input,
            "Improvement factor δ",
            "delta",
            0.0,
            value=float(scoring.delta),
            step=0.001,
            format="%.4f",
            help=DELTA_HELP,
        )
        control(st.checkbox, "Start from Algorithm 2", "warm_start", help=WARM_HELP)


def _calmest(scan: Scan) -> tuple[int, int]:
    """Return the stretch that varies least, of about eight, as a first guess at a quiet one."""
    known = ~np.isnan(scan.values)
    indices = np.flatnonzero(known) if known.any() else np.arange(len(scan))
    stretches = np.array_split(indices, max(1, min(8, len(indices) // 16)))
    calm = min(stretches, key=lambda s: np.std(np.nan_to_num(scan.values[s])))
    return int(scan.prepared.numbers[calm[0]]), int(scan.prepared.numbers[calm[-1]])


def _flagging(session: Session) -> None:
    detection, final = session.work.settings.detection, len(session.opened().frames) - 1
    control(
        st.slider,
        "Sensitivity",
        "sensitivity",
        min(0.2, float(detection.sensitivity)),
        max(MOST_SENSITIVE, float(detection.sensitivity)),
        value=float(detection.sensitivity),
        step=SENSITIVITY_STEP,
        disabled=detection.method == "fixed",
        help="An event is flagged if strength × sensitivity ≥ 1, so 2 also flags events of "
        "strength 0.5 to 1. This moves the threshold on the change, and scores nothing again.",
    )

    def choose(method: str) -> None:
        values = session.scan().values
        known = values[~np.isnan(values)]
        middle = float(f"{(np.median(known) + known.max()) / 2:.4g}") if len(known) else 0.0
        both = method == "fixed" and detection.direction == "both"
        session.set(
            method=method,
            threshold=middle if method == "fixed" else None,
            quiet=detection.quiet or _calmest(session.scan()),
            direction="brightening" if both else detection.direction,
        )

    stale = session.work.threshold_for not in ("", session.objective_name())
    if detection.method == "fixed" and stale:
        st.warning("The fixed threshold was set for other sizes or frames. It may not fit now.")
        about = "Set the threshold halfway between the objective's median and its maximum."
        st.button(
            "Set it anew",
            "rethreshold",
            about,
            action(choose, "fixed"),
        )
    with st.expander("More flagging options"):
        about = (
            "The default compares each brightening with the frames before it, and with the "
            "noise. The other two flag frames whose objective passes a threshold."
        )
        names = tuple(_METHODS)
        control(
            st.selectbox,
            "Method",
            "method",
            names,
            format_func=_METHODS.get,
            write=choose,
            help=about,
        )
        control(
            st.selectbox,
            "Curves that flag",
            "curve",
            CURVES,
            value=detection.curve if detection.method == "adaptive" else "objective",
            format_func=_CURVES.get,
            disabled=detection.method != "adaptive",
            help="The change finds light that earlier frames lack, even a small flare on a "
            "full disk. The objective sees only what alters the brightest part of the picture. "
            "The threshold methods use only the objective.",
        )
        if detection.method == "fixed":
            about = "Frames whose objective passes this value are flagged."
            level = float(detection.threshold or 0)
            control(st.number_input, "Threshold", "threshold", value=level, format="%g", help=about)
        if detection.method == "quiet" and detection.quiet:
            about = (
                "Frames with no event in them. The threshold is their mean plus 5 standard "
                "deviations / sensitivity."
            )
            span = tuple(min(frame, final) for frame in detection.quiet)
            size_slider("Quiet frames", "quiet", 0, final, value=span, help=about)
        control(
            st.selectbox,
            "Direction",
            "direction",
            DIRECTIONS[:2] if detection.method == "fixed" else DIRECTIONS,
            format_func=str.capitalize,
            help="Flag light that appears, light that goes, or both.",
        )
        about = "Events of fewer frames than this are dropped."
        control(st.number_input, "Shortest duration", "min_duration", 1, help=about)
        about = (
            "Join events with at most this many frames between them. They must also be in "
            "one place, unless only the objective flags. 0 turns this off."
        )
        control(st.number_input, "Merge gap", "merge_gap", 0, help=about)
