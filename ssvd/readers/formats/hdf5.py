"""HDF5 and netCDF-4; and MATLAB's v7.3 format, which is HDF5 with every array's axes reversed."""

from __future__ import annotations

import contextlib
import math
from functools import partial
from typing import Any

import h5py
import numpy as np

from ssvd.errors import InputError
from ssvd.readers.arrays import Variable, array_parts
from ssvd.readers.conventions import Described, text_in, with_conventions
from ssvd.readers.limits import check_in_memory
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames, Pixels
from ssvd.readers.source import Source


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open one dataset."""
    return array_parts(source, variables(source), reading)


def _file(source: Source, stack: contextlib.ExitStack) -> h5py.File:
    opened = partial(h5py.File, mode="r", rdcc_nbytes=16 * 2**20)
    if not source.packed:
        # HDF5 refuses a path that this process has open in another way. A file object is slower.
        with contextlib.suppress(OSError):
            return stack.enter_context(opened(source.path, locking=False))
    return stack.enter_context(opened(stack.enter_context(source.open())))


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for key in item.attrs:
        with contextlib.suppress(OSError, TypeError):  # of a type that h5py cannot read
            found[key] = item.attrs[key]
    return found


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    """netCDF names an axis by the scale attached to it, and plain HDF5 by a label."""
    with contextlib.suppress(OSError, RuntimeError, KeyError):
        return tuple(
            d.label or (d[0].name.rpartition("/")[2] if len(d) else "") for d in dataset.dims
        )
    return ()


def _own(dataset: h5py.Dataset) -> bool:
    return not (dataset.external or dataset.is_virtual)


def _is_numeric(dataset: h5py.Dataset) -> bool:
    """MATLAB keeps text, dates and tables as numbers too."""
    return (
        dataset.attrs.get("MATLAB_class") != b"char" and "MATLAB_object_decode" not in dataset.attrs
    )


def variables(source: Source) -> dict[str, Variable]:
    """List the real datasets that the file itself holds. Links are never followed."""
    matlab = source.head(6) == b"MATLAB"
    found, entries, foreign, texts = {}, {}, [], {}
    with contextlib.ExitStack() as stack:
        file = _file(source, stack)
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        for name, link in links.items():
            item = file[name] if isinstance(link, h5py.HardLink) else None
            is_dataset = isinstance(item, h5py.Dataset)
            if isinstance(link, h5py.ExternalLink) or (is_dataset and not _own(item)):
                foreign.append(name)
            elif item is None or not is_dataset or not item.size or name.startswith("#"):
                continue
            elif matlab and name.endswith("/cdata") and h5py.check_ref_dtype(item.dtype):
                first = file[item[(0,) * item.ndim]]
                shape = (*first.shape[::-1], item.size)
                opener = partial(_Movie, source, name)
                found[name] = Variable(shape, first.dtype.itemsize, opener, "last", 0, movie=True)
            elif not matlab and (written := text_in(item)):
                texts[name] = written
            elif item.dtype.kind in "biuf" and _is_numeric(item):
                check_in_memory(source.name, math.prod(item.chunks or ()) * item.dtype.itemsize)
                how = (item.dtype.itemsize, partial(_Dataset, source, name, matlab))
                if matlab:
                    found[name] = Variable(item.shape[::-1], *how, "last", 0)
                else:
                    variable = Variable(item.shape, *how, names=_axis_names(item))
                    entries[name] = Described(variable, _attributes(item), item)
        marks = (key for each in entries.values() for key in each.attributes)
        netcdf = "_NCProperties" in file.attrs or any(key.startswith("_Netcdf4") for key in marks)
        found |= with_conventions(entries, texts | _attributes(file), netcdf=netcdf)
    if foreign and not any(len(v.shape) >= 2 for v in found.values()):
        raise InputError(
            f"{source.name}: {foreign[0]!r} is an external link to another file, and those are "
            "not followed. Open that file itself."
        )
    return found


class _Dataset:
    def __init__(self, source: Source, name: str, turn: bool, stack: contextlib.ExitStack) -> None:
        self._dataset, self._turn = _file(source, stack)[name], turn

    def __getitem__(self, where: tuple[slice, ...]) -> Pixels:
        return np.asarray(self._dataset[where[::-1]].T if self._turn else self._dataset[where])


class _Movie:
    """A movie struct: ``cdata`` holds a reference to each frame."""

    def __init__(self, source: Source, name: str, stack: contextlib.ExitStack) -> None:
        self._file = _file(source, stack)
        self._references = self._file[name][()].ravel()

    def __getitem__(self, where: tuple[slice, ...]) -> Pixels:
        frames = [self._file[reference] for reference in self._references[where[-1]]]
        if not all(map(_own, frames)):
            raise ValueError("a frame is kept in another file")
        return np.stack([frame[()].T[where[:-1]] for frame in frames], axis=-1)
