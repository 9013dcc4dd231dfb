import os
from contextlib import contextmanager
from urllib.parse import quote

import pytest

import kgbuild
from benchmarks.report import chromium, find_chromium
from tests.reporting.pages import AWKWARD_CODE, build_clinic, go_to
from tests.reporting.ward import TYPE_2, ward_report
from tests.samples import write_rows


@pytest.fixture(scope="session")
def clinic(tmp_path_factory):
    return build_clinic(tmp_path_factory.mktemp("clinic"), decoys=6)


@pytest.fixture(scope="session")
def known_pairs(clinic):
    rows = [
        ("X:a1", "X:a2", "similar", "<i>group</i> a"),
        ("X:a1", AWKWARD_CODE, "similar", "<i>group</i> a"),
        ("X:a3", "X:c0", "similar", "<i>group</i> a"),
        ("X:c1", "X:c2", "similar", "7"),
        ("PheCode:290.11", "X:c3", "related", ""),
        ("PheCode:290.11", "X:absent", "related", ""),
    ]
    return write_rows(clinic.path.parent / "pairs.csv", rows, ("code1", "code2", "relation", "category"))


@pytest.fixture(scope="session")
def clinic_report(clinic, known_pairs):
    return kgbuild.report(clinic, pairs=known_pairs, title="<b>A & E</b>")


@pytest.fixture(scope="module")
def browser():
    if not (path := find_chromium()):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the report's browser tests need Chromium: put it on PATH, or set KGBUILD_CHROMIUM to its path")
    with chromium(path) as running:
        yield running


@contextmanager
def visitor(browser):
    """Opens reports. It fails if a page asks for anything but itself, raises a dialog or logs an error."""
    context, faults = browser.new_context(viewport={"width": 1200, "height": 900}, offline=True), []

    def open_page(report, fragment=""):
        page = context.new_page()
        own = (report.as_uri(), "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(report.as_uri() + fragment)
        page.wait_for_selector("body:not([aria-busy])")
        return page

    open_page.faults = faults
    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def visit(browser):
    with visitor(browser) as open_page:
        yield open_page


@pytest.fixture(scope="module")
def shared_page(browser, clinic_report):
    with visitor(browser) as open_page:
        yield open_page(clinic_report), open_page.faults


@pytest.fixture
def clinic_page(shared_page):
    """The clinic's report, at a code if one is given. Opening a page takes seconds, so tests share this one."""
    page, faults = shared_page

    def at(code=None):
        page.mouse.move(0, 0)
        page.fill("#search", "")
        page.evaluate("() => { document.activeElement.blur(); scrollTo(0, 0); }")
        if code:
            go_to(page, f"#code={quote(code)}")
        return page

    at.faults = faults
    yield at
    found, faults[:] = faults[:], []
    assert found == []


@pytest.fixture(scope="module")
def shared_ward(browser, tmp_path_factory):
    with visitor(browser) as open_page:
        yield open_page(ward_report(tmp_path_factory.mktemp("ward")))


@pytest.fixture
def ward(shared_ward):
    """The page of tests/reporting/ward.py, at type 2 diabetes."""
    shared_ward.evaluate("() => { byId('search').value = ''; document.activeElement.blur(); scrollTo(0, 0); }")
    go_to(shared_ward, f"#code={TYPE_2}")
    return shared_ward
