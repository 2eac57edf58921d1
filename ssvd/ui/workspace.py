"""A browser tab's data and settings, kept on disk so that they survive a reload.

The tab's URL holds a token. A new connection copies the workspace that the token names and
takes a new token, so two tabs never share one, even if a link is copied.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ssvd.errors import InputError
from ssvd.export.options import Composition, Look
from ssvd.readers import demo
from ssvd.readers.discover import MOVIES, ending
from ssvd.readers.load import display_name
from ssvd.readers.source import Source, with_filename_in_errors
from ssvd.request import ExtraChannel
from ssvd.settings import Settings
from ssvd.storage import recordings, settings_file
from ssvd.storage.anchors import head_hash
from ssvd.storage.files import cache_folder, write_all
from ssvd.storage.settings_file import Attached

FORMAT = 4
_KEPT_DAYS = 14
OWN = (
    "settings",
    "look",
    "pins",
    "labels",
    "catalogue",
    "goes",
    "threshold_for",
    "channels",
    "composition",
)
"""The fields that each recording remembers."""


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

    @property
    def is_folder(self) -> bool:
        """Whether it is the path of a folder."""
        return os.path.isdir(os.path.expanduser(self.path or ""))

    @property
    def is_cube(self) -> bool:
        """Whether it is no video, so that it could be joined to others."""
        return ending(Source(Path(), self.name, version=(0,))) not in MOVIES

    @property
    def version(self) -> tuple[int, int] | None:
        """What changes when its file or its folder does."""
        with contextlib.suppress(OSError, ValueError):
            state = os.stat(os.path.expanduser(self.path or ""))
            return state.st_size, state.st_mtime_ns
        return None

    @property
    def key(self) -> str:
        """Under which it is remembered. Another file in the same place is another recording."""
        return _key(self, self.version)

    def uploaded(self) -> list[Source]:
        """Return the uploads' files."""
        sources = [Source(cache_folder() / "uploads" / key, name) for key, name in self.uploads]
        for source in sources:
            if not source.version:
                raise InputError(f"{source.name}: this upload is no longer kept. Upload it again.")
        return sources


@functools.lru_cache(maxsize=4096)
def _key(data: Data, version: object) -> str:
    parts = [stored for stored, _ in data.uploads]
    if data.path is not None:
        path = Path(os.path.abspath(os.path.expanduser(data.path)))
        with contextlib.suppress(OSError, InputError, ValueError):
            parts += [head_hash(Source(path, path.name))] if path.is_file() else []
        parts.append(str(path))
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


class Done(NamedTuple):
    """A decision that this tab can take back, and the event to show then."""

    batch: str
    action: str
    data: Data
    event: str
    frame: int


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
    with with_filename_in_errors(source.name):
        return source.path.read_bytes()


@dataclass(frozen=True)
class Workspace:
    """Everything that follows the user from page to page."""

    data: Data = field(default_factory=lambda: Data(os.environ.get("SSVD_OPEN")))
    settings: Settings = field(default_factory=Settings)
    look: Look = field(default_factory=Look)
    pins: tuple[Settings, ...] = ()
    view: str = "Overlay"
    axis: str = "UTC"
    """Frames that have no times are drawn against their numbers."""
    comparisons: tuple[str, ...] = ()
    frame: int | None = None
    """The frame on show. None until the user moves: then it is the strongest event's peak."""
    labels: str = ""
    labels_name: str = "Known events"
    lab: dict[str, Any] = field(default_factory=dict)
    catalogue: tuple[str, ...] | None = None
    goes: tuple[str, ...] | None = None
    """``catalogue`` and ``goes`` are uploads, as a stored name and the user's name for each."""
    threshold_for: str = ""
    """What the objective was when a fixed threshold was set."""
    survey: Data | None = None
    """The folder, or the uploads, that ``data`` is one recording of."""
    previous: Data | None = None
    done: tuple[Done, ...] = ()
    channels: tuple[ExtraChannel, ...] = ()
    composition: Composition = field(default_factory=Composition)

    def files(self) -> Attached:
        """Return the lists, with any typed ranges, and the flux."""
        typed = [(self.labels_name, self.labels.encode())] if self.labels.strip() else []
        return Attached(tuple(contents(self.catalogue) + typed), tuple(contents(self.goes)))

    def document(self) -> dict[str, Any]:
        """Return it as its file has it."""
        fields = dataclasses.asdict(self) | {
            "format": FORMAT,
            "settings": settings_file.as_dict(self.settings),
            "pins": [settings_file.as_dict(pin) for pin in self.pins],
        }
        return dict(json.loads(json.dumps(fields)))

    def save(self, token: str) -> None:
        """Write the workspace under a token."""
        content = json.dumps(self.document()).encode()
        write_all(cache_folder() / "workspaces", {f"{token}.json": content})

    def remember(self, before: Workspace) -> None:
        """Let its recording remember what has changed of its own fields."""
        if any(getattr(self, name) != getattr(before, name) for name in OWN):
            old, new = (
                {name: document[name] for name in ("format", *OWN)}
                for document in (before.document(), self.document())
            )
            recordings.remember(self.data.key, old, new)

    def on(self, data: Data) -> Workspace:
        """Return it with other data, and with what that remembers. Nothing else carries over."""
        own = {name: getattr(Workspace(), name) for name in OWN}
        with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
            kept = _fields(recordings.recall(data.key))
            own = {name: kept.get(name, value) for name, value in own.items()}
        return replace(self, data=data, frame=None, **own)


def _fields(saved: dict[str, Any]) -> dict[str, Any]:
    """Turn the content of a file of any format into fields."""

    def data(kept: dict[str, Any]) -> Data:
        return Data(kept["path"], tuple(map(tuple, kept["uploads"])))

    if saved.pop("format") > FORMAT:
        raise ValueError("it is from a newer version")
    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("data", "survey", "previous"), data),
        **dict.fromkeys(("comparisons", "catalogue", "goes"), tuple),
        "settings": settings_file.from_dict,
        "pins": lambda pins: tuple(map(settings_file.from_dict, pins)),
        "look": lambda look: Look(**look),
        "composition": lambda chosen: Composition(**chosen),
        "channels": lambda channels: tuple(ExtraChannel(data(a), *rest) for a, *rest in channels),
        "done": lambda done: tuple(Done(a, b, data(c), d, e) for a, b, c, d, e in done),
    }
    return {k: readers[k](v) if k in readers and v is not None else v for k, v in saved.items()}


def restore(token: str) -> Workspace | None:
    """Return the workspace of a token, or None if there is none that can be read."""
    if not re.fullmatch(r"[0-9a-f]{24}", token):
        return None
    try:
        saved = json.loads((cache_folder() / "workspaces" / f"{token}.json").read_bytes())
        return Workspace(**_fields(saved))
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
        for path in recordings.folder().glob("*.json"):
            in_use.update(re.findall(r"[0-9a-f]{64}", path.read_text("ascii", "replace")))
        for path in (cache_folder() / "uploads").glob("*"):
            if path.name not in in_use and path.stat().st_mtime < oldest:
                path.unlink()
