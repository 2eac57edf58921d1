"""The settings file of a fetched folder, which also says where its channels are."""

from __future__ import annotations

import contextlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from ssvd.errors import InputError
from ssvd.settings import Settings
from ssvd.storage import settings_file
from ssvd.storage.files import data_folder, write_all
from ssvd.storage.settings_file import Attached

NAME = "settings.json"


class Fetched(NamedTuple):
    """``channels`` are folders in the fetched one, or "." for that itself; the main one first."""

    channels: tuple[str, ...]
    settings: Settings = Settings()
    files: Attached = Attached()
    hours: tuple[str, ...] = ()
    """The start and the end that the list and the flux were fetched for."""

    def write(self, folder: Path) -> None:
        """Write the file."""
        document = json.loads(settings_file.dumps(self.settings, self.files))
        document["fetched"] = {"channels": self.channels, "hours": self.hours}
        write_all(folder, {NAME: json.dumps(document, indent=2).encode()})


def fetched_in(given: Any) -> Fetched | None:
    """Return what a folder's settings file says, if a fetch wrote it. Any other is left alone."""
    document: Any = None
    with contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
        document = json.loads((path := Path(given).expanduser() / NAME).read_bytes())
    if not isinstance(document, dict) or "fetched" not in document:
        return None
    try:
        stored, own = settings_file.stored_in(document), document["fetched"]
        channels = tuple(own["channels"])
        if not channels or any(name == ".." or name != os.path.basename(name) for name in channels):
            raise InputError("Its channels must be folders beside it.")
        return Fetched(channels, stored.settings, stored.files, tuple(own.get("hours", ())))
    except InputError as error:
        raise error.within(str(path)) from error
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: it does not say which channels were fetched.") from error


def fetches_folder() -> Path:
    """Return where the dashboard keeps what it fetches."""
    return data_folder() / "fetched"
