"""Showing text as text, and errors without tracebacks."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Iterator

import streamlit as st

from ssvd.errors import InputError, StorageError, cause

_MARKDOWN = re.compile(r"[\\`*\[\]<>$~#|&@]|(?<![^\W_])_|_(?![^\W_])|:(?=[^\s\d])|(?<=www)\.|^[-+]")


def plain(text: str) -> str:
    """Escape text so that Streamlit's Markdown shows it as it is, on one line."""
    line = " ".join(text.split()).encode(errors="replace").decode()
    # Streamlit also rewrites arrows and double dashes that follow a space.
    return _MARKDOWN.sub(r"\\\g<0>", line).replace(" -- ", " -\u2060- ")


def explain(error: Exception) -> str:
    """Return an error's message. One that was not foreseen goes to the server's log in full."""
    if isinstance(error, InputError):
        return error.advised
    if isinstance(error, StorageError):
        return str(error)
    logging.getLogger("ssvd").error("Unexpected error", exc_info=error)
    return f"Something unexpected went wrong: {cause(error)}. Your settings and reviews are kept."


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """Show what goes wrong inside as one message."""
    try:
        yield
    except Exception as error:
        st.error(plain(explain(error)))


def duration(seconds: float) -> str:
    """Return a rough length of time in words."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
