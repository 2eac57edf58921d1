"""The command as installed. SSVD_TEST_COMMAND names another install to test."""

import subprocess

import psutil
import pytest
from playwright.sync_api import expect

from tests.browsing import PAGES, Server, button, command, settle
from tests.synthetic import spans_of


def test_the_command_flags_the_m16_movie(m16, tmp_path):
    done = subprocess.run(
        [*command(), "scan", m16, "--out", "."], cwd=tmp_path, capture_output=True, check=True
    )
    assert [abs(peak - 75) <= 3 for _, peak, _ in spans_of(done.stdout)] == [True]
    assert (tmp_path / "report.html").stat().st_size > 10_000


@pytest.mark.parametrize("path", PAGES)
def test_each_page_opens_by_a_direct_link_on_a_fresh_server(browser, lasting_home, path):
    with Server(lasting_home) as server:
        page = server.open(browser, path)
        expect(button(page, PAGES[path]).first).to_be_visible()
        settle(page)
        expect(page.get_by_test_id("stSidebar")).to_contain_text("Synthetic demo")
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {end.ip for each in sockets for end in (each.laddr, each.raddr) if end} == {
            "127.0.0.1"
        }
