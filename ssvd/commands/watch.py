"""``ssvd scan --watch``: follow a folder, and print each event as it opens and closes."""

from __future__ import annotations

import contextlib
import copy
import signal
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ssvd.commands.console import emit, note, shown, stdout_guarded
from ssvd.commands.ledger import Ledger
from ssvd.detection.curve import EventScan
from ssvd.detection.events import NothingScoredError, detect_events
from ssvd.detection.intervals import Detections, Interval
from ssvd.detection.options import Detection
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.errors import InputError
from ssvd.export.options import Composition, Look
from ssvd.export.tables import csv_text, rows_csv
from ssvd.pipeline import run
from ssvd.readers.discover import NoFramesError, expand, frame_files
from ssvd.readers.frames import Frames
from ssvd.readers.load import display_name, open_parts, open_sources
from ssvd.readers.part import DamagedError, DamagedFrames, FileFrames
from ssvd.readers.sequence import by_name
from ssvd.readers.source import Source, with_filename_in_errors
from ssvd.request import Request
from ssvd.result import Result
from ssvd.results.events import with_light
from ssvd.results.matching import annotated
from ssvd.results.merging import merged
from ssvd.results.references import References
from ssvd.results.tables import COLUMNS, interval_row
from ssvd.runner import Runner
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared
from ssvd.settings import Settings
from ssvd.storage.files import write_all

_POLL = 1.0
_PATIENCE = 60.0  # seconds for which an unchanged, unreadable file may still be half-written
_SETTLE = 3  # frames after an end before it is called; smoothing can still move it until then
_REST = 500  # times as long as a look takes


def _stamps(folders: Iterable[Path]) -> dict[Path, int | None]:
    stamps: dict[Path, int | None] = dict.fromkeys(folders)
    for folder in stamps:
        with contextlib.suppress(OSError):
            stamps[folder] = folder.stat().st_mtime_ns
    return stamps


def _folders_of(sources: Iterable[Source]) -> list[Path]:
    one_in_each = {source.name.rpartition("/")[0]: source for source in sources}
    return [source.path.parent for source in one_in_each.values()]


@dataclass
class _Look(Runner):
    """A runner for one look at the ``latest`` frames. Flags are soon outdated, and not cached."""

    latest: Prepared | None = None
    earlier: EventScan | None = None
    """The scan of the look before, if its frames had the same indices."""
    ledger: Ledger | None = None
    """If there is one, its closed events stand as they were printed."""

    def prepare(self, frames: Frames, preparation: Preparation) -> Prepared:
        return self.latest or Prepared(frames, preparation)

    def detect(self, scan: EventScan, detection: Detection) -> Detections:
        scan.places |= self.earlier.places if self.earlier else {}
        found = detect_events(scan, detection)
        return self.ledger.with_closed(found, scan.prepared.frames.shape) if self.ledger else found


