"""Neo4j Browser in a real Chromium, which is kept from reaching anything but this machine."""

import os
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from benchmarks.report import chromium, find_chromium


def is_outside(url):
    return urlsplit(str(url)).hostname != "127.0.0.1"


@contextmanager
def logged_in_browser(address, password):
    """Fails at the end if the page tried to reach another host, or opened a dialog."""
    if not (path := find_chromium()):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("this test needs Chromium: put it on PATH, or set KGBUILD_CHROMIUM to its path")
    outside, dialogs, sockets = [], [], []
    with chromium(path) as browser:
        context = browser.new_context(viewport={"width": 1400, "height": 1000}, service_workers="block")
        context.route(is_outside, lambda route: (outside.append(route.request.url), route.abort()))
        # A routed socket is not connected unless its handler asks for that.
        context.route_web_socket(is_outside, lambda route: outside.append(route.url))
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
        page.on("websocket", lambda opened: sockets.append(opened.url))
        page.goto(address)
        page.get_by_test_id("password").fill(password)
        page.get_by_test_id("connect").click()
        page.get_by_text("You are connected").wait_for()
        yield page
    assert (outside, dialogs) == ([], [])
    assert not any(map(is_outside, sockets))


def run_in_browser(page, text):
    page.locator("#monaco-main-editor textarea").focus()
    page.keyboard.insert_text(text)
    page.get_by_test_id("editor-Run").click()


def newest_drawing(page):
    """The captions of the nodes in the top frame, and its number of edges."""
    frame = page.get_by_test_id("frame").first
    frame.locator("svg g.node").first.wait_for()
    return frame.locator("svg g.node").all_text_contents(), frame.locator("svg g.relationship").count()
