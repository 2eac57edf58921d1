"""The Data page: open data, check how it was read, and prepare its frames."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from ssvd.errors import InputError
from ssvd.export import tables
from ssvd.export.contrast import colours_for
from ssvd.readers.frames import Frames
from ssvd.readers.options import CHANNELS, TIME_AXES
from ssvd.settings import DIFFERENCES, Preparation
from ssvd.solar.limb import disk_of
from ssvd.solar.sky import coordinate_notes, sky_of
from ssvd.storage import settings_file
from ssvd.times import iso
from ssvd.ui import library
from ssvd.ui.messages import plain, told
from ssvd.ui.session import Session
from ssvd.ui.widgets import channels, clock, figures, opener
from ssvd.ui.widgets.controls import action, control, download, size_slider, uploader
from ssvd.ui.workspace import store_upload

_DIFFERENCES = dict(
    zip(DIFFERENCES, ("Nothing", "An earlier frame", "The first frame", "The median"), strict=True)
)
_LISTED = 5000
_LEAST_CROP = 7  # pixels


def render(session: Session) -> None:
    """Draw the page. The reading options are shown even if the data cannot be opened."""
    frames: Frames | None = None
    with contextlib.suppress(InputError):
        frames = session.opened().frames
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Open", anchor=False)
        opener.render(session)
        with st.expander("Load a settings file"):
            about = "A settings.json from Review and export, or from ssvd scan --out."
            uploader("Settings file", "settings", lambda f: _load_settings(session, f), help=about)
    with right:
        st.subheader("Read", anchor=False)
        _reading(session, frames)
    frames = session.opened().frames
    st.subheader("Prepare", anchor=False)
    left, right = st.columns(2, gap="large")
    with left:
        _preparation(session, frames)
    with right:
        _picture(session, frames)
    about = "Events are found in the recording above. Other channels are measured beside it."
    st.subheader("Channels", anchor=False, help=about)
    channels.render(session)
    _order(frames)


def _load_settings(session: Session, file: Any) -> None:
    before, settings = session.work.settings, settings_file.loads(file.name, file.getvalue())
    files = settings_file.attached_to(file.name, file.getvalue())
    session.set(settings=settings, threshold_for="")
    try:
        session.prepared().sizes(session.work.settings.scoring)
        settings.measuring.check(session.prepared().frames.shape)
    except InputError as error:
        session.set(settings=before)
        raise InputError(
            f"{file.name} does not fit this data, and was not applied. {error}"
        ) from error
    for field, kept in (("catalogue", files.labels), ("goes", files.goes)):
        if kept:
            session.set(**{field: sum((store_upload(*each) for each in kept), ())})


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
                f"- {told(text)}"
                for text in [*lines, *frames.notes, *coordinate_notes(frames, None)]
            )
        )
    if frames is None or frames.variables:
        about = "Which array, or which FITS extension, holds the frames."
        if frames is None:
            control(
                st.text_input,
                "Variable",
                "variable",
                value=reading.variable or "",
                help=about,
                write=lambda name: session.set(variable=name or None),
            )
        elif len(frames.variables) > 1:
            names = sorted(frames.variables)
            control(
                st.selectbox, "Variable", "variable", names, value=frames.variables[0], help=about
            )
        control(
            st.radio,
            "Time axis",
            "time_axis",
            ("guess", *TIME_AXES),
            horizontal=True,
            format_func=str.capitalize,
            value=reading.time_axis or "guess",
            write=lambda axis: session.set(time_axis=None if axis == "guess" else axis),
            help="Which axis of the array is time. Change it if the picture below looks like"
            " streaks.",
        )
    if frames is not None and len(frames.series) > 1:
        control(
            st.selectbox,
            "Series",
            "select",
            frames.series,
            value=frames.chosen,
            write=lambda name: session.set(select=name, crop=None, first=0, last=None),
            help="These files hold frames that cannot be compared. One series is used at a time.",
        )
    elif reading.select is not None:
        about = "Choose again among the series that these files have."
        again = action(session.set, select=None, crop=None, first=0, last=None)
        st.button(f"Using {plain(reading.select)}: choose again", on_click=again, help=about)
    if frames is not None and frames.colour:
        about = (
            "How a colour picture is turned into one value for each pixel. Luminance (Rec. "
            "601) mixes red, green and blue; a single colour may saturate less."
        )
        control(
            st.selectbox,
            "Colour channel",
            "channel",
            CHANNELS,
            format_func=str.capitalize,
            help=about,
        )
    if frames is None or frames.has_exposures:
        about = (
            "Divide counts by the exposure time, so that a change of exposure is not taken "
            "for a flare."
        )
        control(st.checkbox, "Counts per second", "per_second", help=about)
    if frames is not None and frames.has_flags:
        about = "Use frames that their header marks as dark, calibration or eclipse."
        control(st.checkbox, "Keep flagged frames", "keep_flagged", help=about)
    if frames is not None:
        about = (
            "Tick this if the picture shows the whole disk with north up. The limb is then "
            "fitted, which gives events solar coordinates."
        )
        control(
            st.checkbox, "Full disk", "full_disk", write=partial(_full_disk, session), help=about
        )
    about = (
        "Treat an unreadable frame as a gap instead of stopping. Later frames keep their numbers."
    )
    control(st.checkbox, "Skip damaged frames", "skip_damaged", help=about)
    clock.render(session, frames)


def _full_disk(session: Session, on: bool) -> None:
    if on:
        disk_of(session.opened(replace(session.work.settings.reading, full_disk=True)).frames)
    session.set(full_disk=on)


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
    left, right = st.columns(2)
    with left:
        control(st.number_input, "Stride", "stride", 1, help="Use every Nth frame.")
        about = (
            "Subtract another frame before the objective is computed. This helps it to see "
            "events that are faint compared with the scene."
        )
        control(
            st.selectbox,
            "Subtract",
            "difference",
            DIFFERENCES,
            format_func=_DIFFERENCES.get,
            help=about,
        )
    with right:
        control(
            st.selectbox,
            "Bin",
            "bin",
            (0, *sorted({*range(1, 9), 12, 16, 32, preparation.bin or 1})),
            value=preparation.bin or 0,
            write=lambda factor: session.set(bin=factor or None),
            format_func=lambda factor: f"{factor} × {factor}" if factor else "To fit 512",
            help="Average blocks of pixels. Less binning sees finer detail, and is slower.",
        )
        about = "How far back the subtracted frame is, counting only the frames in use."
        control(
            st.number_input,
            "Lag",
            "lag",
            1,
            disabled=preparation.difference != "running",
            help=about,
        )
    about = "Replace single pixels that stand far above their neighbours."
    control(st.checkbox, "Remove cosmic-ray spikes", "despike", help=about)
    control(st.checkbox, "Invert", "invert", help="For negatives, where a flare is dark.")
    if frames.halvings:
        about = (
            "Decode at full size before binning. This is exact, but about ten times slower "
            "than decoding at the reduced size."
        )
        control(st.checkbox, "Decode JPEG 2000 whole", "full_decode", help=about)
    crop = preparation.crop or (0, frames.shape[0] - 1, 0, frames.shape[1] - 1)
    about = "The region to keep, in original pixels. You can also drag a box on the picture."
    size_slider(
        "Crop rows",
        "crop-rows",
        0,
        frames.shape[0] - 1,
        value=crop[:2],
        help=about,
        write=lambda pair: session.set(crop=(*pair, *crop[2:])),
    )
    size_slider(
        "Crop columns",
        "crop-cols",
        0,
        frames.shape[1] - 1,
        value=crop[2:],
        help=about,
        write=lambda pair: session.set(crop=(*crop[:2], *pair)),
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
    levels = library.contrast(whole, session.work.look).levels(picture)
    table = colours_for(frames, session.work.look)[::15]
    scale = [f"rgb({r},{g},{b})" for r, g, b in table.tolist()]
    centres = {
        "x0": (whole.bin - 1) / 2,
        "dx": whole.bin,
        "y0": (whole.bin - 1) / 2,
        "dy": whole.bin,
    }
    style = {"colorscale": scale, "zmin": 0, "zmax": 255, "showscale": False}
    figure = figures.heat_map(levels, 460, "Column", "Row", **centres, **style)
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
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about = "A crop keeps only the box. A mask ignores the box, which is useful for captions."
        use = st.radio("Drag a box to", ("Crop", "Mask"), horizontal=True, help=about)
        about, clear = "Use the masked pixels again.", action(session.set, mask=())
        st.button("Clear the mask", help=about, on_click=clear, disabled=not mask)

    def dragged() -> None:
        for box in st.session_state[key].selection.box[:1]:
            ends = [
                int(np.clip(edge, 0, size - 1))
                for axis, size in zip("yx", frames.shape, strict=True)
                for edge in (math.floor(min(box[axis])), math.ceil(max(box[axis])))
            ]
            if use == "Mask":
                _mask(session, tuple(ends))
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


def _mask(session: Session, box: tuple[int, ...]) -> None:
    preparation = session.work.settings.preparation
    preparation = replace(preparation, mask=(*preparation.mask, box))  # type: ignore[arg-type]
    library.prepared(session.opened().frames, preparation)  # it may be refused
    session.set(mask=preparation.mask)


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
