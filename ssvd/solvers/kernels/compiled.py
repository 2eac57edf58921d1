"""The one way in which kernels are compiled."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _sources() -> str:
    """Hash every file that has kernels: numba would look at the outermost one's file alone."""
    texts = (path.read_bytes() for path in sorted(Path(__file__).parents[2].rglob("*.py")))
    return hashlib.sha256(
        b"".join(text for text in texts if b"kernels.compiled" in text)
    ).hexdigest()


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """numba's cache files, of which a damaged or unwritable one is as good as none."""

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):  # unpickling can raise anything
            return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        with contextlib.suppress(Exception):
            digest, data = super()._load_data(name)
            return pickle.loads(data) if hashlib.sha256(data).digest() == digest else None
        return None

    def _save_data(self, name: str, data: Any) -> None:
        data = self._dump(data)
        super()._save_data(name, (hashlib.sha256(data).digest(), data))

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save(key, data)


def kernel(function: F, *, fastmath: set[str] | bool = False) -> F:
    """Compile ``function`` to run without the GIL, cached on disk where a folder is writable.

    The cache is dropped when any file with kernels has changed.
    """
    compiled = njit(fastmath=fastmath, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # neither the install nor the user's folder is writable
        compiled._cache = cache = FunctionCache(function)
        cache._cache_file = _Files(cache.cache_path, cache._impl.filename_base, _sources())
    return cast(F, compiled)


def summing(function: F) -> F:
    """Like `kernel`, for a loop whose sums may be taken in any order, and so in SIMD lanes."""
    return kernel(function, fastmath={"reassoc", "contract"})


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
