"""``ssvd fetch``."""

from __future__ import annotations

import argparse
import shlex
from functools import partial
from pathlib import Path

from ssvd.commands.console import emit, note, shown
from ssvd.fetcher import DISPLAY_VALUES, carry_out
from ssvd.fetching.order import order_of
from ssvd.fetching.web import Web


def run(args: argparse.Namespace) -> None:
    """Fetch, and print the folder."""
    order = order_of(args.source, args.start, args.end, args.cadence)
    folder = Path(args.out or order.name).expanduser()
    note(f"Fetching {order.estimate()}")
    with Web() as web:
        outcome = carry_out(
            order, folder, web, partial(shown, passing=True), frames_only=args.frames_only
        )
    for text in (*outcome.counts, *outcome.warnings, DISPLAY_VALUES):
        note(text)
    note(f"To find its flares: ssvd scan {shlex.quote(str(folder))}")
    emit(f"{folder}\n")
