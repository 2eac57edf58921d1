"""Timing, peak memory and tables."""

import os
import subprocess
import sys
import time
from pathlib import Path

DATA = Path(os.environ.get("SSVD_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
SOLAR = DATA / "solar"

_REPORT_PEAK = """
import sys
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
"""


def timed(function, *args, **options):
    """Return the seconds that a call took, and its result."""
    began = time.perf_counter()
    result = function(*args, **options)
    return time.perf_counter() - began, result


def in_new_process(code, *arguments):
    """Run Python code, and return its seconds, its peak memory in MB, and its output. Linux."""
    command = [sys.executable, "-c", code + _REPORT_PEAK, *map(str, arguments)]
    seconds, done = timed(subprocess.run, command, capture_output=True, text=True, check=True)
    return seconds, int(done.stderr.split()[-1]) / 1024, done.stdout


def scan_command(*arguments):
    """Run ``ssvd scan``, and return its seconds and peak MB."""
    code = "import sys; from ssvd.cli import main; assert main(['scan', *sys.argv[1:]]) == 0"
    return in_new_process(code, *arguments)[:2]


def table(header, rows):
    """Print a Markdown table, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
