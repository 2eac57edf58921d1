"""The one way in which kernels are compiled."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def _jitted(function: Callable[..., Any], **options: Any) -> Any:
    from numba import njit

    return njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)


class _Kernel:
    """Stands for a compiled function, so that numba is not imported until one is called."""

    def __init__(self, function: Callable[..., Any], fastmath: set[str] | bool) -> None:
        self._function, self._fastmath = function, fastmath
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @functools.cached_property
    def compiled(self) -> Any:
        from ssvd.solvers.kernels.caching import KernelCache

        made = _jitted(self._function, fastmath=self._fastmath)
        with contextlib.suppress(RuntimeError):  # there is no folder that may be written
            made._cache = KernelCache(self._function)
        return vars(self).setdefault("compiled", made)  # another thread may have been first

    @property
    def _numba_type_(self) -> Any:
        """How numba sees it when another kernel calls it."""
        return self.compiled._numba_type_


def kernel(function: F) -> F:
    """Compile ``function`` to run without the GIL, cached on disk where a folder is writable."""
    return cast(F, _Kernel(function, False))


def summing(function: F) -> F:
    """Like `kernel`, for a loop whose sums may be taken in any order, and so in SIMD lanes."""
    return cast(F, _Kernel(function, {"reassoc", "contract"}))


def subkernel(function: F) -> F:
    """Like `kernel`, for what only kernels may call. It is inlined, and cached in them.

    It cannot make arrays. In return it counts no references, which would slow short calls down.
    """
    return cast(F, _jitted(function, no_cpython_wrapper=True, _nrt=False, forceinline=True))


def allocator(function: F) -> F:
    """Like `subkernel`, for what makes arrays."""
    return cast(F, _jitted(function, no_cpython_wrapper=True, _nrt=True))
