"""Results go to stdout; everything else goes to stderr."""

from __future__ import annotations

import contextlib
import ctypes
import io
import os
import sys
from collections.abc import Callable, Iterator

from tqdm import tqdm


def note(text: str) -> None:
    """Tell the user something. Control characters in file names are not sent to the terminal."""
    print("".join(c if c.isprintable() else "?" for c in text), file=sys.stderr, flush=True)


def emit(text: str) -> None:
    """Write a result, in UTF-8 whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    print(text, end="", flush=True)


@contextlib.contextmanager
def shown(
    total: int, label: str, *, hidden: bool = False, passing: bool = False
) -> Iterator[Callable[[int], object]]:
    """Show work on frames as a bar, which in a log file updates seldom. It may be ``passing``."""
    every = 0.1 if sys.stderr.isatty() else 10
    fleeting = {"leave": False, "delay": every} if passing else {}
    bar = tqdm(
        total=total, desc=label, unit=" frames", mininterval=every, disable=hidden, **fleeting
    )
    with bar, stdout_guarded():
        yield bar.update


@contextlib.contextmanager
def stdout_guarded() -> Iterator[None]:
    """Keep what libraries print out of the result. HiGHS prints even when told not to."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        with contextlib.suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
