"""Loading a list of flares and an X-ray curve. Both are the user's own files."""

from __future__ import annotations

from typing import Any

import streamlit as st

from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, uploader
from ssvd.ui.workspace import store_upload

_FILES = {
    "catalogue": (
        "Flare list",
        "SWPC's daily events, NGDC's yearly report, NCEI's flare summary, HEK as CSV or JSON, or "
        "our own intervals.csv.",
    ),
    "goes": ("GOES X-ray flux", "NCEI's netCDF, SWPC's JSON, or the older FITS."),
}


def render(session: Session, field: str) -> None:
    """Draw the uploader of the "catalogue" or of "goes", and the file that it has now."""
    label, about = _FILES[field]

    def receive(file: Any) -> None:
        session.set(**{field: store_upload(file.name, file.getvalue())})

    uploader(label, field, receive, help=about)
    if loaded := session.get(field):
        remove = action(session.set, **{field: None})
        st.button(
            f"Remove {plain(loaded[1])}",
            f"remove:{field}",
            "Go on without it.",
            remove,
            type="tertiary",
            icon=":material/close:",
        )
