"""Opening many files: what their headers said is remembered, and a cluster reads the rest."""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ssvd.errors import InputError
from ssvd.readers.axes import Axes
from ssvd.readers.headers.saturation import Saturation
from ssvd.readers.headers.values import Values
from ssvd.readers.load import open_parts
from ssvd.readers.options import Reading
from ssvd.readers.part import DamagedFrames, FileFrames
from ssvd.readers.source import Source
from ssvd.scoring.workers import Workers, results
from ssvd.storage.cache import Cache, code_hash

T = TypeVar("T")

_LARGEST = 2**16  # bytes for one file's parts; more means that they hold pixels
_OURS = (FileFrames, Axes, Values, Saturation)  # the classes that a header's parts are made of
_NUMPY = (
    "numpy.dtype",
    "numpy.ndarray",
    "numpy._core.multiarray.scalar",
    "numpy._core.multiarray._reconstruct",
    "numpy._core.numeric._frombuffer",
)


def opened(
    cache: Cache, workers: Workers | None, files: Sequence[Source], reading: Reading
) -> dict[Source, list[FileFrames]]:
    """Return the parts of those files that open. Given ``workers``, those hash the files too."""
    found: dict[Source, list[FileFrames]] = {}
    code = code_hash("readers", "times.py")  # parts that other code made are never used
    recipe = f"parts {code} {reading.variable!a} {reading.time_axis}{reading.further_score_key()}"

    def name(file: Source) -> str:
        return f"{recipe} {str(file.path)!a} {file.name!a} {file.member!a} {file.version}"

    for file, kept in zip(files, cache.get_many([name(file) for file in files]), strict=True):
        if kept:
            with contextlib.suppress(Exception):  # then its header is read again
                found[file] = _Unpickler(kept, file).load()
    missing = [file for file in files if file not in found]
    for file, parts in _each(workers, functools.partial(open_parts, reading=reading), missing):
        found[file] = parts
        # A folder's own state says nothing of the files in it, and damage may pass.
        if (
            cache.enabled
            and file.path.is_file()
            and not any(isinstance(p, DamagedFrames) for p in parts)
        ):
            with contextlib.suppress(Exception):
                if len(data := _pickled(parts)) < _LARGEST and not file.has_changed():
                    cache.put(name(file), data)
    unknown = cache.undigested(found)  # the scan will want the others
    if workers is not None and cache.enabled:
        for file, digest in _each(workers, Source.digest, unknown):
            cache.put_digest(file, digest)
    return found


def _each(
    workers: Workers | None, function: Callable[[Source], T], files: Sequence[Source]
) -> Iterator[tuple[Source, T]]:
    """Yield what a function gives for each file. Those that it refuses are left to the caller."""
    size = workers.batch if workers else 1
    tasks = ((function, n, files[n : n + size]) for n in range(0, len(files), size))
    done = results(workers, _batch, tasks) if workers else (_batch(*task) for task in tasks)
    return ((files[n], value) for batch in done for n, value in batch)


def _batch(
    function: Callable[[Source], T], first: int, files: Sequence[Source]
) -> list[tuple[int, T]]:
    values = []
    for n, file in enumerate(files, first):
        with contextlib.suppress(InputError):
            values.append((n, function(file)))
    return values


class _Pickler(pickle.Pickler):
    def persistent_id(self, obj: Any) -> str | None:
        return "source" if isinstance(obj, Source) else None


def _pickled(parts: list[FileFrames]) -> bytes:
    _Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(parts)
    return stream.getvalue()


class _Unpickler(pickle.Unpickler):
    """Makes parts and arrays alone, so that a cache which others can write runs no code."""

    def __init__(self, data: bytes, source: Source) -> None:
        super().__init__(io.BytesIO(data))
        self._source = source

    def persistent_load(self, pid: Any) -> Source:
        return self._source

    def find_class(self, module: str, name: str) -> Any:
        return _permitted(module, name)


@functools.cache
def _permitted(module: str, name: str) -> Any:
    ours = module.startswith("ssvd.readers.")
    if "." not in name and (ours or f"{module}.{name}" in _NUMPY):
        found = getattr(importlib.import_module(module), name)
        if not ours or (isinstance(found, type) and issubclass(found, _OURS)):
            return found
    raise pickle.UnpicklingError(f"{module}.{name} is no part of a header")
