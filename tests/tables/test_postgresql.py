"""Tables and queries in a real PostgreSQL."""

import json
import logging
import socket
import time
import traceback
from datetime import date
from pathlib import Path
from urllib.parse import quote

import pytest

import kgbuild
from kgbuild.events.reader import open_events
from kgbuild.settings import ReadSettings
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.tables.sql import alchemy, connection, table
from tests.advice.user import advice, cannot_follow
from tests.events.reading import read
from tests.privacy.planting import MAP, save, sources, traces
from tests.tables.postgresql import PASSWORD, running
from tests.tables.sources import EVENTS, MARKER, refusal

pytestmark = [pytest.mark.usefixtures("user"), pytest.mark.xdist_group("postgresql")]
VALUES = "VALUES (100000, '2019-03-04', '250.00'), (100000, '2019-03-05', '008.45'), (7, '1959-12-30', 'V10')"
ENDED = "SELECT *, pg_terminate_backend(pg_backend_pid()) AS ended FROM events"
SECRETS = ("Zq8hunter", "Kv7secret", MARKER)

cannot_follow("Ask its administrator", "It needs another server's rules.")


@pytest.fixture(scope="module")
def server():
    with running() as started:
        started.run(f"CREATE TABLE events (patient bigint, date date, code char(9)); INSERT INTO events {VALUES}")
        yield started


@pytest.fixture
def url(server, monkeypatch):
    monkeypatch.setenv("KGBUILD_DB_PASSWORD", PASSWORD)
    return server.url()


@pytest.fixture
def schema(server):
    server.run("CREATE SCHEMA own")
    yield
    server.run("DROP SCHEMA own CASCADE")


def test_a_table_a_query_and_the_default_schema(url):
    Path("q.sql").write_text("-- All of them.\nSELECT * FROM events WHERE code NOT LIKE '%:x%';\n")
    for choice in ({}, {"tables": "EVENTS"}, {"tables": "public.events"}, {"schemas": "public"}, {"queries": "q.sql"}):
        found = read(url, **choice)
        assert (found.rows, found.warnings) == (EVENTS, "")


@pytest.mark.usefixtures("schema")
@pytest.mark.parametrize("kind", ["OMOP", "MIMIC", "typed"])
def test_a_schema_gives_the_counts_of_a_folder(user, server, url, kind):
    records = sources()[kind]
    user.saves("map.csv", MAP)
    for name, (header, *rows) in records.tables.items():
        save(name, [header, *rows])
        if name != "names.csv":
            types = ("int" if each.endswith("id") else "date" if "date" in each else "text" for each in header)
            values = ", ".join(str(tuple(row)) for row in rows)
            server.run(
                f"CREATE TABLE own.{Path(name).stem} ({', '.join(map(' '.join, zip(header, types, strict=True)))})"
            )
            server.run(f"INSERT INTO own.{Path(name).stem} VALUES {values}")
    expected = user.counts("in", "--map", "map.csv", *records.options)
    strata = json.loads(Path("counts/manifest.json").read_text()).get("strata")
    options = [each.replace("patients.csv", "own.patients") for each in records.options]
    assert user.counts(url, "--schema", "own", "--map", "map.csv", *options) == expected != {}
    assert json.loads(Path("counts/manifest.json").read_text()).get("strata") == strata


@pytest.mark.parametrize(
    ("value", "day"),
    [
        ("timestamp '2019-03-04 23:59:59.9'", date(2019, 3, 4)),
        ("timestamptz '2019-03-05 04:30+00'", date(2019, 3, 4)),
        ("timestamptz '1850-03-05 12:00+00'", date(1850, 3, 5)),
        ("20190304::numeric(10, 2)", date(2019, 3, 4)),
        *((f"{kind} '{sign}infinity'", None) for kind in ("date", "timestamp", "timestamptz") for sign in ("", "-")),
    ],
)
def test_dates(url, value, day):
    query = f"SELECT 1 AS patient, {value} AS date, 'A' AS code UNION ALL SELECT 1, NULL, 'B'"
    if day:
        assert read(url, queries=query).rows == [(0, day.toordinal(), "A")]
    else:
        found = read(url, queries=[query, "TABLE events"])
        assert found.rows == EVENTS
        assert "2 row(s): no date" in found.warnings


