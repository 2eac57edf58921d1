"""HDF5, and MATLAB's v7.3 format, which is HDF5 with every array's axes reversed."""

from __future__ import annotations

import contextlib
import math
from functools import partial
from typing import Any

import h5py
import numpy as np

from ssvd.errors import InputError
from ssvd.readers.arrays import ArrayPart, Variable
from ssvd.readers.limits import check_in_memory
from ssvd.readers.options import Reading
from ssvd.readers.part import Part, Pixels
from ssvd.readers.source import Source


def open_part(source: Source, reading: Reading) -> Part:
    """Open one dataset."""
    return ArrayPart(source, variables(source), reading)


def _file(source: Source, stack: contextlib.ExitStack) -> h5py.File:
    file = stack.enter_context(source.open()) if source.packed else source.path
    return stack.enter_context(h5py.File(file, "r", locking=False, rdcc_nbytes=16 * 2**20))


def _own(dataset: h5py.Dataset) -> bool:
    return not (dataset.external or dataset.is_virtual)


def variables(source: Source) -> dict[str, Variable]:
    """List the real datasets that the file itself holds. Links are never followed."""
    matlab = source.head(6) == b"MATLAB"
    found, foreign = {}, []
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
            elif item.dtype.kind in "biuf" and item.attrs.get("MATLAB_class") != b"char":
                check_in_memory(source.name, math.prod(item.chunks or ()) * item.dtype.itemsize)
                how = (item.dtype.itemsize, partial(_Dataset, source, name, matlab))
                found[name] = (
                    Variable(item.shape[::-1], *how, "last", 0)
                    if matlab
                    else Variable(item.shape, *how)
                )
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
