"""The downloads."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.export import pictures
from ssvd.export.bundle import EXPORTS, Export, all_files_zipped
from ssvd.result import Result
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.views import survey
from ssvd.ui.widgets import compose
from ssvd.ui.widgets.controls import download, size_slider


def render(session: Session, result: Result) -> None:
    """Offer everything at once, then each file, and a picture of a frame."""
    scan = result.scan

    def everything() -> bytes:
        newest = compose.for_export(session, result)
        return all_files_zipped(newest, session.work.look, compose.chosen(session, newest))

    with st.container(horizontal=True, vertical_alignment="center"):
        about = "The same files as ssvd scan --out."
        download(
            "Everything (ZIP)", "ssvd-results.zip", everything, about, width=190, type="primary"
        )
        st.caption("All the files below, and the figure.", width="content")
        token = {"w": session.token}
        st.page_link("pages/measure.py", label="Compose the figure or a movie", query_params=token)
    if session.work.survey is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            survey.survey_download(session)
            st.caption(
                f"All recordings. The other files are of {plain(session.work.data.name)} alone."
            )

    def fresh(export: Export) -> bytes:
        return export.make(compose.for_export(session, result), session.work.look)

    for export in EXPORTS:
        with st.container(horizontal=True, vertical_alignment="center"):
            make = partial(fresh, export)
            download(export.title, export.file, make, f"Download {export.file}.", width=190)
            st.caption(export.about)

    compose.curve_length(session, result)

    st.subheader("A frame", anchor=False)
    numbers, index = scan.prepared.numbers, session.index()
    frame, about = int(numbers[index]), "The frame to draw, with its overlay and time."
    size_slider(
        "Frame", "frame", *numbers[[0, -1]].tolist(), value=frame, write=session.go_to, help=about
    )
    spans = (e for e in result.kept if scan.prepared.covers(e.peak))
    places = [span.place for span in spans if span.start <= frame <= span.end]
    picture = pictures.png(pictures.draw(result, index, session.painter(), places))
    download("Frame (PNG)", f"frame-{frame}.png", lambda: picture, "Download this picture.")
    st.image(picture, output_format="PNG", width=260)
