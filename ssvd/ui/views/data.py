"""The Data page: open data, check how it was read, and prepare its frames."""

from __future__ import annotations

import base64
import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import PIL.Image
import streamlit as st

from ssvd.boxes import BOX
from ssvd.errors import InputError
from ssvd.export import tables
from ssvd.export.pictures import png
from ssvd.options import Section
from ssvd.readers.frames import Frames
from ssvd.readers.options import Reading
from ssvd.scoring.options import LONGER_SIDE, Preparation
from ssvd.solar.limb import disk_of
from ssvd.solar.sky import coordinate_notes, sky_of
from ssvd.times import iso
from ssvd.ui import edits, library
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.sources import Data
from ssvd.ui.widgets import channels, clock, fetch, figures, lists, opener
from ssvd.ui.widgets.controls import (
    action,
    download,
    option_control,
    size_slider,
    typed_control,
    uploader,
)

_APPLIES: dict[str, Callable[[Frames], object]] = {
    "variable": lambda frames: len(frames.variables) > 1,
    "time_axis": lambda frames: frames.variables,
    "channel": lambda frames: frames.colour,
    "per_second": lambda frames: frames.has_exposures,
    "keep_flagged": lambda frames: frames.has_flags,
    "full_decode": lambda frames: frames.halvings,
}
"""The options that only some frames have a use for. Any other is always shown."""
_DRAWN_APART = (
    "select",
    "start_time",
    "cadence",
    "clock",
    "scale",
    "first",
    "last",
    "crop",
    "mask",
)
_BINS = (*range(1, 9), 12, 16, 32)
_LISTED = 5000
_LEAST_CROP = 7  # pixels


def render(session: Session) -> None:
    """Draw the page. The reading options are shown even if the data cannot be opened."""
    frames: Frames | None = None
    with contextlib.suppress(InputError):
        frames = session.frames()
    is_new = session.work.data == Data() or "fetch" in session.jobs.started
    with st.expander(
        "**Fetch the Sun from Helioviewer**", is_new, icon=":material/cloud_download:"
    ):
        fetch.form(session)
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Open", anchor=False)
        opener.render(session)
        with st.expander("Load a settings file"):
            about = "A settings.json from Review and export, or from ssvd scan --out."
            uploader(
                "Settings file",
                "settings",
                lambda file: edits.load_settings(session, file.name, file.getvalue()),
                help=about,
            )
    with right:
        st.subheader("Read", anchor=False)
        _reading(session, frames)
    frames = session.frames()
    st.subheader("Prepare", anchor=False)
    left, right = st.columns(2, gap="large")
    with left:
        _preparation(session, frames)
    with right:
        _picture(session, frames)
        _masks(session)
    about = "Events are found in the recording above. Other channels are measured beside it."
    st.subheader("Channels", anchor=False, help=about)
    channels.render(session)
    about = "Lists and flux give events their class. Check here how each list was read."
    st.subheader("Flare lists and X-ray flux", anchor=False, help=about)
    lists.render(session)
    _order(frames)


def _reading(session: Session, frames: Frames | None) -> None:
    reading = session.work.settings.reading
    if frames is not None:
        span = "" if frames.utc is None else f", {iso(frames.utc[0])} to {iso(frames.utc[-1])} UTC"
        lines = [
            f"Frames: {len(frames):,}{span}.",
            f"Size: {frames.shape[0]} rows × {frames.shape[1]} columns.",
        ]
        st.markdown(
            "\n".join(
                f"- {plain(text)}"
                for text in [*lines, *frames.notes, *coordinate_notes(frames, None)]
            )
        )
    again = {"crop": None, "first": 0, "last": None}  # they would not fit another series
    if frames is not None and len(frames.series) > 1:
        option_control(
            "select",
            frames.series,
            widget=st.selectbox,
            value=frames.chosen,
            write=lambda name: session.set(select=name, **again),
        )
    elif reading.select is not None:
        about = "Choose again among the series that these files have."
        choose = action(session.set, select=None, **again)
        st.button(f"Using {plain(reading.select)}: choose again", on_click=choose, help=about)
    for name in _shown(Reading, frames):
        if name == "variable" and frames is not None:
            names = tuple(sorted(frames.variables))
            option_control(name, names, widget=st.selectbox, value=frames.variables[0])
        elif name == "full_disk":
            option_control(name, write=partial(_full_disk, session))
        else:
            option_control(name)
    clock.render(session, frames)
    st.caption("To give a close-up its arcseconds, choose **Scale** on the Measure page.")


def _shown(section: type[Section], frames: Frames | None) -> list[str]:
    """Return a section's options that get a plain control. Data that will not open gets all."""
    names = [name for name in section.options() if name not in _DRAWN_APART]
    return [n for n in names if frames is None or n not in _APPLIES or _APPLIES[n](frames)]


def _full_disk(session: Session, on: bool) -> None:
    if on:
        disk_of(
            session.runner.open(
                session.work.data, replace(session.work.settings.reading, full_disk=True, scale=())
            )
        )
    session.set(full_disk=on, scale=() if on else session.get("scale"))


