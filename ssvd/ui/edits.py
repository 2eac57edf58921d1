"""Edits to a recording's facts. Each changes one thing, in the latest state of the rest."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ssvd.boxes import Box, box_from, check_inside
from ssvd.detection.options import Detection
from ssvd.errors import InputError
from ssvd.measuring.options import SLIT, Ends, Measuring
from ssvd.pipeline import open_channel
from ssvd.readers.scale import Tick
from ssvd.request import ExtraChannel
from ssvd.scoring.options import Scoring
from ssvd.settings import OPTIONS
from ssvd.storage import recordings, settings_file
from ssvd.ui.session import Session
from ssvd.ui.sources import Data, pairs

Upload = tuple[str, str]
_NOUNS = {"region": "Box", "slit": "Slit"}
_NAMED = ("region", "slit", "front", "drawn_in")
FILES = ("catalogue", "goes")
_OF_ONE_CURVE = ("method", "threshold", "quiet")  # their values fit no other recording


def _edit_measuring(session: Session, change: Callable[[Measuring], dict[str, Any]]) -> None:
    """Like `Session.edit`, for the options that a box or a slit has a part in."""
    with recordings.EDITING:
        session.refresh()
        session.set(**change(session.work.settings.measuring))


def _put(session: Session, field: str, name: str | None, place: Any, frame: int | None) -> None:
    def put(had: Measuring) -> dict[str, Any]:
        taken = dict(had.region) | dict(had.slit)
        free = (each for n in itertools.count(1) if (each := f"{_NOUNS[field]} {n}") not in taken)
        own = name or next(free)
        changes = {field: dict(getattr(had, field)) | {own: place}}
        changes["front"] = _without(had.front, own if field == "slit" else None)
        return changes | ({} if frame is None else {"drawn_in": dict(had.drawn_in) | {own: frame}})

    _edit_measuring(session, put)


def _without(named: Sequence[tuple[str, Any]], name: str | None) -> dict[str, Any]:
    return {own: value for own, value in named if own != name}


def put_box(
    session: Session, name: str | None, edges: Sequence[int], frame: int | None = None
) -> None:
    """Give a box new edges, in some frame. With no name it is new, and gets one that is free."""
    box = box_from("The box", edges)
    check_inside("The box", box, session.frames().shape)
    _put(session, "region", name, box, frame)


def put_slit(session: Session, name: str | None, ends: Any, frame: int | None = None) -> None:
    """The same for a slit. A front that was clicked on its old plot is forgotten."""
    _put(session, "slit", name, SLIT.check("The slit", ends), frame)


def put_front(session: Session, name: str, clicks: Ends | None) -> None:
    """Give a slit two points of its front, or with None, have that fitted again."""
    session.edit("front", lambda had: _without(had, name) | ({name: clicks} if clicks else {}))


def rename(session: Session, name: str, new: str) -> None:
    """Give a box or a slit another name."""

    def renamed(had: Measuring) -> dict[str, Any]:
        if new.strip() != name and new.strip() in dict(had.region) | dict(had.slit):
            raise InputError(f"Each box and slit needs a name of its own, and {new!r} is taken.")
        return {
            field: [
                (new.strip() if own == name else own, value) for own, value in getattr(had, field)
            ]
            for field in _NAMED
        }

    _edit_measuring(session, renamed)
    if session.get("event") == name:
        session.set(event=new.strip())


def remove(session: Session, name: str) -> None:
    """Remove a box or a slit."""
    _edit_measuring(session, lambda had: {f: _without(getattr(had, f), name) for f in _NAMED})


def put_mask(session: Session, old: Box | None, box: Sequence[int] | None) -> None:
    """Add a mask, replace an ``old`` one, or remove that. Some pixel must be left."""

    def masked(boxes: tuple[Box, ...]) -> Any:
        kept = [each for each in boxes if each != old] + ([box] if box else [])
        preparation = session.work.settings.changed(mask=kept).preparation
        return session.runner.prepare(session.frames(), preparation).preparation.mask

    session.edit("mask", masked)


def set_scale(session: Session, ticks: Sequence[Tick]) -> None:
    """Give the recording a scale, if that fits it."""
    reading = session.work.settings.changed(scale=ticks, full_disk=False).reading
    session.runner.open(session.work.data, reading)
    session.set(scale=ticks, full_disk=False)


def remove_file(session: Session, field: str, upload: Upload) -> None:
    """Remove one list, or one file of flux."""
    session.edit(field, lambda had: sum((e for e in pairs(had) if e != upload), ()) or None)
    if field == "catalogue":  # what was said of its columns goes with it
        session.edit("column", lambda had: [c for c in had if not c[0].startswith(f"{upload[1]}:")])


def correct_column(session: Session, column: str, meaning: str) -> None:
    """Say what a list's column holds."""
    session.edit("column", lambda had: dict(had) | {column: meaning})


