"""Settings as a JSON file, which the dashboard and the command line both read back."""

from __future__ import annotations

import dataclasses
import json
from typing import Any

from ssvd.analysis.settings import SECTIONS, Settings
from ssvd.errors import InputError, cause, whole
from ssvd.readers.tables import decode

FORMAT = 3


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
        if section != "format":
            if section not in SECTIONS.values() or not isinstance(values, dict):
                raise InputError(f"{section!r} is not a section of settings.")
            if unknown := [name for name in values if SECTIONS.get(name) != section]:
                raise InputError(f"{unknown[0]!r} is not a setting of {section}.")
            changes.update(values)
    return Settings().changed(**changes)


def dumps(settings: Settings) -> bytes:
    """Return a settings file."""
    return json.dumps(as_dict(settings), indent=2).encode() + b"\n"


def loads(name: str, data: bytes) -> Settings:
    """Read a settings file."""
    text = decode(name, data)
    try:
        return from_dict(json.loads(text))
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: it is not valid JSON ({cause(error)}).") from error
