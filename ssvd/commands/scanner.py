"""Scans for the command line: with a progress bar, the cache, and threads or Dask."""

from __future__ import annotations

from dataclasses import dataclass

from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan, fill
from ssvd.analysis.settings import Scoring
from ssvd.analysis.workers import Workers
from ssvd.commands.console import progress_bar, stdout_guarded
from ssvd.results.cache import Cache, ScanMemory


@dataclass(frozen=True)
class Scanner:
    """Where scores are remembered and computed. Without ``workers``, on threads."""

    cache: Cache
    remember: bool
    workers: Workers | None

    def scan(self, prepared: Prepared, scoring: Scoring, *, hidden: bool = False) -> Scan:
        """Score every frame."""
        scan = Scan(prepared, scoring)
        memory = ScanMemory(self.cache, scan) if self.remember else None
        label = f"{scan.scoring.algorithm} ({scan.s1}, {scan.s2}, {scan.k})"
        with progress_bar(len(scan), label, hidden=hidden) as bar, stdout_guarded():
            fill(scan, workers=self.workers, memory=memory, progress=bar.update)
        self.cache.save()
        return scan