def _preparation(session: Session, frames: Frames) -> None:
    preparation, final = session.work.settings.preparation, len(frames) - 1
    size_slider(
        "Frames",
        "range",
        0,
        final,
        value=(
            min(preparation.first, final),
            final if preparation.last is None else min(preparation.last, final),
        ),
        write=lambda pair: session.set(first=pair[0], last=None if pair[1] == final else pair[1]),
        help="The first and last frame to use. Frames keep their numbers.",
    )
    for name, column in zip(_shown(Preparation, frames), itertools.cycle(st.columns(2))):
        with column:
            if name == "bin":
                option_control(
                    name,
                    (None, *sorted({*_BINS, preparation.bin or 1})),
                    widget=st.selectbox,
                    format_func=lambda n: f"{n} × {n}" if n else f"To fit {LONGER_SIDE}",
                )
            else:
                option_control(name, disabled=name == "lag" and preparation.difference != "running")
    crop = preparation.crop or (0, frames.shape[0] - 1, 0, frames.shape[1] - 1)
    rows, cols, (height, width) = crop[:2], crop[2:], frames.shape
    about = "The region to keep, in original pixels. You can also drag a box on the picture."
    slider = partial(size_slider, low=0, help=about)
    slider(
        "Crop rows",
        "crop-rows",
        high=height - 1,
        value=rows,
        write=lambda ends: session.set(crop=(*ends, *cols)),
    )
    slider(
        "Crop columns",
        "crop-cols",
        high=width - 1,
        value=cols,
        write=lambda ends: session.set(crop=(*rows, *ends)),
    )
    st.button(
        "Reset preparation",
        on_click=action(session.set, **vars(Preparation())),
        disabled=preparation == Preparation(),
        help="Remove the crop, the masks, the binning and every other step, and use all frames.",
    )
    st.markdown(f"Scored: {session.prepared().describe()}")


def _picture(session: Session, frames: Frames) -> None:
    """Show a whole frame, on which a box can be dragged."""
    whole = library.prepared(frames, Preparation())
    number = int(session.prepared().numbers[session.index()])
    picture, crop = whole.picture(number), session.work.settings.preparation.crop
    painter = library.painter(whole, replace(session.work.look, picture="frame"))
    shown = base64.b64encode(png(PIL.Image.fromarray(painter.rgb(painter.binned(number))))).decode()
    centres = {
        "x0": (whole.bin - 1) / 2,
        "dx": whole.bin,
        "y0": (whole.bin - 1) / 2,
        "dy": whole.bin,
    }
    figure = figures.blank(460, "Column", "Row")
    figure.add_image(source=f"data:image/png;base64,{shown}", **centres)
    figure.update_traces(hovertemplate="row %{y:.0f}, column %{x:.0f}<extra></extra>")
    figure.add_scatter(
        x=[0], y=[0], mode="markers", opacity=0, hoverinfo="skip"
    )  # selection needs one
    if crop is not None:
        edges = dict(zip(("y0", "y1", "x0", "x1"), crop, strict=True))
        figure.add_shape(type="rect", line={"color": "#4cc9f0", "width": 2}, **edges)
    mask = session.work.settings.preparation.mask
    for box in mask:
        edges = dict(zip(("y0", "y1", "x0", "x1"), box, strict=True))
        figure.add_shape(type="rect", fillcolor="#8a93a0", opacity=0.7, line_width=0, **edges)
    rows = [-0.5, frames.shape[0] - 0.5]
    # The axes stay rows and columns, so the picture is turned by halves only.
    sky, cols = sky_of(frames, number), [-0.5, frames.shape[1] - 0.5]
    mirrored, rising = np.diag(sky.upright) < 0 if sky else (False, frames.bottom_up)
    figure.update_xaxes(range=cols[::-1] if mirrored else cols, constrain="domain", showgrid=False)
    figure.update_yaxes(
        range=rows if rising else rows[::-1],
        scaleanchor="x",
        constrain="domain",
        showgrid=False,
    )
    figure.update_layout(dragmode="select", selectdirection="d", showlegend=False, margin={"t": 4})
    key = f"crop:{crop}:{mask}"
    about = "A crop keeps only the box. A mask ignores the box, which is useful for captions."
    use = st.radio("Drag a box to", ("Crop", "Mask"), horizontal=True, help=about)

    def dragged() -> None:
        for box in st.session_state[key].selection.box[:1]:
            ends = [
                int(np.clip(edge, 0, size - 1))
                for axis, size in zip("yx", frames.shape, strict=True)
                for edge in (math.floor(min(box[axis])), math.ceil(max(box[axis])))
            ]
            if use == "Mask":
                edits.put_mask(session, None, ends)
            elif min(ends[1] - ends[0], ends[3] - ends[2]) < min(
                _LEAST_CROP, min(frames.shape) - 1
            ):
                raise InputError("That box is too thin to crop to. Drag from corner to corner.")
            else:
                session.set(crop=tuple(ends))

    figures.chart(figure, key, tools=False, on_select=action(dragged), selection_mode="box")
    missing = float(np.isnan(picture).mean())
    absent = f" {100 * missing:.3g}% of it is missing." if missing else ""
    st.caption(f"Frame {number}, before preparation.{absent}")


def _masks(session: Session) -> None:
    about = "First and last row, and first and last column, in original pixels."
    for n, box in enumerate(session.get("mask"), 1):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            text, write = "{}:{}, {}:{}".format(*box), partial(edits.put_mask, session, box)
            typed_control(f"Mask {n}", f"mask:{box}", BOX, text, write, help=about)
            st.button("Remove", f"mask-out:{box}", "Use these pixels again.", action(write, None))
    add = partial(edits.put_mask, session, None)
    typed_control("Add a mask", "mask:new", BOX, "", add, help=about)


def _order(frames: Frames) -> None:
    def rows(count: int) -> list[dict[str, Any]]:
        return [
            {
                "frame": i,
                "file": frames.frame_name(i).encode(errors="replace").decode(),
                **({} if frames.utc is None else {"utc": frames.stamp(i)}),
            }
            for i in range(count)
        ]

    with st.expander("Order of the frames"):
        st.dataframe(rows(min(len(frames), _LISTED)), hide_index=True)
        about = f"Every frame's file and time. The table shows at most {_LISTED:,}."
        download(
            "Download the list", "frames.csv", lambda: tables.rows_csv(rows(len(frames))), about
        )
