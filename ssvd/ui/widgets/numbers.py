"""The numbers under the Measure page's chart: each flare's, and each front's speed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import streamlit as st

from ssvd.measuring.light_curves import Curve
from ssvd.measuring.peaks import lapse, peak_sentences
from ssvd.measuring.slits import TimeDistance
from ssvd.readers.frames import DISPLAY
from ssvd.result import Result
from ssvd.results.notes import notes_on_motion, titles_of, warnings_by_name
from ssvd.ui import edits
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action


def render(
    session: Session, result: Result, curves: Sequence[Curve], plots: Sequence[TimeDistance]
) -> None:
    """Draw the numbers, and all that is to be known before one is quoted."""
    titles = titles_of(result)
    for plot in plots:
        _speed(session, plot)
    if curves:
        st.markdown("  \n".join(map(plain, peak_sentences(curves, titles))))
        rows = [
            _row(curve, titles.get(curve.aperture.name, curve.aperture.name)) for curve in curves
        ]
        st.table(rows, border="horizontal", hide_index=True)
    apertures = tuple(dict.fromkeys(curve.aperture for curve in curves))
    moving = session.runner.remembered(
        ("motion", result.tracks, apertures, tuple(titles)),
        partial(notes_on_motion, result, apertures),
    )
    if warnings := [*moving, *warnings_by_name(curves, plots, titles)]:
        st.warning("  \n".join(map(plain, warnings)))
    st.caption(plain(" ".join(_cautions(result))))


def _row(curve: Curve, title: str) -> dict[str, str]:
    flare, channel = curve.flare, curve.channel

    def light(value: float) -> str:
        return "" if math.isnan(value) else f"{float(f'{value:.4g}'):g}"

    def time(value: float) -> str:
        if math.isnan(value):
            return ""
        return f"{value:.3g} frames" if channel.seconds is None else lapse(round(value, 1))

    cells = {
        "Box": title if channel.is_main else f"{title} in {channel.title}",
        "Background": light(flare.level),
        "Peak above it": light(flare.height),
        "Unit": channel.frames.unit,
        "Rise": time(flare.rise),
        "FWHM": time(flare.width),
        "Decay (1/e)": time(flare.decay),
    }
    return {name: plain(text) for name, text in cells.items()}


def _speed(session: Session, plot: TimeDistance) -> None:
    name = plot.slit.name
    correct = partial(setattr, session, "correcting")
    with st.container(horizontal=True, vertical_alignment="center"):
        if session.correcting == name:
            st.markdown(
                f"**Click two points of the front in the plot of {plain(name)}.**", width="content"
            )
            st.button(
                "Cancel", f"front-cancel:{name}", "Leave the front as it is.", action(correct, None)
            )
            return
        st.markdown(plain(plot.sentence()), width="content")
        about = "Click two points of the front in the time–distance plot."
        st.button("Correct the front", f"front:{name}", about, action(correct, name))
        if plot.slit.clicks is not None:
            again = action(edits.put_front, session, name, None)
            st.button("Fit it again", f"front-out:{name}", "Forget your two points.", again)


def _cautions(result: Result) -> list[str]:
    notes = ["Each curve is the mean of a box, and its peak is the brightest frame."]
    if result.settings.measuring.slit:
        notes.append("Speeds are in the plane of the sky.")
    if any(channel.frames.unit == DISPLAY for channel in result.channels):
        notes.append(
            "Display values have been stretched for viewing, so they are not proportional "
            "to intensity, and their widths and decays are not the Sun's."
        )
    if result.frames.times_are_interpolated:
        notes.append("Times are interpolated from the clock that you gave.")
    return [*notes, *filter(None, (channel.note for channel in result.channels))]
