"""Where a run's steps are carried out, and where what they give is kept."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.intervals import Detections
from ssvd.detection.options import Detection
from ssvd.readers.frames import Frames
from ssvd.readers.load import open_sources, sources_of
from ssvd.readers.objects import (
    from_object,
)
from ssvd.readers.options import Reading
from ssvd.readers.source import Source
from ssvd.results import tuning
from ssvd.scoring.cluster import dask_workers
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import fill
from ssvd.scoring.workers import Workers
from ssvd.storage.cache import Cache
from ssvd.storage.detections import cached_detections
from ssvd.storage.header_cache import opened
from ssvd.storage.reviews import Reviews
from ssvd.storage.scores import ScanMemory, SectionMemory

T = TypeVar("T")

Progress = Callable[[int, str], AbstractContextManager[Callable[[int], object]]]
"""Given a number of frames and a label, lends a function that counts the frames done."""


def silently(total: int, label: str) -> AbstractContextManager[Callable[[int], object]]:
    """Show no progress."""
    return contextlib.nullcontext(lambda frames: None)


@dataclass
class Runner:
    """Opens, scores and flags through the cache on disk. Without ``workers`` it uses threads.

    The dashboard and ``--watch`` have runners of their own, which keep more between runs.
    """

    cache: Cache
    use_cache: bool = True
    workers: Workers | None = None
    progress: Progress = silently
    announce: Callable[[Prepared], object] = lambda prepared: None
    """Is told of the frames once they are known to be usable, before they are scored."""
    cancel: threading.Event | None = None

    def open(self, data: Any, reading: Reading) -> Frames:
        """Open a notebook's object, or files."""
        frames = from_object(data, reading)
        return self.open_files(*sources_of(data), reading) if frames is None else frames

    def open_files(self, name: str, sources: Sequence[Source], reading: Reading) -> Frames:
        """Open files that are listed already, reading only the headers that the cache lacks."""
        return open_sources(name, sources, reading, partial(opened, self.cache, self.workers))

    def prepare(self, frames: Frames, preparation: Preparation) -> Prepared:
        """Return the frames as they are scored."""
        return Prepared(frames, preparation)

    def scan_of(self, prepared: Prepared, scoring: Scoring) -> EventScan:
        """Return a scan, which may have yet to be filled."""
        return EventScan(prepared, scoring)

    def complete(self, scan: EventScan, direction: str) -> None:
        """Work out both curves."""
        label = f"{scan.scoring.algorithm} ({scan.s1}, {scan.s2}, {scan.k})"
        with self.progress(len(scan), label) as advance:
            self.fill(scan, advance)
        with self.progress(len(scan), "change") as advance:
            self.fill_change(scan, direction, advance)

    def fill(
        self, scan: EventScan, advance: Callable[[int], object], order: Iterable[int] | None = None
    ) -> None:
        """Score the frames that a scan lacks, or those of them in ``order``."""
        fill(
            scan,
            workers=self.workers,
            memory=self.memory(),
            order=order,
            cancel=self.cancel,
            progress=advance,
        )
        self.cache.save()

    def memory(self) -> ScanMemory | None:
        """Return where scores are kept, if they are."""
        return ScanMemory(self.cache) if self.use_cache else None

    def fill_change(
        self, scan: EventScan, direction: str, advance: Callable[[int], object]
    ) -> None:
        """Work out the change of a scan whose frames are all reduced."""
        store = SectionMemory(self.cache) if self.cache.enabled else None
        scan.change(direction).fill(store, self.cancel, advance)
        self.cache.save()

    def detect(self, scan: EventScan, detection: Detection) -> Detections:
        """Flag a scan, unless the cache has its flags."""
        search = partial(detect_events, scan, detection)
        if not self.cache.enabled:
            return search()
        return cached_detections(self.cache, scan, detection, search)

    def reviews(self, frames: Frames) -> Reviews:
        """Return the reviews of some frames."""
        return Reviews(frames, self.cache.digest, read_only=not self.use_cache)

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what ``make`` gives. A runner that lasts may have kept that under the key."""
        return make()

    def suggest(self, like: EventScan, detection: Detection) -> tuning.Suggestion:
        """Try several sizes on the frames of a scan, whose reduced copies they all share."""
        prepared, calibrated = like.prepared, like.calibrated

        def flagged(scoring: Scoring) -> Detections:
            scan = EventScan(prepared, scoring, calibrated)
            with self.progress(len(scan), f"trying ({scan.s1}, {scan.s2}, {scan.k})") as advance:
                if detection.curve != "change" or not calibrated.reduced.done.all():
                    self.fill(scan, advance)
                self.fill_change(scan, detection.direction, advance)
            return detect_events(scan, tuning.cautious(detection))

        return tuning.suggest(prepared.shape, flagged)


@contextlib.contextmanager
def running(
    *, no_cache: bool, scheduler: str | None, progress: Progress = silently
) -> Iterator[Runner]:
    """Open the cache and, if there is a scheduler, connect to it."""
    with contextlib.ExitStack() as stack:
        cache = stack.enter_context(Cache(enabled=not no_cache))
        workers = stack.enter_context(dask_workers(scheduler)) if scheduler else None
        yield Runner(cache, not no_cache, workers, progress)
