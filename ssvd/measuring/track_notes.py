"""What to say of where a box was measured."""

from __future__ import annotations

from typing import Any

import numpy as np

from ssvd.boxes import Box, shape_of
from ssvd.measuring.photometry import LEAST_IN_VIEW
from ssvd.measuring.tracks import Track, Tracks
from ssvd.readers.frames import Series, ranges

_LOOKS = 32  # frames at which the Sun's motion is looked at, without coordinates
_POINTINGS = 256  # and with them
_GOOD_PART = 0.25  # of a box's side
_LEAST_MOVE = 1.5  # pixels, or cells where the picture is the guide


def notes_on_track(track: Track, numbers: np.ndarray, share_in_view: Series) -> list[str]:
    """Say where a box or a slit is out of sight, and what is assumed of it."""
    step = int(np.diff(numbers).min(initial=len(track.channel.frames)))
    fate = "leaves the picture" if track.is_following else "is not wholly in the picture"
    troubles: dict[str, Any] = {
        "is behind the limb": np.isnan(share_in_view),
        fate: share_in_view < LEAST_IN_VIEW,
        "cannot be found again, and stays where it was,": [track.is_guessed(n) for n in numbers],
    }
    notes = [
        f"It {trouble} in frames {ranges(numbers[among].tolist(), step)}."
        for trouble, among in troubles.items()
        if np.any(among)
    ]
    if track.is_off_the_limb:
        notes.append(
            "It is off the limb, and is taken to lie in the first channel's plane of the sky."
        )
    return notes


def note_on_motion(tracks: Tracks, box: Box, anchor: int, numbers: np.ndarray) -> str | None:
    """Say if the Sun moves by a good part of a box that stays, in some main frames."""
    scan, has_coordinates = tracks.scan, tracks.main.has_coordinates
    stride = -(-len(numbers) // (_POINTINGS if has_coordinates else _LOOKS))
    track = tracks.following(tracks.main, box, anchor, stride)
    moves = [move for n in numbers[::stride].tolist() if (move := track.move(n)) is not None]
    least = _LEAST_MOVE * (
        1 if has_coordinates else scan.prepared.bin * scan.calibrated.reduced.side
    )
    spread = np.ptp(moves, axis=0) if moves else np.zeros(2)
    if (spread < np.maximum(_GOOD_PART * np.array(shape_of(box)[::-1]), least)).all():
        return None
    subject = "The Sun moves" if has_coordinates else "The picture seems to move"
    moving = f"{subject} by {np.hypot(*spread):.0f} pixels under it."
    return f"{moving} Follow the Sun (--follow) to move it along."
