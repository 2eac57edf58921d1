"""Holding BLAS to one thread."""

from __future__ import annotations

import functools
import importlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")


def _in_passing_thread(function: Callable[[], T]) -> T:
    """threadpoolctl obeys only the thread that last set OpenBLAS's limit, while that one lives."""
    with ThreadPoolExecutor(1) as executor:
        return executor.submit(function).result()


@functools.cache
def _libraries() -> Any:
    importlib.import_module("scipy.linalg")  # its BLAS must be loaded to be limited
    return ThreadpoolController().select(user_api="blas")


class _OneBlasThread:
    """BLAS's own threads only get in the way here. The limit is global, so users are counted."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                libraries = _libraries()
                self._limits = _in_passing_thread(lambda: libraries.limit(limits=1))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                _in_passing_thread(self._limits.restore_original_limits)


one_blas_thread = _OneBlasThread()
