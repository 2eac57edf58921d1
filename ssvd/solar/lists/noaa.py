"""NOAA's own lists: SWPC's daily events, NGDC's yearly reports and NCEI's flare summary."""

from __future__ import annotations

import io
import re
from dataclasses import replace

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.headers.cards import plain
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.source import with_filename_in_errors
from ssvd.solar.flares import SCIENCE, Catalogue, Flare, class_named
from ssvd.solar.limits import LISTS
from ssvd.solar.lists.rows import CUT_OFF, NumberedLine, Rows
from ssvd.solar.lists.table import catalogue_in

# A time may be marked as after, before or uncertain, and a spreadsheet drops its leading zeros.
_CLOCK = r"([ABU]?\d{1,4}[DEU]?|/+)"
_DAY = re.compile(r":Date: (\d{4}) (\d\d?) (\d\d?)\b|:Product: (\d{4})(\d\d)(\d\d)events")
_EVENT = re.compile(rf"(\d+) ?\+? {_CLOCK} {_CLOCK} {_CLOCK} (\w+) (?:\w )?([A-Z]{{3}})\b ?(.*)")
_EVENT_KEYS = "date bin begin max end observatory type location particulars1 region"
_X_RAYS = re.compile(r"\S+ ([ABCMX] ?\d+(?:\.\d)?)(?: [\d.]*[.E][-+E\d]*| 0)?(?: (\d{1,5}))?")
_MARKED = r"(\d{1,4}|/+)(?:[A-Z] ?| )"
_REPORT = re.compile(
    rf"31\d{{3}}(\d{{6}}) {_MARKED}{_MARKED}(?:{_MARKED})?(.*?)\b([ABCMX]) ?(\d{{1,3}})\b ?(.*)"
)
_REPORT_KEYS = "date start end peak location class satellite region"
# After the satellite and the fluence. Four digits before "7.5" are the region's month of transit.
_REGION = re.compile(r"(?:[A-Z]\w* )?(?:[\d.]*[.E][-+E\d]* )?(\d{4,5})(?= |$)(?! \d\.\d(?: |$))")
_WHOLE_LINE = re.compile(r" (\d{4,5}|\d{6}\.\d|\d\.\d+E[-+]?\d\d)$")


def _lines(text: str) -> list[tuple[int, str]]:
    """Return the lines with single blanks, whatever a spreadsheet has put between their cells."""
    decimal = re.sub(r"(?<=\d),(?=\d)", ".", text) if ";" in text else text
    lines = (" ".join(re.sub(r'[",;]', " ", line).split()) for line in decimal.splitlines())
    return [(number, line) for number, line in enumerate(lines, 1) if line]


def read_text_list(name: str, text: str) -> Catalogue | None:
    """Read a daily list or a yearly report, or several joined. Return None for any other text."""
    lines = _lines(text)
    daily = any(_DAY.match(line) for _, line in lines[:20])
    if not daily and not any(re.match(r"31777\d{6} ", line) for _, line in lines[:20]):
        return None
    ended = text.rstrip(" ").endswith(("\n", "\r")) or text.endswith(" ")
    cut = lines[-1][1][0].isdigit() and not ended and not _WHOLE_LINE.search(lines[-1][1])
    odd, days, stored = ([(lines[-1][0], CUT_OFF)] if cut else []), [], text.splitlines()
    rows: list[NumberedLine] = []
    for number, line in lines[: len(lines) - cut]:
        if date := _DAY.match(line):
            days.append("{}-{:0>2}-{:0>2}".format(*filter(None, date.groups())))
        elif line[0].isdigit():
            if cells := _event(line, days) if daily else _reported(line, stored[number - 1]):
                rows.append((number, cells))
            else:
                odd.append((number, "it is not laid out as the other rows are"))
    if not (rows or odd or "NO EVENT" in text):
        odd.append((lines[-1][0], CUT_OFF))
    layout = "SWPC's daily events" if daily else "NGDC's yearly reports"
    keys = (_EVENT_KEYS if daily else _REPORT_KEYS).split()
    catalogue = catalogue_in(name, Rows(keys, rows, odd), timed=True)
    with with_filename_in_errors(name):
        return replace(
            catalogue,
            days=[np.datetime64(day) for day in days],
            sources=f"It is laid out as {layout}.",
        )


def _event(line: str, days: list[str]) -> list[str] | None:
    if not days or not (row := _EVENT.fullmatch(line)):
        return None
    *cells, kind, rest = row.groups()
    if kind != "XRA":  # of these, flares seen in H-alpha and in X-ray images have a place
        return [days[-1], *cells, kind, rest.partition(" ")[0] if kind in ("FLA", "XFL") else ""]
    found = _X_RAYS.fullmatch(rest)
    return [days[-1], *cells, kind, "", found[1], found[2] or ""] if found else None


def _reported(line: str, stored: str) -> list[str] | None:
    """The region is in columns 81 to 85, unless a spreadsheet has moved it."""
    if not (row := _REPORT.fullmatch(line)):
        return None
    *times, place, letter, tenths, rest = (cell or "" for cell in row.groups())
    moved = _REGION.match(rest)
    region = stored[79:85].strip() if stored[58:60] == f" {letter}" else moved[1] if moved else ""
    return [*times, place, f"{letter}{int(tenths) / 10:.1f}", rest.partition(" ")[0], region]


def read_summary(name: str, data: bytes) -> Catalogue:
    """Read NCEI's flare summary, in which a flare is a row each for its start, peak and end."""
    import h5py

    with (
        with_filename_in_errors(name, "it is cut off or damaged"),
        h5py.File(io.BytesIO(data)) as file,
    ):
        if not {"time", "status", "flare_class"} <= set(file):
            what = (
                "X-ray flux, which is loaded as a GOES curve"
                if "time" in file
                else "no flare summary"
            )
            raise InputError(f"{name}: it is {what}, and lists no flares.")
        LISTS.check_rows(name, max(file[key].size for key in ("time", "status", "flare_class")))
        seconds, units = file["time"][()], file["time"].attrs.get("units")
        order = [i for i in np.argsort(seconds, kind="stable") if seconds[i] > 0]
        times = coordinate_times(seconds[order], units)
        rows = [
            [str(plain(cell)) for cell in file[key][()][order]] for key in ("status", "flare_class")
        ]
    flares: list[Flare] = []
    for time, status, goes_class in zip(() if times is None else times, *rows, strict=False):
        if status == "EVENT_START" or (not flares and status == "EVENT_PEAK"):
            flares.append(Flare(time, None, time, scale=SCIENCE))
        if status == "EVENT_PEAK":
            flares[-1] = replace(
                flares[-1], peak=time, end=time, goes_class=class_named(goes_class)
            )
        elif status == "EVENT_END" and flares:
            flares[-1] = replace(flares[-1], end=time)
    return Catalogue(name, flares, sources="It is laid out as NCEI's flare summary.")
