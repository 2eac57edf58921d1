"""The command's arguments. Most follow from the options. Nothing heavy is imported here."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from ssvd.errors import flag_of
from ssvd.export.options import Composition, Look
from ssvd.options import SWITCH, Kind, Option
from ssvd.scoring.options import Scoring
from ssvd.settings import Settings
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.version import __version__

LOOKS = {name: Look.options()[name] for name in ("colours", "picture")}
DRAWING = LOOKS | Composition.options()
"""The options for figures and movies that have a flag."""


def _parsing(kind: Kind) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return kind.parse(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected {kind.usage}, not {text!r}") from None

    return parse


def _add_options(to: Any, options: Iterable[Option]) -> None:
    """An option that is not given stays out of the result, and so keeps a settings file's value."""
    for declared in (each for each in options if each.has_flag):
        kind, about = declared.kind, declared.help
        how: dict[str, Any] = {"type": _parsing(kind), "metavar": kind.usage}
        if kind is SWITCH and declared.default:
            how, about = {"action": "store_false"}, f"Do not {about[0].lower()}{about[1:]}"
        elif kind is SWITCH:
            how = {"action": "store_true"}
        elif kind.repeats:
            how["action"], about = "append", f"{about} It may be repeated."
        elif isinstance(declared.default, str | int | float):
            about = f"{about} Default: {declared.default}."
        flag = flag_of(declared.keyword or declared.name)
        to.add_argument(flag, dest=declared.name, default=argparse.SUPPRESS, help=about, **how)


def _add(to: Any, usage: str, about: str, **how: Any) -> None:
    """Add an argument that is no option, given as in the usage line: "--out DIR", or "--watch"."""
    name, _, metavar = usage.partition(" ")
    how |= {"metavar": metavar} if metavar else {"action": "store_true"}
    to.add_argument(name, help=about, **how)


def _scan_arguments(command: argparse.ArgumentParser) -> None:
    _add(command, "paths PATH", "A file, folder, glob or archive.", nargs="+")
    groups = {name: command.add_argument_group(name) for name in vars(Settings())}
    for name, section in vars(Settings()).items():
        _add_options(groups[name], section.options().values())

    group = groups["measuring"]
    about = "Another wavelength of the same observation, to measure too. It may be repeated."
    _add(group, "--with PATH", about, dest="others", action="append", default=[])
    about = "The time of frame 0 of a --with that has no times; one for each, in order."
    _add(group, "--with-start-time UTC", about, action="append", default=[])
    about = "The seconds between the frames of that channel."
    _add(group, "--with-cadence S", about, type=float, action="append", default=[])

    group = command.add_argument_group("figures and movies, with --out")
    _add_options(group, DRAWING.values())
    _add(group, "--movie mp4|gif", "Also write a movie.", choices=("mp4", "gif"))

    group = command.add_argument_group("running")
    _add(group, "--settings FILE", "Read settings from a file. Flags override it.")
    _add(group, "--suggest", "Try several values of s1, s2 and k, and use the best.")
    _add(group, "--compare", "Also flag each frame's nuclear norm, mean and maximum.")
    about = "A flare list such as NOAA's, or frame ranges such as 45-94. It may be repeated."
    _add(group, "--labels FILE", about, action="append")
    about = "A file of GOES X-ray flux, which gives events a class. It may be repeated."
    _add(group, "--goes FILE", about, action="append")
    _add(group, "--out DIR", "Write the tables, light curves, figure and report to this folder.")
    _add(group, "--watch", "Keep running, and scan new files as they arrive in the folder.")
    _add(group, "--scheduler ADDRESS", "A Dask scheduler to scan on, or 'local' to start one.")
    _add(group, "--no-cache", "Do not read or write the cache of scores.")


def _app_arguments(command: argparse.ArgumentParser) -> None:
    _add(command, "path PATH", "The movie, file or folder to open. Default: a demo.", nargs="?")
    _add(command, "--port N", "The port. Default: 8501, or the next free one.", type=int)
    _add(command, "--no-browser", "Do not open a browser.")
    _add(command, "--address A", "The address to listen on.", default="127.0.0.1")
    _add(command, "--allow-host NAME", "A host name that browsers may use.", action="append")
    _add(command, "--root DIR", "Let the dashboard open paths below this folder only.")
    _add(command, "--allow-fetch", "Let users fetch data, on a server that is open to others.")


def _fetch_arguments(command: argparse.ArgumentParser) -> None:
    _add(
        command,
        "source SOURCE",
        'One of Helioviewer\'s, as in "AIA 193"; or several, as in "AIA 193,171".',
    )
    _add(command, "start START", "UTC, such as 2011-02-15T01:10.")
    _add(command, "end END", "UTC.")
    _add(command, "--cadence S", "Seconds between frames. Default: 100 frames at most.", type=float)
    _add(command, "--out DIR", "The folder. Default: a new one, named after the request.")
    _add(command, "--frames-only", "Leave out the GOES flux and the flare list.")


def _solve_arguments(command: argparse.ArgumentParser) -> None:
    _add(command, "file FILE", "CSV, .npy, .npz, .mat or HDF5.")
    _add(command, "--s1 N", "How many rows to select. Default: 100, or all if fewer.", type=int)
    _add(command, "--s2 N", "How many columns to select. The default is the same.", type=int)
    _add(command, "--k N", "How many singular values to add up. Default: 10.", type=int)
    _add(command, "--algorithm NAME", f"{', '.join(ALGORITHMS)}; or the paper's number.")
    _add_options(command, [Scoring.options()["delta"], Scoring.options()["warm_start"]])
    command.set_defaults(delta=0.0, warm_start=False)
    _add(command, "--time-limit S", "Seconds allowed. Default: 60.", type=float, default=60.0)
    _add(command, "--pca S", "Sparse PCA with S variables, in place of SSVD.", type=int)
    _add(command, "--seed N", "The seed for leverage sampling. Default: 0.", type=int, default=0)
    _add(command, "--variable NAME", "The array to use.")
    _add(command, "--labels auto|none|header|index|both", "Where a CSV has labels.", default="auto")
    _add(command, "--out FILE", "Write U, sigma and V to this .npz file.")


def _cache_arguments(command: argparse.ArgumentParser) -> None:
    about = "info shows the folders and sizes; clear deletes the scores."
    _add(command, "action info|clear", about, nargs="?", default="info", choices=("info", "clear"))


_COMMANDS = {
    "app": ("open the dashboard", _app_arguments),
    "fetch": ("download pictures from Helioviewer, with GOES and the flare list", _fetch_arguments),
    "scan": ("find the flares in a movie or image sequence, and print CSV", _scan_arguments),
    "survey": ("find the flares in every recording of a folder, as one table", _scan_arguments),
    "solve": ("solve one matrix, and print the selection as JSON", _solve_arguments),
    "cache": ("show or clear the scores kept on disk", _cache_arguments),
}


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
    for name, (about, add_arguments) in _COMMANDS.items():
        add_arguments(commands.add_parser(name, help=about, description=about, allow_abbrev=False))
    return top
