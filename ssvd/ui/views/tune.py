"""The Tune page: an event's strength at each size, suggested sizes, the sparsity plot, and pins."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from ssvd.detection.curve import EventScan
from ssvd.errors import Cancelled
from ssvd.export.tables import rows_csv
from ssvd.result import Result
from ssvd.results import strengths, tuning
from ssvd.results.events import strongest
from ssvd.runner import Runner
from ssvd.scoring.options import Scoring
from ssvd.settings import Settings
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.ui import library
from ssvd.ui.jobs import Job, run_scan
from ssvd.ui.session import Session
from ssvd.ui.widgets import figures, progress, screen
from ssvd.ui.widgets.controls import action, download, size_slider, table

_MOST_PINS = 6


def render(session: Session) -> None:
    """Draw the page."""
    state = screen.state_of(session)
    left, right = st.columns([3, 2], gap="medium")
    with left:
        screen.render(session, state, "Overlay")
    with right:
        _strengths(session, state.result)
    progress.cache_warnings(session.scanning())
    for title, section in (
        ("Let the data choose", _suggestion),
        ("How much does a selection capture?", _sparsity),
        ("Compare runs", _pins),
    ):
        st.subheader(title, anchor=False)
        with st.container():
            section(session)


def _strengths(session: Session, result: Result | None) -> None:
    """Map the strength of the event on show, or else of the strongest, over s and k."""
    prepared, scan = session.prepared(), session.scan()
    kept = result.kept if result else []
    events = [e for e in kept if e.place and prepared.covers(e.peak)]
    frame = prepared.numbers[session.index()]
    event = strongest([e for e in events if e.start <= frame <= e.end] or events)
    if result is None or event is None:
        session.jobs.stop("strengths")
        st.info("Once an event is flagged, its strength at other sizes is mapped here.")
        return
    cells = strengths.map_sizes(prepared.shape)
    st.markdown(f"**The strength of event {result.events.index(event) + 1} at other sizes**")
    key = ("strengths", prepared, event.start, event.end, event.place, event.direction)
    known: dict[tuning.Sizes, float] = session.runner.remembered(key, dict)

    def work(job: Job) -> bool:
        job.steps_in_all = len(cells)
        for sizes in cells:
            if job.cancel.is_set():
                raise Cancelled
            if sizes not in known:
                known[sizes] = strengths.strength_at(scan, event, sizes)
            job.advance()
        return True

    if not progress.outcome(session.jobs.run("strengths", id(known), work), "Trying each size"):
        return
    sides = sorted({(s1, s2) for s1, s2, _ in cells})
    ranks = sorted({k for _, _, k in cells})
    grid = np.array([[known.get((*side, k), np.nan) for k in ranks] for side in sides])
    figure = _map(
        grid, 380, "k", ranks, "s1 × s2", [f"{s1} × {s2}" for s1, s2 in sides], "%{z:.1f}"
    )
    _clickable(session, figure, cells, "strengths")
    sampled = len(strengths.times_of(scan, event)) > strengths.MOST_FRAMES
    frames = (
        f"approximate, from its {strengths.MOST_FRAMES} highest frames"
        if sampled
        else "in its frames"
    )
    st.caption(f"The highest change in its box by Algorithm 2, {frames}. Click a cell to adopt it.")


def _map(
    grid: np.ndarray, height: int, across: str, cols: list[Any], up: str, rows: list[Any], text: str
) -> go.Figure:
    """Draw numbers in cells, with a point to click on each that is not NaN, row by row."""
    style = {
        "colorscale": ["#14284b", "#1f6fb0"],
        "textfont": {"color": "white"},
        "showscale": False,
        "hoverinfo": "skip",
        "xgap": 2,
        "ygap": 2,
    }
    figure = figures.heat_map(grid, height, across, up, texttemplate=text, **style)
    y, x = np.nonzero(~np.isnan(grid))
    target = {"size": 36, "symbol": "square", "color": "rgba(0,0,0,0)"}
    figure.add_scatter(x=x, y=y, mode="markers", marker=target)
    for update, names in ((figure.update_xaxes, cols), (figure.update_yaxes, rows)):
        ticks = {"tickvals": list(range(len(names))), "ticktext": names}
        update(range=[-0.5, len(names) - 0.5], showgrid=False, **ticks)
    return figure


def _suggestion(session: Session) -> None:
    scan, detection = session.scan(), session.work.settings.detection
    key = (scan.prepared, detection)

    def work(job: Job) -> tuning.Suggestion:
        with library.open_cache() as cache:
            runner = Runner(cache, progress=job.stage, cancel=job.cancel)
            return runner.suggest(scan, detection)

    def start() -> None:
        session.jobs.stop("suggest")
        session.jobs.run("suggest", key, work)

    with st.container(horizontal=True, vertical_alignment="center"):
        about = "Scan at a few sizes with Algorithm 2. Nothing changes until you adopt the advice."
        st.button("Suggest settings", on_click=action(start), help=about)
        st.caption(
            "Tries five sets of s1, s2 and k, and proposes the one with the greatest strength."
        )
    job = session.jobs.get("suggest", key)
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
    columns = ("s1", "s2", "k", "Events", "Greatest strength")
    rows = [
        dict(zip(columns, (*t.sizes, t.events, round(t.strength, 1)), strict=True))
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
    known: dict[tuning.Sizes, float] = session.runner.remembered(
        ("captured", prepared, index), dict
    )

    def work(job: Job) -> bool:
        todo = [sizes for sizes in cells + ranks if sizes not in known]
        job.steps_in_all = len(todo)
        for sizes, share in tuning.captured(a, todo, job.cancel):
            known[sizes] = share
            job.advance()
        return True

    job = session.jobs.run("captured", (id(known), s1, s2, k), work)
    if not progress.outcome(job, "Solving this frame at each size"):
        return
    left, right = st.columns([3, 2], gap="large")
    with left:
        shares = np.array([100 * known[sizes] for sizes in cells])
        grid = shares.reshape(len(rows), len(cols))
        figure = _map(grid, 330, "s2: columns", cols, "s1: rows", rows, "%{z:.0f}%")
        _clickable(session, figure, cells, "grid")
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
    now = session.settings()
    pins = tuple(now.changed(**pin.method()) for pin in session.work.pins)  # with today's facts
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Pin this run",
            on_click=action(session.edit, "pins", lambda had: (*had, now)),
            disabled=now in pins or len(pins) >= _MOST_PINS or not session.is_scanned(),
            help=f"Keep the finished scan with its settings, to compare. Up to {_MOST_PINS} runs.",
        )
        st.caption("Pin a run, change the sizes, algorithm or preparation, and pin again.")
    if not pins:
        return
    scans = [_pinned_scan(session, pin) for pin in pins]

    def work(job: Job) -> list[EventScan]:
        job.steps_in_all = sum(int((~scan.scored).sum()) for scan in scans)
        return [
            run_scan(job, scan, pin.detection.direction)
            for pin, scan in zip(pins, scans, strict=True)
        ]

    if not progress.outcome(
        session.jobs.run("pins", (pins, *scans), work), "Fetching the pinned runs"
    ):
        return
    curves: dict[str, dict[str, Any]] = {"objective": {}, "change": {}}
    rows = []
    for number, (pin, scan) in enumerate(zip(pins, scans, strict=True), 1):
        detections = session.runner.detect(scan, pin.detection)
        intervals = detections.intervals
        spans = [(i.start, i.end) for i in intervals]
        for name, curve in figures.flagged_curves(scan, detections).items():
            curves[name][_title(number, pin.scoring)] = curve
        rows.append(
            {
                "Run": _title(number, pin.scoring),
                "Events": ", ".join(f"{a}–{b}" for a, b in spans) or "none",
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
            use = action(session.set, **pin.method())
            st.button(
                f"Use run {number}",
                on_click=use,
                disabled=pin == now,
                help="Go back to its settings.",
            )
            unpin = action(session.edit, "pins", partial(_without, pin))
            st.button(
                f"Unpin {number}",
                on_click=unpin,
                type="tertiary",
                help="Drop it from the comparison.",
            )


def _without(pin: Settings, pins: tuple[Settings, ...]) -> tuple[Settings, ...]:
    return tuple(other for other in pins if other.method() != pin.method())


def _pinned_scan(session: Session, pin: Settings) -> EventScan:
    return session.runner.scan_of(
        session.runner.prepare(
            session.runner.open(session.work.data, pin.reading), pin.preparation
        ),
        pin.scoring,
    )
