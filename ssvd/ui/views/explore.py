"""The Explore page: the picture, the curve and the intervals."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from ssvd.analysis.comparison import TITLES, comparison_curves
from ssvd.analysis.intervals import Interval, Series
from ssvd.detection.findings import flag_curve
from ssvd.export import tables
from ssvd.export.contrast import COLOUR_MAPS, STRETCHES
from ssvd.results.result import Result
from ssvd.results.tables import interval_rows
from ssvd.solar.sky import sky_of
from ssvd.storage.reviews import PARTS
from ssvd.ui.jobs import Job
from ssvd.ui.messages import plain, told
from ssvd.ui.session import Session
from ssvd.ui.widgets import candidates, figures, noaa, progress
from ssvd.ui.widgets.controls import action, control, download
from ssvd.ui.widgets.feed import VIEWS, Feed
from ssvd.ui.widgets.player import player
from ssvd.ui.widgets.timeline import Draft, light_curves, timeline

_FIRST_DRAFT = 0.4  # seconds to wait for a curve, before an empty chart is drawn


def render(session: Session) -> None:
    """Draw the page."""
    job, scan = session.scanning(), session.scan()
    running = job.running and not scan.complete
    result = None if running else session.result()
    prepared, work = scan.prepared, session.work
    utc = work.axis == "UTC" and prepared.utc is not None

    progress.follow_other_tabs()
    _toolbar(session)
    sequence = f"{session.opened().id} {prepared.preparation}"
    events = result.events if result else []
    feed = Feed(sequence, scan, events, work.look, session.contrast(), work.view, utc)
    player(
        session, replace(feed, candidate=candidates.on_show(session, result) if result else None)
    )

    with st.container():
        if running:
            _growing_timeline(session, job, utc=utc)
        else:
            _timeline_chart(timeline(scan, result, utc=utc))
    with st.container(key="status"):
        if result is None and not running:
            progress.scan_paused(session, job)
    if result is not None:
        _intervals(session, result)
        if lights := light_curves(result, utc=utc):
            about = (
                "The excess light in each event's box, divided by its maximum. The "
                "start, peak and end are read from this curve. The seven strongest "
                "events are drawn. For light curves in the data's own unit, see the "
                "Measure page."
            )
            st.markdown("**The curves that set each event's start, peak and end**", help=about)
            figures.chart(lights, "light-chart")
        _comparison(session, result, utc=utc)
    progress.cache_warnings(job)
    notes = result.notes() if result else prepared.frames.notes
    st.caption(told(" ".join([f"{prepared.frames.name}: {prepared.describe()}", *notes])))


def _timeline_chart(figure: go.Figure) -> None:
    with st.container(key="timeline"):
        figures.chart(figure, "timeline-chart")


def _growing_timeline(session: Session, job: Job, *, utc: bool) -> None:
    scan = session.scan()
    draft = Draft(scan, utc=utc)

    def draw() -> None:
        _timeline_chart(draft.figure())
        with st.container(key="status-running"):
            progress.scan_bar(session, job)

    job.wait(_FIRST_DRAFT, until=lambda: scan.scored.sum() >= Draft.SHAPE_POINTS)
    progress.polling(job, draw)


def _toolbar(session: Session) -> None:
    prepared = session.prepared()
    with st.container(horizontal=True, vertical_alignment="center"):
        control(
            st.segmented_control,
            "View",
            "view",
            tuple(VIEWS),
            required=True,
            label_visibility="collapsed",
            help="How to show the s1 rows and s2 columns that are selected in this frame.",
        )
        with st.popover("Display", icon=":material/contrast:", help="Colours, contrast and axis."):
            _display(session)
        about = "Load a flare list and GOES X-ray flux, to give events their class."
        noaa.popover(session, about)
        st.caption(
            f"{len(prepared):,} frames",
            width="content",
            help="The buttons on the left choose what to show of each frame's selection. Binning, "
            "cropping and differencing are on the Data page. Positions are in original pixels. "
            "Click the curve to go to a frame; drag on it to zoom; double-click to zoom out.",
        )


def _display(session: Session) -> None:
    look, timed = session.work.look, session.prepared().utc is not None
    about = "Viridis, Cividis and Inferno are safe for colour-blind readers."
    control(st.selectbox, "Colours", "colours", COLOUR_MAPS, help=about)
    control(
        st.selectbox,
        "Stretch",
        "stretch",
        STRETCHES,
        value=session.contrast().stretch,
        format_func=str.capitalize,
        help="Square root and log bring out faint structure. Scores are not affected.",
    )
    control(
        st.slider,
        "Percentiles",
        "percentiles",
        0.0,
        100.0,
        step=0.05,
        value=(look.low, look.high),
        write=lambda pair: session.set(low=pair[0], high=pair[1]),
        help="The values drawn black and white. They are the same for every frame.",
    )
    about = "How dark the pixels outside the selection are drawn."
    control(st.slider, "Dimming", "dim", 0.0, 1.0, step=0.05, help=about)
    about = "Stonyhurst longitude and latitude, every 15°. It needs frames with coordinates."
    prepared = session.prepared()
    placed = sky_of(prepared.frames, int(prepared.numbers[session.index()])) is not None
    control(st.checkbox, "Grid", "grid", help=about, disabled=not placed)
    control(
        st.radio,
        "Axis",
        "axis",
        ("Frames", "UTC"),
        horizontal=True,
        disabled=not timed,
        value=session.work.axis if timed else "Frames",
        help="What the curve is drawn against. If the frames have no times, give them a start "
        "time and a cadence on the Data page.",
    )


def _entry(number: int, row: dict[str, Any]) -> dict[str, Any]:
    """Shorten an exported row so that the table fits a narrow window."""
    rise = "" if row["rise_percent"] is None else f"{row['rise_percent']:+.3g}%"
    cut_off = ", cut off" * (row["open_start"] or row["open_end"])
    return {
        "#": number,
        **{f"{part.capitalize()} UTC": (row[f"event_{part}time"] or "")[11:19] for part in PARTS},
        **{part.capitalize(): row[f"{part}_frame"] for part in PARTS},
        "Class": row["fl_goescls"],
        "Matched by": row["matched_by"],
        "Region": str(row["ar_noaanum"] or ""),
        "Position": row["location"] or ("" if row["hpc_x"] is None else "off the disk"),
        "Arcsec": "" if row["hpc_x"] is None else f"{row['hpc_x']:.0f}, {row['hpc_y']:.0f}",
        "Curve": row["curve"],
        "Strength": row["strength"] and round(row["strength"], 1),
        "Objective": rise if row["curve"] != "change" else "",
        "Row, col": ""
        if row["row"] is None or row["hpc_x"] is not None
        else f"{row['row']}, {row['col']}",
        "Status": row["status"] + cut_off,
        "Tag": row["tag"],
        "Warning": row["review_warning"],
        "Note": row["note"],
    }


def _intervals(session: Session, result: Result) -> None:
    rows = interval_rows(result)
    with st.container(horizontal=True, vertical_alignment="center"):
        count = f"{len(rows)} interval{'s' * (len(rows) != 1)}"
        st.markdown(
            f"**{count}**",
            help="The objective is the sum of the k largest singular values of a frame's "
            "selected rows and columns. The change is the same score for the frame's "
            "excess over earlier frames. An event is flagged if strength × sensitivity "
            "≥ 1. Tick a row to see its peak. Confirm or retime it on the Review and "
            "export page.",
        )
        about = "Every column: frames, times, strength, position, status and note."
        download(
            "Download CSV",
            "intervals.csv",
            lambda: tables.intervals_csv(session.result() or result),
            about,
        )
    for remark in filter(None, (*result.remarks, result.verdict.dropped)):
        st.warning(told(remark))
    if result.check is not None:
        st.caption(plain(" ".join([*result.check_lines(), *result.references.notes()])))
    if result.verdict.note:
        st.warning(told(result.verdict.note))
    elif not rows and result.settings.detection.method != "adaptive":
        st.info(
            "No run of frames passes the threshold. Under More flagging options, lower it, or "
            "choose quiet frames that have no fade-in or event in them."
        )
    elif not rows:
        candidates.closest(session, result)
    if not rows:
        return
    entries = [_entry(number, row) for number, row in enumerate(rows, 1)]
    shown = [title for title in entries[0] if any(e[title] not in (None, "") for e in entries)]
    table = [{title: entry[title] for title in shown} for entry in entries]
    key = f"intervals:{hash(repr(table))}"

    def picked() -> None:
        for row in st.session_state[key].selection.rows:
            session.go_to(rows[row]["peak_frame"])

    st.dataframe(
        table, key=key, hide_index=True, on_select=action(picked), selection_mode="single-row"
    )
    if result.settings.detection.method == "adaptive" and not result.verdict.note:
        candidates.next_ones(session, result)


def _curves(session: Session) -> dict[str, Series]:
    """Return the comparison curves that were asked for, or show their progress."""
    names, prepared = session.work.comparisons, session.prepared()
    if not names:
        session.stop_job("comparison")
        return {}

    known: dict[int, list[float]] = {}

    def work(job: Job) -> dict[str, Series]:
        job.steps_in_all = len(prepared)
        return comparison_curves(prepared, names, job.cancel, job.advance, known)

    job = session.job("comparison", (prepared, names), work)
    return progress.outcome(job, "Computing the comparison curves") or {}


def _listed(intervals: list[Interval]) -> str:
    return ", ".join(f"{i.start}–{i.end}" for i in intervals) or "nothing"


def _comparison(session: Session, result: Result, *, utc: bool) -> None:
    control(
        st.pills,
        "Compare with simpler curves",
        "comparisons",
        tuple(TITLES),
        selection_mode="multi",
        format_func=TITLES.get,
        value=list(session.work.comparisons),
        write=lambda names: session.set(comparisons=tuple(n for n in TITLES if n in names)),
        help="These curves are flagged by the same rule as the objective. The nuclear norm "
        "is the baseline in Li and Xie's paper.",
    )
    prepared, detection = result.scan.prepared, result.settings.detection
    others = {TITLES[name]: curve for name, curve in _curves(session).items()}
    if not others:
        return
    ours = figures.flagged_curves(result.scan, result.verdict, utc=utc)
    curves = {f"SSVD {name}": curve for name, curve in ours.items()}
    flags = [f"SSVD: {_listed(result.verdict.intervals)}."]
    for name, values in others.items():
        found = flag_curve(prepared, values, detection).intervals
        ends = [tuple(figures.along(prepared, [i.start, i.end], utc=utc)) for i in found]
        curves[name] = (figures.along(prepared, prepared.numbers, utc=utc), values, ends)
        flags.append(f"{name}: {_listed(found)}.")
    figures.chart(figures.side_by_side(curves, utc=utc), "comparison-chart")
    st.caption("The bars show the frames that each curve flags. " + " ".join(flags))
