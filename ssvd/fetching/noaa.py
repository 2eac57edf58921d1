"""The GOES flux and the flare list of some hours: through sunpy, and from SWPC for a week."""

from __future__ import annotations

import json
import os
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from urllib.error import HTTPError

import numpy as np

from ssvd.errors import Cancelled, InputError, cause
from ssvd.fetching.web import Web
from ssvd.readers.headers.instruments import offline, sunpy_package
from ssvd.solar.labels import read_list
from ssvd.solar.xrays import read_flux
from ssvd.times import iso

File = tuple[str, bytes]

PATIENCE = 90.0  # seconds; sunpy's searches have no time-out of their own
_LONGEST = np.timedelta64(31, "D")
_SWPC, _SWPC_DAYS = "https://services.swpc.noaa.gov", (1, 3, 7)
_SATELLITES = {
    "2017-02-07": (16, 18, 19, 17, 15, 14),
    "2009-09-01": (15, 14, 13, 10),
    "2001-03-01": (12, 10, 11, 8),
}
"""Those whose science data is tried, from a date on. Before the last there is an older archive."""
_OLD_NAME = re.compile(r"/go(\d\d)\d+\.fits$")
_HEK_COLUMNS = (
    *("event_starttime", "event_peaktime", "event_endtime", "fl_goescls", "ar_noaanum"),
    *("hgs_x", "hgs_y", "hpc_x", "hpc_y", "frm_name"),
)


@dataclass
class Noaa:
    """Files that can be read, as a name and a content each, and why any is lacking."""

    lists: list[File] = field(default_factory=list)
    flux: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def fetch_noaa(
    web: Web, start: np.datetime64, end: np.datetime64, *, lists: bool = True, flux: bool = True
) -> Noaa:
    """Return what can be had. A service that fails only leaves a note."""
    found, age = Noaa(), np.datetime64("now") - start
    if end - start > _LONGEST:
        return Noaa(notes=[f"The flux and the flare list are fetched for {_LONGEST} at most."])
    days = next((days for days in _SWPC_DAYS if age < np.timedelta64(days, "D")), None)
    deadline = time.monotonic() + PATIENCE

    def tried(what: str, work: Callable[[], list[File]]) -> list[File]:
        try:
            return _patiently(work, web, deadline)
        except Cancelled:
            raise
        except Exception as error:  # sunpy's are of many kinds
            found.notes.append(
                f"{what} could not be fetched: {cause(getattr(error, 'reason', error))}."
            )
            return []

    if flux and days:
        found.flux = tried("SWPC's X-ray flux", partial(_swpc_flux, web, days, start, end))
    if lists and days:
        found.lists = tried("SWPC's flare list", partial(_swpc_list, web))
    if lists:
        found.lists[:0] = tried("HEK's flare list", partial(_hek_list, start, end))
    if flux and not found.flux:
        deadline = time.monotonic() + PATIENCE
        found.flux = tried("The GOES X-ray flux", partial(_archived_flux, web, start, end))
    return found


def _patiently(work: Callable[[], list[File]], web: Web, deadline: float) -> list[File]:
    """Do some work in a thread that is left behind if it hangs, or if the fetch is stopped."""
    outcome: Future[list[File]] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except HTTPError as error:
            with error:  # it holds the connection open
                outcome.set_exception(InputError(f"the server answered with error {error.code}"))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([outcome], 0.1).done:
        web.check()
        if time.monotonic() > deadline:
            raise InputError("it does not answer")
    return outcome.result()


def _swpc(web: Web, name: str) -> File:
    address = (os.environ.get("SSVD_SWPC_URL") or _SWPC).rstrip("/")
    return f"swpc-{np.datetime64('today')}-{name}", web.get(f"{address}/json/goes/primary/{name}")


def _swpc_flux(web: Web, days: int, start: np.datetime64, end: np.datetime64) -> list[File]:
    return _covering([_swpc(web, f"xrays-{days}-day.json")], start, end)


