"""Loading a list of flares and an X-ray curve. They are fetched, or the user's own files."""

from __future__ import annotations

from typing import Any

import streamlit as st

from ssvd.errors import InputError
from ssvd.results.references import read_references
from ssvd.solar.flux_files import read_samples
from ssvd.solar.labels import read_list
from ssvd.storage.settings_file import Attached
from ssvd.ui import edits
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.sources import contents, pairs, store_upload
from ssvd.ui.widgets import fetch
from ssvd.ui.widgets.controls import action, uploader

_FILES = {
    "catalogue": (
        "Flare list",
        "NOAA's lists, HEK, DONKI, RHESSI, our own intervals.csv, or any table with times. "
        "Several files are read as one list.",
    ),
    "goes": ("GOES X-ray flux", "netCDF, JSON, CSV or FITS. Several files are read as one curve."),
}


def popover(session: Session, about: str) -> None:
    """Draw a toolbar's button that opens Fetch and both uploaders."""
    with st.popover("NOAA", icon=":material/flare:", help=about):
        fetch.noaa_button(session)
        for field in _FILES:
            render(session, field)


def render(session: Session, field: str) -> None:
    """Draw the uploader of the "catalogue" or of "goes", and the files that it has now."""
    label, about = _FILES[field]

    def receive(files: list[Any]) -> None:
        """A file that is refused changes nothing. The others are added."""
        refusals = []
        for file in files:
            try:
                _check(session, field, (file.name, file.getvalue()))
                session.add_uploads(field, [store_upload(file.name, file.getvalue())])
            except InputError as error:
                refusals.append(str(error))
        if refusals:
            raise InputError(" ".join(refusals))

    uploader(label, field, receive, help=about, accept_multiple_files=True)
    for upload in pairs(session.get(field)):
        st.button(
            f"Remove {plain(upload[1])}",
            f"remove:{field}:{upload[0]}",
            "Remove this file.",
            action(edits.remove_file, session, field, upload),
            type="tertiary",
            icon=":material/close:",
        )


def _check(session: Session, field: str, file: tuple[str, bytes]) -> None:
    if field == "catalogue":
        try:
            read_list(*file)
        except InputError as error:
            if error.option is None:  # with one, its columns can be corrected on the Data page
                raise
        return
    read_samples(*file)
    if session.references()[0].flux is not None:  # it must not spoil the curve that is shown
        together = Attached(goes=(*contents(session.get(field)), file))
        for refusal in read_references(session.prepared(), together)[1]:
            raise refusal