def add_channel(session: Session, channel: ExtraChannel) -> None:
    """Add a channel. With no clock given, it has the one that its recording remembers."""
    if (channel.start_time is None) != (channel.cadence is None):
        raise InputError("Give the channel both a start time and a cadence, or neither.")
    if channel.start_time is None and channel.data != session.work.data:
        own = session.work.on(channel.data).settings.reading
        channel = channel._replace(start_time=own.start_time, cadence=own.cadence, clock=own.clock)
    main, key = session.frames(), session.work.channel_key
    if open_channel(session.request(), channel, main, session.runner)[0] is main:
        raise InputError(f"{channel.data.name} is the recording that is open.")
    session.edit("channels", lambda had: tuple({key(c): c for c in (*had, channel)}.values()))


def remove_channel(session: Session, channel: ExtraChannel) -> None:
    """Remove a channel. It keeps its name, for when it is added again."""
    session.edit("channels", lambda had: tuple(each for each in had if each != channel))


def name_channel(session: Session, key: str, name: str) -> None:
    """Name the channel of a `Workspace.channel_key`."""
    session.edit("channel_names", lambda names: names | {key: name.strip()})


def load_settings(session: Session, name: str, content: bytes) -> None:
    """Apply a settings file, if it fits. A fact that the file does not state stays as it is."""
    settings, files, lacks_files = settings_file.read(name, content)
    facts = {n: value for n, value in settings.facts().items() if value != OPTIONS[n].default}
    if "slit" in facts:
        facts["front"] = settings.measuring.front
    try:
        wanted = session.work.settings.changed(**settings.method(), **facts)
        frames = session.runner.open(session.work.data, wanted.reading)
        session.runner.prepare(frames, wanted.preparation).sizes(wanted.scoring)
        for title, box in settings.measuring.region:
            check_inside(f"The region {title}", box, frames.shape)
    except InputError as error:
        problem = f"{name} does not fit this data, and was not applied. {error.problem}"
        raise InputError(problem) from error
    session.set(**settings.method(), **facts)
    session.attach(files)
    if lacks_files and not any(map(session.get, FILES)):
        raise InputError(f"{name} is applied. {settings_file.LACKS_FILES}")


def share_settings(session: Session) -> None:
    """Give every recording of the survey this one's sizes and flagging."""
    names = (*Scoring.options(), *Detection.options())
    shared = {n: OPTIONS[n].default if n in _OF_ONE_CURVE else session.get(n) for n in names}
    for data in _others(session):
        with session.editing(data):
            session.set(**shared)


def share_files(session: Session) -> None:
    """Add this recording's lists and flux to those of every other in the survey."""
    for field, data in itertools.product(FILES, _others(session)):
        uploads = pairs(session.get(field))
        with session.editing(data):
            session.add_uploads(field, uploads)


def give_times(session: Session, starts: Mapping[Data, str], cadence: float | None) -> None:
    """Give some recordings each their own start, and all the same cadence."""
    if cadence is None:
        raise InputError("Give the cadence: the real seconds between frames.")
    for data, start in starts.items():
        with session.editing(data):
            session.set(start_time=start, cadence=cadence, clock=())


def _others(session: Session) -> list[Data]:
    return [data for data in session.recordings().values() if data != session.work.data]
