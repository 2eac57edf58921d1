"""The Tune page: suggested settings, the sparsity plot, and pinned runs."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import Scoring, Settings
from ssvd.export.tables import rows_csv
from ssvd.results import tuning
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.ui import library
from ssvd.ui.jobs import Job, run_scan
from ssvd.ui.session import Session
from ssvd.ui.widgets import figures, progress
from ssvd.ui.widgets.controls import action, download, size_slider, table

_MOST_PINS = 6


def render(session: Session) -> None:
    """Draw the page."""
    with st.container():
        progress.scan_status(session)
    for title, section in (
        ("Let the data choose", _suggestion),
        ("How much does a selection capture?", _sparsity),
        ("Compare runs", _pins),
    ):
        st.subheader(title, anchor=False)
        with st.container():
            section(session)


def _suggestion(session: Session) -> None:
    prepared, detection = session.prepared(), session.work.settings.detection
    key = (prepared, detection)

    def work(job: Job) -> tuning.Suggestion:
        job.steps_in_all = len(prepared) * len(tuning.ladder(prepared.shape))
        return tuning.suggest(
            prepared.shape, lambda s: run_scan(job, session.scan_of(prepared, s)), detection
        )

    def start() -> None:
        session.stop_job("suggest")
        session.job("suggest", key, work)

    with st.container(horizontal=True, vertical_alignment="center"):
        about = "Scan at a few sizes with Algorithm 2. Nothing changes until you adopt the advice."
        st.button("Suggest settings", on_click=action(start), help=about)
        st.caption(
            "Tries five sets of s1, s2 and k, and proposes the one at which events stand out most."
        )
    job = session.job_if_started("suggest", key)
    advice: tuning.Suggestion | None = progress.outcome(job, "Trying sizes") if job else None
    if advice is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(advice.summary())
        if advice.best is not None:
            sizes = dict(zip(("s1", "s2", "k"), advice.best.sizes, strict=True))
            adopt = action(session.set, algorithm="row-column", **sizes)
            st.button(
                "Adopt", on_click=adopt, type="primary", help="Set the sliders to these sizes."
            )
    columns = ("s1", "s2", "k", "Events", "Greatest strength", "Its curve")
    rows = [
        dict(zip(columns, (*t.sizes, t.events, round(t.strength, 1), t.curve), strict=True))
        for t in advice.trials
    ]
    if rows:
        table(rows, "trials.csv")


def _sparsity(session: Session) -> None:
    prepared, index, scan = session.prepared(), session.index(), session.scan()
    size_slider(
        "Frame",
        "frame",
        int(prepared.numbers[0]),
        int(prepared.numbers[-1]),
        value=int(prepared.numbers[index]),
        write=session.go_to,
        help="The frame that the two plots are computed on. It is the one on show in Explore.",
    )
    a = prepared[index]
    if np.isnan(a[0, 0]):
        st.info("This frame is a gap, so there is nothing to capture. Choose another frame.")
        return
    s1, s2, k = scan.s1, scan.s2, scan.k
    rows, cols = tuning.grid(a.shape[0]), tuning.grid(a.shape[1])
    cells = tuning.grid_sizes(a.shape, k)
    ranks = [(s1, s2, n) for n in sorted({k, 1, 2, 3, 5, 7, 10, 15, 20, 30}) if n <= min(s1, s2)]
    known: dict[tuning.Sizes, float] = session.remembered(("captured", prepared, index), dict)

    def work(job: Job) -> bool:
        todo = [sizes for sizes in cells + ranks if sizes not in known]
        job.steps_in_all = len(todo)
        for sizes, share in tuning.captured(a, todo, job.cancel):
            known[sizes] = share
            job.advance()
        return True

    job = session.job("captured", (id(known), s1, s2, k), work)
    if not progress.outcome(job, "Solving this frame at each size"):
        return
    left, right = st.columns([3, 2], gap="large")
    with left:
        shares = np.array([100 * known[sizes] for sizes in cells])
        grid = shares.reshape(len(rows), len(cols))
        style = {
            "colorscale": ["#14284b", "#1f6fb0"],
            "textfont": {"color": "white"},
            "showscale": False,
            "hoverinfo": "skip",
            "xgap": 2,
            "ygap": 2,
        }
        figure = figures.heat_map(
            grid, 330, "s2: columns", "s1: rows", texttemplate="%{z:.0f}%", **style
        )
        y, x = np.divmod(np.arange(len(cells)), len(cols))
        target = {"size": 36, "symbol": "square", "color": "rgba(0,0,0,0)"}
        figure.add_scatter(x=x, y=y, mode="markers", marker=target)
        figure.update_xaxes(
            tickvals=list(range(len(cols))), ticktext=cols, range=[-0.5, len(cols) - 0.5]
        )
        figure.update_yaxes(
            tickvals=list(range(len(rows))), ticktext=rows, range=[-0.5, len(rows) - 0.5]
        )
        _clickable(session, figure.update_yaxes(showgrid=False), cells, "grid")
    with right:
        figure = figures.blank(330, f"k, at s1 = {s1} and s2 = {s2}", "Share captured (%)")
        marker = {"size": [15 if n == k else 10 for _, _, n in ranks], "color": figures.BLUE}
        x, y = np.array([(sizes[2], 100 * known[sizes]) for sizes in ranks]).T
        figure.add_scatter(x=x, y=y, mode="lines+markers", marker=marker)
        _clickable(session, figure, ranks, "ranks")
    st.caption(
        "Algorithm 2's value as a share of the whole frame's k largest singular values; the "
        f"true optimum may be higher. The current sizes capture {known[s1, s2, k]:.0%}. "
        "Click a cell or a point to adopt it."
    )
    solved = [dict(zip(("s1", "s2", "k", "share"), (*s, known[s]), strict=True)) for s in cells]
    about = "The share of this frame's score that each choice of s1 and s2 captures."
    download("Download the grid", "sparsity_grid.csv", partial(rows_csv, solved), about)


def _clickable(session: Session, figure: Any, sizes: list[tuning.Sizes], name: str) -> None:
    """Show a figure whose last trace has one point for each of ``sizes``."""
    scan = session.scan()
    key = f"{name}:{scan.s1}:{scan.s2}:{scan.k}"
    hover = [f"Adopt s1 = {s1}, s2 = {s2}, k = {k}" for s1, s2, k in sizes]
    figure.data[-1].update(hovertext=hover, hoverinfo="text")
    figure.update_layout(
        showlegend=False, margin={"t": 4}, xaxis_fixedrange=True, yaxis_fixedrange=True
    )

    def clicked() -> None:
        for point in st.session_state[key].selection.points[:1]:
            s1, s2, k = sizes[point["point_index"]]
            session.set(s1=s1, s2=s2, k=k)

    figures.chart(figure, key, tools=False, on_select=action(clicked), selection_mode="points")


def _title(number: int, scoring: Scoring) -> str:
    algorithm = ALGORITHMS[scoring.algorithm].name
    return f"Run {number}: {algorithm} ({scoring.s1}, {scoring.s2}, {scoring.k})"


def _pins(session: Session) -> None:
    pins, now = session.work.pins, session.settings()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Pin this run",
            on_click=action(session.set, pins=(*pins, now)),
            disabled=now in pins or len(pins) >= _MOST_PINS or not session.scan().complete,
            help=f"Keep the finished scan with its settings, to compare. Up to {_MOST_PINS} runs.",
        )
        st.caption("Pin a run, change the sizes, algorithm or preparation, and pin again.")
    if not pins:
        return
    scans = [_pinned_scan(session, pin) for pin in pins]

    def work(job: Job) -> list[Scan]:
        job.steps_in_all = sum(int((~scan.scored).sum()) for scan in scans)
        return [run_scan(job, scan) for scan in scans]

    if not progress.outcome(session.job("pins", tuple(scans), work), "Fetching the pinned runs"):
        return
    curves: dict[str, dict[str, Any]] = {"objective": {}, "change": {}}
    rows = []
    for number, (pin, scan) in enumerate(zip(pins, scans, strict=True), 1):
        verdict = session.verdict(pin, scan)
        intervals = verdict.intervals
        spans = [(i.start, i.end) for i in intervals]
        for name, curve in figures.flagged_curves(scan, verdict).items():
            curves[name][_title(number, pin.scoring)] = curve
        rows.append(
            {
                "Run": _title(number, pin.scoring),
                "Intervals": ", ".join(f"{a}–{b}" for a, b in spans) or "none",
                "Greatest strength": round(
                    np.fmax.reduce([0, *(i.strength for i in intervals)]), 1
                ),
                "Mean objective": float(f"{np.nanmean(scan.values):.5g}"),
            }
        )
    for name, runs in curves.items():
        figure = figures.side_by_side(runs).update_yaxes(title_text=f"{name.capitalize()}, scaled")
        figures.chart(figure, f"pins-chart:{name}")
    table(rows, "runs.csv")
    for number, (pin, scan) in enumerate(zip(pins, scans, strict=True), 1):
        flagged = f"Sensitivity {pin.detection.sensitivity:g}, {pin.detection.method} threshold."
        st.caption(f"Run {number}: {scan.prepared.describe()} {flagged}")
    with st.container(horizontal=True):
        for number, pin in enumerate(pins, 1):
            use = action(session.set, settings=pin)
            st.button(
                f"Use run {number}",
                on_click=use,
                disabled=pin == now,
                help="Go back to its settings.",
            )
            unpin = action(session.set, pins=tuple(other for other in pins if other != pin))
            st.button(
                f"Unpin {number}",
                on_click=unpin,
                type="tertiary",
                help="Drop it from the comparison.",
            )


def _pinned_scan(session: Session, pin: Settings) -> Scan:
    return session.scan_of(
        library.prepared(session.opened(pin.reading).frames, pin.preparation), pin.scoring
    )
