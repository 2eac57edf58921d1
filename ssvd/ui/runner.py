"""A tab's runner. It keeps what a page would else work out again at every rerun."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from cachetools import LRUCache

from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.intervals import Detections
from ssvd.detection.options import Detection
from ssvd.errors import InputError, StorageError
from ssvd.readers.discover import expand
from ssvd.readers.frames import Frames
from ssvd.readers.options import Reading
from ssvd.readers.source import Source
from ssvd.runner import Runner
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.storage.cache import Cache
from ssvd.storage.reviews import Reviews
from ssvd.ui import library
from ssvd.ui.access import root_of
from ssvd.ui.sources import Data

T = TypeVar("T")

_SCAN_BYTES, _MOST_SCANS = 192 * 2**20, 40
_LISTING_LASTS, _LISTING_SHARE = 10.0, 200  # seconds at least, and times as long as it took
_NOTHING: Any = object()


def _scan_store() -> LRUCache[Hashable, EventScan]:
    least = _SCAN_BYTES // _MOST_SCANS
    return LRUCache(_SCAN_BYTES, lambda scan: min(max(scan.nbytes, least), _SCAN_BYTES))


_FINISHED = _scan_store()
"""Complete scans, which all tabs share, as they do their flags."""
_DETECTIONS: WeakKeyDictionary[EventScan, LRUCache[Hashable, Any]] = WeakKeyDictionary()
_LOCK = threading.Lock()  # jobs and downloads run in other threads


def _kept(store: LRUCache[Hashable, Any], key: Hashable, make: Callable[[], T]) -> T:
    with _LOCK:
        value: T = store.get(key, _NOTHING)
    if value is _NOTHING:
        value = make()
        with _LOCK:
            store[key] = value
    return value


class TabRunner(Runner):
    """Its data is a `Data`. It scores nothing itself: a job does that, in the background."""

    def __init__(self) -> None:
        super().__init__(Cache(enabled=False))  # a cache serves one thread, so each step opens one
        self._scans = _scan_store()
        self._recent: LRUCache[Hashable, Any] = LRUCache(128)
        self._listed: LRUCache[Data, tuple[float, tuple[Source, ...]]] = LRUCache(16)
        self._held: LRUCache[Hashable, Any] = LRUCache(24)
        """The library is shared and small, and a survey would push out what this tab shows."""

    def open(self, data: Data, reading: Reading) -> Frames:
        """Open a recording. A folder is listed again now and then."""
        now = time.monotonic()
        due, sources = self._listed.get(data, (-1.0, ()))
        if now > due:
            found = data.uploaded() if data.path is None else expand(data.path, root_of(data.path))
            sources = tuple(sorted(found, key=lambda source: source.name))
            lasts = max(_LISTING_LASTS, _LISTING_SHARE * (time.monotonic() - now))
            self._listed[data] = (now + lasts, sources)
        key = (data.name, sources, reading)
        return _kept(self._held, key, lambda: library.opened(*key))

    def list_again(self, data: Data) -> None:
        """Make the next `open` look for new files."""
        self._listed.pop(data, None)

    def prepare(self, frames: Frames, preparation: Preparation) -> Prepared:
        """Prepare frames through the shared cache."""
        key = (frames, preparation)
        return _kept(self._held, key, lambda: library.prepared(*key))

    def scan_of(self, prepared: Prepared, scoring: Scoring) -> EventScan:
        """Return a scan, with whatever of it has been scored here, or finished in any tab."""
        key = (prepared, scoring.resolved(prepared.shape))
        with _LOCK:
            if key not in self._scans:
                alike = (scan for scan in self._scans.values() if scan.prepared is prepared)
                calibrated = next((scan.calibrated for scan in alike if not scan.problems), None)
                self._scans[key] = _FINISHED.get(key) or EventScan(prepared, scoring, calibrated)
            return self._scans[key]

    def complete(self, scan: EventScan, direction: str) -> None:
        """Share a scan that its job has finished. Damage is not shared: it may pass."""
        if not scan.change(direction).complete:  # the settings have changed this very moment
            raise InputError(f"{scan.prepared.frames.name}: it is still being scored.")
        if scan.complete and not scan.problems:
            with _LOCK:
                _FINISHED[scan.prepared, scan.scoring] = scan

    def detect(self, scan: EventScan, detection: Detection) -> Detections:
        """Return the flags, which may come before the objective is scored."""
        search = partial(detect_events, scan, detection)
        if not scan.complete:
            return self.remembered(("early", scan, detection), search)

        def through_the_cache() -> Detections:
            with contextlib.suppress(StorageError), library.open_cache() as cache:
                return Runner(cache).detect(scan, detection)
            return search()  # the scan has reported the cache's trouble

        with _LOCK:
            recent = _DETECTIONS.setdefault(scan, LRUCache(8))
        return _kept(recent, detection, through_the_cache)

    def reviews(self, frames: Frames) -> Reviews:
        """Return the reviews of some frames."""
        return _kept(self._held, ("reviews", frames), lambda: library.reviews_of(frames))

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what ``make`` returned for this key lately, or call it."""
        return _kept(self._recent, key, make)
