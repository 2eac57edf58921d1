"""Widgets that show and change the workspace.

The workspace is the only truth. Streamlit forgets a widget's state between pages, so each
widget is set from the workspace before it is drawn, and writes back when the user changes it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

from ssvd.results.tables import rows_csv
from ssvd.ui.messages import explain
from ssvd.ui.session import current

_STORED: Any = object()


def action(function: Callable[..., object], *args: Any, **keywords: Any) -> Callable[[], None]:
    """Make a callback whose errors become a message on the page."""

    def callback() -> None:
        try:
            function(*args, **keywords)
        except Exception as error:
            current().message = explain(error)

    return callback


def control(
    widget: Callable[..., Any],
    label: str,
    name: str,
    *args: Any,
    help: str,
    value: Any = _STORED,
    write: Callable[[Any], object] | None = None,
    **options: Any,
) -> Any:
    """Draw a widget for the workspace's field ``name``.

    ``value`` replaces what is shown, and ``write`` replaces what a change does.
    """
    session = current()
    key = f"{name}:{hash(repr(args))}"  # other limits or choices make another widget
    shown = session.get(name) if value is _STORED else value
    if st.session_state.get(key, _STORED) != shown:
        st.session_state[key] = shown
    if widget is st.number_input and shown is None:
        options["value"] = None
    store = write or (lambda new: session.set(**{name: new}))
    changed = action(lambda: store(st.session_state[key]))
    widget(label, *args, key=key, help=help, on_change=changed, **options)
    return shown


def size_slider(label: str, name: str, low: int, high: int, **options: Any) -> Any:
    """Draw a slider of whole numbers. With one possible value it is shown, disabled."""
    return control(st.slider, label, name, low, max(high, low + 1), disabled=high <= low, **options)


def uploader(label: str, name: str, receive: Callable[[Any], object], **options: Any) -> None:
    """Draw an uploader that hands its files over and empties itself, which frees their memory."""
    count = f"{name}:uploads"
    key = f"{name}:{st.session_state.get(count, 0)}"

    def changed() -> None:
        if files := st.session_state[key]:
            st.session_state[count] = st.session_state.get(count, 0) + 1
            receive(files)

    st.file_uploader(label, key=key, on_change=action(changed), **options)


def download(label: str, file: str, make: Callable[[], bytes], help: str, **options: Any) -> None:
    """Draw a download button. The file is made when it is clicked."""
    options.setdefault("key", f"download:{file}")
    icon = ":material/download:"
    st.download_button(label, make, file, help=help, on_click="ignore", icon=icon, **options)


def table(rows: list[dict[str, Any]], file: str, **options: Any) -> None:
    """Draw a table with a download beside it. ``rows`` must not be empty."""
    st.dataframe(rows, hide_index=True, **options)
    about = "This table as CSV."
    download("Download table", file, lambda: rows_csv(rows), about, type="tertiary")
