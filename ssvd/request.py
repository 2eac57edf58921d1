"""Everything that a run is asked to do, as one value."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from ssvd.readers.options import Reading
from ssvd.readers.source import with_filename_in_errors
from ssvd.settings import Settings
from ssvd.solar.limits import FLUX, LISTS, Limits
from ssvd.storage import settings_file
from ssvd.storage.fetched import fetched_in
from ssvd.storage.settings_file import Attached

File = str | os.PathLike[str]
Files = File | Sequence[File] | None
GivenSettings = File | dict[str, Any] | Settings | None
_TYPED_RANGES = re.compile(r"[\d\s,;–-]+")


class ExtraChannel(NamedTuple):
    """Another channel: its data, which of that data's series, and a clock if it has none."""

    data: Any
    select: str | None = None
    start_time: str | None = None
    cadence: float | None = None
    clock: Sequence[tuple[int, str]] = ()


@dataclass(frozen=True)
class Request:
    """The data, its settings, its lists and its other channels. `pipeline.run` carries it out."""

    data: Any
    """Whatever the runner can open: paths, `Frames`, an array or maps."""
    settings: Settings = field(default_factory=Settings)
    files: Attached = field(default_factory=Attached)
    channels: tuple[ExtraChannel, ...] = ()
    times: Any = None
    suggest: bool = False
    compare: bool = False
    is_lenient: bool = False
    """Whether a list, box or channel that cannot be used is left out with a remark, or refused."""
    measures_light: bool = True
    """Whether each event's box is measured in original pixels, which reads two frames for each."""
    remarks: tuple[str, ...] = ()
    """What there is to say of how it was asked for."""


def request_for(
    data: Any,
    options: Mapping[str, Any],
    *,
    settings: GivenSettings = None,
    labels: Files = None,
    goes: Files = None,
    as_fetched: bool = True,
    **fields: Any,
) -> Request:
    """Lay options over a settings file, and read lists and flux, which replace that file's.

    A fetched folder brings its own settings, lists, flux and channels, unless others are given.
    """
    stored = _stored(settings)
    path = data[0] if isinstance(data, list) and len(data) == 1 else data
    if as_fetched and isinstance(path, str | os.PathLike) and (fetched := fetched_in(path)):
        data, *others = (Path(path).expanduser() / name for name in fetched.channels)
        fields["channels"] = fields.get("channels") or tuple(
            ExtraChannel(o) for o in others if o.is_dir()
        )
        own = fetched.settings if settings is None else stored.settings
        stored = settings_file.Stored(own, stored.files if any(stored.files) else fetched.files)
    base, remarks = stored.settings, []
    if isinstance(data, Frames):  # how they were read stands, unless something else is asked for
        unset = (n for n, each in Reading.options().items() if base.get(n) == each.default)
        base = base.changed(**{name: getattr(data.reading, name) for name in unset})
    chosen = base.with_options(options)
    lists = tuple(map(_list_in, _paths("labels", labels)))
    fluxes = tuple((Path(path).name, _read(path, FLUX)) for path in _paths("goes", goes))
    files = Attached(lists or stored.files.labels, fluxes or stored.files.goes)
    if options.get("column") and not files.labels:
        raise InputError("column says what the columns of a flare list hold, but none is given.")
    if stored.lacks_files and not any(files):
        remarks.append(settings_file.LACKS_FILES)
    remarks += chosen.ineffective_options(options)
    return Request(data, chosen, files, remarks=tuple(remarks), **fields)


def _stored(given: GivenSettings) -> settings_file.Stored:
    if isinstance(given, str | os.PathLike):
        return settings_file.read(os.fspath(given), _read(given))
    if isinstance(given, Settings | None):
        return settings_file.Stored(given or Settings(), Attached())
    return settings_file.stored_in(given)


def _list_in(given: str) -> tuple[str, bytes]:
    """Return the name and the content of a list, which may be typed ranges."""
    if _TYPED_RANGES.fullmatch(given) and not os.path.exists(given):
        return "The known events", given.encode()
    return Path(given).name, _read(given, LISTS)


def _paths(option: str, given: Any) -> list[str]:
    several: Any = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(each, str | os.PathLike) for each in several):
        raise InputError(f"{option} must be a path or a list of paths, not {given!r}.")
    return list(dict.fromkeys(map(os.fspath, several)))


def _read(path: File, limits: Limits | None = None) -> bytes:
    with with_filename_in_errors(os.fspath(path)):
        file = Path(path).expanduser()
        if limits is not None:
            limits.check_size(file.name, file.stat().st_size)
        return file.read_bytes()
