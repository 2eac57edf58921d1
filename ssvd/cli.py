"""The command line's arguments, and how errors are reported. Nothing heavy is imported here."""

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

_PANELS = (
    "a list from frame, close-up, sub-image, light, goes, objective and change (default: these), "
    "and nuclear, for the nuclear norm beside the objective"
)
_YOUNG_OBJECTS = 10_000  # between collections; libraries are imported later too, as files need them


def _span(text: str) -> tuple[int, int]:
    try:
        first, last = map(int, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected FIRST:LAST, not {text!r}") from None
    return first, last


def _numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected FRAME,FRAME, not {text!r}") from None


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


def _adder(to: Any, **shared: Any) -> Any:
    """Return a function that adds an argument, given as in the usage line: "--s1 N"."""

    def add(usage: str, about: str, kind: Any = None, **options: Any) -> None:
        name, _, metavar = usage.partition(" ")
        stated = {key: value for key, value in (("metavar", metavar), ("type", kind)) if value}
        to.add_argument(name, help=about, **shared | stated | options)

    return add


def _algorithm_options(add: Any, names: Sequence[str]) -> None:
    add("--s1 N", "number of rows to select in each frame (default: 100, or all if fewer)", int)
    add("--s2 N", "number of columns to select (default: 100, or all if fewer)", int)
    add("--k N", "number of singular values to add up (default: 10, at most s1 and s2)", int)
    add("--algorithm A", f"{', '.join(names)}; or the paper's number, 1 to 5")
    add(
        "--delta D",
        "local search swaps only for a gain by a factor above 1 + D (default: 0)",
        float,
    )
    add("--warm-start", "start local search from Algorithm 2", action="store_true")


def _scan_options(parser: argparse.ArgumentParser) -> None:
    def group(title: str) -> Any:
        """A setting that is not given stays out of the result, and so keeps the file's value."""
        return _adder(parser.add_argument_group(title), default=argparse.SUPPRESS)

    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder, glob or archive")
    add = group("scoring")
    _algorithm_options(add, SCAN_ALGORITHMS)
    add(
        "--time-limit S", "seconds allowed for each frame (default: 1 for the exact methods)", float
    )
    add = group("reading")
    add("--variable NAME", "the array or FITS extension to use")
    add(
        "--time-axis AXIS",
        "whether time is the first or the last axis of an array (default: guess)",
    )
    add("--select KIND", "which series to use if the files hold several, such as 171 or 512x512")
    add("--channel C", "the colour to use: luminance (default), red, green or blue")
    add(
        "--raw-counts",
        "do not divide counts by the exposure time",
        dest="per_second",
        action="store_false",
    )
    add(
        "--keep-flagged",
        "also use frames marked as dark, calibration or eclipse",
        action="store_true",
    )
    add("--skip-damaged", "treat a damaged frame as a gap, and carry on", action="store_true")
    add("--start-time UTC", "the time of frame 0, such as 2011-02-16T14:10:08")
    add("--cadence S", "seconds between frames, with --start-time", float)
    add(
        "--clock N=UTC",
        "the time of frame N; give it twice, for two frames, instead of --start-time and --cadence",
        _reading,
        action="append",
    )
    add(
        "--full-disk",
        "the image shows the whole disk with north up: fit the limb to get solar coordinates",
        action="store_true",
    )
    add = group("preparing frames")
    add("--first N", "the first frame to use, counting from 0", int)
    add("--last N", "the last frame to use", int)
    add("--stride N", "use every Nth frame", int)
    add("--crop R:R,C:C", "keep only this box: first:last row, first:last column", _region)
    add(
        "--mask R:R,C:C",
        "ignore the pixels in this box, such as a caption; may be repeated",
        _region,
        action="append",
    )
    add("--despike", "remove cosmic-ray spikes", action="store_true")
    add("--bin N", "average N x N pixels (default: enough to bring the longer side to 512)", int)
    add(
        "--full-decode",
        "decode JPEG 2000 at full size before binning; exact, but slower",
        action="store_true",
    )
    add("--invert", "invert a negative, in which flares are dark", action="store_true")
    add("--difference D", "subtract a background: none (default), running, base or median")
    add("--lag N", "for a running difference, how many frames back to subtract (default: 1)", int)
    add = group("flagging")
    add("--curve C", "flag from the change (default), the objective, or both")
    add("--sensitivity X", "flag the events whose strength is at least 1/X (default: 1)", float)
    add("--min-duration N", "leave out events of fewer than N frames (default: 3)", int)
    add(
        "--merge-gap N",
        "join events in one place that are at most N frames apart (default: off)",
        int,
    )
    add("--direction D", "brightening (default), dimming or both")
    add("--threshold X", "instead, flag the frames whose objective passes X", float)
    add(
        "--quiet N:N",
        "instead, flag where the objective is 5 sigma above these quiet frames",
        _span,
    )
    add = partial(group("measuring"), action="append")
    add(
        "--region NAME=R:R,C:C",
        "a box whose light curve to measure, in original pixels; may be repeated",
        _named_region,
    )
    add(
        "--with PATH",
        "another wavelength of the same observation, to measure too; may be repeated",
        dest="others",
    )
    add(
        "--with-start-time UTC",
        "the time of frame 0 of a --with that has no times; one for each, in order",
    )
    add("--with-cadence S", "the seconds between the frames of that channel", float)
    add(
        "--names A,B",
        "what to call the channels, such as 193,171",
        lambda text: text.split(","),
        action="store",
    )
    add = group("figures and movies, with --out")
    add("--panels P,P", _PANELS, lambda text: text.split(","))
    add("--frames N,N", "draw these frames beside their sub-images, in the figure", _numbers)
    add("--event ID", "the event to show, by its id or its row from 1 (default: the strongest)")
    add("--colours NAME", "the colour map, such as Grey or 'Solar bronze'")
    add("--movie KIND", "also write a movie: mp4 or gif", choices=("mp4", "gif"))
    add("--movie-view V", "what the movie shows: frame (default) or close-up")
    add("--fps N", "the movie's frames per second (default: 12)", float)
    add(
        "--no-selection",
        "do not highlight the selected rows and columns in the movie",
        dest="selection",
        action="store_false",
    )
    add = _adder(parser.add_argument_group("running"))
    add("--settings FILE", "read settings from a file; flags override it")
    add("--suggest", "try several values of s1, s2 and k, and use the best", action="store_true")
    add(
        "--compare",
        "also flag each frame's nuclear norm, mean and maximum, for comparison",
        action="store_true",
    )
    files = partial(add, action="append", metavar="FILE")
    files("--labels", "a flare list such as NOAA's, or frame ranges such as 45-94; may be repeated")
    files("--goes", "a file of GOES X-ray flux, which gives events a class; may be repeated")
    add("--out DIR", "write the tables, light curves, figure and report to this folder")
    add(
        "--watch",
        "keep running, and scan new files as they arrive in the folder",
        action="store_true",
    )
    add(
        "--scheduler ADDRESS", "the address of a Dask scheduler to scan on, or 'local' to start one"
    )
    add("--no-cache", "do not read or write the cache of scores", action="store_true")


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

    add = _adder(command("app", "open the dashboard"))
    add("path PATH", "the movie, file or folder to open (default: a synthetic demo)", nargs="?")
    add("--port N", "the port (default: 8501, or the next free one)", int)
    add("--no-browser", "do not open a browser", action="store_true")
    add("--address", "the address to listen on (default: 127.0.0.1)", default="127.0.0.1")
    add("--allow-host NAME", "a host name that browsers may use", action="append")
    add("--root DIR", "let the dashboard open paths below this folder only")

    _scan_options(
        command("scan", "find the flares in a movie or image sequence, and print them as CSV")
    )
    _scan_options(
        command("survey", "find the flares in every recording of a folder, and print one CSV table")
    )

    add = _adder(command("solve", "solve one matrix, and print the selection as JSON"))
    add("file FILE", "CSV, .npy, .npz, .mat or HDF5")
    _algorithm_options(add, tuple(ALGORITHMS))
    add("--time-limit S", "seconds allowed (default: 60)", float, default=60.0)
    add("--pca S", "sparse PCA with S variables, in place of SSVD", int)
    add("--seed N", "the random seed for leverage sampling (default: 0)", int, default=0)
    add("--variable NAME", "the array to use")
    add("--labels", "where a CSV has labels: auto, none, header, index or both", default="auto")
    add("--out FILE", "write U, sigma and V to this .npz file")

    add = _adder(command("cache", "show or clear the scores kept on disk"))
    add(
        "action",
        "info (default) shows the folders and sizes; clear deletes the scores",
        nargs="?",
        default="info",
        choices=("info", "clear"),
    )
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
    if not given or (given[0].startswith("--") and given[0] not in ("--help", "--version")):
        given.insert(0, "app")
    args = parser().parse_args(given)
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
