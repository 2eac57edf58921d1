"""The command as installed. SSVD_TEST_COMMAND names another install to test."""

import subprocess

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.browsing import Server, button, command, settle
from tests.synthetic import flare_movie, spans_of


def test_the_command_flags_the_m16_movie(m16, tmp_path):
    done = subprocess.run(
        [*command(), "scan", m16, "--out", "."], cwd=tmp_path, capture_output=True, check=True
    )
    assert [abs(peak - 75) <= 3 for _, peak, _ in spans_of(done.stdout)] == [True]
    assert (tmp_path / "report.html").stat().st_size > 10_000


def visit(server, path):
    """Ask for a page as a browser does, at a fraction of the cost. Returns what it is sent."""
    request, sent = BackMsg(), []
    request.rerun_script.page_name = path
    address = f"ws://127.0.0.1:{server.port}/_stcore/stream"
    with connect(address, origin=server.url[:-1], max_size=None, proxy=None) as socket:
        socket.send(request.SerializeToString())
        while not sent or not sent[-1].HasField("script_finished"):
            sent.append(ForwardMsg.FromString(socket.recv(timeout=90)))
    return sent


@pytest.mark.parametrize("path", ["explore", "data", "tune", "matrix_lab", "nowhere"])
def test_a_page_opens_by_a_direct_link_on_a_fresh_server(home, tmp_path, path):
    np.save(tmp_path / "small.npy", flare_movie(20))
    with Server(home, tmp_path / "small.npy") as server:
        sent = visit(server, path)
    assert any(message.HasField("page_not_found") for message in sent) == (path == "nowhere")
    titles = [m.page_config_changed.title for m in sent if m.HasField("page_config_changed")]
    assert titles[0].lower().startswith(path.replace("_", " ").replace("nowhere", "explore"))
    alerts = [message.delta.new_element.alert for message in sent]
    assert [alert.body for alert in alerts if alert.format == alert.ERROR] == []


def shows_the_demo(server, page, name):
    expect(button(page, name).first).to_be_visible()
    settle(page)
    expect(page.get_by_test_id("stSidebar")).to_contain_text("Synthetic demo")
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {end.ip for each in sockets for end in (each.laddr, each.raddr) if end} == {"127.0.0.1"}


def test_the_demo_opens_by_a_direct_link_on_a_fresh_server(browser, home):
    with Server(home) as server:
        shows_the_demo(server, page := server.open(browser, "review"), "Undo")
        page.goto(server.url)
        shows_the_demo(server, page, "Download CSV")
