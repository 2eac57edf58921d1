"""One tab's state: its workspace, its scans and its background jobs."""

from __future__ import annotations

import contextlib
import dataclasses
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st
from cachetools import LRUCache
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ssvd.analysis.detection.locate import Places
from ssvd.analysis.intervals import Interval
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import SECTIONS, Scoring, Settings
from ssvd.errors import InputError, StorageError
from ssvd.export.contrast import Contrast, Look
from ssvd.pipeline import flux_for, labels_for, new_scan, result_of
from ssvd.readers.discover import expand
from ssvd.readers.options import Reading
from ssvd.readers.source import Source
from ssvd.results.events import strongest
from ssvd.results.references import References
from ssvd.results.result import Result
from ssvd.ui import library
from ssvd.ui.access import root_for
from ssvd.ui.jobs import Job, Purpose, run_scan
from ssvd.ui.workspace import Data, Workspace, contents, restore, tidy

T = TypeVar("T")

_SCAN_BYTES = 192 * 2**20
_LOOK = {field.name for field in dataclasses.fields(Look)}


def _size(scan: Scan) -> int:
    """At least a share of the whole, so that the number of scans is bounded too."""
    return min(max(scan.nbytes, _SCAN_BYTES // 40), _SCAN_BYTES)


class Session:
    """Get it from `current`."""

    def __init__(self, work: Workspace, watched: Callable[[], bool]) -> None:
        self.work, self.previous, self.token = work, work, secrets.token_hex(12)
        self.message: str | None = None
        """An error from a control, to show once."""
        self.changed = False
        """Whether a control has acted since the page was last drawn."""
        self.editions: dict[str, int] = {}
        """How often each widget has been replaced."""
        self.jump = 0
        """Counts the times that something other than the player has chosen the frame."""
        self.player_drawn = False
        self.reviewing: str | None = None
        """The key of the review that the workbench is on."""
        self.candidate: Interval | None = None
        """The unflagged event that the user last asked to see."""
        self.orders_done: deque[str] = deque(maxlen=256)
        """The workbench's latest orders, which it may send again. ``deciding`` guards them."""
        self.deciding = threading.Lock()
        self._watched, self._lock = watched, threading.Lock()
        self._scans: LRUCache[Hashable, Scan] = LRUCache(_SCAN_BYTES, _size)
        self._memo: LRUCache[Hashable, Any] = LRUCache(64)
        self._jobs: dict[Purpose, Job] = {}
        self._listed: tuple[Data, float, tuple[Source, ...]] | None = None
        self._saved: Workspace | None = None
        self._approved: Scan | None = None

    def get(self, name: str) -> Any:
        """Return a setting, a field of the look, a field of the lab, or one of the workspace."""
        if name in SECTIONS:
            return self.work.settings.get(name)
        if name.startswith("lab."):
            return self.work.lab.get(name)
        return getattr(self.work.look if name in _LOOK else self.work, name)

    def set(self, **changes: Any) -> None:
        """Change whatever `get` can return. Nothing changes if a value is refused."""
        settings = {name: changes.pop(name) for name in list(changes) if name in SECTIONS}
        look = {name: changes.pop(name) for name in list(changes) if name in _LOOK}
        lab = {name: changes.pop(name) for name in list(changes) if name.startswith("lab.")}
        work = replace(self.work, **changes)
        self.work = replace(
            work,
            settings=work.settings.changed(**settings),
            look=replace(work.look, **look),
            lab=work.lab | lab,
        )
        self.save()

    def save(self) -> None:
        """Keep the workspace for a reload. The dashboard works on even if it cannot be kept."""
        if self.work != self._saved:
            self._saved = self.work
            with contextlib.suppress(StorageError):
                self.work.save(self.token)

    def open(self, data: Data) -> None:
        """Change the data. Settings that only made sense for the old data are reset."""
        with contextlib.suppress(InputError):
            self.opened()
            self.previous = self.work
        old = self.work.settings
        detection = replace(
            old.detection, method="adaptive", threshold=None, quiet=None, curve="both"
        )
        settings = Settings(scoring=old.scoring, detection=detection)
        self._listed = None
        self.stop_all()
        self.set(data=data, settings=settings, pins=(), frame=None, labels="", axis="Frames")

    def go_to(self, frame: int) -> None:
        """Put a frame on show."""
        self.jump += 1
        self.set(frame=frame)

    def opened(self, reading: Reading | None = None) -> library.Opened:
        """Return the open data. A folder is listed again now and then, more seldom if large."""
        data, now = self.work.data, time.monotonic()
        if self._listed is None or self._listed[0] != data or now > self._listed[1]:
            sources = data.uploaded()
            if data.path is not None:
                sources = expand(data.path, root_for(data.path, st.get_option("server.address")))
            due = now + max(10, 200 * (time.monotonic() - now))
            self._listed = (data, due, tuple(sorted(sources, key=lambda source: source.name)))
        return library.opened(data.name, self._listed[2], reading or self.work.settings.reading)

    def prepared(self) -> Prepared:
        """Return the frames as they are scored."""
        return library.prepared(self.opened(), self.work.settings.preparation)

    def contrast(self) -> Contrast:
        """Return the contrast that pictures are drawn with."""
        return library.contrast(self.prepared(), self.work.look)

    def settings(self) -> Settings:
        """Return the settings in force: sizes are reduced to fit the frames."""
        settings = self.work.settings
        return replace(settings, scoring=settings.scoring.fitted(self.prepared().shape))

    def scan_of(self, prepared: Prepared, scoring: Scoring) -> Scan:
        """Return a scan, with whatever of it has been scored in this session."""
        key = (prepared, scoring.resolved(prepared.shape))
        with self._lock:
            if key not in self._scans:
                self._scans[key] = new_scan(prepared, scoring)
            return self._scans[key]

    def scan(self) -> Scan:
        """Return the scan for the settings in force."""
        return self.scan_of(self.prepared(), self.settings().scoring)

    def scanning(self) -> Job:
        """Return the current scan's job. Asking starts it, and stops that of other settings."""
        scan = self.scan()
        first, approved = self.index(), scan is self._approved
        return self.job(
            "scan", scan, lambda job: run_scan(job, scan, first=first, approved=approved)
        )

    def resume(self) -> None:
        """Go on with a scan that was stopped, or that waits to be started."""
        self._approved = self.scan()
        self.stop_job("scan")

    def job(self, purpose: Purpose, key: Hashable, work: Callable[[Job], Any]) -> Job:
        """Return the job for a purpose if it has this key; otherwise stop it and start ``work``."""
        job = self._jobs.get(purpose)
        if job is None or job.key != key or job.abandoned:
            self.stop_job(purpose)
            job = self._jobs[purpose] = Job(key, work, self._watched)
            job.wait(0.15)
        return job

    def job_if_started(self, purpose: Purpose, key: Hashable) -> Job | None:
        """Return the job for a purpose if it has this key; otherwise stop it."""
        if purpose in self._jobs and self._jobs[purpose].key != key:
            self.stop_job(purpose)
        return self._jobs.get(purpose)

    def stop_job(self, purpose: Purpose) -> None:
        """Stop the job for a purpose and drop it."""
        if job := self._jobs.pop(purpose, None):
            job.cancel.set()

    def stop_all(self) -> None:
        """Stop every job."""
        for purpose in list(self._jobs):
            self.stop_job(purpose)

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what ``make`` returned for this key lately, or call it."""
        if key not in self._memo:
            self._memo[key] = make()
        value: T = self._memo[key]
        return value

    def places(self, prepared: Prepared) -> Places:
        """Return the places that have been worked out on these frames."""
        return self.remembered(("places", prepared), dict)

    def references(self) -> tuple[References, list[str]]:
        """Return the list and the X-ray curve, and why either cannot be used with these frames."""
        prepared, work = self.prepared(), self.work
        problems = []

        def attempt(key: Hashable, read: Callable[[], Any]) -> Any:
            try:
                return self.remembered((prepared, key), read)
            except InputError as error:
                problems.append(str(error))
                return None

        typed = [(work.labels_name, work.labels.encode())] * bool(work.labels.strip())
        known = attempt(
            ("list", work.catalogue, work.labels),
            lambda: labels_for(prepared, contents(work.catalogue) or typed),
        )
        flux = attempt(("flux", work.goes), lambda: flux_for(prepared, contents(work.goes)))
        return References(known, flux), problems

    def result(self) -> Result | None:
        """Return the flags and reviews, or None while the scan is not complete."""
        scan, settings = self.scan(), self.settings()
        if not scan.complete:
            return None
        places = self.places(scan.prepared)
        references, problems = self.references()
        result = result_of(
            settings, scan, lambda: self.opened().reviews, self.remembered, places, references
        )
        result = replace(result, remarks=(*problems, *result.remarks))
        compared = self.job_if_started("comparison", (scan.prepared, self.work.comparisons))
        return replace(result, comparisons=(compared and compared.result) or {})

    def index(self) -> int:
        """Return the index on show: the user's choice, or else the strongest event's peak."""
        frame = self.work.frame
        if frame is None:
            with contextlib.suppress(InputError):
                if (result := self.result()) and (event := strongest(result.events)):
                    frame = event.interval.peak
        return len(self.prepared()) // 2 if frame is None else self.prepared().index(frame)


def current() -> Session:
    """Return this tab's session, restoring the workspace that the URL names."""
    if "session" not in st.session_state:
        context = get_script_run_ctx()
        name = context.session_id if context else ""

        def watched() -> bool:
            return not runtime.exists() or bool(runtime.get_instance().is_active_session(name))

        work = restore(st.query_params.get("w", "")) or Workspace()
        st.session_state["session"] = Session(work, watched)
        st.session_state["session"].save()
        tidy()
    session: Session = st.session_state["session"]
    return session
