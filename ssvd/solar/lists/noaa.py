"""NOAA's own lists: SWPC's daily events, NGDC's yearly reports and NCEI's flare summary."""

from __future__ import annotations

import io
import re
from dataclasses import replace

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.headers.cards import plain
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.source import blaming
from ssvd.solar.flares import SCIENCE, Catalogue, Flare, class_named, full_region, position_named

# A time may be marked as after, before or uncertain, and a spreadsheet drops its leading zeros.
_CLOCK = r"(?:[ABU]?\d{1,4}[DEU]?|/+)"
_DAY = re.compile(r":Date: (\d{4}) (\d\d?) (\d\d?)\b|:Product: (\d{4})(\d\d)(\d\d)events")
_EVENT = re.compile(rf"(\d+) (?:\+ )?({_CLOCK}) ({_CLOCK}) ({_CLOCK}) \w+ \w ([A-Z]{{3}})\b ?(.*)")
_X_RAYS = re.compile(r"\S+ ([ABCMX] ?\d+\.\d)(?: [\d.]+(?:E[-+]\d+)?(?<![ ]\d{4}))?(?: (\d{1,5}))?")
_REPORT = re.compile(
    rf"31\d{{3}}(\d\d)(\d\d)(\d\d) ({_CLOCK}) ({_CLOCK}) ({_CLOCK}) ?"
    r"(.*?)\b([ABCMX]) ?(\d{1,3})\b(.*)"
)
_REGION = re.compile(r"(?<= )(\d{4,5})(?= |$)")


def _lines(text: str) -> list[tuple[int, str]]:
    """Return the lines with single blanks, whatever a spreadsheet has put between their cells."""
    decimal = re.sub(r"(?<=\d),(?=\d)", ".", text) if ";" in text else text
    lines = (" ".join(re.sub(r'[",;]', " ", line).split()) for line in decimal.splitlines())
    return [(number, line) for number, line in enumerate(lines, 1) if line]


def read_text_list(name: str, text: str) -> Catalogue | None:
    """Read a daily list or a yearly report, or several joined. Return None for any other text."""
    lines = _lines(text)
    if any(_DAY.match(line) for _, line in lines[:20]):
        catalogue = _daily(name, lines)
    elif any(re.match(r"31777\d{6} ", line) for _, line in lines[:20]):
        catalogue = Catalogue(
            [_reported(name, number, line) for number, line in lines if line[0].isdigit()]
        )
    else:
        return None
    number, last = lines[-1]
    ended = text.rstrip(" ").endswith(("\n", "\r")) or text.endswith(" ")
    if (
        last[0].isdigit()
        and not ended
        and not re.search(r" (\d{4,5}|\d{6}\.\d|\d\.\d+E-\d\d)$", last)
    ):
        raise _cut_off(name, number)
    return catalogue


def _cut_off(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: the list is cut off or damaged here. Fetch it again.")


def _flare(day: np.datetime64, start: str, peak: str, end: str) -> Flare | None:
    """A peak or an end that is earlier than the start is after midnight."""
    clocks = [re.sub(r"\D", "", clock) for clock in (start, peak, end)]
    known = [day + np.timedelta64(int(c) // 100 * 60 + int(c) % 100, "m") for c in clocks if c]
    if not known:
        return None
    # Hours earlier, that is. A minute or two earlier is a slip, of which the reports have a few.
    known = [t + np.timedelta64(int(known[0] - t > np.timedelta64(1, "h")), "D") for t in known]
    return Flare(known[0], known[bool(clocks[0])] if clocks[1] else None, max(known))


def _daily(name: str, lines: list[tuple[int, str]]) -> Catalogue:
    days: list[np.datetime64] = []
    flares, places, said = [], {}, False
    for number, line in lines:
        if date := _DAY.match(line):
            with blaming(f"{name}, line {number}"):
                days.append(
                    np.datetime64("{}-{:0>2}-{:0>2}".format(*filter(None, date.groups())), "ms")
                )
        said |= line[0].isdigit() or line.startswith("NO EVENT")
        if not line[0].isdigit():
            continue
        if not days or not (row := _EVENT.fullmatch(line)):
            raise _cut_off(name, number)
        event, start, peak, end, kind, rest = row.groups()
        if kind == "FLA":  # the same event seen in H-alpha, which has a position
            places[days[-1], event] = position_named(rest)
        elif kind == "XRA" and (flare := _flare(days[-1], start, peak, end)):
            if not (found := _X_RAYS.fullmatch(rest)):
                raise _cut_off(name, number)
            region = full_region(int(found[2] or 0), flare.start)
            flares.append(
                (days[-1], event, replace(flare, goes_class=class_named(found[1]), region=region))
            )
    if not said:
        raise _cut_off(name, lines[-1][0])
    whole_days = [days[0], days[-1] + np.timedelta64(86_399, "s")]
    return Catalogue(
        [replace(f, position=places.get((day, n))) for day, n, f in flares], whole_days
    )


def _reported(name: str, number: int, line: str) -> Flare:
    if not (row := _REPORT.fullmatch(line)):
        raise _cut_off(name, number)
    year, month, day, start, end, peak, place, letter, tenths, rest = row.groups()
    with blaming(f"{name}, line {number}"):
        date = np.datetime64(f"{1970 + (int(year) - 70) % 100}-{month}-{day}", "ms")
    if not (flare := _flare(date, start, peak, end)):
        raise _cut_off(name, number)
    region = _REGION.search(rest)
    return replace(
        flare,
        goes_class=f"{letter}{int(tenths) / 10:.1f}",
        region=full_region(int(region[1]), date) if region else None,
        position=position_named(place),
    )


def read_summary(name: str, data: bytes) -> Catalogue:
    """Read NCEI's flare summary, in which a flare is a row each for its start, peak and end."""
    import h5py

    with blaming(name, "it is cut off or damaged"), h5py.File(io.BytesIO(data)) as file:
        if not {"time", "status", "flare_class"} <= set(file):
            what = (
                "X-ray flux, which is loaded as a GOES curve"
                if "time" in file
                else "no flare summary"
            )
            raise InputError(f"{name}: it is {what}, and lists no flares.")
        seconds, units = file["time"][()], file["time"].attrs.get("units")
        order = [i for i in np.argsort(seconds, kind="stable") if seconds[i] > 0]
        times = coordinate_times(seconds[order], units)
        rows = [[str(plain(file[key][()][i])) for i in order] for key in ("status", "flare_class")]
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
    return Catalogue(flares)