def test_identifiers_and_numbers(url):
    def patients(*values):
        queries = [f"SELECT {each} AS patient, 1 AS day, 'C{at}' AS code" for at, each in enumerate(values)]
        return [patient for patient, *_ in read(url, queries=queries).rows]

    uuid = "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"
    assert patients("7.00", "7", "7::float8", "'7'::char(5)", f"{uuid}::uuid", uuid) == [0, 0, 0, 0, 1, 1]
    assert patients("123456789012345678901.0", "123456789012345678902") == [0, 1]
    for rounded in ("1e17::float8", "16777217::real"):
        refusal("too large to be exact", patients, rounded)
    select = "SELECT 1 AS patient, interval '2 days' AS day, {} AS code"
    assert read(url, queries=select.format("6809::numeric")).rows == [(0, 2, "6809")]
    for code in ("250.10", "4280"):
        refusal("zeros are already lost", read, url, queries=select.format(code), vocabulary="ICD9")


@pytest.mark.usefixtures("schema")
def test_names_are_never_sql(server, url):
    name = 'a.b"; DROP TABLE events; -- %s :x'
    quoted = '"' + name.replace('"', '""') + '"'
    server.run(f'CREATE TABLE own.{quoted} AS SELECT patient, date AS "order", code AS {quoted} FROM events')
    columns = {"date_column": "order", "code_columns": ["a.b*"]}
    assert read(url, tables=f"own.{quoted}", **columns).rows == read(url, schemas="own", **columns).rows == EVENTS
    refusal(advice("Give one of those, or write it as SCHEMA.TABLE"), read, url, tables="events; DROP TABLE events")
    assert read(url, tables="events").rows == EVENTS


@pytest.mark.usefixtures("schema")
def test_nothing_is_changed(server, url):
    server.run("CREATE SEQUENCE own.s")
    refusal(advice("is no SELECT. Give --query one"), read, url, queries="DELETE FROM events RETURNING *")
    changing = "SELECT nextval('own.s') AS patient, date, code FROM events"
    refusal(advice("Give a query that only selects"), read, url, queries=changing)
    for query in ("WITH d AS (DELETE FROM events RETURNING *) TABLE d", "TABLE events; COMMIT; DELETE FROM events"):
        refusal("Cannot read the query", read, url, queries=query)
    assert read(url, queries="SELECT * FROM events").rows == EVENTS


@pytest.mark.usefixtures("schema")
def test_every_table_is_of_one_moment(server, url, monkeypatch):
    server.run(
        "CREATE TABLE own.a AS TABLE events; CREATE TABLE own.b AS SELECT patient, date, 'B' AS code FROM events"
    )
    select, whole = alchemy.AlchemyConnection.select, []

    def meanwhile(self, name, columns, limit):
        server.run("DELETE FROM own.b")
        with pytest.raises(Exception, match="lock timeout"):
            server.run("SET lock_timeout = 1; TRUNCATE own.b")
        whole.extend([name.name] * (limit is None))
        return select(self, name, columns, limit)

    monkeypatch.setattr(alchemy.AlchemyConnection, "select", meanwhile)
    assert read(url, schemas="own").in_order == ["250.00", "008.45", "V10", "B", "B", "B"]
    assert whole == ["a", "b"]


def test_a_query_runs_once_though_its_dates_need_a_second_pass(url):
    query = "SELECT n AS patient, n || '/3/2019' AS date, 'C' || random() AS code FROM generate_series(1, 20) AS n"
    found = read(url, queries=query + " ORDER BY random()")
    assert sorted(day for _, day, _ in found.rows) == [date(2019, 3, day).toordinal() for day in range(1, 21)]


def test_rows_stay_on_the_server_until_they_are_asked_for(server, url, monkeypatch):
    """With a cursor in the client, the last row's error would come before any row."""
    monkeypatch.setattr(connection, "_MOST_ROWS_AT_ONCE", 1000)
    pieces, add = [], table.SpooledColumn.add
    monkeypatch.setattr(
        table.SpooledColumn, "add", lambda self, *cells: pieces.append(len(cells[0])) or add(self, *cells)
    )
    query = "SELECT 1 / (5000 - n) AS patient, 1 AS day, 'A' AS code FROM generate_series(1, 5000) AS n"
    refusal("SQLSTATE 22012", read, url, queries=query)
    assert pieces[:9] == [1000] * 9


