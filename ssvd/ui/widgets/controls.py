"""Widgets that show and change the workspace.

The workspace is the only truth. A widget takes its default from it, writes back when the user
changes it, and is replaced by a new one when something else does. Setting a widget's state
instead would be lost whenever a run is interrupted, and the browser would send back a default.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

from ssvd.errors import InputError
from ssvd.export.assets import asset
from ssvd.export.options import Composition, Look
from ssvd.export.tables import rows_csv
from ssvd.options import Kind
from ssvd.settings import OPTIONS
from ssvd.ui.messages import explain, guarded
from ssvd.ui.session import Refusal
from ssvd.ui.tabs import after_this_run, current

_STORED: Any = object()
DECLARED = OPTIONS | Look.options() | Composition.options()


def action(function: Callable[..., object], *args: Any, **keywords: Any) -> Callable[[], None]:
    """Make a callback that acts on the recording that is drawn. Its errors become a message."""
    data = current().work.data

    def callback() -> None:
        session = current()
        session.changed = True
        if session.refusal and session.refusal.page:
            session.refusal = None
        try:
            with session.editing(data):
                function(*args, **keywords)
        except Exception as error:
            session.refusal = Refusal(explain(error))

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
    shown = session.get(name) if value is _STORED else value
    if session.refusal and session.refusal.typed and session.refusal.typed[0] == name:
        shown = session.refusal.typed[1]
    edition = session.editions.get(name, 0)
    stem = f"{name}:{hash(repr(args))}"  # other limits or choices make another widget
    if st.session_state.get(f"{stem}:{edition}", shown) != shown:
        edition = session.editions[name] = edition + 1
    key, kind = f"{stem}:{edition}", widget.__name__
    if kind in ("selectbox", "radio"):
        options["index"] = args[0].index(shown) if shown in args[0] else None
    else:
        options["default" if kind in ("pills", "segmented_control", "multiselect") else "value"] = (
            shown
        )
    store = write or (lambda new: session.set(**{name: new}))
    act = action(lambda: store(st.session_state[key]))

    def changed() -> None:
        # After an interrupted run Streamlit also reports untouched widgets. Writing their values
        # back would pin the defaults of the old data, such as its size, on the new.
        if st.session_state[key] != shown:
            act()
            if session.refusal and not session.refusal.page and kind == "text_input":
                session.refusal.typed = (name, st.session_state[key])

    widget(label, *args, key=key, help=help, on_change=changed, **options)
    return shown


def option_control(
    name: str, *limits: Any, widget: Callable[..., Any] | None = None, **options: Any
) -> Any:
    """Draw an option as it is declared. Any other arguments are those of `control`."""
    declared, session = DECLARED[name], current()
    kind, unset = declared.kind, {None: "Automatic"} if declared.default is None else {}
    if kind.choices is not None:
        titles: dict[Any, str] = {**unset, **kind.choices}
        limits = limits or (tuple(titles),)
        options.setdefault("format_func", titles.get)
    elif kind.least is not None and not limits:
        limits = (kind.parse(str(kind.least)),)
    elif kind.widget == "text_input" and widget is None:
        options.setdefault("value", session.get(name) or "")
        options.setdefault("write", lambda text: session.set(**{name: text.strip() or None}))
    options.setdefault("help", declared.help)
    return control(
        widget or getattr(st, str(kind.widget)), declared.label, name, *limits, **options
    )


def typed_control(
    label: str, name: str, kind: Kind, text: str, write: Callable[[Any], object], **options: Any
) -> None:
    """Draw a text box for what the command takes in the same form, such as a box."""

    def typed(new: str) -> None:
        try:
            value = kind.parse(new)
        except ValueError:
            raise InputError(f"{label}: write it as {kind.usage}, not {new!r}.") from None
        write(value)

    control(st.text_input, label, name, value=text, write=typed, placeholder=kind.usage, **options)


def size_slider(label: str, name: str, low: int, high: int, **options: Any) -> Any:
    """Draw a slider of whole numbers. With one possible value it is shown, disabled."""
    if "help" not in options:
        options["help"] = DECLARED[name].help
    return control(st.slider, label, name, low, max(high, low + 1), disabled=high <= low, **options)


def uploader(label: str, name: str, receive: Callable[[Any], object], **options: Any) -> None:
    """Draw an uploader that hands its files over and empties itself, which frees their memory."""
    editions = current().editions
    name = f"upload:{name}"
    key = f"{name}:{editions.get(name, 0)}"
    # The files can arrive with a fragment's rerun; the empty action then has the page redrawn.
    if files := st.file_uploader(label, key=key, on_change=action(lambda: None), **options):
        action(receive, files)()
        editions[name] = editions.get(name, 0) + 1
        st.rerun()


def download(label: str, file: str, make: Callable[[], bytes], help: str, **options: Any) -> None:
    """Draw a download button. The file is made when it is clicked."""
    options.setdefault("key", f"download:{file}")
    icon = ":material/download:"
    st.download_button(
        label, after_this_run(make), file, help=help, on_click="ignore", icon=icon, **options
    )


def table(rows: list[dict[str, Any]], file: str, **options: Any) -> None:
    """Draw a table with a download beside it. ``rows`` must not be empty."""
    st.dataframe(rows, hide_index=True, **options)
    about = "This table as CSV."
    download("Download table", file, lambda: rows_csv(rows), about, type="tertiary")


def registered(name: str, *scripts: str) -> Any:
    """Return the component of the assets with a name. Its further scripts go into one module."""
    js = "".join(map(asset, (f"{name}.js", *scripts)))
    html, css = asset(f"{name}.html"), asset(f"{name}.css")
    return st.components.v2.component(f"ssvd_{name}", html=html, css=css, js=js)


def fragment(draw: Callable[[], object], every: float | None = None) -> None:
    """Draw a part of the page that reruns alone: for its own widgets, or every few seconds."""

    @st.fragment(run_every=every)
    def part() -> None:
        if current().changed:  # its rerun can carry a change that the whole page must show
            st.rerun()
        with guarded():
            draw()

    # When a fragment's rerun overtakes the page's, Streamlit drops its block and closes the gap.
    # The next poll would then write into a neighbour, which blanks the page.
    with st.container():
        part()
