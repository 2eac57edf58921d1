"""What file names say: a time, a channel, or that a file is a copy."""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ssvd.readers.source import REMEMBERED_FILES
from ssvd.times import moment, to_utc

_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_.Tt ]{0,2}(\d\d)[-_.:h]?(\d\d)"
    r"(?:[-_.:m]?(\d\d)(?!\d)|(?!\d))"
)
_TAI = re.compile(r"(\.\d+)?[ _]?TAI", re.IGNORECASE)
_WINJUPOS = re.compile(
    r"((?:19|20)\d\d)-(\d\d)-(\d\d)-(\d\d)(\d\d)[_.,](\d)(?!\d)"
)  # tenths of a minute
_TIME_FIRST = re.compile(
    r"^\D*(\d\d)[-_.h]?(\d\d)[-_.m]?(\d\d)s?[-_ ]"
    r"((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?![-_T]?\d{4})"
)
_GOES = re.compile(r"_s(20\d\d)([0-3]\d\d)(\d\d)(\d\d)(\d\d)(\d)(?!\d)")  # by day of the year
_MAYBE_COUNTER = re.compile(r"(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d[-_. ]{0,2}(0\d{3}|0\d{5})(?!\d)")
_COPY = re.compile(r"( ?\(\d+\)|[ _-]+copy( \d+)?)(?=\.)|^copy of |(?<=[a-z])\.\d$", re.IGNORECASE)
_WAVELENGTHS = {
    94,
    131,
    171,
    174,
    193,
    195,
    211,
    284,
    304,
    335,
    1216,
    1330,
    1400,
    1550,
    1600,
    1700,
    2796,
    2832,
    4500,
    6173,
}
_MOST_CHANNELS = 16


@functools.lru_cache(REMEMBERED_FILES)
def time_in_name(name: str) -> np.datetime64 | None:
    """Find a time such as 20120719_073001 or 2012-07-19T073001Z in a file's name."""
    name = name.rpartition("/")[2]
    if (goes := _GOES.search(name)) and (
        time := moment((goes[1], "1", "1", goes[3], goes[4], f"{goes[5]}.{goes[6]}"))
    ) is not None:
        return time + np.timedelta64(int(goes[2]) - 1, "D")
    if found := _WINJUPOS.match(name):
        return moment((*found.groups()[:5], str(6 * int(found[6]))))
    if found := _TIME_FIRST.search(name):
        return moment(found.groups()[3:] + found.groups()[:3])
    for found in _STAMP.finditer(name):
        if (time := moment(found.groups())) is not None:
            return to_utc(time, "TAI" if _TAI.match(name, found.end()) else "UTC")
    return None


def are_counters(names: Sequence[str]) -> bool:
    """Return whether what follows a date in these names counts 0, 1, 2, and tells no time.

    A clock gives itself away by its steps, or by going from 59 to 00.
    """
    found = [_MAYBE_COUNTER.search(name.rpartition("/")[2]) for name in names]
    numbers = sorted({int(match[1]) for match in found if match})
    if not all(found) or len(numbers) < 2:
        return False
    rolls_over = any(a % 100 == 59 and b == a + 41 for a, b in itertools.pairwise(numbers))
    return bool(np.median(np.diff(numbers)) == 1) and not rolls_over


@functools.lru_cache(REMEMBERED_FILES)
def original(name: str) -> str:
    """Return a name without the mark that copying or downloading again gives it."""
    return _COPY.sub("", name)


def channels_in_names(names: Sequence[str], times: Sequence[np.datetime64 | None]) -> list[str]:
    """Return each file's channel, or empty texts if the names tell none apart.

    A channel is a number that is always a usual wavelength, or words that take turns in time.
    """
    bare = [_STAMP.sub("_", re.sub(r"\.[a-z]\w*(\.gz)?$", "", n, flags=re.I)) for n in names]
    numbers = [[int(digits) for digits in re.findall(r"\d+", name)] for name in bare]
    for column in zip(*map(reversed, numbers), strict=False):
        if len(set(column)) > 1 and set(column) <= _WAVELENGTHS:
            return list(map(str, column))
    if all(time is not None for time in times):
        words = [re.findall(r"[^\W\d_]+\d{0,4}(?!\d)", name.lower()) for name in bare]
        shared = set.intersection(*map(set, words))
        labels = [
            "-".join(word for word in each if word not in shared) or "plain" for each in words
        ]
        in_turn = [labels[i] for i in np.argsort(np.array(times), kind="stable")]
        counts, runs = Counter(labels), len(list(itertools.groupby(in_turn)))
        if 1 < len(counts) <= _MOST_CHANNELS and min(counts.values()) > 1 and runs > len(counts):
            return labels
    return [""] * len(names)
