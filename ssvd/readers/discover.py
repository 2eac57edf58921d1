"""From what the user gave (paths, folders, globs, archives) to the files that hold frames."""

from __future__ import annotations

import contextlib
import functools
import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ssvd.errors import InputError
from ssvd.readers.archives import member_names, version_of
from ssvd.readers.limits import check_frames
from ssvd.readers.signatures import is_tar, module_for
from ssvd.readers.source import REMEMBERED_FILES, Source, with_filename_in_errors

STILLS = (
    "png",
    "jpg",
    "jpeg",
    "tif",
    "tiff",
    "bmp",
    "webp",
    "jp2",
    "j2k",
    "fits",
    "fit",
    "fts",
    "fz",
)
ARRAYS = ("npy", "npz", "mat", "h5", "hdf5", "hdf", "nc", "nc4", "sav", "ser", "jpx", "zarr")
MOVIES = ("mp4", "m4v", "mov", "avi", "mkv", "webm", "gif", "mpg", "mpeg", "mts", "m2ts", "ts")
_BY_CONTENT = {"pictures": "png", "jpeg2000": "jp2", "tiff": "tif", "fits": "fits", "video": "mp4"}
_ILLUSTRATIONS = 4
ARCHIVES = ("zip", "tar", "tgz")
_UNFINISHED = ("part", "tmp", "crdownload", "partial", "download", "bak")
_STORE_MARKS = (".zarray", ".zgroup", "zarr.json")
_SPIKES = re.compile(r"[._]spikes\.(\d+\.)?fits", re.IGNORECASE)
_CLUTTER = re.compile(r"(^|[/\\])(\.(?!\.?[/\\])|__MACOSX[/\\])")


class NoFramesError(InputError):
    """A folder, a glob or an archive with nothing in it to read."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name}: it holds no images, FITS files, arrays or video.")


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
    with with_filename_in_errors(given):
        path = confined(root / given, root) if root else Path(given).expanduser()
        if is_store(path):
            for inside in path.rglob("*") if root else ():
                confined(inside, root)
            return [Source(path.absolute(), path.absolute().name)]
        if path.is_dir():
            sources = _files_in(path)
            if not _any_frames(sources):
                if len(stores := [p for p in path.iterdir() if is_store(p)]) == 1:
                    return expand(stores[0].absolute(), root)
                sources = _named_below(path, path.rglob("*"))
            elif are_illustrations(frames_among(sources)):
                below = _named_below(path, path.glob("*/*"))
                if len(frames_among(below)) > _ILLUSTRATIONS:
                    sources += below
        elif path.exists():
            return [Source(confined(path.absolute(), root), path.name)]
        elif glob.has_magic(given) and not (root and ".." in path.parts):
            if not (sources := _matches(path)):
                raise InputError(f"{given}: no file matches.")
        else:
            raise InputError(f"{given}: there is no such file or folder.")
        sources = [s for s in sources if not _is_clutter(s.name)]
        if not _any_frames(sources) and not any(ending(s) in ARCHIVES for s in sources):
            raise NoFramesError(given)
        for source in sources:
            confined(source.path, root)
        return sources


def _files_in(folder: Path) -> list[Source]:
    """List a folder. A file that is as it was last time gives the same `Source`, which is quick."""
    sources = []
    with os.scandir(folder.absolute()) as entries:
        for entry in (each for each in entries if not each.is_dir()):
            try:
                sources.append(_source(entry.path, version_of(entry.path)))
            except OSError:  # reading it will say why
                sources.append(Source(Path(entry.path), entry.name))
    return sources


@functools.lru_cache(REMEMBERED_FILES)
def _source(path: str, version: tuple[int, ...]) -> Source:
    return Source(Path(path), os.path.basename(path), version=version)


def _named_below(folder: Path, paths: Iterable[Path]) -> list[Source]:
    files = (path for path in paths if not path.is_dir())
    return [Source(path.absolute(), path.relative_to(folder).as_posix()) for path in files]


def is_store(path: Path) -> bool:
    """Return whether a path is a Zarr store, which is a folder that is read as one file."""
    return path.is_dir() and any((path / mark).is_file() for mark in _STORE_MARKS)


def _matches(pattern: Path) -> list[Source]:
    """Return a glob's files, named from the folder that it starts in. Brackets may be in a name."""
    base = next(folder for folder in pattern.parents if folder.is_dir())
    rest = str(pattern.relative_to(base))
    for attempt in (rest, rest.replace("[", "[[]")):
        found = (base / match for match in glob.glob(attempt, root_dir=base, recursive=True))
        if sources := _named_below(base, found):
            break
    return sources


