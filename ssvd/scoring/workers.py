"""Spreading per-frame work over threads, or over anything else that is an Executor.

`scanning.fill` gives the same task to a thread pool or to Dask. The inner loops, called kernels,
are compiled by numba and release the GIL. BLAS is held to one thread, and numba's ``parallel=True``
is not used, because it is not safe from several threads. numba is imported when a kernel is first
called, so a scan that takes everything from the cache does not load it.
"""

from __future__ import annotations

import contextlib
import math
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ssvd.errors import Cancelled
from ssvd.solvers.blas import one_blas_thread

T = TypeVar("T")

_FRAME_MEMORY = 4 * 2**30  # for all threads' full-size frames together
_BYTES_PER_PIXEL = 24
_TINY, _TINY_BATCH = 64 * 64, 32  # pixels in a frame, and such frames in a task
_QUEUED = 8  # tasks for each thread
_LONGEST_WAIT = 0.05  # seconds that a result, or a wish to cancel, goes unseen


@dataclass(frozen=True)
class Workers:
    """Where tasks run.

    ``share`` sends an argument that every task needs, once. ``batch`` is the number of frames
    in a task, and ``window`` gives the number of tasks to keep under way, which may change.
    ``guard`` wraps the task.
    """

    executor: Executor
    window: Callable[[], int]
    batch: int = 1
    share: Callable[[Any], Any] = lambda argument: argument
    guard: Callable[[Any], Any] = lambda task: task


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _ThisThread(Executor):
    """Runs each task as it is given."""

    def submit(self, task: Callable[..., T], /, *arguments: Any, **options: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(task(*arguments, **options))
        return future


@contextlib.contextmanager
def threads(frame_shape: tuple[int, int], *, quick: bool = False) -> Iterator[Workers]:
    """Start a thread per core, or fewer if frames of this size would fill the memory.

    ``quick`` work on tiny frames is nearly all Python. Threads would fight for the GIL, and take
    half as long again, so the caller's own thread does it.
    """
    if quick and math.prod(frame_shape) <= _TINY:
        with one_blas_thread:
            yield Workers(_ThisThread(), lambda: 1, _TINY_BATCH)
        return
    fitting = _FRAME_MEMORY // (_BYTES_PER_PIXEL * math.prod(frame_shape))
    count = max(1, min(cores(), fitting))
    # glibc keeps freed memory up to twice the largest block it has freed. Without this, it would
    # hand each frame's work space back to the system, and a sixth of a scan would be page faults.
    np.empty(2**24, np.uint8)
    with one_blas_thread, ThreadPoolExecutor(count, "ssvd") as executor:
        yield Workers(executor, lambda: _QUEUED * count)


def results(
    workers: Workers,
    task: Callable[..., T],
    arguments: Iterable[tuple[Any, ...]],
    cancel: threading.Event | None = None,
) -> Generator[T, None, None]:
    """Run ``task`` on each tuple of arguments, a few at a time, and yield results as they come."""
    running: list[Future[T]] = []
    guarded = workers.guard(task)

    def finished(until: Callable[[], int]) -> Iterator[T]:
        while len(running) >= until():
            # Waking for every result would take the GIL and a core from the threads at work.
            wait([running[len(running) // 2]], _LONGEST_WAIT)
            if cancel is not None and cancel.is_set():
                raise Cancelled
            for future in [future for future in running if future.done()]:
                running.remove(future)
                yield future.result()

    try:
        for each in arguments:
            running.append(workers.executor.submit(guarded, *each))
            yield from finished(workers.window)
        yield from finished(lambda: 1)
    finally:
        for future in running:
            future.cancel()


def coarse_to_fine(count: int) -> list[int]:
    """Order indices so that the curve's shape shows early.

    Each pass runs forwards and is four times as dense as the last: a video is decoded once a
    pass, so there should be few of them.
    """
    step, order = 4 ** max(0, int(math.log(max(count, 1) / 10, 4))), {}
    while step:
        order.update(dict.fromkeys([*range(0, count, step), count - 1]))
        step //= 4
    return list(order) if count else []
