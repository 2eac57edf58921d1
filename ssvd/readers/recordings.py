"""Telling apart the recordings in a folder."""

from __future__ import annotations

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ssvd.errors import InputError
from ssvd.readers.discover import (
    ARCHIVES,
    MOVIES,
    are_illustrations,
    ending,
    frames_among,
    is_store,
)
from ssvd.readers.load import display_name, open_parts
from ssvd.readers.options import Reading
from ssvd.readers.sequence import by_name
from ssvd.readers.source import Source, with_filename_in_errors

_PEEKED = 3
_SEVERAL = 8  # a file with this many frames is a recording of its own


def recordings_in(
    paths: Iterable[str | os.PathLike[str]], within: Path | None = None
) -> dict[str, Path]:
    """Return each recording by its name, which is its path below the folder that was given.

    A video, an archive or a cube is one. So are the single frames of one folder, together.
    Links that lead out of ``within`` are passed over.
    """
    given = [match for path in paths for match in _matches(os.fspath(path))]
    found = {path.absolute(): root for root in given for path in _below(root, within)}
    if not found:
        raise InputError(f"{given[0] if given else 'The survey'}: it holds no recordings.")
    names = [
        display_name(root)
        if path == root.absolute()
        else path.relative_to(root.absolute()).as_posix()
        for path, root in found.items()
    ]
    if len(set(names)) < len(names):
        names = [os.path.relpath(path, os.path.commonpath(list(found))) for path in found]
    return dict(zip(names, found, strict=True))


def are_recordings(sources: Sequence[Source]) -> bool:
    """Return whether several files are each a recording, and not the frames of one."""
    whole = all(ending(source) in (*MOVIES, *ARCHIVES) for source in sources)
    videos = whole and not any(ending(source) in ("gif", *ARCHIVES) for source in sources)
    return len(sources) > 1 and (videos or _have_several_frames(sources))


def _matches(text: str) -> list[Path]:
    path = Path(text).expanduser()
    found = [] if os.path.lexists(path) else sorted(glob.glob(str(path), recursive=True))
    return list(map(Path, found)) or [path]


def _below(folder: Path, within: Path | None, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    inside = None
    with (
        contextlib.suppress(InputError),
        with_filename_in_errors(folder.name),
    ):  # opening it will say why
        if folder.is_dir() and not is_store(folder):
            inside = [p for p in folder.iterdir() if not p.name.startswith((".", "__MACOSX"))]
    if inside is None:
        yield folder
        return
    inside = [p for p in inside if not within or p.resolve().is_relative_to(within.resolve())]
    listed = by_name([Source(path, path.name) for path in inside], lambda source: source)
    files = [source for source in listed if not source.path.is_dir()]
    alone = [s for s in files if ending(s) in (*MOVIES, *ARCHIVES) and ending(s) != "gif"]
    gifs = [source for source in files if ending(source) == "gif"]
    rest = sorted(set(files) - {*alone, *gifs}, key=files.index)
    for kind in (
        gifs,
        stills := frames_among(rest),
        frames_among([s for s in rest if s not in stills]),
    ):
        if kind and _have_several_frames(kind):
            alone += kind
        elif kind and not are_illustrations(kind) and folder not in above:
            above += (folder,)
            yield folder
    yield from (source.path for source in files if source in alone)
    for source in listed:
        if source.path.is_dir() and not folder.resolve().is_relative_to(source.path.resolve()):
            yield from _below(source.path, within, above)


def _have_several_frames(sources: Sequence[Source]) -> bool:
    """Go by the first few that open. If none does, a few files are each a broken recording."""
    counts: list[int] = []
    for source in sources[: 3 * _PEEKED]:
        if ending(source) in ("png", "jpg", "jpeg", "bmp", "jp2"):
            return False
        with contextlib.suppress(InputError):
            parts = open_parts(source, Reading())
            counts.append(sum(part.count for part in parts if part.facets == parts[0].facets))
        if len(counts) == _PEEKED:
            break
    return 2 * sum(count >= _SEVERAL for count in counts) >= len(counts) and (
        bool(counts) or len(sources) < _SEVERAL
    )
