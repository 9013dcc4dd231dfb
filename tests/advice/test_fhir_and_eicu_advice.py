"""What the messages about FHIR and eICU say to do, done."""

import errno
import json
import tempfile

from kgbuild.events.sources.fhir import export, json_files
from tests.events.fhir_samples import LOINC, bundle, lines, resource
from tests.events.test_data_models import EICU

LABS = [resource("Observation", (LOINC, code)) for code in ("2345-7", "4548-4")]
PAIR = {("LOINC:2345-7", "LOINC:4548-4"): 1}


def test_damaged_json(user):
    user.saves("a.ndjson", lines(*LABS) + lines(LABS[0])[:50])
    told = user.advises("the JSON is damaged...Export the resources again", *user.count("a.ndjson")).told
    assert "a.ndjson, line 3" in told
    assert user.advises(", or leave such lines out with --skip-bad-rows", *user.count("a.ndjson")).failed
    assert user.counts("a.ndjson", "--skip-bad-rows") == PAIR


def test_a_bundle_that_is_cut_short_or_too_deep(user):
    for content in (json.dumps(bundle(*LABS), indent=1)[:-9], '{\n"resourceType":' + "[" * 200_000):
        user.saves("a.json", content)
        assert user.advises("Export the resources again.", *user.count("a.json", "--skip-bad-rows")).failed
    assert user.counts(user.saves("a.json", json.dumps(bundle(*LABS), indent=1))) == PAIR


def test_a_bundle_past_the_limit(user, monkeypatch):
    monkeypatch.setattr(json_files, "MAX_VALUE_BYTES", 400)
    for indent in (None, 1):
        user.saves("a.json", json.dumps(bundle(*LABS), indent=indent))
        assert user.advises("Export the resources as NDJSON", *user.count("a.json")).failed
    assert user.counts(user.saves("a.ndjson", lines(*LABS))) == PAIR


def test_too_many_codes(user, monkeypatch):
    monkeypatch.setattr(export, "MAX_SOURCE_CODES", 2)
    user.saves("all/a.ndjson", lines(*LABS))
    user.saves(
        "all/b.ndjson", lines(*(resource("Observation", (LOINC, each), patient="Patient/b") for each in ("1-8", "2-6")))
    )
    assert user.advises("Count the export in parts, each of other patients", *user.count("all")).failed
    for part in "ab":
        user.runs("count", f"all/{part}.ndjson", "--out", part, "--min-patients", 1)
    user.runs("merge", "a", "b", "--out", "both", "--min-patients", 1)


def test_resources_are_never_undated(user):
    path = user.saves("a.ndjson", lines(LABS[0], LABS[1] | {"effectiveDateTime": "2020-01-01"}))
    assert user.advises(
        "Leave out --encounter, and choose a --window", *user.count(path, "--encounter", "patient")
    ).failed
    assert user.counts(path, "--window", 365) == PAIR


def test_a_long_code(user):
    user.saves("a.ndjson", lines(LABS[0], resource("Observation", (LOINC, "4" * 1_001))))
    assert "line 2" in user.advises("a code is over ... which is the limit. Correct it.", *user.count("a.ndjson")).told
    assert user.counts(user.saves("a.ndjson", lines(*LABS))) == PAIR


def test_a_full_temporary_folder(user, monkeypatch, tmp_path):
    write = tempfile.SpooledTemporaryFile.write

    def write_if_roomy(file, content):
        if not tempfile.gettempdir().endswith("roomy"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(file, content)

    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", write_if_roomy)
    assert user.advises("Set TMPDIR to a folder with room", *user.count(user.saves("a.ndjson", lines(*LABS)))).failed
    (tmp_path / "roomy").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "roomy"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert user.counts("a.ndjson") == PAIR


def test_an_offset_of_eicu_that_cannot_be_read(user):
    for name, text in EICU.items():
        user.saves(f"eicu/{name}.csv", text.replace("-2940", '"-2,940"'))
    user.saves("eicu/lab.csv", "patientunitstayid,labresultoffset,labname\n1,0,Hgb\n3,-2880,Hct\n")
    given = ("eicu/patient.csv", "eicu/lab.csv", "--window", 0)
    assert "line 3" in user.advises("is no whole number of minutes. Write it as in", *user.count(*given)).told
    user.saves("eicu/patient.csv", EICU["patient"])
    assert user.counts(*given) == {("Lab:Hct", "Lab:Hgb"): 1}
