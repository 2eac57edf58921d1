"""An event's id: a name that no sensitivity and no review changes."""

from __future__ import annotations

import hashlib

from ssvd.detection.intervals import Interval
from ssvd.errors import InputError
from ssvd.readers.frames import Frames, per_frames
from ssvd.storage.anchors import head_hash


def id_from(text: str) -> str:
    """Return an id. It starts with a letter, so that no spreadsheet takes it for a number."""
    return "ev" + hashlib.sha256(text.encode(errors="replace")).hexdigest()[:10]


def id_of(frames: Frames, proposal: Interval) -> str:
    """Name a proposal by the content of its peak frame, and by its place.

    The objective has one rise at a time, and its place can shift with the sensitivity.
    """
    where = proposal.direction if proposal.curve == "objective" else proposal.point
    return id_from(f"{_content(frames, proposal.peak)} {where}")


@per_frames(4096)
def _content(frames: Frames, number: int) -> str:
    try:
        return frames.fingerprint(number, head_hash)
    except InputError:  # the file has gone since it was scored
        return frames.frame_name(number)
