"""``ssvd app``."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import socket
import threading
from pathlib import Path

from ssvd.errors import InputError, cause, whole
from ssvd.export.assets import APP_FOLDER
from ssvd.readers.discover import expand
from ssvd.ui.access import is_loopback, stay_offline


def run(args: argparse.Namespace) -> None:
    """Start Streamlit on the app. Its other settings are in .streamlit/config.toml beside it."""
    if args.root is not None:
        if not Path(args.root).expanduser().is_dir():
            raise InputError(f"{args.root}: --root must be a folder.")
        os.environ["SSVD_DATA_ROOT"] = str(Path(args.root).expanduser().resolve())
    if args.allow_fetch:
        os.environ["SSVD_ALLOW_FETCH"] = "1"
    if args.path is not None:
        expand(args.path)
        os.environ["SSVD_OPEN"] = os.path.abspath(os.path.expanduser(args.path))
    options = [f"--server.address={args.address}"]
    _check_free(args.address, 0 if args.port is None else whole("--port", args.port, 1, 65535))
    if args.port is not None:
        options.append(f"--server.port={args.port}")
    if args.no_browser:
        options.append("--server.headless=true")
    everywhere = args.address in ("0.0.0.0", "::")
    if everywhere and not args.allow_host:
        raise InputError(
            f"--address {args.address} needs --allow-host: the name browsers will use."
        )
    hosts = ["localhost", "127.0.0.1", "::1", *(args.allow_host or ())]
    hosts += [] if everywhere else [args.address]
    options += [f"--server.allowedHosts={host}" for host in hosts]
    # Behind a proxy that does not forward Host, the browser's name arrives only as the origin.
    options += [f"--server.corsAllowedOrigins=https://{host}" for host in args.allow_host or ()]
    if everywhere:
        options.append(f"--browser.serverAddress={args.allow_host[0]}")
    if not is_loopback(args.address):
        print("The dashboard has no login: anyone who can reach it can use it.", flush=True)

    from streamlit.web.cli import main

    stay_offline()
    threading.Thread(target=_get_ready, daemon=True).start()
    main(["run", str(APP_FOLDER / "app.py"), *options], standalone_mode=False)


def _get_ready() -> None:
    """Load what the first page needs, while the browser is starting."""
    importlib.import_module("ssvd.ui.shell")  # every page imports this first, and so waits for it
    with contextlib.suppress(Exception):  # a scan meets the same fault, and reports it
        importlib.import_module("ssvd.commands.warm_up").warm_up()


def _check_free(address: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        socket.create_server((address, port), family=family).close()
    except OSError as error:
        raise InputError(f"{address}:{port}: it cannot be listened on ({cause(error)}).") from error
