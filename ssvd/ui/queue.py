"""The events of a survey's recordings, or of the one that is open, as one list."""

from __future__ import annotations

import json
import threading
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from cachetools import LRUCache

from ssvd.errors import InputError
from ssvd.export import pictures
from ssvd.result import Result
from ssvd.results.events import strongest
from ssvd.results.notes import notes_on
from ssvd.results.tables import interval_rows
from ssvd.storage import recordings, review_log
from ssvd.surveys import Surveyed
from ssvd.ui.jobs import Job
from ssvd.ui.messages import explain
from ssvd.ui.rows import bench_rows
from ssvd.ui.session import Session
from ssvd.ui.sources import Data


@dataclass(frozen=True)
class SurveyEntry:
    """What a survey keeps of a recording, without its frames or its scores."""

    data: Data
    surveyed: Surveyed
    bench: list[dict[str, Any]] = field(default_factory=list)
    """Its rows for the workbench."""
    about: str = ""
    thumbnail: bytes = b""
    frames: frozenset[str] = frozenset()
    """The keys by which reviews point at its frames."""
    edits: tuple[int, ...] = ()
    """The numbers of the edits that it has in it."""
    offered_start: str | None = None
    """The date and time in its name, if it has no times."""


_KEPT: LRUCache[Hashable, SurveyEntry] = LRUCache(4000)
_LOCK = threading.Lock()


def _key(name: str, data: Data) -> Hashable:
    return name, data, data.version, json.dumps(recordings.recall(data.key))


def _edits(log: list[review_log.LogEntry], frames: frozenset[str]) -> tuple[int, ...]:
    return tuple(e.number for e in log if any(anchor.key in frames for anchor in e.anchors))


def _listing(session: Session, name: str, result: Result) -> SurveyEntry:
    prepared, data = result.prepared, session.work.data
    event = strongest([e for e in result.events if prepared.covers(e.peak)])
    look, times = session.work.look, (pictures.frame_time(prepared, i) for i in (0, -1))
    extent = "" if prepared.utc is None else ", {} to {}".format(*times)
    return SurveyEntry(
        data,
        Surveyed(name, interval_rows(result), notes_on(result)),
        bench_rows(result, data, name if session.work.survey else ""),
        f"{len(prepared):,} frames{extent}",
        session.runner.remembered(
            ("thumbnail", prepared, event and (event.peak, event.place), look),
            lambda: pictures.thumbnail(session.painter(), event),
        ),
        offered_start=prepared.frames.start_in_name if prepared.utc is None else None,
    )


def _made(view: Session, name: str, job: Job | None = None) -> SurveyEntry:
    """Scan a recording, as far as the cache does not have it, and keep its listing."""
    data = view.work.data
    key, log = _key(name, data), review_log.read()
    try:
        listing = _listing(view, name, view.finished(job))
        frames = view.reviews().frame_keys
        listing = replace(listing, frames=frames, edits=_edits(log, frames))
    except InputError as error:
        listing = SurveyEntry(data, Surveyed(name, problem=explain(error)))
    with _LOCK:
        _KEPT[key] = listing
    return listing


def listings(session: Session) -> dict[str, SurveyEntry | None]:
    """Return each recording's listing by its name; None for one that is still to be scanned."""
    found: dict[str, SurveyEntry | None] = {}
    log = session.runner.remembered(("log", review_log.stamp()), review_log.read)
    for name, data in session.recordings().items():
        with _LOCK:
            listing = _KEPT.get(_key(name, data)) if session.work.survey else None
        sound = not (listing and listing.surveyed.problem)
        if data == session.work.data and sound and (result := _open_result(session, listing)):
            listing = _listing(session, name, result)
        elif listing and listing.edits != _edits(log, listing.frames):
            listing = _made(session.viewing(data), name)
        found[name] = listing
    return found


def _open_result(session: Session, listing: SurveyEntry | None) -> Result | None:
    """A recording that the survey has scanned comes from the cache, which is worth a short wait."""
    try:
        if listing and not session.is_scanned():
            session.scanning().wait(20)
        return session.result()
    except InputError:
        if session.work.survey is None:
            raise
        return None


def surveying(session: Session) -> Job | None:
    """Start to scan the recordings that lack a listing, and return that job; None if none does."""
    with _LOCK:
        keys = {name: _key(name, data) for name, data in session.recordings().items()}
        left = {
            name: data for name, data in session.recordings().items() if keys[name] not in _KEPT
        }
    if session.work.survey is None or not left:
        return None

    def work(job: Job) -> bool:
        job.steps_in_all, job.steps_done = len(keys), len(keys) - len(left)
        for name, data in left.items():
            if keys[name] not in _KEPT:
                _made(session.viewing(data, apart=True), name, job)
            job.advance()
        return True

    job = session.jobs.run("survey", tuple(keys.values()), work)
    if job.result and not job.running and any(key not in _KEPT for key in keys.values()):
        session.jobs.stop("survey")  # a file changed while it was scanned
    return job


def surveyed(session: Session) -> list[Surveyed]:
    """Return every recording as it stands now, whatever that takes."""
    recordings = session.recordings()
    return [
        (listing or _made(session.viewing(recordings[name], apart=True), name)).surveyed
        for name, listing in listings(session).items()
    ]
