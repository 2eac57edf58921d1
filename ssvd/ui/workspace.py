"""A browser tab's data and settings, kept on disk so that they survive a reload.

The tab's URL holds a token. A new connection copies the workspace that the token names and
takes a new token, so two tabs never share one, even if a link is copied.
"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import json
import os
import re
import time
from dataclasses import dataclass, field
from typing import Any

from ssvd.analysis.settings import Settings
from ssvd.errors import InputError
from ssvd.export.contrast import Look
from ssvd.readers import demo
from ssvd.readers.load import display_name
from ssvd.readers.source import Source, blaming
from ssvd.storage import settings_file
from ssvd.storage.files import cache_folder, write_all

FORMAT = 3
_KEPT_DAYS = 14


@dataclass(frozen=True)
class Data:
    """A path, or uploads as (stored name, user's name). With neither, the demo."""

    path: str | None = None
    uploads: tuple[tuple[str, str], ...] = ()

    @property
    def name(self) -> str:
        """What to call it."""
        if self.path is not None:
            return display_name(self.path)
        if len(self.uploads) > 1:
            return f"{len(self.uploads)} uploaded files"
        return self.uploads[0][1] if self.uploads else demo.NAME

    def uploaded(self) -> list[Source]:
        """Return the uploads' files."""
        sources = [Source(cache_folder() / "uploads" / key, name) for key, name in self.uploads]
        for source in sources:
            if not source.version:
                raise InputError(f"{source.name}: this upload is no longer kept. Upload it again.")
        return sources


def store_upload(name: str, content: bytes) -> tuple[str, str]:
    """Keep an upload under the hash of its content, never under its own name."""
    folder, key = cache_folder() / "uploads", hashlib.sha256(content).hexdigest()
    write_all(folder, {} if (folder / key).exists() else {key: content})
    return key, name


def pairs(uploads: tuple[str, ...] | None) -> list[tuple[str, str]]:
    """Return the (stored name, user's name) of each upload of a list or of X-ray flux."""
    return list(zip(uploads[::2], uploads[1::2], strict=True)) if uploads else []


def contents(uploads: tuple[str, ...] | None) -> list[tuple[str, bytes]]:
    """Return the user's name and the content of each of `pairs`."""
    return [(upload[1], read_upload(upload)) for upload in pairs(uploads)]


def read_upload(upload: tuple[str, str]) -> bytes:
    """Return what `store_upload` kept."""
    (source,) = Data(uploads=(upload,)).uploaded()
    with blaming(source.name):
        return source.path.read_bytes()


@dataclass(frozen=True)
class Workspace:
    """Everything that follows the user from page to page."""

    data: Data = field(default_factory=lambda: Data(os.environ.get("SSVD_OPEN")))
    settings: Settings = field(default_factory=Settings)
    look: Look = field(default_factory=Look)
    pins: tuple[Settings, ...] = ()
    view: str = "Overlay"
    axis: str = "Frames"
    comparisons: tuple[str, ...] = ()
    frame: int | None = None
    """The frame on show. None until the user moves: then it is the strongest event's peak."""
    labels: str = ""
    labels_name: str = "Known intervals"
    lab: dict[str, Any] = field(default_factory=dict)
    catalogue: tuple[str, ...] | None = None
    goes: tuple[str, ...] | None = None
    """``catalogue`` and ``goes`` are uploads, as a stored name and the user's name for each."""

    def save(self, token: str) -> None:
        """Write the workspace under a token."""
        document = dataclasses.asdict(self) | {
            "format": FORMAT,
            "settings": settings_file.as_dict(self.settings),
            "pins": [settings_file.as_dict(pin) for pin in self.pins],
        }
        write_all(cache_folder() / "workspaces", {f"{token}.json": json.dumps(document).encode()})


def restore(token: str) -> Workspace | None:
    """Return the workspace of a token, or None if there is none that can be read."""
    if not re.fullmatch(r"[0-9a-f]{24}", token):
        return None
    try:
        saved = json.loads((cache_folder() / "workspaces" / f"{token}.json").read_bytes())
        if saved.pop("format") > FORMAT:
            return None
        saved["data"] = Data(saved["data"]["path"], tuple(map(tuple, saved["data"]["uploads"])))
        saved["settings"] = settings_file.from_dict(saved["settings"])
        saved["pins"] = tuple(map(settings_file.from_dict, saved["pins"]))
        saved["look"], saved["comparisons"] = Look(**saved["look"]), tuple(saved["comparisons"])
        files = {key: tuple(saved[key]) for key in ("catalogue", "goes") if saved.get(key)}
        return Workspace(**saved | files)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def tidy() -> None:
    """Delete workspaces that have been idle for two weeks, and old uploads that none uses."""
    oldest, in_use = time.time() - _KEPT_DAYS * 86400, set()
    with contextlib.suppress(OSError):
        for path in (cache_folder() / "workspaces").glob("*.json"):
            if path.stat().st_mtime < oldest:
                path.unlink()
            else:
                in_use.update(re.findall(r"[0-9a-f]{64}", path.read_text("ascii", "replace")))
        for path in (cache_folder() / "uploads").glob("*"):
            if path.name not in in_use and path.stat().st_mtime < oldest:
                path.unlink()
