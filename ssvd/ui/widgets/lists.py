"""The flare lists as they were read, with a way to correct what a column means."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from ssvd.errors import InputError
from ssvd.solar.flares import Catalogue
from ssvd.solar.labels import columns_in, read_list
from ssvd.solar.lists.meanings import Column
from ssvd.solar.options import IGNORED, MEANINGS
from ssvd.times import iso
from ssvd.ui import edits
from ssvd.ui.messages import explain, guarded, plain
from ssvd.ui.session import Session
from ssvd.ui.sources import contents
from ssvd.ui.widgets import noaa
from ssvd.ui.widgets.controls import control

_FIRST_ROWS, _ACROSS = 5, 4
_MOST_COLUMNS = 24  # that are offered at once


def render(session: Session) -> None:
    """Draw the uploaders, and each list's first rows and columns."""
    for field, place in zip(edits.FILES, st.columns(2, gap="large"), strict=True):
        with place:
            noaa.render(session, field)
    with guarded():
        for name, data in contents(session.work.catalogue):
            _one_list(session, name, data)


def _one_list(session: Session, name: str, data: bytes) -> None:
    corrections, is_refused = session.get("column"), False
    with st.container():
        try:
            catalogue = read_list(name, data, corrections, timed=session.frames().utc is not None)
        except InputError as error:
            is_refused = True
            st.warning(plain(explain(error)))
        else:
            st.markdown(plain(" ".join([catalogue.summary(), *catalogue.notes])))
            if rows := _first_rows(catalogue):
                st.dataframe(rows, hide_index=True, placeholder="")
    if columns := columns_in(name, data, corrections):
        with st.expander(plain(f"Correct the columns of {name}"), expanded=is_refused):
            _corrections(session, name, columns)


def _first_rows(catalogue: Catalogue) -> list[dict[str, Any]]:
    if catalogue.spans is not None:
        return [{"Start frame": a, "End frame": b} for a, b in catalogue.spans[:_FIRST_ROWS]]
    return [
        {
            "Start UTC": iso(flare.start, "s"),
            "Peak UTC": None if flare.peak is None else iso(flare.peak, "s"),
            "End UTC": iso(flare.end, "s"),
            "Class": flare.goes_class,
            "Region": str(flare.region or ""),
            "Position": str(flare.position or ""),
        }
        for flare in catalogue.flares[:_FIRST_ROWS]
    ]


def _corrections(session: Session, name: str, columns: list[Column]) -> None:
    if len(columns) > _MOST_COLUMNS:
        firsts = range(0, len(columns), _MOST_COLUMNS)
        first = st.selectbox(
            "Columns",
            firsts,
            format_func=lambda n: f"{n + 1} to {min(n + _MOST_COLUMNS, len(columns))}",
            key=f"columns-from:{name}",
            help="Which columns to show.",
            width=200,
        )
        columns = columns[first : first + _MOST_COLUMNS]
    places = st.columns(_ACROSS)
    for n, column in enumerate(columns):
        meaning, key = column.meaning or IGNORED, f"{name}:{column.number}"
        with places[n % _ACROSS]:
            control(
                st.selectbox,
                plain(f"{column.name or f'Column {column.number}'}, as in {column.example[:24]}"),
                f"column:{key}",
                tuple(dict.fromkeys((*MEANINGS, meaning))),
                value=meaning,
                write=partial(edits.correct_column, session, key),
                help="What this column holds. Degrees and arcseconds are pairs, such as (32, -20).",
            )
