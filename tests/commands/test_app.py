"""What ``ssvd app`` lets in, with the network mocked."""

import subprocess
import sys

from ssvd.commands import app

HANDSHAKES = """
import socket, sys
from unittest import mock
import requests, streamlit.web.bootstrap
from streamlit.web.server.starlette.starlette_websocket import _is_origin_allowed
from ssvd.cli import main

def serve(*arguments):
    with (
        mock.patch.object(requests.Session, "request", side_effect=OSError) as request,
        mock.patch.object(socket.socket, "connect", side_effect=OSError) as connect,
    ):
        origins = ("https://sun.example.org", "https://other.example.org")
        print(*(_is_origin_allowed(origin, "127.0.0.1:8501") for origin in origins))
        print(request.called, connect.called)

streamlit.web.bootstrap.run = serve
sys.exit(main(["app", "--no-browser", "--allow-host", "sun.example.org"]))
"""


def test_a_proxys_origin_is_let_in_and_no_origin_makes_it_ask_the_network(tmp_path):
    ran = subprocess.run(
        [sys.executable, "-c", HANDSHAKES], capture_output=True, text=True, cwd=tmp_path
    )
    assert ran.stdout.split() == ["True", "False", "False", "False"], ran.stderr


def test_its_flags_need_no_command_before_them(cli, monkeypatch):
    asked = []
    monkeypatch.setattr(app, "run", asked.append)
    assert cli("--no-browser", "--port", 8791)[0] == 0
    assert [(args.port, args.no_browser, args.path) for args in asked] == [(8791, True, None)]
