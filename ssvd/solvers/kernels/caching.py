"""Compiled kernels on disk. This uses numba's internals."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys


@functools.cache
def _sources() -> str:
    """Hash every file that has kernels: numba would look at the outermost one's file alone."""
    texts = (path.read_bytes() for path in sorted(Path(__file__).parents[2].rglob("*.py")))
    return hashlib.sha256(
        b"".join(text for text in texts if b"kernels.compiled" in text or b"from numba" in text)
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


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A kernel's cache, which is dropped when any file with kernels has changed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, _sources())

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load machine code. numba would first set up its whole compiler, which takes 0.25 s."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)
