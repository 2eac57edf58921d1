"""A browser tab's data and settings, kept on disk so that they survive a reload.

The tab's URL holds a token. A new connection copies the workspace that the token names and
takes a new token, so two tabs never share one, even if a link is copied.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ssvd.export.options import PHYSICAL_PANELS, Composition, Look
from ssvd.request import ExtraChannel
from ssvd.settings import OPTIONS, Settings
from ssvd.storage import recordings, settings_file
from ssvd.storage.files import cache_folder, write_all
from ssvd.storage.settings_file import Attached
from ssvd.times import clock_readings
from ssvd.ui.sources import Data, contents

FORMAT = 4
_KEPT_DAYS = 14
_SHARED = ("labels", "catalogue", "goes", "channels", "channel_names", "pins")
"""With the facts among the settings, these belong to the recording. Every tab has the same."""
_OWN = (*_SHARED, "settings", "look", "threshold_for", "composition")
"""The fields that each recording remembers."""
_PARTS = {
    **dict.fromkeys(OPTIONS, "settings"),
    **dict.fromkeys(Look.options(), "look"),
    **dict.fromkeys(Composition.options(), "composition"),
}
"""The field that each option is in."""


class Done(NamedTuple):
    """A decision that this tab can take back, and the event to show then."""

    batch: str
    action: str
    data: Data
    event: str
    frame: int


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
    composition: Composition = field(default_factory=lambda: Composition(PHYSICAL_PANELS))
    channel_names: dict[str, str] = field(default_factory=dict)
    """By `channel_key`, so that a name stays with its data whichever channel is the main one."""
    from_top: bool = False
    """Whether a review begins with the survey's first event, since no recording has been chosen."""

    def get(self, name: str) -> Any:
        """Return an option, a choice in the Matrix lab, or a field."""
        if name in OPTIONS:
            return self.settings.get(name)
        if name.startswith("lab."):
            return self.lab.get(name)
        return getattr(getattr(self, _PARTS[name]) if name in _PARTS else self, name)

    def changed(self, **changes: Any) -> Workspace:
        """Return a copy with new values for whatever `get` can return."""
        parts: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, value in changes.items():
            parts["lab" if name.startswith("lab.") else _PARTS.get(name, "")][name] = value
        work = replace(self._with_names_kept(), **parts[""])
        return replace(
            work,
            settings=work.settings.changed(**parts["settings"]),
            look=replace(work.look, **parts["look"]),
            composition=replace(work.composition, **parts["composition"]),
            lab=work.lab | parts["lab"],
        )._with_names_kept()

    def channel_key(self, channel: ExtraChannel | None = None) -> str:
        """Return what tells a channel's data from any other. By default it is the main channel."""
        if channel is not None:
            return f"{channel.data.key} {channel.select} None"
        return f"{self.data.key} {self.get('select')} {self.get('variable')}"

    def _with_names_kept(self) -> Workspace:
        """Settings list names in the order of the channels. Here they go by `channel_key`."""
        if not (listed := self.get("names")):
            return self
        keys = map(self.channel_key, (None, *self.channels))
        names = self.channel_names | dict(zip(keys, listed, strict=False))
        return replace(self, channel_names=names, settings=self.settings.changed(names=()))

    def other_channels(self) -> tuple[ExtraChannel, ...]:
        """Return the channels, but for one whose series has become the main one."""
        return tuple(each for each in self.channels if self.channel_key(each) != self.channel_key())

    def names(self) -> tuple[str, ...]:
        """Return the names of the main channel and of `other_channels`; none if none is named."""
        known = self._with_names_kept().channel_names
        names = tuple(known.get(self.channel_key(c), "") for c in (None, *self.other_channels()))
        return names if any(names) else ()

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
        if any(getattr(self, name) != getattr(before, name) for name in _OWN):
            old, new = (
                {name: document[name] for name in ("format", *_OWN)}
                for document in (before.document(), self.document())
            )
            recordings.remember(self.data.key, old, new)

    def on(self, data: Data) -> Workspace:
        """Return it with other data, and with what that remembers. Nothing else carries over."""
        own = {name: getattr(Workspace(), name) for name in _OWN}
        with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
            kept = _fields(recordings.recall(data.key))
            own = {name: kept.get(name, value) for name, value in own.items()}
        return replace(self, data=data, frame=None, from_top=False, **own)

    def with_recording_of(self, other: Workspace) -> Workspace:
        """Return it with the data that another workspace has, exactly as that has it."""
        names = ("data", "frame", "from_top", *_OWN)
        return replace(self, **{name: getattr(other, name) for name in names})

    def with_shared_of(self, other: Workspace) -> Workspace:
        """Return it with all that belongs to the recording as another workspace has that."""
        shared = {name: getattr(other, name) for name in _SHARED}
        return replace(self, settings=self.settings.changed(**other.settings.facts()), **shared)


def _fields(saved: dict[str, Any]) -> dict[str, Any]:
    """Turn the content of a file of any format into fields."""

    def data(kept: dict[str, Any]) -> Data:
        return Data(kept["path"], tuple(map(tuple, kept["uploads"])))

    def channel(source: dict[str, Any], *rest: Any) -> ExtraChannel:
        found = ExtraChannel(data(source), *rest)
        return found._replace(clock=clock_readings(found.clock))

    if saved.pop("format") > FORMAT:
        raise ValueError("it is from a newer version")
    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("data", "survey", "previous"), data),
        **dict.fromkeys(("comparisons", "catalogue", "goes"), tuple),
        "settings": settings_file.from_dict,
        "pins": lambda pins: tuple(map(settings_file.from_dict, pins)),
        "look": lambda look: Look(**look),
        "composition": lambda chosen: Composition(**chosen),
        "channels": lambda channels: tuple(channel(*each) for each in channels),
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
