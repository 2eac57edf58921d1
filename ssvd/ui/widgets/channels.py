"""Adding and removing the other channels of an observation."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.errors import InputError
from ssvd.pipeline import open_channel
from ssvd.request import ExtraChannel
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.widgets.controls import action, control
from ssvd.ui.workspace import Data, store_upload

_MOST_OFFERED = 10


def add(session: Session, other: ExtraChannel) -> None:
    """Add a channel. With no clock given, it has the one that its recording remembers."""
    if (other.start_time is None) != (other.cadence is None):
        raise InputError("Give the channel both a start time and a cadence, or neither.")
    if other.start_time is None:
        own = session.work.on(other.data).settings.reading
        other = other._replace(start_time=own.start_time, cadence=own.cadence)
    if (
        open_channel(session.request(), other, session.frames(), session.runner)[0]
        is session.frames()
    ):
        raise InputError(f"{other.data.name} is the recording that is open.")
    channels = {each[:2]: each for each in (*session.work.channels, other)}
    session.set(channels=tuple(channels.values()))


def render(session: Session) -> None:
    """List the channels, offer those that came with the data, and take any other."""
    work, frames = session.work, session.frames()
    channels, problems = session.channels()
    names = [*session.get("names"), *[""] * (1 + len(work.channels))][: 1 + len(work.channels)]

    def rename(n: int, name: str) -> None:
        session.set(names=(*names[:n], name, *names[n + 1 :]))

    for n, other in enumerate((ExtraChannel(work.data), *work.channels) if work.channels else ()):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            control(
                st.text_input, f"Name of channel {n + 1}", f"channel-name:{n}", value=names[n],
                write=partial(rename, n), width=170, help="For legends and files, such as 193.",
            )  # fmt: skip
            clock = f", from {other.start_time} every {other.cadence} s" * bool(other.start_time)
            st.markdown(plain(f"{other.select or other.data.name}{clock}"))
            if n:
                rest = work.channels[: n - 1] + work.channels[n:]
                remove = action(session.set, channels=rest, names=names[:n] + names[n + 1 :])
                st.button("Remove", f"channel-out:{n}", "Remove this channel.", remove)
    for problem in problems:
        st.warning(plain(problem))
    for note in filter(None, (channel.note for channel in channels)):
        st.caption(plain(note))
    offered = {n: ExtraChannel(work.data, n) for n in frames.series if n != frames.chosen}
    if len(recordings := session.recordings()) <= _MOST_OFFERED:
        offered |= {n: ExtraChannel(data) for n, data in recordings.items() if data != work.data}
    with st.container(horizontal=True):
        for name, other in offered.items():
            if all(other[:2] != each[:2] for each in work.channels):
                about = "It is in the same folder. Show and measure it beside this one."
                adding = action(add, session, other)
                st.button(f"Add {plain(name)}", f"channel-in:{name}", about, adding)
    _form(session)


def _form(session: Session) -> None:
    edition = session.editions.get("channel", 0)
    keys = [f"channel-{name}:{edition}" for name in ("path", "files", "start", "cadence")]

    def submitted() -> None:
        path, files, start, cadence = (st.session_state[key] for key in keys)
        if bool(path := path.strip().strip("\"'")) == bool(files):
            raise InputError("Give either the channel's path or its files.")
        stored = sorted((store_upload(f.name, f.getvalue()) for f in files), key=lambda u: u[::-1])
        add(
            session,
            ExtraChannel(Data(path or None, tuple(stored)), None, start.strip() or None, cadence),
        )
        session.editions["channel"] = edition + 1

    with st.form("channel", border=False):
        left, right = st.columns(2, gap="large")
        about = "Another wavelength of the same observation: a file, a folder or a glob."
        left.text_input("The channel's path", key=keys[0], help=about)
        about = "Upload the channel's files instead of giving a path."
        right.file_uploader("Or its files", key=keys[1], accept_multiple_files=True, help=about)
        with left, st.container(horizontal=True, vertical_alignment="bottom"):
            about = "The time of its frame 0. Leave it empty if its files have times."
            st.text_input("Its start time (UTC)", key=keys[2], help=about)
            about = "Seconds of observation between its frames."
            st.number_input("Its cadence (s)", value=None, format="%g", key=keys[3], help=about)
            about = (
                "The channel is matched to this recording by time, and by solar coordinates"
                " if both have them."
            )
            st.form_submit_button("Add the channel", about, action(submitted))
