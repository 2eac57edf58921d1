"""What the server may reach: which files the path box reads, and whether it may fetch."""

from __future__ import annotations

import ipaddress
import os
from collections.abc import Sequence
from pathlib import Path

from ssvd.errors import InputError
from ssvd.storage.fetched import fetches_folder


def is_loopback(address: str | None) -> bool:
    """Return whether only this machine can reach an address. None is every interface."""
    try:
        return address == "localhost" or ipaddress.ip_address(address or "").is_loopback
    except ValueError:
        return False


def may_fetch_at(address: str | None, hosts: Sequence[str] = ()) -> bool:
    """Return whether users may fetch. Other ``hosts`` mean that a proxy lets others in."""
    return os.environ.get("SSVD_ALLOW_FETCH") == "1" or all(map(is_loopback, (address, *hosts)))


def may_fetch() -> bool:
    """Like `may_fetch_at`, for this server."""
    from streamlit import get_option

    return may_fetch_at(get_option("server.address"), get_option("server.allowedHosts"))


def root_for(path: str, address: str | None) -> Path | None:
    """Return the folder that ``path`` must lie below, or None if it may be anywhere."""
    if path == (own := os.environ.get("SSVD_OPEN")):  # the operator's own choice
        return None
    survey = own and os.path.isdir(own) and os.path.isabs(path)
    if own and survey and Path(path).resolve().is_relative_to(Path(own).resolve()):
        return Path(own)
    fetches = fetches_folder().resolve()
    if (
        may_fetch_at(address)
        and os.path.isabs(path)
        and Path(path).resolve().is_relative_to(fetches)
    ):
        return fetches
    if root := os.environ.get("SSVD_DATA_ROOT"):
        return Path(root)
    if is_loopback(address):
        return None
    raise InputError(
        "Paths are turned off, because this server can be reached from other machines. Upload "
        "the data, or have the operator name a folder with --root or SSVD_DATA_ROOT."
    )


def root_of(path: str | None) -> Path | None:
    """Like `root_for`, on the address that this server has. An upload has no path."""
    from streamlit import get_option

    return None if path is None else root_for(path, get_option("server.address"))


def stay_offline() -> None:
    """Keep Streamlit from asking the network for this machine's address.

    It does so for every connection from an origin that it does not know, and has no option for it.
    """
    from streamlit import net_util

    for name in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, name, lambda: None)
