"""Showing text as text, and errors without tracebacks."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Iterator

import streamlit as st

from ssvd.errors import InputError, StorageError, cause

_MARKDOWN = re.compile(r"[\\`*\[\]<>$~#|&@]|(?<![^\W_])_|_(?![^\W_])|:(?=[^\s\d])|(?<=www)\.|^[-+]")


_CONTROLS = {
    "skip damaged frames (--skip-damaged)": "choose Skip damaged frames",
    "Choose one (--select)": "Choose one under Frames to use",
    "(--keep-flagged keeps them)": "(Keep flagged frames, on the Data page, keeps them)",
    "turn counts per second off (--raw-counts)": "untick Counts per second on the Data page",
    "(--full-disk)": "(Full disk, on the Data page)",
    "(--variable)": "(Variable, on the Data page)",
    "(--time-axis)": "(Time axis, on the Data page)",
    "(--channel)": "(Colour channel, on the Data page)",
    "say where the labels are (--labels)": "say where the labels are under Labels in the file",
}


def plain(text: str) -> str:
    """Escape text so that Streamlit's Markdown shows it as it is, on one line."""
    line = " ".join(text.split()).encode(errors="replace").decode()
    # Streamlit also rewrites arrows and double dashes that follow a space.
    return _MARKDOWN.sub(r"\\\g<0>", line).replace(" -- ", " -\u2060- ")


def told(message: str) -> str:
    """Like `plain`, for an error or a note: where it names a flag, the page names its control."""
    for flag, control in _CONTROLS.items():
        message = message.replace(flag, control)
    return plain(message)


def explain(error: Exception) -> str:
    """Return an error's message. One that was not foreseen goes to the server's log in full."""
    if isinstance(error, InputError | StorageError):
        return str(error)
    logging.getLogger("ssvd").error("Unexpected error", exc_info=error)
    return f"Something unexpected went wrong: {cause(error)}. Your settings and reviews are kept."


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """Show what goes wrong inside as one message."""
    try:
        yield
    except Exception as error:
        st.error(told(explain(error)))


def duration(seconds: float) -> str:
    """Return a rough length of time in words."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
