"""The three calls of Helioviewer's API, version 2, that a fetch needs."""

from __future__ import annotations

import difflib
import os
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ssvd.errors import InputError
from ssvd.fetching.order import slug, to_second
from ssvd.fetching.web import ReplyError, Web, said_in
from ssvd.times import iso, parse_time

_ADDRESS = "https://api.helioviewer.org/v2"
_SIGNATURE = b"\x00\x00\x00\x0cjP  \r\n\x87\n"
_END_OF_PICTURE = b"\xff\xd9"
_EXAMPLES = 4


class Instrument(NamedTuple):
    """One of Helioviewer's sources, under the name that the user gave it."""

    name: str
    number: int
    first: np.datetime64 | None
    last: np.datetime64 | None


class Helioviewer:
    """SSVD_HELIOVIEWER_URL names a mirror."""

    def __init__(self, web: Web) -> None:
        self._web = web
        self._address = (os.environ.get("SSVD_HELIOVIEWER_URL") or _ADDRESS).rstrip("/")

    def instruments(self, names: tuple[str, ...]) -> list[Instrument]:
        """Find sources by their nickname, such as "AIA 193", with or without the observatory."""
        leaves = list(_leaves(self._web.json(f"{self._address}/getDataSources/"), ()))
        if not leaves:
            raise ReplyError("Helioviewer lists no sources.")
        found = []
        for name in names:
            matching = [leaf for called, leaf in leaves if slug(name) in map(slug, called)]
            if len(matching) != 1:
                raise InputError(_not_one(name, leaves))
            ends = (parse_time(str(matching[0].get(key))) for key in ("start", "end"))
            found.append(Instrument(name, int(matching[0]["sourceId"]), *ends))
        return found

    def closest(self, instrument: Instrument, time: np.datetime64) -> np.datetime64:
        """Return the time of the picture that is nearest to a time, however far off it is."""
        reply = self._web.json(f"{self._address}/getClosestImage/", **_query(instrument, time))
        if not isinstance(reply, dict) or (found := parse_time(str(reply.get("date")))) is None:
            raise ReplyError("Helioviewer's reply gives no time for the picture.")
        return to_second(found)

    def picture(self, instrument: Instrument, time: np.datetime64) -> bytes:
        """Return a whole JPEG 2000 file. ``time`` is one that `closest` gave."""
        content = self._web.get(f"{self._address}/getJP2Image/", **_query(instrument, time))
        if not content.startswith(_SIGNATURE):
            raise ReplyError(f"Helioviewer sent something other than a picture{said_in(content)}.")
        if not _is_whole(content):
            raise ReplyError("Helioviewer's picture is cut off.")
        return content


def _query(instrument: Instrument, time: np.datetime64) -> dict[str, object]:
    return {"date": f"{iso(time, 's')}Z", "sourceId": instrument.number}


Leaf = tuple[tuple[str, ...], dict[str, Any]]
"""The names that a source goes by, its full name last, and what is listed of it."""


def _leaves(tree: Any, path: tuple[str, ...]) -> Iterator[Leaf]:
    """The tree is as deep as each instrument needs: observatory, instrument, detector, filter."""
    if not isinstance(tree, dict):
        return
    if str(tree.get("sourceId")).isdecimal() and path:
        nickname = str(tree.get("nickname", " ".join(path)))
        yield (nickname, " ".join(path[1:]), f"{path[0]} {nickname}", " ".join(path)), tree
    else:
        for name, branch in tree.items():
            yield from _leaves(branch, (*path, name))


def _not_one(name: str, leaves: list[Leaf]) -> str:
    if several := [called[-1] for called, _ in leaves if slug(name) in map(slug, called)]:
        return (
            f"Helioviewer has several sources called {name!r}. Give one of: {', '.join(several)}."
        )
    nicknames = {slug(called[0]): called[0] for called, _ in leaves}
    alike = difflib.get_close_matches(slug(name), nicknames, _EXAMPLES, cutoff=0.4)
    close = [nicknames[each] for each in alike]
    examples = ", ".join(close or list(nicknames.values())[:_EXAMPLES])
    return f"Helioviewer has no source {name!r}. It has {examples} and others."


def _is_whole(content: bytes) -> bool:
    """Return whether the file's boxes hold a codestream with its last marker."""
    start = 0
    while start + 8 <= len(content):
        size, kind, large = struct.unpack(">I4sQ", content[start : start + 16].ljust(16, b"\0"))
        start += max({0: len(content) - start, 1: large}.get(size, size), 8)
        if kind == b"jp2c":
            return start <= len(content) and content[:start].rstrip(b"\0").endswith(_END_OF_PICTURE)
    return False
