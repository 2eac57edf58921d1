"""Adding and removing the other channels of an observation."""

from __future__ import annotations

from functools import partial

import streamlit as st

from ssvd.errors import InputError
from ssvd.request import ExtraChannel
from ssvd.ui import edits
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.sources import Data, store_upload
from ssvd.ui.widgets.controls import action, control

_MOST_OFFERED = 10


def render(session: Session) -> None:
    """List the channels, offer those that came with the data, and take any other."""
    work, frames = session.work, session.frames()
    channels, problems = session.channels()
    others = work.other_channels()
    names = work.names() or [""] * (1 + len(others))
    for n, other in enumerate((None, *others) if others else ()):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            key = work.channel_key(other)
            control(
                st.text_input,
                f"Name of channel {n + 1}",
                f"channel-name:{key}",
                value=names[n],
                write=partial(edits.name_channel, session, key),
                width=170,
                help="For legends and files, such as 193.",
            )
            st.markdown(plain(_described(other or ExtraChannel(work.data, work.get("select")))))
            if other is not None:
                remove = action(edits.remove_channel, session, other)
                st.button("Remove", f"channel-out:{key}", "Remove this channel.", remove)
    for problem in problems:
        st.warning(plain(problem))
    for note in filter(None, (channel.note for channel in channels)):
        st.caption(plain(note))
    offered = {n: ExtraChannel(work.data, n) for n in frames.series if n != frames.chosen}
    if len(recordings := session.recordings()) <= _MOST_OFFERED:
        offered |= {n: ExtraChannel(data) for n, data in recordings.items() if data != work.data}
    with st.container(horizontal=True):
        for name, other in offered.items():
            if work.channel_key(other) not in map(work.channel_key, others):
                about = "It is in the same folder. Show and measure it beside this one."
                adding = action(edits.add_channel, session, other)
                st.button(f"Add {plain(name)}", f"channel-in:{name}", about, adding)
    _form(session)


def _described(channel: ExtraChannel) -> str:
    clock = f", from {channel.start_time} every {channel.cadence:g} s" if channel.cadence else ""
    return f"{channel.select or channel.data.name}{clock}"


def _form(session: Session) -> None:
    edition = session.editions.get("channel", 0)
    keys = [f"channel-{name}:{edition}" for name in ("path", "files", "start", "cadence")]

    def submitted() -> None:
        path, files, start, cadence = (st.session_state[key] for key in keys)
        if bool(path := path.strip().strip("\"'")) == bool(files):
            raise InputError("Give either the channel's path or its files.")
        stored = sorted((store_upload(f.name, f.getvalue()) for f in files), key=lambda u: u[::-1])
        edits.add_channel(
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
