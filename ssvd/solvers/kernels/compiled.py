"""The one way in which kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile ``function`` to run without the GIL, cached on disk where a folder is writable.

    numba notices changes to a kernel's own file only. After editing a file that kernels call
    into, delete the ``__pycache__`` folder.
    """
    try:
        return cast(F, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(F, njit(**_OPTIONS)(function))


def subkernel(function: F) -> F:
    """Like `kernel`, for what only kernels may call. It is inlined, and cached in them.

    It cannot make arrays. In return it counts no references, which would slow short calls down.
    """
    return cast(
        F, njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)
    )


def allocator(function: F) -> F:
    """Like `subkernel`, for what makes arrays."""
    return cast(F, njit(no_cpython_wrapper=True, _nrt=True, **_OPTIONS)(function))
