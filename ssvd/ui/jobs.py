"""Long work in a thread, which can be cancelled and makes no Streamlit calls."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal

from ssvd.detection.curve import EventScan
from ssvd.errors import Cancelled
from ssvd.runner import Runner
from ssvd.scoring.scanning import unscored
from ssvd.scoring.workers import coarse_to_fine, cores
from ssvd.solvers.catalogue import QUICK
from ssvd.ui.library import open_cache

_ASK_ABOVE = 15.0  # seconds; a slow algorithm's longer scans wait for the user
_MOMENT = 0.15  # seconds; work that ends within this needs no progress bar
_ABANDONED = 20.0  # seconds without a browser after which work is given up


Purpose = Literal[
    "scan",
    "comparison",
    "suggest",
    "captured",
    "pins",
    "lab",
    "survey",
    "light",
    "strengths",
    "figure",
    "fetch",
    "noaa",
]
"""What a job is for. A session runs one job at most for each."""


class Job:
    """Runs ``work(job)`` at once. ``watched()`` says whether anyone still wants the result."""

    def __init__(
        self, key: Hashable, work: Callable[[Job], Any], watched: Callable[[], bool]
    ) -> None:
        self.key, self.cancel, self._watched = key, threading.Event(), watched
        self.result: Any = None
        self.error: Exception | None = None
        self.notes: list[str] = []
        self.steps_done, self.steps_in_all = 0, 0
        self.label = ""
        """What its present stage is called."""
        self.seconds_needed: float | None = None
        self.abandoned = False
        self._work = work
        self.start()

    def start(self) -> None:
        """Run the work; after a stop, again. It goes on from what it has kept."""
        self.cancel.clear()
        self.steps_done, self.began = 0, time.monotonic()
        self._seen = self.began
        self._thread = threading.Thread(target=self._run, args=(self._work,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        """Whether it has yet to finish, fail or stop."""
        return self._thread.is_alive()

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> None:
        """Give it a moment, to finish or to get far enough. Quick work needs no progress bar."""
        end = time.monotonic() + seconds
        while self.running and not until() and time.monotonic() < end:
            self._thread.join(0.02)

    def stage(self, steps: int, label: str) -> AbstractContextManager[Callable[[int], object]]:
        """Begin to count anew. This is a runner's ``progress``."""
        self.steps_done, self.steps_in_all, self.label = 0, steps, label
        return nullcontext(self.advance)

    def advance(self, steps: int = 1) -> None:
        """Count progress. The work calls this."""
        self.steps_done += steps
        if self._watched():
            self._seen = time.monotonic()
        elif time.monotonic() - self._seen > _ABANDONED:
            self.abandoned = True
            self.cancel.set()

    def _run(self, work: Callable[[Job], Any]) -> None:
        try:
            self.result = work(self)
        except Cancelled:
            pass
        except Exception as error:
            self.error = error


class Jobs:
    """A session's jobs, by purpose."""

    def __init__(self, watched: Callable[[], bool]) -> None:
        self._watched = watched
        self.started: dict[Purpose, Job] = {}

    def run(self, purpose: Purpose, key: Hashable, work: Callable[[Job], Any]) -> Job:
        """Return the job for a purpose if it has this key; otherwise stop it and start ``work``."""
        job = self.started.get(purpose)
        if job is None or job.key != key or job.abandoned:
            self.stop(purpose)
            job = self.started[purpose] = Job(key, work, self._watched)
            job.wait(_MOMENT)
        return job

    def get(self, purpose: Purpose, key: Hashable) -> Job | None:
        """Return the job for a purpose if it has this key; otherwise stop it."""
        if purpose in self.started and self.started[purpose].key != key:
            self.stop(purpose)
        return self.started.get(purpose)

    def stop(self, *purposes: Purpose) -> None:
        """Stop the jobs for some purposes, and drop them."""
        for purpose in purposes:
            if job := self.started.pop(purpose, None):
                job.cancel.set()


def run_scan(
    job: Job,
    scan: EventScan,
    direction: str,
    *,
    first: int = 0,
    approved: bool = True,
    step: int = 1,
) -> EventScan:
    """Fill a scan: the frame on show, and then the objective from coarse to fine, and the change.

    If the frames are reduced already, the change comes first, and so do the flags.

    Unless ``approved``, a slow algorithm is timed on one frame, and stops there if the rest
    would take long. ``job.seconds_needed`` then holds the seconds that it would take. Each frame
    counts as ``step`` steps of the job.
    """
    with open_cache() as cache:
        job.notes = cache.notes
        runner = Runner(cache, cancel=job.cancel)

        def score(order: list[int]) -> None:
            runner.fill(scan, lambda frames: job.advance(step * frames), order)

        order = [first, *(p for p in coarse_to_fine(len(scan)) if p != first)]
        if not approved and scan.scoring.algorithm not in QUICK:
            left = list(unscored(scan, runner.memory(), order, job.cancel))
            # The first frame may pay for compiling, so the quicker of two is used.
            timed: list[float] = []
            for index in left:
                began = time.monotonic()
                score([index])
                if scan.selection(index) is not None:
                    timed.append(time.monotonic() - began)
                if len(timed) == 2:
                    job.seconds_needed = min(timed) * int((~scan.scored).sum()) / cores()
                    break
            if (job.seconds_needed or 0) > _ASK_ABOVE:
                return scan
        if not scan.calibrated.reduced.done.all():
            score(order)
        runner.fill_change(scan, direction, lambda frames: job.advance(0))
        score(order)
    return scan
