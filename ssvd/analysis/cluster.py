"""Dask as a scan's executor. Workers get file names and settings, and read their own frames."""

from __future__ import annotations

import contextlib
import logging
import pickle
import tempfile
from collections.abc import Iterator
from typing import Any

from ssvd.analysis.workers import Workers, cores
from ssvd.errors import InputError, cause

_BATCH = 16  # neighbouring frames share a decoder's position and a running difference's reads
_WAIT = 30


def _unpacked(data: bytes) -> Any:
    from threadpoolctl import threadpool_limits

    shared = pickle.loads(data)
    threadpool_limits(1, "blas")
    return shared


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
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=cores(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                    local_directory=stack.enter_context(
                        tempfile.TemporaryDirectory(prefix="ssvd-")
                    ),
                )
            )
        try:
            client = stack.enter_context(
                distributed.Client(target, timeout=_WAIT // 3, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=_WAIT)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{address}: no Dask cluster is ready there ({cause(error)})."
            ) from error
        window = 2 * sum(client.nthreads().values()) + 2
        yield Workers(
            client.get_executor(pure=False),
            window,
            _BATCH,
            # A task, not scattered data: Dask can then remake it when a worker dies.
            lambda shared: client.submit(_unpacked, pickle.dumps(shared), pure=False),
        )
