"""Dask as a scan's executor. Workers get file names and settings, and read their own frames."""

from __future__ import annotations

import contextlib
import logging
import pickle
import sys
import tempfile
import types
from collections.abc import Callable, Iterator
from typing import Any

from cachetools import TTLCache, cached

from ssvd.errors import InputError, cause
from ssvd.scoring.workers import Workers, cores

_BATCH = 16  # neighbouring frames share a decoder's position and a running difference's reads
_WAIT = 30
_RECOUNT = 1.0  # seconds between looks at how large the cluster is


def _unpacked(data: bytes) -> Any:
    from threadpoolctl import threadpool_limits

    shared = pickle.loads(data)
    threadpool_limits(1, "blas")
    return shared


def _guard(address: str) -> Callable[[Any], Any]:
    """Return what makes a task refuse to run on another version, even on a worker that joins late.

    Nested functions are sent whole, so they also work where the package has never had them.
    """

    def edition() -> str:
        import ssvd.version

        return ssvd.version.__version__

    ours = edition()

    def guard(task: Any) -> Any:
        def guarded(*arguments: Any) -> Any:
            if (theirs := edition()) != ours:
                raise InputError(
                    f"{address}: a worker has version {theirs} of SSVD Dashboard, and this is "
                    f"{ours}. Install the same on all."
                )
            return task(*arguments)

        return guarded

    return guard


@contextlib.contextmanager
def _without_the_users_script() -> Iterator[None]:
    """A new process runs the main script again, which would start a cluster of its own."""
    script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextlib.contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """Connect to a scheduler or, for "local", start a cluster on loopback."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install the cluster extra: pip install ".[cluster]"'
        ) from error
    with contextlib.ExitStack() as stack:
        target: Any = address
        if address == "local":
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ssvd-"))
            with _without_the_users_script():
                cluster = distributed.LocalCluster(
                    n_workers=cores(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                    local_directory=folder,
                )
            target = stack.enter_context(cluster)
        try:
            client = stack.enter_context(
                distributed.Client(target, timeout=_WAIT // 3, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=_WAIT)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{address}: no Dask cluster is ready there ({cause(error)})."
            ) from error
        guard = _guard(address)
        try:
            client.run(guard(int))
        except ImportError as error:
            raise InputError(f"{address}: a worker lacks this package ({cause(error)}).") from error

        @cached(TTLCache(1, _RECOUNT))
        def window() -> int:
            return 2 * int(sum(client.nthreads().values())) + 2

        yield Workers(
            client.get_executor(pure=False),
            window,
            _BATCH,
            # A task, not scattered data: Dask can then remake it when a worker dies.
            lambda shared: client.submit(_unpacked, pickle.dumps(shared), pure=False),
            guard,
        )