def _swpc_list(web: Web) -> list[File]:
    file = _swpc(web, "xray-flares-7-day.json")
    if file[1].strip() == b"[]":
        return []
    read_list(*file)
    return [file]


def _covering(files: list[File], start: np.datetime64, end: np.datetime64) -> list[File]:
    read_flux(files, np.array([start, end], "datetime64[ms]"))
    return files


def _attrs() -> Any:
    """Import sunpy's clients, and have astropy settle its leap seconds without the network."""
    with offline():
        sunpy_package()
        from astropy.time import Time
        from sunpy.net import attrs

        Time("2020-01-01").tai  # noqa: B018
    return attrs


def _hek_list(start: np.datetime64, end: np.datetime64) -> list[File]:
    """Whole days are asked for, since a list is taken to cover each day that it has a flare on."""
    attrs = _attrs()
    from sunpy.net.hek import HEKClient

    address = os.environ.get("SSVD_HEK_URL")
    client = HEKClient(f"{address.rstrip('?')}?") if address else HEKClient()
    first, last = iso(start)[:10], iso(end)[:10]
    has_class = attrs.hek.FL.GOESCls > "A"  # other rows have units that sunpy cannot convert
    table = client.search(attrs.Time(first, f"{last} 23:59:59"), attrs.hek.FL, has_class).raw
    if not len(table):
        raise InputError("it has no flare on that day")
    columns = {name: table[name].tolist() for name in _HEK_COLUMNS if name in table.colnames}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    file = f"hek-{first}-to-{last}.json", json.dumps({"result": rows}).encode()
    read_list(*file)
    return [file]


def _archived_flux(web: Web, start: np.datetime64, end: np.datetime64) -> list[File]:
    """sunpy finds each day's file. One satellite's are used: the first that has every day."""
    attrs, client = _attrs(), _xrs_client()
    days = int((end.astype("datetime64[D]") - start.astype("datetime64[D]")).astype(int)) + 1
    asked = [attrs.Time(iso(start), iso(end)), attrs.Instrument.xrs]
    satellites = next(
        (each for since, each in _SATELLITES.items() if start >= np.datetime64(since)), ()
    )
    narrowed = [[attrs.goes.SatelliteNumber(n), attrs.Resolution("avg1m")] for n in satellites]
    problem: Exception = InputError("NOAA's archive lists none for that time, or is down")
    for more in narrowed or [[]]:
        web.check()
        try:
            listed = _by_satellite(client.search(*asked, *more))
        except HTTPError as error:  # one satellite's folder may be forbidden
            error.close()
            continue
        for satellite, urls in listed.items():
            if len(urls) < days:
                continue
            try:
                files = [_daily(web, satellite, day, url) for day, url in urls.items()]
                return _covering(files, start, end)
            except InputError as error:  # the next satellite may have seen it
                problem = error
    raise problem


def _xrs_client() -> Any:
    from sunpy.net.dataretriever import XRSClient

    client = XRSClient()
    # sunpy looks for "g 8" where NOAA's names have "g08".
    client.pattern_new = client.pattern_new.replace(
        "g{SatelliteNumber:2d}", "g{SatelliteNumber:02d}"
    )
    if mirror := os.environ.get("SSVD_GOES_URL", "").rstrip("/"):
        for name in ("pattern_old", "pattern_new", "pattern_r"):
            setattr(client, name, re.sub(r"^https://[^/]+", mirror, getattr(client, name)))
    return client


def _by_satellite(rows: Any) -> dict[int, dict[str, str]]:
    """Return each satellite's addresses by day. The older archive has its number in the name."""
    found: dict[int, dict[str, str]] = {}
    for row in rows:
        old = _OLD_NAME.search(row["url"])
        satellite = int(old[1] if old else row["SatelliteNumber"])
        found.setdefault(satellite, {})[row["Start Time"].isot[:10]] = row["url"]
    return found


def _daily(web: Web, satellite: int, day: str, url: str) -> File:
    ending = "fits" if _OLD_NAME.search(url) else "nc"
    return f"goes{satellite}-{day}.{ending}", web.get(url)
