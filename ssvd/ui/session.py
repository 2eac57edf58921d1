"""One tab's state: its workspace, its scans and its background jobs."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st
from cachetools import LRUCache
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.intervals import Detections, Interval
from ssvd.errors import InputError, StorageError
from ssvd.export.contrast import Contrast
from ssvd.export.options import Composition, Look
from ssvd.measuring.channels import Channel
from ssvd.pipeline import references_for, result_of
from ssvd.readers.discover import expand
from ssvd.readers.options import Reading
from ssvd.readers.source import Source
from ssvd.result import Result
from ssvd.results.events import strongest
from ssvd.results.references import References
from ssvd.scoring.options import Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.settings import SECTIONS, Settings
from ssvd.storage import recordings
from ssvd.storage.settings_file import Attached
from ssvd.ui import channels, library
from ssvd.ui.access import root_for
from ssvd.ui.jobs import Job, Purpose, run_scan
from ssvd.ui.workspace import Data, Workspace, contents, restore, tidy

T = TypeVar("T")

_NOTHING: Any = object()
_LOOK = {field.name for field in dataclasses.fields(Look)}
_COMPOSED = {field.name for field in dataclasses.fields(Composition)}


def _root(data: Data) -> Path | None:
    return None if data.path is None else root_for(data.path, st.get_option("server.address"))


class Session:
    """Get it from `current`."""

    def __init__(self, work: Workspace, watched: Callable[[], bool]) -> None:
        self.work, self.token = work, secrets.token_hex(12)
        self.wanted_page: str | None = None
        """A page that a control has asked to go to."""
        self.typed_clocks: dict[Data, tuple[str, float | None]] = {}
        """Start times and cadences that cannot be used yet."""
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
        """The id of the event that the workbench is on."""
        self.candidate: Interval | None = None
        """The unflagged event that the user last asked to see."""
        self.orders_done: deque[str] = deque(maxlen=256)
        """The workbench's latest orders, which it may send again. ``deciding`` guards them."""
        self.deciding = threading.Lock()
        self._watched, self._lock = watched, threading.Lock()
        self._scans: LRUCache[Hashable, EventScan] = library.scan_store()
        self._memo: LRUCache[Hashable, Any] = LRUCache(128)
        self._jobs: dict[Purpose, Job] = {}
        self._listed: LRUCache[Data, tuple[float, tuple[Source, ...]]] = LRUCache(16)
        self._held: LRUCache[Hashable, Any] = LRUCache(16)
        self._unread = False
        self._saved: Workspace | None = None
        self._approved: EventScan | None = None

    def get(self, name: str) -> Any:
        """Return a setting, or a field of the look, the composition, the lab or the workspace."""
        if name in SECTIONS:
            return self.work.settings.get(name)
        if name.startswith("lab."):
            return self.work.lab.get(name)
        if name in _COMPOSED:
            return getattr(self.work.composition, name)
        return getattr(self.work.look if name in _LOOK else self.work, name)

    def set(self, **changes: Any) -> None:
        """Change whatever `get` can return. Nothing changes if a value is refused."""
        settings = {name: changes.pop(name) for name in list(changes) if name in SECTIONS}
        look = {name: changes.pop(name) for name in list(changes) if name in _LOOK}
        lab = {name: changes.pop(name) for name in list(changes) if name.startswith("lab.")}
        composed = {name: changes.pop(name) for name in list(changes) if name in _COMPOSED}
        before = self.work
        work = replace(before, **changes)
        self.work = replace(
            work,
            settings=work.settings.changed(**settings),
            look=replace(work.look, **look),
            composition=replace(work.composition, **composed),
            lab=work.lab | lab,
        )
        if "threshold" in settings:
            self.work = replace(self.work, threshold_for=self.objective_name())
        self.save(before)

    def objective_name(self) -> str:
        """Return text that differs whenever the objective's values could."""
        settings = self.settings()
        sizes = settings.scoring.resolved(self.prepared().shape)
        return repr(
            (sizes, settings.preparation, settings.get("channel"), settings.get("per_second"))
        )

    def save(self, before: Workspace | None = None) -> None:
        """Keep the workspace for a reload, and let the recording remember what has changed.

        Data that has yet to open is not kept. The dashboard works on even if nothing can be.
        """
        if self._unread:
            try:
                self.opened()
            except InputError:
                return
            self._unread, before = False, self.work.on(self.work.data)
        with contextlib.suppress(StorageError):
            if before is not None and before.data == self.work.data:
                self.work.remember(before)
            if self.work != self._saved:
                self._saved = self.work
                self.work.save(self.token)

    def open(self, data: Data, *, as_one: bool = False) -> None:
        """Open a recording, or several as a survey. Data that cannot be read changes nothing."""
        self._listed.pop(data, None)
        several = {} if as_one else self._recordings_of(data)
        last = self.work.previous if self._unread else self.work.survey or self.work.data
        first = next(filter(self._opens, several.values()), None) if several else None
        first = self.work.data if self.work.data in several.values() else first
        try:
            self.viewing(first or next(iter(several.values()), data)).opened()
            unread = False
        except InputError as error:  # an option may let it open, and those are offered
            unread = error.option is not None
            if not unread:
                raise
        self._change_to(first or next(iter(several.values()), data))
        previous = self.work.previous if last == data else last
        self.work = replace(self.work, survey=data if several else None, previous=previous)
        self._unread, self.wanted_page = unread, "survey" if several else None
        if not several:
            self.stop_job("survey")
        self.save()

    def switch(self, data: Data) -> None:
        """Go to another recording of the survey."""
        self._change_to(data)
        self.save()

    def _change_to(self, data: Data) -> None:
        if data != self.work.data:
            for purpose in set(self._jobs) - {"survey"}:
                self.stop_job(purpose)
            self.work, self.reviewing, self.candidate = self.work.on(data), None, None

    def _opens(self, data: Data) -> bool:
        with contextlib.suppress(InputError):
            return bool(self.viewing(data).opened())
        return False

    def viewing(self, data: Data, *, apart: bool = False) -> Session:
        """Return a session on another recording, to read from. ``apart``, it shares no scans."""
        if data == self.work.data:
            return Session(self.work, self._watched) if apart else self
        view = Session(self.work, self._watched) if apart else copy.copy(self)
        view.work, view._jobs = self.work.on(data), {}
        return view

    def recordings(self) -> dict[str, Data]:
        """Return the survey's recordings by name, or else the one that is open."""
        several = self._recordings_of(self.work.survey) if self.work.survey else {}
        return several or {self.work.data.name: self.work.data}

    def _recordings_of(self, data: Data) -> dict[str, Data]:
        key = ("recordings", data, data.version)
        return self.remembered(key, lambda: library.recordings_of(data, _root(data)))

    def share_settings(self) -> None:
        """Give every recording this one's sizes, flagging and lists, but not its frame numbers."""
        mine = self.work.settings
        detection = replace(mine.detection, method="adaptive", threshold=None, quiet=None)
        for data in set(self.recordings().values()) - {self.work.data}:
            before = self.work.on(data)
            settings = replace(before.settings, scoring=mine.scoring, detection=detection)
            lists = {"catalogue": self.work.catalogue, "goes": self.work.goes}
            replace(before, settings=settings, **lists).remember(before)  # type: ignore[arg-type]

    def go_to(self, frame: int) -> None:
        """Put a frame on show."""
        self.jump += 1
        self.set(frame=frame)

    def opened(self, reading: Reading | None = None, data: Data | None = None) -> library.Opened:
        """Return the open data, or other. A folder is listed again now and then."""
        data, now = data or self.work.data, time.monotonic()
        due, sources = self._listed.get(data, (-1.0, ()))
        if now > due:
            found = data.uploaded() if data.path is None else expand(data.path, _root(data))
            sources = tuple(sorted(found, key=lambda source: source.name))
            self._listed[data] = (now + max(10, 200 * (time.monotonic() - now)), sources)
        return self._holding(
            library.opened, data.name, sources, reading or self.work.settings.reading
        )

    def prepared(self) -> Prepared:
        """Return the frames as they are scored."""
        return self._holding(library.prepared, self.opened().frames, self.work.settings.preparation)

    def _holding(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """The library is shared and small, and a survey would push out what this tab shows."""
        return self._kept(self._held, arguments, lambda: make(*arguments))

    def observed(self) -> tuple[tuple[Channel, ...], tuple[str, ...]]:
        """Return the channels, the main one first, and why any cannot be used."""
        main, others, names = self.opened(), self.work.channels, self.get("names")
        key = ("channels", main, others, names, tuple(other.data.version for other in others))
        return self.remembered(key, lambda: channels.observed(main, others, names, self.opened))

    def contrast(self) -> Contrast:
        """Return the contrast that pictures are drawn with."""
        return library.contrast(self.prepared(), self.work.look)

    def settings(self) -> Settings:
        """Return the settings in force: sizes are reduced to fit the frames."""
        settings = self.work.settings
        return replace(settings, scoring=settings.scoring.fitted(self.prepared().shape))

    def scan_of(self, prepared: Prepared, scoring: Scoring) -> EventScan:
        """Return a scan, with whatever of it has been scored here, or finished in any tab."""
        key = (prepared, scoring.resolved(prepared.shape))
        with self._lock:
            if key not in self._scans:
                alike = (scan for scan in self._scans.values() if scan.prepared is prepared)
                calibrated = next((scan.calibrated for scan in alike if not scan.problems), None)
                self._scans[key] = library.finished(key) or EventScan(prepared, scoring, calibrated)
            return self._scans[key]

    def scan(self) -> EventScan:
        """Return the scan for the settings in force."""
        return self.scan_of(self.prepared(), self.settings().scoring)

    def scanning(self) -> Job:
        """Return the current scan's job. Asking starts it, and stops that of other settings."""
        scan = self.scan()
        direction = self.get("direction")
        options: dict[str, Any] = {"first": self.index(), "approved": scan is self._approved}
        return self.job(
            "scan", (scan, direction), lambda job: run_scan(job, scan, direction, **options)
        )

    def has_flags(self) -> bool:
        """Return whether the curves that flag are complete."""
        scan, detection = self.scan(), self.work.settings.detection
        waits = "objective" in detection.flagging and not scan.complete
        return scan.change(detection.direction).complete and not waits

    def is_scanned(self) -> bool:
        """Return whether both curves are complete."""
        return self.scan().complete and self.has_flags()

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
        return self._kept(self._memo, key, make)

    def _kept(self, kept: LRUCache[Hashable, Any], key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:  # a download is made in another thread
            value: T = kept.get(key, _NOTHING)
        if value is _NOTHING:
            value = make()
            with self._lock:
                kept[key] = value
        return value

    def detections(self, settings: Settings, scan: EventScan) -> Detections:
        """Return the detections, which may come before the objective is scored."""
        if not scan.complete:
            early = partial(detect_events, scan, settings.detection)
            return self.remembered(("early", scan, settings.detection), early)
        return library.detections(settings, scan)

    def references(self) -> tuple[References, list[str]]:
        """Return the list and the X-ray curve, and why either cannot be used with these frames."""
        prepared, work = self.prepared(), self.work

        def read() -> tuple[References, list[str]]:
            typed = [(work.labels_name, work.labels.encode())] * bool(work.labels.strip())
            try:
                files = Attached(
                    tuple(contents(work.catalogue) or typed), tuple(contents(work.goes))
                )
            except InputError as error:
                return References(), [str(error)]
            return references_for(prepared, files)

        return self.remembered((prepared, work.catalogue, work.labels, work.goes), read)

    def finished(self, job: Job | None = None) -> Result:
        """Like `result`, but score what is left first. ``job`` is the one that asks, if any."""
        if not self.is_scanned():
            if job is not None:
                run_scan(job, self.scan(), self.get("direction"), step=0)
            else:
                job = self.scanning()
                job.wait(math.inf)
                if job.error is not None:
                    raise job.error
        if (result := self.result()) is None:
            raise InputError(f"{self.work.data.name}: its scan has been stopped. Resume it first.")
        return result

    def result(self) -> Result | None:
        """Return the flags and reviews, or None while the scan is not complete."""
        return self._result(photometry=True) if self.is_scanned() else None

    def flags(self) -> Result | None:
        """Like `result`, but as soon as there are flags, and without reading any frame."""
        return self._result(photometry=False) if self.has_flags() else None

    def _result(self, *, photometry: bool) -> Result:
        scan, settings = self.scan(), self.settings()
        if is_complete := scan.complete:
            library.share(scan)

        def remember(key: Hashable, make: Callable[[], Any]) -> Any:
            """Early events lack the objective, even if that has been completed meanwhile."""
            return self.remembered((is_complete, key), make)

        detections = self.detections(settings, scan)
        references, problems = self.references()
        result = result_of(
            settings,
            scan,
            detections,
            lambda: self.opened().reviews,
            remember,
            references,
            photometry=photometry,
        )
        observed, left_out = self.observed()
        result = replace(result, remarks=(*problems, *left_out, *result.remarks), channels=observed)
        compared = self.job_if_started("comparison", (scan.prepared, self.work.comparisons))
        return replace(result, comparisons=(compared and compared.result) or {})

    def index(self) -> int:
        """Return the index on show: the user's choice, or else the strongest event's peak."""
        frame = self.work.frame
        if frame is None:
            with contextlib.suppress(InputError):
                if (result := self.flags()) and (event := strongest(result.events)):
                    frame = event.peak
        return len(self.prepared()) // 2 if frame is None else self.prepared().index(frame)


def resumed(token: str, watched: Callable[[], bool]) -> Session:
    """Return a session on the workspace of a token, or else on the data that the server opens."""
    work = restore(token)
    session = Session(work or Workspace().on(Workspace().data), watched)
    if work is None:
        with contextlib.suppress(InputError):  # the page will say why
            session.open(session.work.data)
    elif not recordings.recall(work.data.key):  # it is from a release whose recordings forgot
        session.save(work.on(work.data))
    session.save()
    return session


def current() -> Session:
    """Return this tab's session, restoring the workspace that the URL names."""
    if "session" not in st.session_state:
        context = get_script_run_ctx()
        name = context.session_id if context else ""

        def watched() -> bool:
            return not runtime.exists() or bool(runtime.get_instance().is_active_session(name))

        st.session_state["session"] = resumed(st.query_params.get("w", ""), watched)
        tidy()
    session: Session = st.session_state["session"]
    return session
