"""What a column means, judged by its name, and what each catalogue does in its own way."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ssvd.solar.flares import SCIENCE

_OF = "(?:event|flare|goes|fl|g|f|sxr|xray|xrs|noaa|swpc|obs)*"
_WHEN = "(?:time|date|day|t|utc?|iso|hhmm|clock|stamp|at|m?jd|of)*"
_HG, _HP = "(?:hgs?|stonyhurst|heliographic|deg|degrees)*", "(?:hpc|solar|pos|arcsec|asec|earth)*"
_LOC = "(?:flare|loc|event|source|swpc|xrs)*"
_MEANINGS = {
    "start frame": "(start|first|begin)frame|frame(start|first|begin)",
    "end frame": "(end|last|stop)frame|frame(end|last|stop)",
    "start": f"{_OF}{_WHEN}(start|begin|beg|onset|from)(ing|ning|s)?{_WHEN}|t0",
    "peak": f"{_OF}{_WHEN}(peak|max|maximum){_WHEN}",
    "end": f"{_OF}{_WHEN}(end|stop|finish|final|to|until)(ing|s)?{_WHEN}",
    "year": "year|yyyy|yr",
    "month": "month|mon|mo|mm",
    "day": "day|dd|dy",
    "date": f"{_OF}date(obs|utc?)?|y+mmdd",
    "time": f"{_OF}(date)?time(tag|stamp|utc?)?|utc?|m?jd|hhmm",
    "class": f"{_OF}(max|peak)?{_OF}(class|cls|classification|importance)(type)?|(event)?goes",
    "magnitude": f"{_OF}(magnitude|intensity|subclass)",
    "flux": f"{_OF}(peak|max){_OF}(flux|xrlong)|xrsbirrad",
    "region": "(noaa|nar|ar|active|region|reg)+(num|number|no|nr|id)?",
    "location": f"{_OF}(ar|source|derived|{_HG})(location|loc|position|pos|coordinates|coords)",
    "longitude": f"{_LOC}{_HG}(lon|long|longitude|cmd){_HG}|hgsx",
    "latitude": f"{_LOC}{_HG}(lat|latitude){_HG}|hgsy",
    "x": f"{_LOC}{_HP}x(cen)?{_HP}",
    "y": f"{_LOC}{_HP}y(cen)?{_HP}",
    "degrees": "hgscoord",
    "arcseconds": "hpccoord",
    "satellite": "(goes)?(satellite|sat|observatory)",
    "scale": "goesscale",
    "method": "frmname",
}
_FORMAT_HINT = re.compile(r"[(\[][ymdhs:/. t_-]*[)\]]")


_WORDS = {
    "class": "class|cls",
    "start": "start|begin|onset",
    "peak": "peak|max|maximum",
    "end": "end|stop",
    "region": "noaa|region|nar",
    "location": "loc|location|position",
    "longitude": "lon|longitude",
    "latitude": "lat|latitude",
    "x": "xcen",
    "y": "ycen",
}
"""The words that give a meaning away among others, as in GEV_START. Earlier ones come first."""
_OTHER_VIEWS = {"carrington", "carr", "hgc", "solo", "stereo"}
"""Positions with these words are not as seen from the Earth."""


def words_of(column: str) -> list[str]:
    """Return the words of a column's name in lower case. Capitals may mark where one begins."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", column)]


@functools.lru_cache(4096)
def hint_in(column: str) -> str:
    """Return what a name with a prefix or a suffix may mean. Its cells must bear that out."""
    words = words_of(column)
    named = (m for m, form in _WORDS.items() if any(re.fullmatch(form, word) for word in words))
    meaning = next(named, "")
    return meaning if meaning in ("start", "peak", "end") or not _OTHER_VIEWS & set(words) else ""


def key_of(column: str) -> str:
    """Return a column's name without case, punctuation or a hint such as (hh:mm)."""
    if column == "eventtype":  # HEK has this number beside event_type, which is "FL" for a flare
        return "eventnumber"
    return re.sub(r"[^a-z0-9]", "", _FORMAT_HINT.sub("", column.lower()))


@functools.lru_cache(4096)
def meaning_of(key: str) -> str:
    """Return what a column holds; an empty text if it is of no use here."""
    return next((name for name, form in _MEANINGS.items() if re.fullmatch(form, key)), "")


@dataclass(frozen=True)
class Quirks:
    """A catalogue, known by the columns ``signs``. Columns go by their `key_of`."""

    signs: tuple[str, ...] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)
    scale: str | None = None
    """Of all its classes. Otherwise the satellite or the date tells."""
    flares: tuple[str, str] | None = None
    """A column, and the pattern that it has in the rows that are flares."""
    event: str | None = None
    """A column that numbers events. A flare with no place takes that of its event's other rows."""


CATALOGUES = {
    "SWPC's edited events": Quirks(
        ("particulars1", "type"), {"particulars1": "class"}, flares=("type", "XRA"), event="bin"
    ),
    "NCEI's flare report": Quirks(("xrsbirrad", "time"), {"time": "peak"}, SCIENCE),
    "SWPC's latest flares": Quirks(("maxxrlong",), {"timetag": ""}),
    "our own intervals": Quirks(("status", "startframe"), flares=("status", "(?!dismissed).*")),
    "sunpy's GOES event list": Quirks(("goeslocation", "eventdate"), {"goeslocation": "degrees"}),
    "RibbonDB": Quirks(("ixpeak", "tfinal"), {"ixpeak": "flux"}),
    "HEK": Quirks(
        ("eventtype",),
        {"hvlabelsformatted": "class", "flpeakflux": "", "obsobservatory": ""},
        flares=("eventtype", "FL|.*flare|"),
    ),
}


def quirks_of(keys: Sequence[str]) -> Quirks:
    """Return the quirks of the catalogue that has these columns; none, for any other table."""
    return next((each for each in CATALOGUES.values() if set(each.signs) <= set(keys)), Quirks())
