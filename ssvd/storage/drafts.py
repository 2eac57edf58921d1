"""The hidden files of a write in progress, and clearing those that a killed process left."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

_DRAFT = re.compile(r"\.[0-9a-f]{32}\.(part|old)")
_ABANDONED_AFTER = 24 * 3600  # seconds
_TRIES, _PAUSE = 100, 0.01  # the pause is in seconds


def new_draft(folder: Path) -> Path:
    """Return a path that no other write uses."""
    return folder / f".{uuid.uuid4().hex}.part"


@contextlib.contextmanager
def drafting_in(folder: Path) -> Iterator[None]:
    """Clear a folder of abandoned drafts, and keep others from clearing ours.

    Every writer holds a shared lock on the folder, which ends with its process. So whoever gets
    the lock alone knows that all drafts are abandoned. Without that, only old ones are cleared.
    """
    with contextlib.ExitStack() as stack:
        descriptor = None
        with contextlib.suppress(OSError):  # Windows opens no folder
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
        is_alone = _lock(descriptor, shared=False)
        _clear(folder, every=is_alone)
        _lock(descriptor, shared=True)
        yield


def _lock(descriptor: int | None, *, shared: bool) -> bool:
    """A shared lock waits for another writer's clearing, but not for ever for a stranger."""
    if sys.platform == "win32" or descriptor is None:
        return False
    import fcntl

    for _ in range(_TRIES):
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            if not (shared and isinstance(error, BlockingIOError)):
                return False
            time.sleep(_PAUSE)
        else:
            return True
    return False


def _clear(folder: Path, *, every: bool) -> None:
    for path in folder.glob(".*"):
        if _DRAFT.fullmatch(path.name):
            with contextlib.suppress(OSError):
                if every or time.time() - path.lstat().st_ctime > _ABANDONED_AFTER:
                    path.unlink()
