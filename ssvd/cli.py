"""The command line's arguments, and its one way of failing. Nothing heavy is imported here."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from ssvd.errors import InputError, StorageError, cause
from ssvd.solvers.catalogue import ALGORITHMS, SCAN_ALGORITHMS
from ssvd.version import __version__

_PANELS = "of frame, close-up, sub-image, light, goes, objective and change (all)"
_YOUNG_OBJECTS = 10_000  # between collections; libraries are imported later too, as files need them


def _span(text: str) -> tuple[int, int]:
    try:
        first, last = map(int, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected FIRST:LAST, not {text!r}") from None
    return first, last


def _region(text: str) -> tuple[int, ...]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"expected ROW:ROW,COL:COL, not {text!r}")
    return tuple(number for part in text.split(",") for number in _span(part))


def _named_region(text: str) -> tuple[str, tuple[int, ...]]:
    name, _, box = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"expected NAME=ROW:ROW,COL:COL, not {text!r}")
    return name, _region(box)


def _reading(text: str) -> tuple[int, str]:
    frame, _, time = text.partition("=")
    if not frame.strip().isdecimal() or not time:
        raise argparse.ArgumentTypeError(f"expected FRAME=UTC, not {text!r}")
    return int(frame), time


def _algorithm_options(add: Any, names: Sequence[str]) -> None:
    add("--s1", type=int, metavar="N", help="rows to select (100, or as many as fit)")
    add("--s2", type=int, metavar="N", help="columns to select (100, or as many as fit)")
    add("--k", type=int, metavar="N", help="singular values to sum (10, or as many as fit)")
    add("--algorithm", metavar="A", help=f"{', '.join(names)}; or the paper's number, 1 to 5")
    add("--delta", type=float, metavar="D", help="local search needs a gain above 1 + D (0)")
    add("--warm-start", action="store_true", help="start local search from Algorithm 2")


def _scan_options(parser: argparse.ArgumentParser) -> None:
    def group(title: str) -> Any:
        """A setting that is not given stays out of the result, and so keeps the file's value."""
        return partial(parser.add_argument_group(title).add_argument, default=argparse.SUPPRESS)

    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder, glob or archive")
    add = group("scoring")
    _algorithm_options(add, SCAN_ALGORITHMS)
    add("--time-limit", type=float, metavar="S", help="seconds per frame (1 for exact methods)")
    add = group("reading")
    add("--variable", metavar="NAME", help="the array or FITS extension to use")
    add("--time-axis", metavar="AXIS", help="first or last (guessed)")
    add("--select", metavar="KIND", help="one of several series, such as 512x512 or 171")
    add("--channel", metavar="C", help="luminance (default), red, green or blue")
    add("--raw-counts", dest="per_second", action="store_false", help="do not divide by exposure")
    add(
        "--keep-flagged", action="store_true", help="use frames marked dark, calibration or eclipse"
    )
    add("--skip-damaged", action="store_true", help="go on past damaged frames, with a gap")
    add("--start-time", metavar="UTC", help="the time of frame 0, such as 2011-02-16T14:10:08")
    add("--cadence", type=float, metavar="S", help="seconds between frames, with --start-time")
    about = "the time of frame N; give it for two frames, in place of a start and a cadence"
    add("--clock", type=_reading, action="append", metavar="N=UTC", help=about)
    about = "the picture shows the whole disk, north up: take coordinates from its limb"
    add("--full-disk", action="store_true", help=about)
    add = group("preparing frames")
    add("--first", type=int, metavar="N", help="the first frame to use (0)")
    add("--last", type=int, metavar="N", help="the last frame to use")
    add("--stride", type=int, metavar="N", help="use every Nth frame (1)")
    add("--crop", type=_region, metavar="R:R,C:C", help="first:last row, first:last column")
    about = "leave a box out, such as a caption; repeat it for several"
    add("--mask", type=_region, action="append", metavar="R:R,C:C", help=about)
    add("--despike", action="store_true", help="remove cosmic-ray spikes")
    add("--bin", type=int, metavar="N", help="average N x N pixels (to fit 512)")
    add("--full-decode", action="store_true", help="decode JPEG 2000 whole before binning")
    add("--invert", action="store_true", help="make dark bright")
    add("--difference", metavar="D", help="none (default), running, base or median")
    add("--lag", type=int, metavar="N", help="frames between those of a running difference (1)")
    add = group("flagging")
    add("--curve", metavar="C", help="which curves raise flags: both (default), objective, change")
    add("--sensitivity", type=float, metavar="X", help="2 flags rises half as large as 1 (1)")
    add("--min-duration", type=int, metavar="N", help="the shortest interval, in frames (3)")
    add("--merge-gap", type=int, metavar="N", help="join intervals up to N frames apart (off)")
    add("--direction", metavar="D", help="brightening (default), dimming or both")
    add("--threshold", type=float, metavar="X", help="flag whatever passes this value")
    add("--quiet", type=_span, metavar="N:N", help="take the threshold from these quiet frames")
    add = partial(group("measuring"), action="append")
    add("--region", type=_named_region, metavar="NAME=R:R,C:C", help="a box to measure")
    add("--with", dest="others", metavar="PATH", help="another channel of the same observation")
    add("--with-start-time", metavar="UTC", help="the time of frame 0 of each --with, in order")
    add("--with-cadence", type=float, metavar="S", help="and its seconds between frames")
    about = "what to call the channels, such as 193,171"
    add("--names", action="store", type=lambda text: text.split(","), metavar="A,B", help=about)
    add = group("figures and movies, with --out")
    add("--panels", type=lambda text: text.split(","), metavar="P,P", help=_PANELS)
    add("--event", metavar="ID", help="the event to show, by id or row from 1 (the strongest)")
    add("--colours", metavar="NAME", help="the colour map, such as Grey or 'Solar bronze'")
    add("--movie", metavar="KIND", choices=("mp4", "gif"), help="also write a movie: mp4 or gif")
    add("--movie-view", metavar="V", help="frame (default) or close-up")
    add("--fps", type=float, metavar="N", help="the movie's frames a second (12)")
    add("--no-selection", dest="selection", action="store_false", help="do not light the selection")
    add = parser.add_argument_group("running").add_argument
    add("--settings", metavar="FILE", help="read settings from a file; flags override it")
    add("--suggest", action="store_true", help="try several sizes, and use the best")
    add("--compare", action="store_true", help="also flag nuclear norm, mean and maximum")
    files = partial(add, action="append", metavar="FILE")
    files("--labels", help="a list of flares, or ranges like 45-94; repeat it for several")
    files("--goes", help="GOES X-ray flux, to draw and to class events by; repeat it for several")
    add("--out", metavar="DIR", help="also write every export to this folder")
    add("--watch", action="store_true", help="follow a folder as frames arrive")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, or 'local' to start one")
    add("--no-cache", action="store_true", help="neither use nor keep scores on disk")


