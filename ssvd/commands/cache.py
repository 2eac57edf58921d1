"""``ssvd cache``."""

from __future__ import annotations

import argparse

from ssvd.commands.console import emit
from ssvd.storage.cache import Cache, cache_path, size_cap
from ssvd.storage.database import UnwritableStoreError
from ssvd.storage.files import data_folder


def run(args: argparse.Namespace) -> None:
    """Show where scores are kept and how much room they take, after clearing them if asked to."""
    path = cache_path()
    if args.action == "clear":
        with Cache() as cache:
            cache.clear()
        if not cache.enabled:
            raise UnwritableStoreError(f"{path}: it cannot be written, so it was not cleared.")
    size = path.stat().st_size if path.exists() else 0
    emit(f"Scores: {path}, {size / 2**20:.1f} of {size_cap() / 2**20:g} MB\n")
    emit(f"Reviews, which clearing never touches: {data_folder()}\n")
