"""One tab's state: its workspace, its scans and its background jobs."""

from __future__ import annotations

import contextlib
import copy
import math
import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ssvd import pipeline
from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval
from ssvd.errors import InputError, StorageError
from ssvd.export.painting import Painter
from ssvd.measuring.channels import Channel
from ssvd.readers.frames import Frames
from ssvd.request import ExtraChannel, Request
from ssvd.result import Result
from ssvd.results.events import strongest
from ssvd.results.references import References
from ssvd.scoring.prepare import Prepared
from ssvd.settings import Settings
from ssvd.storage import recordings
from ssvd.storage.fetched import Fetched
from ssvd.storage.reviews import Reviews
from ssvd.storage.settings_file import Attached
from ssvd.ui import library
from ssvd.ui.access import root_of
from ssvd.ui.jobs import Job, Jobs, run_scan
from ssvd.ui.runner import TabRunner
from ssvd.ui.sources import Data, pairs, store_upload
from ssvd.ui.workspace import Done, Workspace


@dataclass
class Refusal:
    """An error from a control. It stays on its page until the user does something else."""

    message: str
    typed: tuple[str, Any] | None = None
    """The name of the text box that was refused, and what it holds."""
    page: str | None = None
    """The page that has shown it."""


class Session:
    """Get it from `tabs.current`."""

    def __init__(self, work: Workspace, watched: Callable[[], bool]) -> None:
        self.work, self.token = work, secrets.token_hex(12)
        self.wanted_page: str | None = None
        """A page that a control has asked to go to."""
        self.typed_clocks: dict[Data, tuple[str, float | None]] = {}
        """Start times and cadences that cannot be used yet."""
        self.refusal: Refusal | None = None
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
        self.fetch_form: dict[str, Any] = {}
        """What has been chosen or typed of the next fetch."""
        self.fetch_notes: tuple[Data, list[str]] | None = None
        """What the last fetch had to say, and of which recording."""
        self.tool = "Box"
        """What a drag or a click on the Measure page's picture makes."""
        self.ticks: list[tuple[int, int]] = []
        """The pixels that have been clicked for a scale."""
        self.correcting: str | None = None
        """The slit whose front is being clicked."""
        self.undone: list[Done] = []
        """The decisions that can be redone, the latest last."""
        self.orders_done: deque[str] = deque(maxlen=256)
        """The browser's latest orders, which it may send again. ``deciding`` guards them."""
        self.deciding = threading.Lock()
        self.watched, self.runner, self.jobs = watched, TabRunner(), Jobs(watched)
        self._unread = False
        self._stamp: object = None
        self._saved: Workspace | None = None
        self._approved: EventScan | None = None

    def get(self, name: str) -> Any:
        """Return an option, a choice in the Matrix lab, or a field of the workspace."""
        return self.work.get(name)

    def set(self, **changes: Any) -> None:
        """Change whatever `get` can return. Nothing changes if a value is refused."""
        with recordings.EDITING:
            self.refresh()
            before, self.work = self.work, self.work.changed(**changes)
            if changes.get("threshold") is not None:
                self.work = replace(self.work, threshold_for=self.objective_name())
            self.save(before)

    def edit(self, name: str, change: Callable[[Any], Any]) -> None:
        """Set something to a function of its latest value, which another tab may have given it."""
        with recordings.EDITING:
            self.refresh()
            self.set(**{name: change(self.get(name))})

    def refresh(self) -> None:
        """Take over what other tabs have said of the recording, such as its times and boxes."""
        key = self.work.data.key
        if (stamp := (key, recordings.stamp(key))) != self._stamp and not self._unread:
            if stamp[1] is not None:
                self.work = self.work.with_shared_of(self.work.on(self.work.data))
            self._stamp = stamp

    @contextlib.contextmanager
    def editing(self, data: Data) -> Iterator[None]:
        """Make the edits inside go to a recording, even if another has been opened meanwhile."""
        shown = self.work
        if data == shown.data:
            yield
            return
        self.work = shown.on(data)
        try:
            yield
        finally:
            if self.work.data == data:
                self.work = self.work.with_recording_of(shown)
                self.save()

    def objective_name(self) -> str:
        """Return text that differs whenever the objective's values could."""
        settings = self.settings()
        reading, sizes = settings.reading, settings.scoring.resolved(self.prepared().shape)
        values = (sizes, settings.preparation, reading.channel, reading.per_second)
        return repr(values) + reading.score_key(without=("channel", "per_second"))

    def save(self, before: Workspace | None = None) -> None:
        """Keep the workspace for a reload, and let the recording remember what has changed.

        Data that has yet to open is not kept. The dashboard works on even if nothing can be.
        """
        if self._unread:
            try:
                self.frames()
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
        if found := library.fetched_channels(data, root_of(data.path)):
            self._open_fetched(*found)
        else:
            self._open(data, as_one=as_one)

    def _open_fetched(self, channels: list[Data], fetched: Fetched) -> None:
        """What came with the pictures is added the first time. After that it is the user's."""
        main, *others = channels
        is_new = not recordings.recall(main.key)
        self._open(main, as_one=True)
        if is_new:
            self.set(settings=fetched.settings, channels=tuple(map(ExtraChannel, others)))
            self.attach(fetched.files)

    def attach(self, files: Attached) -> None:
        """Add lists and flux to the recording's own."""
        for field, given in zip(("catalogue", "goes"), files, strict=True):
            self.add_uploads(field, [store_upload(*file) for file in given])

    def add_uploads(self, field: str, uploads: Sequence[tuple[str, str]]) -> None:
        """Add lists to the "catalogue", or flux to "goes"."""
        self.edit(field, lambda had: sum(dict([*pairs(had), *uploads]).items(), ()) or None)

    def _open(self, data: Data, *, as_one: bool) -> None:
        self.runner.list_again(data)
        several = {} if as_one else self._recordings_of(data)
        last = self.work.previous if self._unread else self.work.survey or self.work.data
        first = next(filter(self._opens, several.values()), None) if several else None
        first = self.work.data if self.work.data in several.values() else first
        try:
            self.viewing(first or next(iter(several.values()), data)).frames()
            unread = False
        except InputError as error:  # an option may let it open, and those are offered
            unread = error.option is not None
            if not unread:
                raise
        self._change_to(first or next(iter(several.values()), data))
        previous = self.work.previous if last == data else last
        self.work = replace(
            self.work, survey=data if several else None, previous=previous, from_top=bool(several)
        )
        self._unread, self.wanted_page = unread, "survey" if several else None
        if not several:
            self.jobs.stop("survey")
        self.save()

    def switch(self, data: Data) -> None:
        """Go to another recording of the survey."""
        self._change_to(data)
        self.work = replace(self.work, from_top=False)
        self.save()

    def _change_to(self, data: Data) -> None:
        if data != self.work.data:
            self.jobs.stop(*self.jobs.started.keys() - {"survey", "fetch"})
            self.work, self.reviewing, self.candidate = self.work.on(data), None, None
            self.ticks, self.correcting = [], None
            self.jump += 1

    def _opens(self, data: Data) -> bool:
        with contextlib.suppress(InputError):
            return bool(self.viewing(data).frames())
        return False

    def viewing(self, data: Data, *, apart: bool = False) -> Session:
        """Return a session on another recording, to read from. ``apart``, it shares no scans."""
        if data == self.work.data:
            return Session(self.work, self.watched) if apart else self
        view = Session(self.work, self.watched) if apart else copy.copy(self)
        view.work, view.jobs = self.work.on(data), Jobs(self.watched)
        return view

    def recordings(self) -> dict[str, Data]:
        """Return the survey's recordings by name, or else the one that is open."""
        several = self._recordings_of(self.work.survey) if self.work.survey else {}
        return several or {self.work.data.name: self.work.data}

    def _recordings_of(self, data: Data) -> dict[str, Data]:
        key = ("recordings", data, data.version)
        return self.runner.remembered(key, lambda: library.recordings_of(data, root_of(data.path)))

    def go_to(self, frame: int) -> None:
        """Put a frame on show."""
        self.jump += 1
        self.set(frame=frame)

    def frames(self) -> Frames:
        """Return the frames of the open recording."""
        return self.runner.open(self.work.data, self.work.settings.reading)

    def prepared(self) -> Prepared:
        """Return the frames as they are scored."""
        return self.runner.prepare(self.frames(), self.work.settings.preparation)

    def reviews(self) -> Reviews:
        """Return the reviews of the open recording."""
        return self.runner.reviews(self.frames())

    def request(self) -> Request:
        """Return what this tab asks for."""
        work, remarks = self.work, list[str]()
        try:
            files = self.runner.remembered((work.catalogue, work.labels, work.goes), work.files)
        except InputError as error:
            files, remarks = Attached(), [error.problem]
        return Request(
            work.data,
            self.settings(),
            files,
            work.other_channels(),
            is_lenient=True,
            remarks=tuple(remarks),
        )

    def references(self) -> tuple[References, list[str]]:
        """Return the lists and the X-ray curve, and what is amiss with them."""
        return pipeline.references_for(self.request(), self.prepared(), self.runner)

    def channels(self) -> tuple[tuple[Channel, ...], list[str]]:
        """Return the channels, the main one first, and what was assumed or left out."""
        return pipeline.channels_for(self.request(), self.frames(), self.runner)

    def painter(self) -> Painter:
        """Return what draws the frames."""
        return library.painter(self.prepared(), self.work.look)

    def settings(self) -> Settings:
        """Return the settings in force: sizes are reduced to fit the frames."""
        settings = self.work.settings
        fitted = settings.scoring.fitted(self.prepared().shape)
        return replace(settings.changed(names=self.work.names()), scoring=fitted)

    def scan(self) -> EventScan:
        """Return the scan for the settings in force."""
        return self.runner.scan_of(self.prepared(), self.settings().scoring)

    def scanning(self) -> Job:
        """Return the current scan's job. Asking starts it, and stops that of other settings."""
        scan = self.scan()
        direction = self.get("direction")
        options: dict[str, Any] = {"first": self.index(), "approved": scan is self._approved}
        return self.jobs.run(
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
        self.jobs.stop("scan")

    def finished(self, job: Job | None = None) -> Result:
        """Like `result`, but score what is left first. ``job`` is the one that asks, if any."""
        self.refresh()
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
        return self._run(self.request()) if self.is_scanned() else None

    def flags(self) -> Result | None:
        """Like `result`, but as soon as there are flags, and without reading any frame."""
        return (
            self._run(replace(self.request(), measures_light=False)) if self.has_flags() else None
        )

    def _run(self, request: Request) -> Result:
        result = pipeline.run(request, self.runner)
        compared = self.jobs.get("comparison", (result.prepared, self.work.comparisons))
        return replace(result, comparisons=(compared and compared.result) or {})

    def index(self) -> int:
        """Return the index on show: the user's choice, or else the strongest event's peak."""
        frame = self.work.frame
        if frame is None:
            with contextlib.suppress(InputError):
                if (result := self.flags()) and (event := strongest(result.events)):
                    frame = event.peak
        return len(self.prepared()) // 2 if frame is None else self.prepared().index(frame)