def parser() -> argparse.ArgumentParser:
    """Build the parser. Abbreviations are off, so that a new flag never breaks a script."""
    top = argparse.ArgumentParser(
        prog="ssvd",
        description="Find solar flares with the sparse truncated SVD. "
        "With no command, open the dashboard on its demo.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"ssvd {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, about: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=about, allow_abbrev=False)

    add = command("app", "open the dashboard").add_argument
    add("path", nargs="?", metavar="PATH", help="the data to open (the demo)")
    add("--port", type=int, metavar="N", help="the port (8501, or the next free one)")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--address", default="127.0.0.1", help="the address to listen on (127.0.0.1)")
    add("--allow-host", action="append", metavar="NAME", help="a host name that browsers may use")
    add("--root", metavar="DIR", help="the path box reads only below this folder")

    _scan_options(command("scan", "flag a sequence, and print the intervals as CSV"))
    _scan_options(command("survey", "flag every recording in folders, and print one table as CSV"))

    add = command("solve", "solve one matrix, and print the selection as JSON").add_argument
    add("file", metavar="FILE", help="CSV, .npy, .npz, .mat or HDF5")
    _algorithm_options(add, tuple(ALGORITHMS))
    add("--time-limit", type=float, default=60.0, metavar="S", help="seconds (60)")
    add("--pca", type=int, metavar="S", help="sparse PCA with S variables, in place of SSVD")
    add("--seed", type=int, default=0, metavar="N", help="for leverage sampling (0)")
    add("--variable", metavar="NAME", help="the array to use")
    add("--labels", default="auto", help="a CSV's labels: auto, none, header, index or both")
    add("--out", metavar="FILE", help="write U, sigma and V to this .npz file")

    add = command("cache", "show or clear the scores kept on disk").add_argument
    add("action", nargs="?", default="info", choices=("info", "clear"), help="info by default")
    return top


def _imported(name: str) -> Any:
    """Import a module, and spare the garbage collector all that this makes, and short passes."""
    if name not in sys.modules:
        gc.disable()
        try:
            importlib.import_module(name)
            gc.freeze()
            gc.set_threshold(_YOUNG_OBJECTS)
        finally:
            gc.enable()
    return sys.modules[name]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    args = parser().parse_args(given or ["app"])
    atexit.register(gc.freeze)  # a last collection of all that was imported would only cost time
    try:
        _imported(f"ssvd.commands.{args.command}").run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("ssvd: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, StorageError) as error:
        print(f"ssvd: {error}", file=sys.stderr)
        return 1
    except Exception as error:
        if os.environ.get("SSVD_DEBUG"):
            raise
        print(f"ssvd: failed: {cause(error)}. SSVD_DEBUG=1 shows where.", file=sys.stderr)
        return 1
    return 0
