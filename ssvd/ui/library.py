"""Open data and binned frames, which all sessions share.

They are keyed by the files' state and the settings. ``st.cache_data`` is not used, because it
hashes only a sample of a large array.
"""

from __future__ import annotations

import contextlib
import threading
import uuid
from pathlib import Path

from cachetools import LRUCache, cached

from ssvd.errors import InputError, StorageError
from ssvd.export.options import Look
from ssvd.export.painting import Painter
from ssvd.readers.demo import demo
from ssvd.readers.discover import confined
from ssvd.readers.frames import Frames, per_frames
from ssvd.readers.load import open_sources
from ssvd.readers.options import Reading
from ssvd.readers.recordings import are_recordings, recordings_in
from ssvd.readers.source import Source
from ssvd.runner import Runner
from ssvd.scoring.frame_cache import FrameCache, Overflow
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared
from ssvd.solvers.blas import one_blas_thread
from ssvd.storage.cache import Cache
from ssvd.storage.database import NewerStoreError
from ssvd.storage.fetched import Fetched, fetched_in
from ssvd.storage.files import cache_folder
from ssvd.storage.reviews import Reviews
from ssvd.ui.sources import Data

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


@cached(LRUCache(6), lock=threading.Lock())
def opened(name: str, sources: tuple[Source, ...], reading: Reading) -> Frames:
    """Open files, or the demo if there are none. A changed file is opened anew."""
    if not sources:
        return demo(reading)
    with contextlib.suppress(StorageError), open_cache() as cache:  # the scan reports that
        return Runner(cache).open_files(name, sources, reading)
    return open_sources(name, sources, reading)


@per_frames(1)
def token_of(frames: Frames) -> str:
    """Return text by which the browser tells these frames from all others."""
    return uuid.uuid4().hex


@cached(LRUCache(6), lock=threading.Lock())
def reviews_of(frames: Frames) -> Reviews:
    """Return the reviews of some frames, which takes hashing them."""
    with open_cache() as cache:
        return Reviews(frames, cache.digest)


def fetched_channels(data: Data, root: Path | None) -> tuple[list[Data], Fetched] | None:
    """Return a fetched folder's channels, the main one first, and its record."""
    if data.path is None:
        return None
    path = confined(root / data.path, root) if root else Path(data.path).expanduser()
    if (fetched := fetched_in(path)) is None:
        return None
    main, *others = (path / name for name in fetched.channels)
    return [Data(str(each)) for each in (main, *filter(Path.is_dir, others))], fetched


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


@cached(LRUCache(24), lock=threading.Lock())
def painter(frames: Prepared, look: Look) -> Painter:
    """Return a painter, which keeps the contrast that it has found."""
    return Painter(frames, look)
