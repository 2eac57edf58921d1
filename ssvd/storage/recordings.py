"""What each recording remembers: its times, crop, lists and settings, as one JSON file."""

from __future__ import annotations

import json
import threading
from pathlib import Path
from typing import Any

from ssvd.storage.files import data_folder, write_all

_WRITING = threading.Lock()


def folder() -> Path:
    """Return where the files are. A clock that was read off a movie cannot be computed again."""
    return data_folder() / "recordings"


def recall(key: str) -> dict[str, Any]:
    """Return what is kept under a key; nothing if that cannot be read."""
    try:
        document = json.loads((folder() / f"{key}.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}


def remember(key: str, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Keep what has changed from ``before`` to ``after``. What another tab has changed stays."""
    with _WRITING:
        kept = recall(key)
        if (
            kept.get("format", 0) <= after["format"]
            and (new := _merged(kept, before, after)) != kept
        ):
            write_all(folder(), {f"{key}.json": json.dumps(new).encode()})


def _merged(kept: Any, before: Any, after: Any) -> Any:
    if not all(isinstance(each, dict) for each in (kept, before, after)):
        return kept if before == after else after
    if "cadence" in after and any(before.get(k) != after[k] for k in ("start_time", "cadence")):
        kept = kept | {key: after[key] for key in ("start_time", "cadence")}  # one is no use alone
    return {
        key: _merged(kept[key], before.get(key), value) if key in kept else value
        for key, value in after.items()
    }