def frame_files(name: str, sources: Sequence[Source]) -> tuple[list[Source], list[str]]:
    """Look inside archives and pass over clutter. Returns the files, and notes on the rest."""
    if len(sources) == 1 and not _is_archive(sources[0]):
        return list(sources), []
    if len(sources) == 1 or not _any_frames(sources):
        archives = filter(_is_archive, sources)
        sources = [member for source in archives for member in _members(source)]
    sources = [source for source in sources if not _is_clutter(source.name)]
    kept = frames_among(sources)
    beside = [source for source in kept if "/" not in source.name]
    if beside and are_illustrations(beside):
        below = frames_among([source for source in sources if "/" in source.name])
        kept = below if len(below) > _ILLUSTRATIONS else kept
    if not kept:
        raise NoFramesError(name)
    # JSOC sends each AIA image with a list of its spikes, which is a FITS image too.
    kept = [source for source in kept if not _SPIKES.search(source.name)] or kept
    if len(kept) > 1 and ending(kept[0]) in MOVIES and {ending(s) for s in kept} != {"gif"}:
        raise InputError(
            f"{name}: it holds several videos ({listed(kept)}). Open one of them, or survey them "
            "all with ssvd survey."
        )
    check_frames(name, len(kept), (1, 1))
    chosen = set(kept)
    others = [source for source in sources if source not in chosen]
    return kept, [f"Passed over: {listed(others)}."] if others else []


def are_illustrations(sources: Sequence[Source]) -> bool:
    """A few pictures beside a subfolder of frames are plots of them."""
    pictures = all(ending(source) in ("png", "jpg", "jpeg", "webp") for source in sources)
    return pictures and len(sources) <= _ILLUSTRATIONS


def listed(sources: Iterable[Source], most: int = 3) -> str:
    """Name a few files, and count the rest."""
    names = sorted(source.name for source in sources)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def ending(source: Source) -> str:
    """Return a file's ending in lower case, without that of its compression."""
    return _ending_of(source.name)


@functools.lru_cache(REMEMBERED_FILES)
def _ending_of(name: str) -> str:
    name = re.sub(r"\.(gz|bz2|xz)$", "", name.lower().rpartition("/")[2])
    return name.rpartition(".")[2] if "." in name else ""


@functools.lru_cache(REMEMBERED_FILES)
def _is_clutter(name: str) -> bool:
    return bool(_CLUTTER.search(name))


@functools.lru_cache(REMEMBERED_FILES)
def _ending_by_content(source: Source) -> str:
    with contextlib.suppress(Exception):  # what cannot be read is passed over, with a note
        if source.path.is_file() and not (head := source.head()).startswith(b"PK"):
            module = module_for(head)
            return _BY_CONTENT.get(module, "npy") if module else ""
    return ""


def _any_frames(sources: Iterable[Source]) -> bool:
    return any(frames_among([source]) for source in sources)


def frames_among(sources: Sequence[Source]) -> list[Source]:
    """Prefer images to arrays, and arrays to videos, which are often made from them.

    Content stands in for an ending that is none, as in efz20110216.141008, and for any ending
    once those have led to nothing.
    """
    known = (*STILLS, *ARRAYS, *MOVIES, *_UNFINISHED)
    named = {source: ending(source) for source in sources if not _is_clutter(source.name)}
    for any_ending in (False, True):
        endings = {
            source: suffix
            if suffix in known or (suffix.isalpha() and not any_ending)
            else _ending_by_content(source)
            for source, suffix in named.items()
        }
        for kind in (STILLS, ARRAYS, MOVIES):
            if kept := [source for source, suffix in endings.items() if suffix in kind]:
                return kept
    return []


def _is_archive(source: Source) -> bool:
    if ending(source) == "npz" or not source.path.is_file():
        return False
    with with_filename_in_errors(source.name):
        head = source.head()
    return head[:4] in (b"PK\x03\x04", b"PK\x05\x06") or is_tar(head)


def _members(source: Source) -> list[Source]:
    with with_filename_in_errors(
        source.name, f"it is a damaged {'tar' if is_tar(source.head()) else 'ZIP'}"
    ):
        names = member_names(source.path, source.name)
    if any(name.endswith(_STORE_MARKS) for name in names):
        raise InputError(f"{source.name}: it holds a Zarr store. Unpack it, and open the folder.")
    return [replace(source, name=name, member=name) for name in names]
