"""A fetch of 100 frames from a stand-in whose every reply takes 200 ms."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.common import table
from ssvd.fetcher import carry_out
from ssvd.fetching.order import order_of
from ssvd.fetching.web import CONNECTIONS, Web
from tests.standin import StandIn, addresses

ORDER = order_of("AIA 193", "2011-02-15 01:00", "2011-02-15 02:39", 60)


def seconds(connections):
    with tempfile.TemporaryDirectory() as folder, Web(connections=connections) as web:
        began = time.perf_counter()
        carry_out(ORDER, Path(folder), web, frames_only=True)
        taken = time.perf_counter() - began
        return len(list(Path(folder).glob("*.jp2"))), taken


if __name__ == "__main__":
    with StandIn(delay=0.2) as services:
        os.environ.update(addresses(services.url))
        runs = {count: seconds(count) for count in (1, CONNECTIONS)}
    rows = [(n, frames, f"{s:.1f}", f"{s / runs[1][1]:.2f}") for n, (frames, s) in runs.items()]
    table(("connections", "frames", "seconds", "ratio"), rows)
