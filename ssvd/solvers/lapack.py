"""Singular values without the GIL.

NumPy and SciPy hold the GIL through the SVD of a small matrix, which would make a scan's
threads take turns. A call to SciPy's own LAPACK through ctypes releases it.
"""

from __future__ import annotations

import ctypes
import functools
from typing import Any

import numpy as np

from ssvd.solvers.selection import Matrix


@functools.cache
def _dgesvd() -> Any:
    from scipy import LowLevelCallable
    from scipy.linalg import cython_lapack

    found = LowLevelCallable.from_cython(cython_lapack, "dgesvd")
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 14)(
        address(found.function, found.signature.encode())
    )


def singular_values(b: Matrix) -> Matrix:
    """Return the singular values of a finite, non-empty matrix, largest first."""
    a = np.array(b if b.shape[0] <= b.shape[1] else b.T, np.float64, order="C")
    short, long = a.shape  # to Fortran, ``a`` is long × short
    values, work = np.empty(short), np.empty(70 * (short + long))
    m, n, one, room, info = (ctypes.c_int(x) for x in (long, short, 1, work.size, 0))
    ref, unused = ctypes.byref, work.ctypes.data
    _dgesvd()(
        b"N", b"N", ref(m), ref(n), a.ctypes.data, ref(m), values.ctypes.data,
        unused, ref(one), unused, ref(one), work.ctypes.data, ref(room), ref(info),
    )  # fmt: skip
    if info.value:
        raise np.linalg.LinAlgError("the SVD did not converge")
    return values
