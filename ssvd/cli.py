"""Running a subcommand, and reporting its errors. Nothing heavy is imported here."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Any

from ssvd.commands.arguments import parser
from ssvd.errors import InputError, StorageError, cause

_YOUNG_OBJECTS = 10_000  # between collections; libraries are imported later too, as files need them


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
