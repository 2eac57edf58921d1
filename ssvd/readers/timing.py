"""A recording's times: the user's, or else those in its files, if they can be right."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ssvd.errors import InputError, whole
from ssvd.readers.headers.names import time_in_name
from ssvd.readers.options import TOGETHER, Reading
from ssvd.readers.part import FileFrames
from ssvd.times import Times, after, interpolated, iso, parse_time


def start_in_name(parts: Sequence[FileFrames]) -> str | None:
    """Return the date and time in the name of a recording that is one file."""
    if len(parts) != 1 or (start := time_in_name(parts[0].source.name)) is None:
        return None
    return iso(start)


def times_of(
    name: str, parts: Sequence[FileFrames], reading: Reading
) -> tuple[Times | None, list[str]]:
    """Return each frame's UTC, if it is known, and what there is to say of that."""
    count, named = sum(part.count for part in parts), start_in_name(parts)
    if reading.clock:
        whole("A clock's frame", reading.clock[-1][0], 0, count - 1, f"in {name}")
        return interpolated(reading.clock, count), []
    known = [part.utc for part in parts if part.utc is not None]
    if reading.cadence is not None:
        if (start := parse_time(reading.start_time or named)) is None:
            raise InputError(f"{name}: its name has no date and time. {TOGETHER}")
        notes = [] if reading.start_time else [f"Its start, {named} UTC, is taken from its name."]
        return after(start, reading.cadence * np.arange(count, dtype=np.float64)), notes
    if len(known) < len(parts):
        offer = f"Its name suggests that it starts at {named}. Give a cadence to use that as UTC."
        return None, [offer] if named else []
    utc = np.concatenate(known)
    if count > 1 and (utc == utc[0]).all():
        return None, [
            f"All frames have the time {iso(utc[0])}, so it is not used. "
            "Give a start time and a cadence, or the clock of some frames."
        ]
    if len(late := np.flatnonzero(utc[1:] < utc[:-1])):
        raise InputError(
            f"{name}: its files overlap in time, so frame {late[0] + 1} is earlier than the one "
            f"before it. Open them one by one, or give a start time and a cadence."
        )
    return utc, []
