"""The other channels of a tab's recording."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ssvd.errors import InputError
from ssvd.measuring.channels import Channel, channels_of
from ssvd.pipeline import beside_reading
from ssvd.readers.options import Reading
from ssvd.ui.library import Opened
from ssvd.ui.workspace import Data, ExtraChannel


def opened_beside(
    main: Opened, other: ExtraChannel, opening: Callable[[Reading, Data], Opened]
) -> Opened:
    """Open a channel. One that has no part in the main one is an error."""
    own = {"select": other.select, "start_time": other.start_time, "cadence": other.cadence}
    opened = opening(replace(beside_reading(main.frames), **own), other.data)  # type: ignore[arg-type]
    if opened.frames is main.frames:
        raise InputError(f"{other.data.name} is the recording that is open.")
    channels_of(main.frames, [opened.frames])
    return opened


def observed(
    main: Opened,
    others: tuple[ExtraChannel, ...],
    names: tuple[str, ...],
    opening: Callable[[Reading, Data], Opened],
) -> tuple[tuple[Channel, ...], tuple[str, ...]]:
    """Return the channels that can be used now, the main one first, and why any cannot."""
    found, problems, given = [], [], [*names, *[""] * (1 + len(others))]
    for name, other in zip(given[1:], others, strict=False):
        try:
            found.append((name, opened_beside(main, other, opening).frames))
        except InputError as error:
            problems.append(f"A channel is left out. {error}")
    kept = [given[0], *(name for name, _ in found)]
    return channels_of(main.frames, [frames for _, frames in found], kept), tuple(problems)
