"""The Explore page: the picture, the curves and the events."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import streamlit as st

from ssvd.detection.events import flag_curve
from ssvd.detection.intervals import Interval
from ssvd.export import figure, tables
from ssvd.export.notes import notes_on_exports
from ssvd.export.options import Composition, Look
from ssvd.export.selection import lit_curve
from ssvd.readers.frames import Series
from ssvd.result import Result
from ssvd.results.events import strongest
from ssvd.results.notes import notes_on
from ssvd.results.tables import interval_rows
from ssvd.scoring.comparison import TITLES, comparison_curves
from ssvd.solar.sky import sky_of
from ssvd.storage.reviews import PARTS
from ssvd.ui.jobs import Job
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets import candidates, cropping, figures, noaa, progress, screen
from ssvd.ui.widgets.controls import action, control, download, option_control
from ssvd.ui.widgets.feed import MORE_VIEWS, VIEWS
from ssvd.ui.widgets.timeline import light_curves


def render(session: Session) -> None:
    """Draw the page."""
    state = screen.state_of(session)
    result, utc, prepared = state.result, screen.in_utc(session), session.prepared()
    progress.follow_other_tabs(session)
    progress.warnings(result.remarks if result else ())
    _toolbar(session)
    with st.container(key="reason"):
        if result is not None and not result.events:
            _why_nothing(session, result)
    screen.render(session, state, session.work.view)
    if result is not None:
        _events(session, result)
        if lights := light_curves(result, utc=utc):
            about = (
                "The excess light in each event's box, divided by its maximum. The "
                "start, peak and end are read from this curve. The seven strongest "
                "events are drawn. For light curves in the data's own unit, see the "
                "Measure page."
            )
            st.markdown("**The curves that set each event's start, peak and end**", help=about)
            figures.chart(lights, "light-chart")
        if state.scanned:
            _comparison(session, result, utc=utc)
    progress.cache_warnings(session.scanning())
    notes = notes_on(result) + notes_on_exports(result) if result else prepared.frames.notes
    st.caption(plain(" ".join([f"{prepared.frames.name}: {prepared.describe()}", *notes])))


def _why_nothing(session: Session, result: Result) -> None:
    if note := result.detections.note or result.detections.dropped:
        st.warning(plain(note))
    elif result.settings.detection.method != "adaptive":
        st.info(
            "No run of frames passes the threshold. Under More flagging options, lower it, or "
            "choose quiet frames that have no fade-in or event in them."
        )
    else:
        candidates.closest(session, result)


def _toolbar(session: Session) -> None:
    work = session.work
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        control(
            st.segmented_control,
            "View",
            "view",
            tuple(view for view in VIEWS if view not in MORE_VIEWS or view == work.view),
            required=True,
            label_visibility="collapsed",
            help="How to show the s1 rows and s2 columns that are selected in this frame.",
        )
        with st.popover("More", help="Other views of the objective's selection."):
            for view in MORE_VIEWS:
                choose = action(session.set, view=view)
                st.button(view, f"view:{view}", f"{VIEWS[view][2]}.", choose, type="tertiary")
        control(
            st.toggle,
            "Light the objective",
            "lit",
            value=lit_curve(work.look.lit, work.settings.detection) == "objective",
            write=lambda on: session.set(lit="objective" if on else "change"),
            help=Look.options()["lit"].help,
        )
        with st.popover("Display", icon=":material/contrast:", help="Colours, contrast and axis."):
            _display(session)
        about = "Load a flare list and GOES X-ray flux, to give events their class."
        noaa.popover(session, about)
        cropping.offer(session)


def _display(session: Session) -> None:
    look, timed = session.work.look, session.prepared().utc is not None
    option_control("colours")
    option_control("stretch")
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
    option_control("dim", 0.0, 1.0, widget=st.slider, step=0.05)
    prepared = session.prepared()
    placed = sky_of(prepared.frames, int(prepared.numbers[session.index()])) is not None
    option_control("grid", disabled=not placed)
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
    cut_off = ", cut off" if row["open_start"] or row["open_end"] else ""
    return {
        "#": number,
        "Status": row["status"] + cut_off,
        **{f"{part.capitalize()} UTC": (row[f"event_{part}time"] or "")[11:19] for part in PARTS},
        **{part.capitalize(): row[f"{part}_frame"] for part in PARTS},
        "Class": row["fl_goescls"],
        "Matched by": row["matched_by"],
        "Region": str(row["ar_noaanum"] or ""),
        "Position": row["location"] or ("" if row["hpc_x"] is None else "off the disk"),
        "Arcsec": "" if row["hpc_x"] is None else f"{row['hpc_x']:.0f}, {row['hpc_y']:.0f}",
        "Curve": row["curve"] if row["curve"] != "change" else "",
        "Kind": row["direction"] if row["direction"] == "dimming" else "",
        "Strength": row["strength"] and round(row["strength"], 1),
        "Objective": rise if row["curve"] != "change" else "",
        "Row, col": ""
        if row["row"] is None or row["hpc_x"] is not None
        else f"{row['row']}, {row['col']}",
        "Tag": row["tag"],
        "Warning": " ".join(filter(None, (row["review_warning"], row["light_warning"]))),
        "Note": row["note"],
    }


def _events(session: Session, result: Result) -> None:
    rows = interval_rows(result)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{len(rows)} event{'' if len(rows) == 1 else 's'}**",
            help="The change is the SSVD score of a frame's excess over earlier frames, divided "
            "by what is usual. An event's strength is the height that it gives that curve. Tick "
            "a row to see its peak. Click the curve to go to a frame; drag on it to zoom.",
        )
        about = "Every column: frames, times, strength, position, status and note."
        download(
            "Download CSV", "intervals.csv", lambda: tables.intervals_csv(session.finished()), about
        )
        _paper_figures(session, result)
    if rows and result.detections.dropped:
        st.warning(plain(result.detections.dropped))
    if result.check is not None:
        st.caption(plain(" ".join([*result.check_lines(), *result.references.notes()])))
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
    if result.settings.detection.method == "adaptive" and not result.detections.note:
        candidates.next_ones(session, result)


def _paper_figures(session: Session, result: Result) -> None:
    def drawn(**chosen: Any) -> bytes:
        whole = session.finished()
        return figure.figure_file(whole, session.work.look, "pdf", Composition.of(**chosen))

    def frames() -> bytes:
        event, prepared = strongest(result.kept), result.prepared
        wanted = [event.start, event.peak] if event else []
        indices = {*map(prepared.index, wanted), session.index()}
        scored = sorted(i for i in indices if not math.isnan(session.finished().scan.values[i]))
        return drawn(frames=prepared.numbers[scored].tolist())

    about = "The paper's figure: each of the two curves in its own unit, with its own flags."
    nuclear = partial(drawn, panels=("objective", "nuclear"))
    download("Objective and nuclear norm", "objective-and-nuclear-norm.pdf", nuclear, about)
    about = (
        "The paper's figure: the frame on show, and the strongest event's start and peak, each "
        "beside its sub-images."
    )
    download("Frames and sub-images", "frames-and-sub-images.pdf", frames, about)


def _curves(session: Session) -> dict[str, Series]:
    """Return the comparison curves that were asked for, or show their progress."""
    names, prepared = session.work.comparisons, session.prepared()
    if not names:
        session.jobs.stop("comparison")
        return {}

    known: dict[int, list[float]] = {}

    def work(job: Job) -> dict[str, Series]:
        job.steps_in_all = len(prepared)
        return comparison_curves(prepared, names, job.cancel, job.advance, known)

    job = session.jobs.run("comparison", (prepared, names), work)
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
    prepared, detection = result.prepared, result.settings.detection
    others = {TITLES[name]: curve for name, curve in _curves(session).items()}
    if not others:
        return
    ours = figures.flagged_curves(result.scan, result.detections, utc=utc)
    curves = {f"SSVD {name}": curve for name, curve in ours.items()}
    flags = [f"SSVD: {_listed(result.detections.intervals)}."]
    for name, values in others.items():
        found = flag_curve(prepared, values, detection).intervals
        ends = [tuple(figures.along(prepared, [i.start, i.end], utc=utc)) for i in found]
        curves[name] = (figures.along(prepared, prepared.numbers, utc=utc), values, ends)
        flags.append(f"{name}: {_listed(found)}.")
    figures.chart(figures.side_by_side(curves, utc=utc), "comparison-chart")
    st.caption("The bars show the frames that each curve flags. " + " ".join(flags))
