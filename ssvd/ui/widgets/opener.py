"""Choosing the data: an upload, a path or the demo."""

from __future__ import annotations

from typing import Any

import streamlit as st

from ssvd.ui.session import Session
from ssvd.ui.sources import Data, store_upload
from ssvd.ui.widgets.controls import action, control, uploader


def render(session: Session) -> None:
    """Draw the three ways to open data."""

    def receive(files: list[Any]) -> None:
        stored = (store_upload(file.name, file.getvalue()) for file in files)
        session.open(Data(uploads=tuple(sorted(stored, key=lambda upload: upload[::-1]))))

    def typed(text: str) -> None:
        if path := text.strip().strip("\"'"):
            session.open(Data(path))

    uploader(
        "Upload a video, frames or a ZIP",
        "data",
        receive,
        accept_multiple_files=True,
        help="Video, SER, pictures, FITS, netCDF, HDF5, or NumPy, MATLAB and IDL files; also in a "
        "ZIP or tar. Select all the frames of a sequence at once, in any order.",
    )
    control(
        st.text_input,
        "Or give a path",
        "path",
        value=session.work.data.path or "",
        write=typed,
        placeholder="A file, a folder, or a glob like aia/*.fits",
        help="A path on the machine that runs the dashboard; press Enter to open it. "
        "Nothing is copied, so this suits large data.",
    )
    st.button(
        "Open the demo",
        on_click=action(session.open, Data()),
        disabled=session.work.data == Data(),
        help="Synthetic active regions with three flares, two of them at once.",
    )
