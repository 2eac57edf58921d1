"""From what the user gave (paths, folders, globs, ZIPs) to the files that hold frames."""

from __future__ import annotations

import glob
import itertools
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ssvd.errors import InputError
from ssvd.readers.limits import check_frames, check_unpacked
from ssvd.readers.source import Source, archive, blaming

STILLS = ("png", "jpg", "jpeg", "tif", "tiff", "bmp", "jp2", "j2k", "fits", "fit", "fts", "fz")
ARRAYS = ("npy", "npz", "mat", "h5", "hdf5", "hdf")
MOVIES = ("mp4", "m4v", "mov", "avi", "mkv", "webm", "gif")
_CLUTTER = re.compile(r"(^|[/\\])(\.(?!\.?[/\\])|__MACOSX[/\\])")


class NoFramesError(InputError):
    """A folder, a glob or a ZIP with nothing in it to read."""

    def __str__(self) -> str:
        return f"{self.args[0]}: it holds no images, FITS files, arrays or video."


def confined(path: Path, root: Path | None) -> Path:
    """Return ``path`` if it lies below ``root`` once links are followed, or there is no root."""
    if root is not None and not path.resolve().is_relative_to(root.resolve()):
        raise InputError(f"{path.name or path}: only files below the data folder can be opened.")
    return path


def expand(text: str | os.PathLike[str], root: Path | None = None) -> list[Source]:
    """Return the files that a path, a folder or a glob stands for.

    With a ``root``, relative paths start there and nothing outside it is looked at.
    """
    given = os.fspath(text)
    if not given.strip():
        raise InputError("The path is empty.")
    if re.match(r"[a-zA-Z][\w+.-]+://", given):
        raise InputError(f"{given}: URLs are not opened. Download the file first.")
    with blaming(given):
        path = confined(root / given, root) if root else Path(given).expanduser()
        if path.is_dir():
            base, files = path, [p for p in path.iterdir() if not p.is_dir()]
            if not _frames_among([Source(p, p.name) for p in files]):
                files = [p for p in path.rglob("*") if not p.is_dir()]
        elif path.exists():
            base, files = path.parent, [path]
        elif glob.has_magic(given) and not (root and ".." in path.parts):
            base = Path(*itertools.takewhile(lambda p: not glob.has_magic(p), path.parts))
            matches = map(Path, glob.glob(str(path), recursive=True))
            files = [p for p in matches if not p.is_dir()]
            if not files:
                raise InputError(f"{given}: no file matches.")
        else:
            raise InputError(f"{given}: there is no such file or folder.")
        sources = [Source(p.absolute(), p.relative_to(base).as_posix()) for p in files]
        if files != [path]:
            sources = [s for s in sources if not _CLUTTER.search(s.name)]
            if not _frames_among(sources) and not any(_ending(s) == "zip" for s in sources):
                raise NoFramesError(given)
        for source in sources:
            confined(source.path, root)
        return sources


def frame_files(name: str, sources: Sequence[Source]) -> tuple[list[Source], list[str]]:
    """Look inside ZIPs and pass over clutter. Returns the files, and notes on the rest."""
    if len(sources) == 1 and not _is_zip(sources[0]):
        return list(sources), []
    if len(sources) == 1 or not _frames_among(sources):
        zips = [source for source in sources if _is_zip(source)]
        sources = [member for source in zips for member in _members(source)]
    sources = [source for source in sources if not _CLUTTER.search(source.name)]
    kept = _frames_among(sources)
    if not kept:
        raise NoFramesError(name)
    if len(kept) > 1 and _ending(kept[0]) in MOVIES and {_ending(s) for s in kept} != {"gif"}:
        raise InputError(f"{name}: it holds several videos ({listed(kept)}). Open one of them.")
    check_frames(name, len(kept), (1, 1))
    chosen = set(kept)
    others = [source for source in sources if source not in chosen]
    return kept, [f"Passed over: {listed(others)}."] if others else []


def listed(sources: Iterable[Source], most: int = 3) -> str:
    """Name a few files, and count the rest."""
    names = sorted(source.name for source in sources)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _ending(source: Source) -> str:
    return source.name.lower().removesuffix(".gz").rpartition(".")[2]


def _frames_among(sources: Sequence[Source]) -> list[Source]:
    """Prefer images to arrays, and arrays to videos, which are often made from them."""
    usable = [source for source in sources if not _CLUTTER.search(source.name)]
    for endings in (STILLS, ARRAYS, MOVIES):
        if kept := [source for source in usable if _ending(source) in endings]:
            return kept
    return []


def _is_zip(source: Source) -> bool:
    if _ending(source) == "npz" or not source.path.is_file():
        return False
    with blaming(source.name):
        return source.head(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _members(source: Source) -> list[Source]:
    with blaming(source.name, "it is a damaged ZIP"):
        entries = [entry for entry in archive(source.path).infolist() if not entry.is_dir()]
    check_unpacked(source.name, sum(entry.file_size for entry in entries))
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{source.name}: it is protected by a password. Unpack it first.")
    if len({entry.filename for entry in entries}) < len(entries):
        raise InputError(f"{source.name}: two of its files have the same name.")
    return [replace(source, name=entry.filename, member=entry.filename) for entry in entries]
