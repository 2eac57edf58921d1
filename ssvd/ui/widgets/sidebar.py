"""The sidebar: what is open, how frames are scored, and how events are flagged."""

from __future__ import annotations

from functools import partial

import numpy as np
import streamlit as st

from ssvd.detection.options import MOST_SENSITIVE, SENSITIVITY_STEP, SIGNS
from ssvd.errors import InputError
from ssvd.scoring.options import DEFAULT_TIME_LIMIT
from ssvd.scoring.scanning import Scan
from ssvd.settings import OPTIONS
from ssvd.solvers.catalogue import ALGORITHMS, SCAN_ALGORITHMS
from ssvd.ui.access import may_fetch
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.sources import Data
from ssvd.ui.widgets import opener as open_controls
from ssvd.ui.widgets.controls import action, control, option_control, size_slider

_LEAST_SENSITIVE = 0.2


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
        if session.work.data == Data() and may_fetch():
            label, token = "Fetch a real flare", {"w": session.token}
            st.page_link(
                "pages/data.py", label=label, icon=":material/cloud_download:", query_params=token
            )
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
    for name, size, most in (("s1", s1, shape[0]), ("s2", s2, shape[1]), ("k", k, min(s1, s2))):
        size_slider(OPTIONS[name].label, name, 1, most, value=size)
    each = (f"- **{ALGORITHMS[a].title}.** {ALGORITHMS[a].summary}" for a in SCAN_ALGORITHMS)
    option_control("algorithm", help="How the rows and columns are chosen.\n\n" + "\n".join(each))
    exact, swaps = ALGORITHMS[scoring.algorithm].exact, scoring.algorithm == "local-search"
    with st.container():  # so that what follows keeps its place, and its state
        if exact or swaps:
            limit = scoring.time_limit or (DEFAULT_TIME_LIMIT if exact else None)
            option_control("time_limit", value=limit, placeholder="No limit", step=0.5)
        if swaps:
            option_control("delta", step=0.001, format="%.4f")
            option_control("warm_start")


def _calmest(scan: Scan) -> tuple[int, int]:
    """Return the stretch that varies least, of about eight, as a first guess at a quiet one."""
    known = ~np.isnan(scan.values)
    indices = np.flatnonzero(known) if known.any() else np.arange(len(scan))
    stretches = np.array_split(indices, max(1, min(8, len(indices) // 16)))
    calm = min(stretches, key=lambda s: np.std(np.nan_to_num(scan.values[s])))
    return int(scan.prepared.numbers[calm[0]]), int(scan.prepared.numbers[calm[-1]])


def _choose_method(session: Session, method: str) -> None:
    """A fixed threshold starts halfway between the objective's median and its maximum."""
    values, detection = session.scan().values, session.work.settings.detection
    known = values[~np.isnan(values)]
    middle = float(f"{(np.median(known) + known.max()) / 2:.4g}") if len(known) else 0.0
    needs_one_side = method == "fixed" and detection.direction == "both"
    session.set(
        method=method,
        threshold=middle if method == "fixed" else None,
        quiet=detection.quiet or _calmest(session.scan()),
        direction="brightening" if needs_one_side else detection.direction,
    )


def _flagging(session: Session) -> None:
    detection = session.work.settings.detection
    is_fixed, is_adaptive = detection.method == "fixed", detection.method == "adaptive"
    now = detection.sensitivity
    ends = min(_LEAST_SENSITIVE, now), max(MOST_SENSITIVE, now)
    option_control("sensitivity", *ends, widget=st.slider, step=SENSITIVITY_STEP, disabled=is_fixed)
    with st.container():
        if is_fixed and session.work.threshold_for not in ("", session.objective_name()):
            st.warning("The fixed threshold was set for other sizes or frames. It may not fit now.")
            about = "Set the threshold halfway between the objective's median and its maximum."
            st.button("Set it anew", "rethreshold", about, action(_choose_method, session, "fixed"))
    with st.expander("More flagging options", key="more-flagging"):
        option_control("method", write=partial(_choose_method, session))
        curve = detection.curve if is_adaptive else "objective"
        option_control("curve", value=curve, disabled=not is_adaptive)
        if is_fixed:
            option_control("threshold", format="%g")
        if detection.method == "quiet" and detection.quiet:
            final = len(session.frames()) - 1
            span = tuple(min(frame, final) for frame in detection.quiet)
            size_slider(OPTIONS["quiet"].label, "quiet", 0, final, value=span)
        option_control("direction", tuple(d for d in SIGNS if d != "both" or not is_fixed))
        option_control("min_duration")
        option_control("merge_gap")
