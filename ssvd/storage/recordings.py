"""What each recording remembers: its times, crop, lists and settings, as one JSON file."""

from __future__ import annotations

import contextlib
import json
import threading
from pathlib import Path
from typing import Any

from ssvd.readers.archives import version_of
from ssvd.storage.files import data_folder, write_all

EDITING = threading.RLock()
"""Held from reading what a recording remembers until the change is written."""


def folder() -> Path:
    """Return where the files are. A clock that was read off a movie cannot be computed again."""
    return data_folder() / "recordings"


def stamp(key: str) -> tuple[int, ...] | None:
    """Return what changes whenever the file under a key does; None if there is none."""
    with contextlib.suppress(OSError):
        return version_of(folder() / f"{key}.json")
    return None


def recall(key: str) -> dict[str, Any]:
    """Return what is kept under a key; nothing if that cannot be read."""
    try:
        document = json.loads((folder() / f"{key}.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}


def remember(key: str, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Keep what has changed from ``before`` to ``after``. What another tab has changed stays."""
    with EDITING:
        kept = recall(key)
        if (
            kept.get("format", 0) <= after["format"]
            and (new := _merged(kept, before, after)) != kept
        ):
            write_all(folder(), {f"{key}.json": json.dumps(new).encode()})


def _merged(kept: Any, before: Any, after: Any) -> Any:
    if not all(isinstance(each, dict) for each in (kept, before, after)):
        return kept if before == after else after
    return {
        key: _merged(kept[key], before.get(key), value) if key in kept else value
        for key, value in after.items()
    }
