"""Classic netCDF, through SciPy. netCDF-4 is HDF5, and is read as that."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from ssvd.readers.arrays import Variable, array_parts
from ssvd.readers.conventions import Described, text_in, with_conventions
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames, Pixels
from ssvd.readers.source import Source


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open one variable."""
    return array_parts(source, variables(source), reading)


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[Any]:
    """Map the file for a moment only: pages of one lasting map would pile up in memory."""
    with path.open("rb") as handle:
        file = netcdf_file(handle, mmap=True)
        try:
            yield file
        finally:
            with warnings.catch_warnings(action="ignore"):  # of views that are about to go
                file.close()


def variables(source: Source) -> dict[str, Variable]:
    """List the real variables."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(_mapped(source.on_disk(stack)))
        entries = {
            name: Described(
                Variable(
                    v.shape, v.data.itemsize, partial(_Slices, source, name), names=v.dimensions
                ),
                dict(v._attributes),
                v.data,
            )
            for name, v in file.variables.items()
            if v.data.dtype.kind in "biuf"
        }
        texts = {name: text_in(v.data) for name, v in file.variables.items()}
        return with_conventions(entries, texts | dict(file._attributes), netcdf=True)


class _Slices:
    def __init__(self, source: Source, name: str, stack: contextlib.ExitStack) -> None:
        self._path, self._name = source.on_disk(stack), name

    def __getitem__(self, where: tuple[slice, ...]) -> Pixels:
        with _mapped(self._path) as file:
            return np.array(file.variables[self._name].data[where])
