"""From an `Order` to a folder that `analyse` and the dashboard open as it is."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssvd.errors import InputError
from ssvd.fetching.helioviewer import Helioviewer
from ssvd.fetching.noaa import fetch_noaa
from ssvd.fetching.order import Order, order_of, slug, spoken
from ssvd.fetching.pictures import PictureFetcher
from ssvd.fetching.web import Web
from ssvd.runner import Progress, silently
from ssvd.storage.fetched import NAME, Fetched, fetched_in
from ssvd.storage.files import check_writable, write_all
from ssvd.storage.settings_file import Attached

DISPLAY_VALUES = (
    "Helioviewer's pictures hold display values, which show where and when, but not how bright. "
    "For photometry, get FITS files with sunpy's Fido, as the manual's page on fetching shows."
)


class Outcome(NamedTuple):
    """The folder, and what there is to say of the fetch."""

    folder: Path
    counts: list[str]
    warnings: list[str]


def carry_out(
    order: Order,
    folder: Path,
    web: Web,
    progress: Progress = silently,
    *,
    frames_only: bool = False,
) -> Outcome:
    """Fetch what the folder lacks. Whatever stops this, each file in it is whole."""
    channels = tuple(map(slug, order.sources)) if order.sources[1:] else (".",)
    record = _record_in(folder, order, channels)
    fetcher = PictureFetcher(
        web, order, lambda path, data: write_all(path.parent, {path.name: data}), progress
    )
    instruments = Helioviewer(web).instruments(order.sources)
    for instrument in instruments:
        fetcher.check(instrument)
    check_writable(folder)
    record.write(folder)
    outcome, spans = Outcome(folder, [], []), []
    for instrument, channel in zip(instruments, channels, strict=True):
        times, (count, *notes) = fetcher.fetch(instrument, folder / channel)
        outcome.counts.append(count)
        outcome.warnings.extend(notes)
        spans.append((times[0], times[-1]))
    if not frames_only:
        with progress(1, "The flare list and the X-ray flux") as advance:
            record, notes = _with_noaa(record, web, *spans[0])
            advance(1)
        record.write(folder)
        outcome.warnings.extend(notes)
    return outcome


def _with_noaa(
    record: Fetched, web: Web, start: np.datetime64, end: np.datetime64
) -> tuple[Fetched, list[str]]:
    """Add the list and the flux that a record lacks for these hours. It loses no file."""
    hours: tuple[str, ...] = (spoken(start), spoken(end))
    had = record.files if record.hours == hours else Attached()
    noaa = fetch_noaa(web, start, end, lists=not had.labels, flux=not had.goes)
    labels = dict(record.files.labels) | dict(noaa.lists)
    goes = dict(record.files.goes) | dict(noaa.flux)
    has_both = (had.labels or noaa.lists) and (had.goes or noaa.flux)
    if not has_both and any(record.files):  # files of other hours must not pass for these hours'
        hours = record.hours
    files = Attached(tuple(labels.items()), tuple(goes.items()))
    return record._replace(files=files, hours=hours), noaa.notes


def _record_in(folder: Path, order: Order, channels: tuple[str, ...]) -> Fetched:
    """Return the record of an earlier fetch of the same sources, or a new one."""
    record, advice = fetched_in(folder), "Fetch into another folder"
    if record is None and (folder / NAME).exists():
        raise InputError(f"{folder}: it has a {NAME} of its own.", option="out", advice=advice)
    own = f"{slug(order.sources[0])}_"
    has_others = any(not path.name.startswith(own) for path in folder.glob("*.jp2"))
    if record is not None and (record.channels != channels or has_others):
        raise InputError(
            f"{folder}: it holds a fetch of other sources.", option="out", advice=advice
        )
    return record or Fetched(channels)


def fetch(
    source: Any,
    start: Any,
    end: Any,
    *,
    cadence: float | None = None,
    out: str | os.PathLike[str] | None = None,
    frames_only: bool = False,
) -> Path:
    """Download pictures from Helioviewer, with the GOES flux and the flare list of their hours.

    The pictures hold display values. Files that the folder has already are not fetched again.

    Parameters
    ----------
    source : str or list of str
        A name such as "AIA 193", or several. Flares are found in the first.
    start, end : str, datetime or astropy Time
        In UTC.
    cadence : float, optional
        Seconds between frames. By default there are at most 100 frames of each source.
    out : path, optional
        The folder. By default it is a new one in the current folder, named after the request.
    frames_only : bool
        Leave out the flux and the flare list.

    Returns
    -------
    Path
        The folder, for `analyse`. Gaps, and a list or flux that could not be had, give warnings.
    """
    order = order_of(source, start, end, cadence)
    with Web() as web:
        outcome = carry_out(
            order, Path(out or order.name).expanduser(), web, frames_only=frames_only
        )
    for text in outcome.warnings:
        warnings.warn(text, stacklevel=2)
    return outcome.folder
