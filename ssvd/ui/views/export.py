"""The downloads."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.export import pictures
from ssvd.export.bundle import EXPORTS, Export
from ssvd.results.result import Result
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.views import survey
from ssvd.ui.widgets.controls import download, size_slider


def render(session: Session, result: Result) -> None:
    """Offer the result's files, a picture of a frame, and a movie of an event."""
    scan, look, contrast = result.scan, session.work.look, session.contrast()
    if session.work.survey is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            survey.survey_download(session)
            st.caption(
                f"All recordings. The other files are of {plain(session.work.data.name)} alone."
            )

    def fresh(export: Export) -> bytes:
        """Another tab may have decided something since this page was drawn."""
        return export.make(session.result() or result, look)

    for export in EXPORTS:
        with st.container(horizontal=True, vertical_alignment="center"):
            make = partial(fresh, export)
            download(export.title, export.file, make, f"Download {export.file}.", width=190)
            st.caption(export.about)

    kept = [e for e in result.events if e.review.status != "dismissed"]
    spans = [event.interval for event in kept if scan.prepared.covers(event.interval.peak)]
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("A frame", anchor=False)
        numbers, index = scan.prepared.numbers, session.index()
        frame, about = int(numbers[index]), "The frame to draw, with its overlay and time."
        size_slider(
            "Frame",
            "frame",
            int(numbers[0]),
            int(numbers[-1]),
            value=frame,
            write=session.go_to,
            help=about,
        )
        places = [span.place for span in spans if span.start <= frame <= span.end]
        picture = pictures.png(pictures.draw(scan, index, look, contrast, places))
        download("Frame (PNG)", f"frame-{frame}.png", lambda: picture, "Download this picture.")
        st.image(picture, output_format="PNG", width=260)
    with right:
        st.subheader("An event", anchor=False)
        if outside := len(kept) - len(spans):
            st.caption(f"Events outside the range of frames in use have no movie: {outside}.")
        if not spans:
            st.caption("There is no interval to make a movie of. You can add one under Review.")
            return
        chosen = st.selectbox(
            "Interval",
            range(len(spans)),
            format_func=lambda i: f"Frames {spans[i].start} to {spans[i].end}",
            help="The movie shows it with five frames either side, and at most 300 frames.",
        )
        span = spans[chosen]
        with st.container(horizontal=True):
            for kind in ("mp4", "gif"):
                make = partial(pictures.movie, scan, span, look, contrast, kind)
                file = f"event-{span.start}-{span.end}.{kind}"
                download(f"Event ({kind.upper()})", file, make, "With the overlay and the time.")
