"""Zarr stores on disk, of format 2 or 3."""

from __future__ import annotations

import base64
import contextlib
import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import zarr

from ssvd.errors import InputError
from ssvd.readers.arrays import Variable, array_parts
from ssvd.readers.conventions import Described, with_conventions
from ssvd.readers.limits import check_in_memory
from ssvd.readers.options import Reading
from ssvd.readers.part import FileFrames
from ssvd.readers.source import Source


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open one array."""
    return array_parts(source, variables(source), reading)


def _root(source: Source) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return zarr.open(store=zarr.storage.LocalStore(source.path, read_only=True), mode="r")


def _array(source: Source, name: str, stack: contextlib.ExitStack) -> Any:
    return _root(source)[name] if name else _root(source)


def variables(source: Source) -> dict[str, Variable]:
    """List the real arrays. That of a store with no groups has the empty name."""
    root, entries = _root(source), {}
    with warnings.catch_warnings(action="ignore"):  # of files that are no part of the store
        members = dict(root.members(max_depth=None)) if isinstance(root, zarr.Group) else {"": root}
    for name, array in sorted(members.items()):
        if not isinstance(array, zarr.Array) or array.dtype.kind not in "biufM":
            continue
        described = array.metadata.to_dict()
        attributes = dict(described.pop("attributes", None) or {})
        if (
            "pickle"
            in repr([described.get(k) for k in ("filters", "compressor", "codecs")]).lower()
        ):
            raise InputError(f"{source.name}: it holds pickled data, which is not safe to open.")
        check_in_memory(source.name, math.prod(array.chunks) * array.dtype.itemsize)
        names = attributes.get("_ARRAY_DIMENSIONS") or described.get("dimension_names") or ()
        if "_ARRAY_DIMENSIONS" in attributes and array.fill_value:  # xarray keeps it there
            attributes.setdefault("_FillValue", array.fill_value)
        variable = Variable(array.shape, array.dtype.itemsize, partial(_array, source, name))
        if isinstance(fill := attributes.get("_FillValue"), str) and array.dtype.kind == "f":
            with contextlib.suppress(ValueError):  # in format 3 it writes a float as base64
                attributes["_FillValue"] = np.frombuffer(base64.b64decode(fill, None, True), "<f8")
                variable = replace(variable, treatment=" decoded")
        variable = replace(variable, names=tuple(n or "" for n in names), one_file=False)
        entries[name] = Described(variable, attributes, array)
    return with_conventions(entries, dict(root.attrs))