class Watcher:
    """The state between two looks at a folder."""

    def __init__(self, folder: str, settings: Settings, runner: Runner) -> None:
        self._folder, self._settings, self._runner = folder, settings, runner
        self._first_seen: dict[Source, float] = {}
        self._parts: dict[Source, list[FileFrames]] = {}
        self._scanned: list[Source] = []
        self._folders: dict[Path, int | None] = {}
        self._rests_until = 0.0
        self.ledger = Ledger()
        self._frames: Frames | None = None
        self.result: Result | None = None
        """The latest look's, which may be of the last frames alone."""

    def may_rest(self, now: float) -> bool:
        """Return whether a look can be spared: nothing waits, and no file has come or gone.

        A file that is rewritten in place leaves its folder as it was, so the rest has an end.
        """
        return now < self._rests_until and _stamps(self._folders) == self._folders

    def look(self, now: float) -> list[tuple[str, Interval]]:
        """Score what has arrived whole, and return the events that opened or closed."""
        began, folders = (
            time.monotonic(),
            _stamps([Path(self._folder).expanduser(), *self._folders]),
        )
        ready = self._ready(now)
        idle = bool(ready) and ready == self._scanned
        self._folders = _stamps(_folders_of(ready)) | folders
        self._rests_until = now + idle * _REST * (time.monotonic() - began)
        if not ready or idle:
            return []
        try:
            return self._score(ready)
        except InputError:
            if all(source == replace(source, version=()) for source in ready):
                raise
            return []  # a file went away or changed meanwhile; the next look does without it

    def _score(self, ready: list[Source]) -> list[tuple[str, Interval]]:
        settings, preparation = self._settings, self._settings.preparation
        known = {source: list(map(copy.copy, parts)) for source, parts in self._parts.items()}
        frames = open_sources(display_name(self._folder), ready, settings.reading, lambda *_: known)
        compared = preparation.stride * preparation.lag if preparation.difference != "none" else 0
        if len(frames) <= preparation.first + compared:
            return []
        prepared = Prepared(frames, preparation)
        first_new, number_now = _changes(self._frames, frames)
        first_judged = self._first_judged(prepared, first_new, number_now)
        # A scene's own frames are found usable among the section before them.
        shown_from = max(0, first_judged - THRESHOLDS.reference - THRESHOLDS.section)
        quiet = settings.detection.quiet if settings.detection.method == "quiet" else None
        earlier = self.result.scan if self.result and not (shown_from or number_now) else None
        result = None
        with contextlib.suppress(NothingScoredError):
            if not quiet or prepared.numbers[-1] >= quiet[1]:
                result = self._run(frames, latest=prepared.from_index(shown_from), earlier=earlier)
        if number_now is not None:
            self.ledger.renumber(number_now)
        self._scanned, self._frames, self.result = ready, frames, result
        if result is None:
            return []
        settled = prepared.numbers.item(max(0, len(prepared) - 1 - _SETTLE))
        judged = range(prepared.numbers.item(first_judged) if shown_from else 0, settled + 1)
        return list(self.ledger.news(result, judged))

    def _run(self, frames: Frames, **look: Any) -> Result:
        result = run(Request(frames, self._settings), _Look(**vars(self._runner), **look))
        self._runner = replace(self._runner, progress=partial(shown, hidden=True))
        return result

    def _first_judged(self, prepared: Prepared, first_new: int, number_now: _Numbering) -> int:
        """Return the index of the first section that new frames can have changed.

        Earlier ones need not be looked at again, so an arrival costs the same in any folder. But
        the objective's rule depends on the whole curve.
        """
        if "objective" in self._settings.detection.flagging:
            return 0
        if (first_open := self.ledger.first_open(first_new)) < first_new and number_now:
            first_open = number_now(first_open) or 0
        index = max(0, prepared.index(first_open) - THRESHOLDS.track)
        return index // THRESHOLDS.section * THRESHOLDS.section

    def finish(self) -> Result | None:
        """Return the result for the whole folder, with every closed event as it was printed.

        Files that wait behind a half-written one are scored too, and that one becomes a gap.
        """
        with contextlib.suppress(InputError, KeyboardInterrupt):
            files = by_name(frame_files(self._folder, expand(self._folder))[0], lambda s: s)
            waiting = [source for source in files if source not in self._parts]
            if set(files) > set(self._scanned) and len(waiting) > 1:
                self._settings = self._settings.changed(skip_damaged=True)
                self._score(files)
        with contextlib.suppress(InputError, KeyboardInterrupt):
            if self.result and not any(source.has_changed() for source in self._scanned):
                return self._run(self.result.frames, ledger=self.ledger)
        return self.result and replace(self.result, events=self.ledger.events())

    def _ready(self, now: float) -> list[Source]:
        """Return the files that have not changed since the last look, and can be read."""
        try:
            files = frame_files(self._folder, expand(self._folder))[0]
        except NoFramesError:
            return []
        before, ready = self._first_seen, []
        self._first_seen = {source: before.get(source, now) for source in files}
        self._parts = {s: part for s, part in self._parts.items() if s in self._first_seen}
        for source in by_name(files, lambda source: source):
            if source not in before or not (source in self._parts or self._opens(source, now)):
                break  # later frames wait too, or their numbers would shift
            ready.append(source)
        scanned = set(self._scanned)
        held_back = scanned.intersection(files).difference(ready)
        has_news = len(ready) == len(files) or not scanned.issuperset(ready)
        return ready if has_news and not held_back else []

    def _opens(self, source: Source, now: float) -> bool:
        try:
            *_, part = parts = open_parts(source, self._settings.reading)
            if part.intact is not None:
                raise InputError(f"{source.name}: it is cut off.")
            # A FITS header says how long the file is; other formats have to be decoded to tell.
            with with_filename_in_errors(source.name, "it is damaged"), contextlib.closing(part):
                if isinstance(part, DamagedFrames) or not part.bottom_up:
                    part.read(part.count - 1)
        except InputError as error:
            if now - self._first_seen[source] < _PATIENCE:
                return False
            if not self._settings.reading.skip_damaged:
                raise DamagedError(error.problem) from error
        else:
            self._parts[source] = parts
        return True


