"""Where things are kept, and writing files so that a failure leaves the old ones whole."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from ssvd.errors import StorageError, cause
from ssvd.storage.drafts import drafting_in, new_draft

_APP = "ssvd-dashboard"


def data_folder() -> Path:
    """Return the folder of what cannot be computed again. SSVD_HOME moves it."""
    home = os.environ.get("SSVD_HOME")
    return Path(home).expanduser() if home else platformdirs.user_data_path(_APP, False)


def cache_folder() -> Path:
    """Return the folder of what can be computed or uploaded again."""
    moved = os.environ.get("SSVD_HOME")
    return data_folder() / "cache" if moved else platformdirs.user_cache_path(_APP, False)


def check_writable(folder: Path) -> None:
    """Make a folder, and see that a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"?")
    except OSError as error:
        raise StorageError(f"{folder}: it cannot be written ({cause(error)}).") from error


def write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file beside its place, and only then move them in: all of them, or none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"{folder}: it cannot be written ({cause(error)}).") from error
    with drafting_in(folder):
        _replace_all(folder, files)


def _replace_all(folder: Path, files: Mapping[str, bytes]) -> None:
    drafts = {folder / name: new_draft(folder) for name in files}
    target, moved = folder, []
    try:
        for (target, draft), content in zip(drafts.items(), files.values(), strict=True):
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if len(drafts) > 1 and target.is_file():
                shutil.copy2(target, draft.with_suffix(".old"), follow_symlinks=False)
        for target, draft in drafts.items():
            draft.replace(target)
            moved.append(target)
    except BaseException as error:
        for path in moved:
            with contextlib.suppress(OSError):
                old = drafts[path].with_suffix(".old")
                if os.path.lexists(old):
                    old.replace(path)
                elif len(drafts) > 1:
                    path.unlink()
        if isinstance(error, OSError):
            raise StorageError(f"{target}: it cannot be written ({cause(error)}).") from error
        raise
    finally:
        for draft in drafts.values():
            for leftover in (draft, draft.with_suffix(".old")):
                with contextlib.suppress(OSError):
                    leftover.unlink()