@pytest.mark.usefixtures("schema")
def test_partitions_are_read_once_and_the_order_of_rows_is_no_difference(server, url):
    server.run("CREATE TABLE own.dx (LIKE events) PARTITION BY LIST (patient)")
    server.run("CREATE TABLE own.dx_1 PARTITION OF own.dx FOR VALUES IN (7)")
    server.run("CREATE TABLE own.dx_2 PARTITION OF own.dx DEFAULT; INSERT INTO own.dx TABLE events")
    assert len(read(url, schemas="own").rows) == 3
    assert "same as an earlier" in read(url, tables=["events", "own.dx"]).warnings


def test_the_connection_is_closed(server, url):
    read(url), refusal("no `patient`", read, url, queries="SELECT 1 AS x")
    open_events(url, ReadSettings(), chosen=DatabaseSettings())
    deadline = time.monotonic() + 10
    while server.run("SELECT pid FROM pg_stat_activity WHERE application_name = 'kgbuild'"):
        assert time.monotonic() < deadline


def test_the_password_is_given_in_any_way_and_never_shown(user, server, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    encoded = quote(PASSWORD, safe="")
    for given in (server.url(f"ann:{PASSWORD}"), server.url(f"ann:{encoded}"), f"{server.url()}?password={encoded}"):
        query = f"SELECT * FROM events WHERE code <> '{MARKER}'"
        outcome = user.runs(*user.count(given, "--query", query))
        assert [traces(each, outcome.told + outcome.printed, "counts") for each in SECRETS] == [{}] * 3
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert read(server.url()).rows == EVENTS


def test_no_error_shows_a_password_a_query_or_a_row(server, caplog):
    caplog.set_level(logging.DEBUG)
    url = server.url(f"ann:{PASSWORD}")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        failures = [
            (advice("Check the user in the URL"), server.url(f"ann:{PASSWORD}x"), {}),
            ("user and password", server.url(quote(PASSWORD, safe="")), {}),
            (advice("Correct the end of the URL"), server.url(f"ann:{PASSWORD}", MARKER), {}),
            (advice("does not know an option in the URL"), f"{url}?pwd={MARKER}", {}),
            (advice("Check the URL's options"), f"{url}?sslmode=require", {}),
            (advice("Check the host and port"), url.replace(str(server.port), str(closed.getsockname()[1])), {}),
            (advice("Write it as postgresql://"), Path(url), {}),
            (advice("Give that only as the records"), url, {"patients": Path(url)}),
            (advice("Correct the name, or add its schema"), url, {"queries": f"SELECT {MARKER} FROM events"}),
            (advice("Run it in the database's own client"), url, {"queries": f"SELECT FROM FROM {MARKER}"}),
            ("could quote a record", url, {"queries": f"SELECT *, (code || '{MARKER}')::int AS x FROM events"}),
            (advice("Try again, or ask for more time"), url, {"queries": ENDED}),
            (advice("There is no schema ... Use one of"), url, {"schemas": MARKER}),
        ]
        for message, given, options in failures:
            with pytest.raises(kgbuild.InputError, match=message) as raised:
                kgbuild.check(given, **options)
            shown = "".join(traceback.format_exception(raised.value)) + caplog.text
            assert [traces(each, shown) for each in SECRETS] == [{}] * 3
    assert read(url, schemas="public", queries="TABLE events").rows == EVENTS


@pytest.mark.usefixtures("schema")
def test_a_user_who_may_read_only_some_tables(server, url):
    refusal(advice("has no tables. Give --schema one that has"), read, url, schemas="own")
    server.run("CREATE TABLE own.audit (x int); CREATE TABLE own.measurement AS SELECT 1 AS person_id, 5 AS "
               "measurement_concept_id, date '2019-03-04' AS measurement_date")  # fmt: skip
    server.run(f"CREATE ROLE bo LOGIN PASSWORD '{PASSWORD}'; GRANT USAGE ON SCHEMA own TO bo")
    refusal(advice("Ask for the SELECT privilege"), read, server.url("bo"), schemas="own")
    server.run("GRANT SELECT ON own.measurement TO bo")
    assert read(server.url("bo"), schemas="own").in_order == ["OMOP:5"]