_Numbering = Callable[[int], int | None] | None
"""Gives the number that a frame has now, or None if it is gone. None if no number has changed."""


def _changes(old: Frames | None, new: Frames) -> tuple[int, _Numbering]:
    """Return the number of the first frame that is new, and how the others' numbers have moved."""
    if old is None:
        return 0, None
    before, now = old.origins(), new.origins()
    if now[: len(before)] == before:
        return len(before), None
    numbers, known = {frame: number for number, frame in enumerate(now)}, set(before)
    first_new = next((n for n, frame in enumerate(now) if frame not in known), len(now))
    return first_new, lambda number: numbers.get(before[number])


def watch(
    request: Request, runner: Runner, out: str | None, drawn: tuple[Look, Composition]
) -> None:
    """Follow a folder until interrupted. However that ends, write what was found to ``out``."""
    paths, settings = request.data, request.settings
    if len(paths) != 1 or not Path(paths[0]).expanduser().is_dir():
        raise InputError(f"{paths[0]}: --watch follows one folder, and this is not one.")
    if not runner.use_cache or settings.preparation.difference == "median":
        raise InputError(
            "--watch cannot be combined with --no-cache or a median background: "
            "every new frame would mean scoring all of them again."
        )
    watcher = Watcher(paths[0], settings, runner)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    emit(csv_text([("state", *COLUMNS)]))
    for text in (*request.remarks, f"Watching {paths[0]}. Stop with Ctrl+C."):
        note(text)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                if not watcher.may_rest(time.monotonic()):
                    _print_news(watcher)
                time.sleep(_POLL)
    finally:
        if out is not None:
            with stdout_guarded():
                _write(watcher.finish(), watcher.ledger, Path(out).expanduser(), *drawn)


def _print_news(watcher: Watcher) -> None:
    with stdout_guarded():
        news, rows = watcher.look(time.monotonic()), []
        for what, interval in news:
            assert watcher.result is not None
            scan, tracks = watcher.result.scan, watcher.result.tracks
            measuring = watcher.result.settings.measuring
            events = merged(scan, [interval], [])
            with contextlib.suppress(InputError):  # its file may have gone since
                events = [with_light(tracks, measuring, events[0], reads=True)]
                events = annotated(scan.prepared, events, References())[0]
            rows.append((what, *interval_row(events[0], scan.prepared.frames).values()))
    emit(csv_text(rows))


def _write(
    result: Result | None, ledger: Ledger, folder: Path, look: Look, chosen: Composition
) -> None:
    """Pictures need the frames, which may have gone. The tables do not."""
    from ssvd.export.bundle import EXPORTS
    from ssvd.export.figure import figure_files

    files, lacking = dict[str, bytes](), []
    if result is not None:
        for export in EXPORTS:
            try:
                files[export.file] = export.make(result, look)
            except InputError as error:
                lacking.append(f"{export.file} is not written. {error}")
        try:
            files |= figure_files(result, look, chosen)
        except InputError as error:
            lacking.append(f"The figure is not written. {error}")
    if ledger.earlier:
        files["earlier_intervals.csv"] = rows_csv(ledger.earlier)
    write_all(folder, files)
    with contextlib.suppress(OSError):  # the terminal may have closed
        for text in [*(result.notes() if result else ()), *lacking]:
            note(text)
        note(f"Wrote {', '.join(files) or 'nothing, since no frame was scored,'} to {folder}.")
