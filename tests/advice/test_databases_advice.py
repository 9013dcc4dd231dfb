"""Databases in files, and URLs that lead nowhere. What needs a server is in tests/tables/test_postgresql.py."""

import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild.tables import spool
from kgbuild.tables.sql.address import Address
from tests.advice.user import advice, cannot_follow
from tests.events.reading import read
from tests.privacy.planting import traces
from tests.tables.sources import EVENTS, MARKER, refusal

VALUES = "VALUES (100000, '2019-03-04', '250.00'), (100000, '2019-03-05', '008.45'), (7, '1959-12-30', 'V10')"
TABLE = f"CREATE TABLE events (patient BIGINT, date DATE, code TEXT); INSERT INTO events {VALUES};"
KINDS = pytest.mark.parametrize("kind", ["sqlite", "duckdb"])

cannot_follow("needs the package ... Install kgbuild again", "It needs a broken installation.")
cannot_follow("Wait until that has closed it", "It needs another program.")


def made(kind, script=TABLE, name="e.db"):
    Path(name).parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(name) if kind == "sqlite" else duckdb.connect(name)) as database:
        (database.executescript if kind == "sqlite" else database.execute)(script)
    return f"{kind}:///{name}"


@KINDS
def test_by_url_or_by_path(user, kind):
    url, before = made(kind), Path("e.db").read_bytes()
    for source in (url, "e.db", Path("e.db"), f"{kind}:///{Path('e.db').absolute()}"):
        assert (read(source).rows, read(source).warnings) == (EVENTS, "")
    assert read(url, tables="main.Events").rows == read(url, queries="SELECT * FROM events;").rows == EVENTS
    for query in ("WITH a AS (SELECT 1) DELETE FROM events", "SELECT * FROM events; DELETE FROM events"):
        refusal("Cannot read the query", read, url, queries=query)
    assert MARKER not in refusal("not there", read, url, queries=f"SELECT {MARKER} FROM events")
    refusal("no such file", read, f"{kind}:///lost.db")
    assert (Path("e.db").read_bytes(), Path("lost.db").exists()) == (before, False)


@KINDS
def test_only_some_tables_hold_events(user, kind):
    url = made(kind, TABLE + f'CREATE TABLE "{MARKER}.""" AS SELECT patient, \'F\' AS sex FROM events')
    told = user.advises("If only some do, name those", "check", url).told
    told += user.tries("check", url, "--table", "lost").told
    told += user.runs(*user.count(url, "--table", "events", "--patients", f'{MARKER}."')).told
    assert "with --table" in told
    assert traces(MARKER, told, "counts") == {}


@KINDS
def test_a_damaged_file_and_one_in_a_folder(user, kind):
    made(kind, name=f"in/e.{kind}")
    refusal(advice("Name the file itself as the records"), read, "in")
    content = Path(f"in/e.{kind}").read_bytes()
    refusal(advice("it is damaged or cut short. Copy it again"), read, user.saves("e", content[:150]))
    assert read(user.saves("e", content)).rows == EVENTS


def test_a_file_whose_rows_are_damaged(user):
    made("sqlite")
    content = Path("e.db").read_bytes()
    refusal(advice("the database is damaged or cut short"), read, user.saves("e", content[:4096] + b"\xff" * 4096))
    assert read(user.saves("e", content)).rows == EVENTS


def test_sqlites_loose_types(user):
    url = made("sqlite", TABLE.replace("TEXT", "NUMERIC"))
    refusal("zeros are already lost", read, url, tables="events", vocabulary="ICD9")
    for number, ticks in ((17_959, "days"), (1_551_657_600, "seconds")):
        found = read(url, queries=f"SELECT 1 AS patient, {number}.0 AS date, '250.00' AS code")
        assert found.rows == EVENTS[:1]
        assert f"{ticks} since 1970-01-01" in found.warnings


def test_duckdbs_types(user):
    query = """SELECT p::DECIMAL(20, 2) AS patient, d::TIMESTAMP AS date, c::ENUM('250.00', 'V10') AS code
        FROM (VALUES (7, '2019-03-04 23:59', '250.00'), (7, 'infinity', 'V10')) AS t(p, d, c)"""
    assert read(made("duckdb"), queries=query).rows == EVENTS[:1]


def test_the_choice_needs_one_database(user):
    url = made("sqlite")
    user.saves("e.csv", "patient,date,code\n8,2019-03-04,A\n")
    user.advises("Give that as the records, or leave them out", "check", "e.csv", "--table", "events")
    user.advises("One run reads one database", "check", url, made("duckdb", name="other.db"))
    user.advises("Copy the files, and give those", "check", "s3://bucket/e.csv")
    assert len(read([url, "e.csv"], tables="events").rows) == 4


def test_a_missing_package_is_named(user, monkeypatch):
    url = made("duckdb")
    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, "kgbuild.tables.sql.duck", raising=False)
        patch.setitem(sys.modules, "duckdb", None)
        patch.setitem(sys.modules, "pymysql", None)
        refusal(advice("Install them: pip install 'kgbuild[database]'"), read, url)
        told = refusal(cannot_follow("There is no driver for", "It needs that server."), read, f"mysql://a:{MARKER}@/b")
    assert told.endswith("pip install pymysql")
    assert MARKER not in told
    assert read(url).rows == EVENTS


def test_a_temporary_folder_that_cannot_be_written(user, monkeypatch):
    url = made("sqlite")
    monkeypatch.setattr(spool, "_spools", {})
    monkeypatch.setattr(tempfile, "tempdir", "lost")
    refusal(advice("Set TMPDIR to a folder with more room"), read, url)
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setenv("TMPDIR", str(Path.cwd()))
    assert read(url).rows == EVENTS
    assert [each.name for each in Path().iterdir()] == ["e.db"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("check", f"host=db user=ann password={MARKER}"),
        ("check", f"ann:{MARKER}@db/cdm"),
        ("check", f"postgresql://ann:{MARKER}"),
        ("check", f"sqlite:///ann:{MARKER}@db/cdm"),
        ("check", "e.csv", "--map", f"sqlite://ann:{MARKER}@/cdm"),
        ("infer", f"sqlite:///cdm?password={MARKER}", "--out", "graph"),
        ("merge", f"sqlite://ann:{MARKER}@/cdm", "--out", "counts"),
    ],
)
def test_a_password_in_the_wrong_form_or_place_is_not_repeated(user, arguments):
    outcome = user.tries(*arguments)
    assert "URL" in outcome.told
    assert MARKER not in outcome.told


@given(st.text("ab1:@/?#&+ é[]", min_size=1), st.sampled_from(["", "?sslmode=require"]))
def test_any_password_is_told_from_the_rest(password, options):
    encoded = quote(password, safe="")
    in_options = f"postgresql://ann@db:5/cdm{options}{'&' if options else '?'}password="
    urls = [f"postgresql://ann:{each}@db:5/cdm{options}" for each in (password, encoded)]
    for url in [*urls, in_options + encoded, in_options + password.replace("&", "%26")]:
        address = Address.parse(url)
        found = address.user, address.password, address.host, address.port, address.database
        assert found == ("ann", password, "db", 5, "cdm")
