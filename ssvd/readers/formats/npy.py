"""NumPy's .npy and .npz. Only the header is parsed, so nothing is ever unpickled."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from numpy.lib import format as npy_format

from ssvd.errors import InputError
from ssvd.readers.archives import archive
from ssvd.readers.arrays import Variable, array_parts
from ssvd.readers.limits import check_unpacked
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames
from ssvd.readers.source import Source
from ssvd.readers.windows import Stored


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open one array of a NumPy file."""
    return array_parts(source, variables(source), reading)


def variables(source: Source) -> dict[str, Variable]:
    """List the real arrays. That of a .npy file has the empty name."""
    if not source.head(2).startswith(b"PK"):
        return {"": _variable(source)}
    if source.packed:
        raise InputError(f"{source.name}: an archive inside an archive. Unpack the outer one.")
    found, refusals = {}, []
    for member, size in archive(source.path).members:
        if member.endswith(".npy"):
            check_unpacked(source.name, size)
            try:
                found[member[:-4]] = _variable(replace(source, member=member))
            except InputError as error:
                refusals.append(error)
    if refusals and not any(len(v.shape) >= 2 for v in found.values()):
        raise refusals[0]
    return found


def _variable(source: Source) -> Variable:
    with source.stream() as stream:
        old = npy_format.read_magic(stream) == (1, 0)
        reader = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, fortran, dtype = reader(stream)
        offset = stream.tell()
    if dtype.hasobject:
        raise InputError(
            f"{source.name}: it holds pickled Python objects, which are not safe to open. "
            "Save a plain numeric array."
        )
    if dtype.kind not in "biuf":
        raise InputError(f"{source.name}: its values are {dtype}, not real numbers.")
    if source.packed:
        check_unpacked(source.name, math.prod(shape) * dtype.itemsize)
    opener = partial(Stored, source, offset, shape, dtype, fortran)
    return Variable(shape, dtype.itemsize, opener, fastest=0 if fortran else -1)
