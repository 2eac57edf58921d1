"""Settings as a JSON file, which the dashboard and the command line both read back."""

from __future__ import annotations

import base64
import dataclasses
import json
import zlib
from typing import Any, NamedTuple

from ssvd.errors import InputError, cause, whole
from ssvd.readers.tables import decode
from ssvd.settings import SECTIONS, Settings

FORMAT = 4
LACKS_FILES = (
    "These settings were used with a flare list or X-ray flux that their file does not hold. "
    "Give that again, or use the settings.json of the same run."
)
_LARGEST = 2**28  # bytes of one attached file


class Attached(NamedTuple):
    """The name and the content of each list of flares, and of each file of X-ray flux."""

    labels: tuple[tuple[str, bytes], ...] = ()
    goes: tuple[tuple[str, bytes], ...] = ()


class Stored(NamedTuple):
    """All that a settings file or an intervals.json holds of how a result was made."""

    settings: Settings
    files: Attached
    lacks_files: bool = False
    """Whether its events were matched to a list or to flux that it does not hold."""


def as_dict(settings: Settings) -> dict[str, Any]:
    """Return the file's content."""
    return {"format": FORMAT, **dataclasses.asdict(settings)}


def _with_whole_numbers(value: Any) -> Any:
    """JSON has one kind of number, and some programs write 8 as 8.0."""
    if isinstance(value, dict):
        return {key: _with_whole_numbers(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_whole_numbers, value))
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        else value
    )


def from_dict(document: object) -> Settings:
    """Return the settings in a file's content. What is left out has its default."""
    if not isinstance(document, dict) or "format" not in document:
        raise InputError('It is not a settings file: it has no "format".')
    document = _with_whole_numbers(document)
    whole('Its "format"', document["format"], 1)
    if document["format"] > FORMAT:
        raise InputError(f"It is from a newer version (format {document['format']}). Upgrade.")
    if "settings" in document:  # an intervals.json carries the settings that made it
        return from_dict(document["settings"])
    # Format 1 knew no change curve and no reduced decoding. Its files give what they always gave.
    changes = {"curve": "objective", "full_decode": True} if document["format"] < 2 else {}
    for section, values in document.items():
        if section not in ("format", "attached", "fetched"):
            if section not in SECTIONS.values() or not isinstance(values, dict):
                raise InputError(f"{section!r} is not a section of settings.")
            if unknown := [name for name in values if SECTIONS.get(name) != section]:
                raise InputError(f"{unknown[0]!r} is not a setting of {section}.")
            changes.update(values)
    return Settings().changed(**changes)


def attached_part(files: Attached) -> dict[str, Any]:
    """Return lists and flux as a file holds them: whole, since the result rests on them."""
    attached = {
        kind: [
            {"name": name, "zlib": base64.b64encode(zlib.compress(data)).decode()}
            for name, data in each
        ]
        for kind, each in files._asdict().items()
        if each
    }
    return {"attached": attached} if attached else {}


def dumps(settings: Settings, files: Attached | None = None) -> bytes:
    """Return a settings file."""
    document = as_dict(settings) | attached_part(files or Attached())
    return json.dumps(document, indent=2).encode() + b"\n"


def _unpacked(file: dict[str, str]) -> tuple[str, bytes]:
    packed = base64.b64decode(file["zlib"])
    return str(file["name"]), zlib.decompressobj().decompress(packed, _LARGEST)


def stored_in(document: Any) -> Stored:
    """Return what a file's parsed content holds."""
    settings = from_dict(document)
    try:
        kinds = document.get("attached", {}).items()
        files = Attached(**{kind: tuple(map(_unpacked, each)) for kind, each in kinds})
        was_matched = any(row.get("fl_goescls") for row in document.get("intervals", ()))
    except (ValueError, LookupError, TypeError, AttributeError, zlib.error) as error:
        raise InputError(f"Its attached files are damaged ({cause(error)}).") from error
    return Stored(settings, files, was_matched and not any(files))


def read(name: str, data: bytes) -> Stored:
    """Read a settings file, or an intervals.json."""
    text = decode(name, data)
    try:
        return stored_in(json.loads(text))
    except InputError as error:
        raise error.within(name) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: it is not valid JSON ({cause(error)}).") from error


def loads(name: str, data: bytes) -> Settings:
    """Return the settings in a file."""
    return read(name, data).settings
