"""Which session a browser tab has, through reloads and copied links."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakValueDictionary

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ssvd.errors import InputError, StorageError
from ssvd.storage import recordings
from ssvd.ui.session import Session
from ssvd.ui.workspace import Workspace, restore, tidy

_SESSIONS: WeakValueDictionary[str, Session] = WeakValueDictionary()
_PATIENCE, _GLANCE = 10.0, 0.01  # seconds
_TYPING_LAGS = 0.25  # seconds by which the browser may send a typed value after a quick click


def resumed(token: str, watched: Callable[[], bool]) -> Session:
    """Return a session on the workspace of a token, or else on the data that the server opens."""
    work = restore(token)
    if work is not None and work.done:
        work = _with_own_decisions(work, token)
    session = Session(work or Workspace().on(Workspace().data), watched)
    _SESSIONS[session.token] = session
    if work is None:
        with contextlib.suppress(InputError):  # the page will say why
            session.open(session.work.data)
    elif not recordings.recall(work.data.key):  # it is from a release whose recordings forgot
        session.save(work.on(work.data))
    session.refresh()
    session.save()
    return session


def _with_own_decisions(work: Workspace, token: str) -> Workspace:
    """Only one tab can undo a decision: a reload takes that over, and a copied link does not."""
    without = replace(work, done=())
    if (owner := _SESSIONS.get(token)) is not None and owner.watched():
        return without
    with contextlib.suppress(StorageError):
        without.save(token)
    return work


def after_this_run(make: Callable[[], bytes]) -> Callable[[], bytes]:
    """Make a download wait for the page, which may be taking in what was typed before the click.

    Streamlit has no public way to tell whether a tab's script is running.
    """
    context = get_script_run_ctx()

    def is_running() -> bool:
        info = context and runtime.get_instance()._session_mgr.get_session_info(context.session_id)
        return bool(info and info.session._scriptrunner)

    def made() -> bytes:
        time.sleep(_TYPING_LAGS)
        until = time.monotonic() + _PATIENCE
        while is_running() and time.monotonic() < until:
            time.sleep(_GLANCE)
        return make()

    return made


def current() -> Session:
    """Return this tab's session, restoring the workspace that the URL names."""
    if "session" not in st.session_state:
        context = get_script_run_ctx()
        name = context.session_id if context else ""

        def watched() -> bool:
            return not runtime.exists() or bool(runtime.get_instance().is_active_session(name))

        st.session_state["session"] = resumed(st.query_params.get("w", ""), watched)
        tidy()
    session: Session = st.session_state["session"]
    return session
