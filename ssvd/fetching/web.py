"""A few connections that time out, try again, and slow down together when a server asks."""

from __future__ import annotations

import contextlib
import html
import json
import re
import threading
import time
from collections.abc import Mapping
from typing import Any, Self
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from ssvd.errors import Cancelled, InputError
from ssvd.version import __version__

CONNECTIONS = 4
TIMEOUTS = (8.0, 30.0)  # seconds to connect, and to wait for more of a reply
FIRST_PAUSE = 2.0  # seconds; doubled five times, the pauses outlast a limit that is per minute
_TRIES = 6
_LONGEST_PAUSE = 120.0
_LARGEST = 64 * 2**20  # bytes of one reply
_LONGEST_MESSAGE = 200
_GLANCE = 0.1  # seconds between looks at whether to stop


class UnreachableError(InputError):
    """A service does not answer, so that there is no use in asking it for more."""


class ReplyError(InputError):
    """One reply is not what was asked for."""


class Web:
    """Safe to share among threads. Setting ``cancel`` ends any wait and any download."""

    def __init__(
        self, cancel: threading.Event | None = None, connections: int = CONNECTIONS
    ) -> None:
        self.cancel, self.connections = cancel or threading.Event(), connections
        self._given_up, self._paused_until = False, 0.0
        retry = Retry(
            total=3,
            connect=1,
            read=1,
            status_forcelist=(500, 502, 504),
            backoff_factor=0.3,
            raise_on_status=False,
            respect_retry_after_header=False,
        )
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"ssvd-dashboard/{__version__}"
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, HTTPAdapter(pool_maxsize=connections, max_retries=retry))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.give_up()
        self._session.close()

    def give_up(self) -> None:
        """End the other threads' waits and downloads."""
        self._given_up = True

    def check(self) -> None:
        """Raise `Cancelled` if the work is no longer wanted."""
        if self.cancel.is_set() or self._given_up:
            raise Cancelled

    def get(self, url: str, **query: object) -> bytes:
        """Return a reply's body. An error's text says what the server said."""
        for attempt in range(_TRIES):
            while (left := self._paused_until - time.monotonic()) > 0:
                self.check()
                time.sleep(min(left, _GLANCE))
            status, headers, body = self._once(
                url, {key: str(value) for key, value in query.items()}
            )
            if not _asks_to_slow_down(status, body):
                break
            pause = FIRST_PAUSE * 2**attempt
            with contextlib.suppress(Exception):  # there is no Retry-After, or it is malformed
                pause = Retry().parse_retry_after(headers["Retry-After"])
            if pause > _LONGEST_PAUSE or attempt == _TRIES - 1:
                raise UnreachableError(
                    f"{_host(url)} is busy, and asks us to wait. Fetch again later."
                )
            self._paused_until = max(self._paused_until, time.monotonic() + pause)
        if status != requests.codes.ok:
            raise ReplyError(f"{_host(url)} answered with error {status}{said_in(body)}.")
        return body

    def _once(self, url: str, query: dict[str, str]) -> tuple[int, Mapping[str, str], bytes]:
        self.check()
        body = bytearray()
        try:
            with self._session.get(url, params=query, timeout=TIMEOUTS, stream=True) as reply:
                for piece in reply.iter_content(2**16):
                    self.check()
                    body += piece
                    if len(body) > _LARGEST:
                        raise ReplyError(
                            f"{_host(url)} sent over {_LARGEST >> 20} MB for one file."
                        )
                return reply.status_code, reply.headers, bytes(body)
        except requests.exceptions.ChunkedEncodingError as error:
            raise ReplyError(f"The reply of {_host(url)} was cut off.") from error
        except requests.RequestException as error:
            problem = f"{_host(url)} cannot be reached, or does not answer."
            raise UnreachableError(f"{problem} Check the network, and fetch again.") from error

    def json(self, url: str, **query: object) -> Any:
        """Return a reply that is JSON, and no error."""
        body = self.get(url, **query)
        with contextlib.suppress(ValueError, RecursionError):
            if not (isinstance(found := json.loads(body), dict) and "error" in found):
                return found
        raise ReplyError(f"{_host(url)} sent something other than data{said_in(body)}.")


def _host(url: str) -> str:
    with contextlib.suppress(ValueError):
        return urlsplit(url).hostname or url
    return url


def _asks_to_slow_down(status: int, body: bytes) -> bool:
    """Past its limit Helioviewer gives no 429, but an empty reply or a page that says so."""
    if status in (requests.codes.too_many_requests, requests.codes.service_unavailable):
        return True
    says_so = re.search(r"limit.*exceeded", said_in(body), re.IGNORECASE)
    return status == requests.codes.ok and (not body or bool(says_so))


def said_in(body: bytes) -> str:
    """Return the message in an error's JSON or page, in brackets; nothing if it has none."""
    text = body[:20_000].decode(errors="replace")
    found = re.match(r'\s*\{.*?"error"\s*:\s*"((?:[^"\\]|\\.)*)', text, re.DOTALL)
    if text.lstrip().startswith("<"):
        found = re.search(r"Error:</b>([^<]*)", text) or re.search(r"<title>([^<]*)", text)
    words = " ".join(html.unescape(found[1]).split()).rstrip(".") if found else ""
    return f" ({words[:_LONGEST_MESSAGE]})" if words else ""
