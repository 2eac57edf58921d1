"""An offer to crop a plot out of its page, or one panel out of several."""

from __future__ import annotations

import streamlit as st

from ssvd.scoring.panels import panels_of
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action

_MOST_PANELS = 6


def offer(session: Session) -> None:
    """Draw a button for each panel. A recording that is cropped already gets none."""
    prepared = session.prepared()
    if prepared.preparation.crop is not None:
        return
    boxes = session.runner.remembered(("panels", prepared), lambda: panels_of(prepared))[
        :_MOST_PANELS
    ]
    for number, box in enumerate(boxes, 1):
        first = "Crop to panel 1" if boxes[1:] else "Crop to the plot"
        about = "Use only rows {} to {} and columns {} to {}.".format(*box)
        st.button(
            first if number == 1 else str(number),
            f"crop-to:{number}",
            f"{about} The Data page can take that back.",
            action(session.set, crop=box),
            icon=":material/crop:" if number == 1 else None,
        )
