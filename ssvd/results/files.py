"""Where things are kept, and writing files so that a failure leaves the old ones whole."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from ssvd.errors import StorageError, cause

_APP = "ssvd-dashboard"


def data_folder() -> Path:
    """Return the folder of what cannot be computed again. SSVD_HOME moves it."""
    home = os.environ.get("SSVD_HOME")
    return Path(home).expanduser() if home else platformdirs.user_data_path(_APP, False)


def cache_folder() -> Path:
    """Return the folder of what can be computed or uploaded again."""
    moved = os.environ.get("SSVD_HOME")
    return data_folder() / "cache" if moved else platformdirs.user_cache_path(_APP, False)


def write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file beside its place, and only then move them all in."""
    drafts = {name: folder / f".{uuid.uuid4().hex}.part" for name in files}
    target = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, draft in drafts.items():
            target = folder / name
            with draft.open("xb") as file:
                file.write(files[name])
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            target = folder / name
            draft.replace(target)
    except OSError as error:
        raise StorageError(f"{target}: it cannot be written ({cause(error)}).") from error
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
