"""Open data, binned frames and finished scans, which all sessions share."""

from __future__ import annotations

import contextlib
import threading
import uuid
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

from cachetools import LRUCache, cached

from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.intervals import Detections
from ssvd.detection.options import Detection
from ssvd.errors import InputError, StorageError
from ssvd.export.contrast import Contrast, contrast_for
from ssvd.export.options import Look
from ssvd.pipeline import Runner
from ssvd.readers.demo import demo
from ssvd.readers.discover import confined
from ssvd.readers.frames import Frames
from ssvd.readers.load import open_sources
from ssvd.readers.options import Reading
from ssvd.readers.recordings import are_recordings, recordings_in
from ssvd.readers.source import Source
from ssvd.scoring.frame_cache import FrameCache, Overflow
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.settings import Settings
from ssvd.solvers.blas import one_blas_thread
from ssvd.storage.cache import Cache
from ssvd.storage.database import NewerStoreError
from ssvd.storage.files import cache_folder
from ssvd.storage.reviews import Reviews
from ssvd.ui.workspace import Data

_SCAN_BYTES = 192 * 2**20
_FRAMES = FrameCache(384 * 2**20, Overflow(cache_folder))
one_blas_thread.__enter__()  # for as long as the server runs: its sessions share the cores


def open_cache() -> Cache:
    """Open the cache of scores. If a newer version owns it, work goes on without one."""
    try:
        return Cache()
    except NewerStoreError as error:
        cache = Cache(enabled=False)
        cache.notes.append(f"Scores are not being kept. {error}")
        return cache


@dataclass(eq=False)
class Opened:
    """Frames, and what is slow to work out about them."""

    frames: Frames
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @cached_property
    def reviews(self) -> Reviews:
        """The reviews of these frames."""
        with open_cache() as cache:
            return Reviews(self.frames, cache.digest)


@cached(LRUCache(6), lock=threading.Lock())
def opened(name: str, sources: tuple[Source, ...], reading: Reading) -> Opened:
    """Open files, or the demo if there are none. A changed file is opened anew."""
    if not sources:
        return Opened(demo(reading))
    with contextlib.suppress(StorageError), open_cache() as cache:  # the scan reports that
        return Opened(Runner(cache).open(name, sources, reading))
    return Opened(open_sources(name, sources, reading))


def recordings_of(data: Data, root: Path | None) -> dict[str, Data]:
    """Return the recordings in a folder or among uploads, by name; none if it is all one."""
    if data.path is None:
        several = len(data.uploads) > 1 and are_recordings(data.uploaded())
        return {upload[1]: Data(uploads=(upload,)) for upload in data.uploads} if several else {}
    with contextlib.suppress(InputError, OSError, ValueError):  # opening it as one will say why
        path = confined(root / data.path, root) if root else Path(data.path).expanduser()
        if path.is_dir() and path.absolute() not in (found := recordings_in([path], root)).values():
            return {name: Data(str(each)) for name, each in found.items() if len(found) > 1}
    return {}


@cached(LRUCache(16), lock=threading.Lock())
def prepared(frames: Frames, preparation: Preparation) -> Prepared:
    """Prepare frames through the shared cache."""
    return Prepared(frames, preparation, _FRAMES)


def scan_store() -> LRUCache[Hashable, EventScan]:
    """Return a place for scans. Each takes at least a share, so their number is bounded too."""
    return LRUCache(_SCAN_BYTES, lambda scan: min(max(scan.nbytes, _SCAN_BYTES // 40), _SCAN_BYTES))


_FINISHED, _SHARING = scan_store(), threading.Lock()
_DETECTIONS: WeakKeyDictionary[EventScan, LRUCache[Detection, Detections]] = WeakKeyDictionary()


def share(scan: EventScan) -> None:
    """Let other tabs have a complete scan, and so its flares. Damage is not shared: it may pass."""
    with _SHARING:
        if not scan.problems:
            _FINISHED[scan.prepared, scan.scoring] = scan


def finished(key: tuple[Prepared, Scoring]) -> EventScan | None:
    """Return a scan that was shared."""
    with _SHARING:
        return _FINISHED.get(key)


def detections(settings: Settings, scan: EventScan) -> Detections:
    """Flag a complete scan, through the cache if that can be used."""
    with _SHARING:
        recent = _DETECTIONS.setdefault(scan, LRUCache(8))
        found = recent.get(settings.detection)
    if found is None:
        with contextlib.suppress(StorageError), open_cache() as cache:  # the scan reports that
            found = Runner(cache).detections(settings, scan)
        found = found or detect_events(scan, settings.detection)
        with _SHARING:
            recent[settings.detection] = found
    return found


def contrast(frames: Prepared, look: Look) -> Contrast:
    """Return the contrast of a sequence."""
    return _contrast(frames, Look(stretch=look.stretch, low=look.low, high=look.high))


_contrast = cached(LRUCache(16), lock=threading.Lock())(contrast_for)
