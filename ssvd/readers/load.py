"""``load``: find the files, tell their formats from their content, and join their frames."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from ssvd.errors import InputError
from ssvd.options import SWITCH
from ssvd.readers.archives import Scratch
from ssvd.readers.discover import expand, frame_files, is_store
from ssvd.readers.frames import Frames
from ssvd.readers.limits import LimitError
from ssvd.readers.options import Reading
from ssvd.readers.part import DamagedError, DamagedFrames, FileFrames
from ssvd.readers.sequence import in_order
from ssvd.readers.series import one_series, split_spectra, trim_to_one_size, without_copies
from ssvd.readers.signatures import is_tar, module_for, unread_format
from ssvd.readers.source import Source, with_filename_in_errors

Given = str | os.PathLike[str] | IO[bytes]
Opener = Callable[[Sequence[Source], Reading], dict[Source, list[FileFrames]]]


@Reading.as_keywords
def load(path_or_paths: Given | Iterable[Given], **options: Any) -> Frames:
    """Open a video, an image sequence or an array file. Pixels are read when asked for.

    Parameters
    ----------
    path_or_paths : path, open binary file, or several
        A file, a folder, a glob, a ZIP or a tar. Open files, such as uploads, need a ``name``.
    """
    if "raw_counts" in options:  # as the command and `analyse` call it
        options["per_second"] = not SWITCH.check("raw_counts", options.pop("raw_counts"))
    return open_sources(*sources_of(path_or_paths), Reading(**options))


def sources_of(path_or_paths: Given | Iterable[Given]) -> tuple[str, list[Source]]:
    """Return what to call the data that `load` is given, and its files."""
    one = isinstance(path_or_paths, str | os.PathLike) or hasattr(path_or_paths, "read")
    several = not one and isinstance(path_or_paths, Iterable)
    items: list[Any] = list(path_or_paths) if several else [path_or_paths]  # type: ignore[arg-type]
    if not items:
        raise InputError("No files were given.")
    sources: list[Source] = []
    for item in items:
        if isinstance(item, str | os.PathLike):
            sources += expand(item)
        elif hasattr(item, "read"):
            sources.append(_copied(item))
        else:
            raise InputError(f"load takes paths or open files, not {type(item).__name__}.")
    if len(items) > 1:
        name = f"{len(items)} files"
    else:
        name = (
            display_name(items[0]) if isinstance(items[0], str | os.PathLike) else sources[0].name
        )
    return name, sources


def display_name(path: str | os.PathLike[str]) -> str:
    """Return what to call the data at a path."""
    return Path(os.path.abspath(path)).name or os.fspath(path)


def open_sources(
    name: str,
    sources: Sequence[Source],
    reading: Reading,
    opener: Opener = lambda files, reading: {},
) -> Frames:
    """Join files into Frames. ``opener`` gives the parts of those that it has a quicker way to."""
    files, notes = frame_files(name, sources)
    parts: list[FileFrames] = []
    known = opener(files, reading) if len(files) > 1 else {}
    for source in files:
        try:
            parts += known.get(source) or open_parts(source, reading)
        except InputError as error:
            if len(files) == 1 or isinstance(error, LimitError):
                raise
            parts.append(DamagedFrames(source, error.problem))
    if all(isinstance(part, DamagedFrames) for part in parts):
        parts[0].read(0)
    parts, copies = without_copies(parts if reading.time_axis else split_spectra(parts))
    notes += trim_to_one_size(parts, reading.select) + _of_missing_files(parts)
    parts, series, chosen = one_series(name, parts, reading.select)
    parts, order = in_order(parts)
    notes += copies
    if len(series) > 1:
        notes.append(f"This is the series {chosen}, of {len(series)}.")
    problems = [problem for part in parts if (problem := _problem(part))]
    if problems and not reading.skip_damaged:
        more = f" {len(problems) - 1} more files are damaged." if problems[1:] else ""
        raise DamagedError(problems[0] + more)
    notes += [f"Gap: {problem}" for problem in problems[:10]]
    return Frames(
        name, parts, reading, [order, *notes] if len(parts) > 1 else notes, series, chosen
    )


def family(source: Source) -> str | None:
    """Return the module that reads a file, judged by its first bytes."""
    if is_store(source.path):
        return "zarr_store"
    if source.path.exists() and not source.path.is_file():
        raise InputError(f"{source.name}: it is not a regular file.")
    with with_filename_in_errors(source.name):
        head = source.head()
    if not head:
        raise InputError(f"{source.name}: the file is empty.")
    if named := unread_format(head) or (is_tar(head) and "an archive inside an archive"):
        raise InputError(f"{source.name}: it is {named}, which is not read. Convert or unpack it.")
    return module_for(head)


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Read one file's headers. It is one part, unless it has several extensions or channels."""
    module = family(source)
    if module is None:
        is_text = all(byte >= 32 or byte in b"\t\r\n" for byte in source.head())
        raise InputError(
            f"{source.name}: its content is {'text, ' if is_text else 'damaged, or '}not a "
            "video, image, FITS or array format that can be read."
        )
    reader = importlib.import_module(f"ssvd.readers.formats.{module}")
    with with_filename_in_errors(source.name, "it is damaged or cut off"):
        return list(reader.open_parts(source, reading))


def _of_missing_files(parts: list[FileFrames]) -> list[str]:
    given = {part.source.name.rpartition("/")[2] for part in parts}
    if not (missing := sorted({name for part in parts for name in part.siblings} - given)):
        return []
    named = ", ".join(missing[:3]) + (", …" if len(missing) > 3 else "")
    return [f"The series has more frames in {named}. Open their folder to use them all."]


def _problem(part: FileFrames) -> str | None:
    if isinstance(part, DamagedFrames):
        return part.problem
    if part.intact is not None:
        return f"{part.source.name}: it is cut off after {part.intact} of {part.count} frames."
    return None


def _copied(file: IO[bytes]) -> Source:
    name = os.path.basename(str(getattr(file, "name", "upload")))
    with with_filename_in_errors(name):
        if file.seekable():
            file.seek(0)
        scratch = Scratch(file, name)
    return Source(scratch.path, name, keep=scratch)
