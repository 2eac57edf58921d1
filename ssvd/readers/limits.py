"""Limits on input. Each is checked from headers, before the memory is taken."""

from __future__ import annotations

from ssvd.errors import InputError

MAX_PIXELS = 80_000_000
MAX_FRAMES = 1_000_000
MAX_UNPACKED = 8 * 2**30
"""Bytes that one ZIP, gzip or .npz file may unpack to, on disk."""
MAX_IN_MEMORY = 2 * 2**30
"""Bytes of what cannot be streamed: a MAT v5 variable, an HDF5 chunk, a matrix."""


class LimitError(InputError):
    """Input past a limit. Unlike damage, it is never skipped."""


def check_frames(name: str, count: int, shape: tuple[int, int]) -> None:
    """Refuse too many frames, too large frames, or none."""
    if shape[0] * shape[1] > MAX_PIXELS:
        raise LimitError(
            f"{name}: frames of {shape[0]} × {shape[1]} are past the limit of "
            f"{MAX_PIXELS:,} pixels."
        )
    if count > MAX_FRAMES:
        raise LimitError(f"{name}: {count:,} frames are past the limit of {MAX_FRAMES:,}.")
    if min(count, *shape) < 1:
        raise InputError(f"{name}: it holds no pixels.")


def check_unpacked(name: str, size: int) -> None:
    """Refuse an archive that unpacks to too much."""
    if size > MAX_UNPACKED:
        raise LimitError(
            f"{name}: it unpacks to more than the limit of {MAX_UNPACKED / 2**30:g} GiB. "
            "Unpack it, and open what is inside."
        )


def check_in_memory(name: str, size: int) -> None:
    """Refuse something too large that would have to be read whole."""
    if size > MAX_IN_MEMORY:
        raise LimitError(
            f"{name}: {size / 2**30:.1f} GiB would have to be read at once, past the limit of "
            f"{MAX_IN_MEMORY / 2**30:g} GiB."
        )
