"""Files in public repositories, from a server on loopback that stands for their host."""

import os
import time
from dataclasses import replace

import pytest

from kgbuild.vocab import Vocabularies, cache, open_tables
from tests.advice.user import advice
from tests.vocab.pinning import only, pinned
from tests.web import plain_network, serving


@pytest.fixture
def host(tmp_path, monkeypatch):
    folder = tmp_path / "host"
    stand_in = pinned("phetk", folder, "icd9,phecode\n123,999\n124,222\n")
    only(
        monkeypatch,
        pinned("phecode-names", folder, "phecode,phenotype\n111,Named\n"),
        pinned("phecode-icd9", folder, "icd9,phecode\n123,111\n"),
        pinned("phecode-who", folder, "ICD10,PheCode,Excl. Phecodes\nA12.3,111,\n"),
        replace(stand_in, names=()),
    )
    plain_network(monkeypatch)
    (tmp_path / "mirror").mkdir()
    (folder / stand_in.file_name).rename(tmp_path / "mirror" / stand_in.file_name)
    monkeypatch.setenv("KGBUILD_MIRROR", str(tmp_path / "mirror"))
    with serving(folder) as web:
        monkeypatch.setattr(open_tables, "REPOSITORIES", web.url)
        yield web


def test_only_what_is_needed_is_fetched_and_only_once(host):
    for _ in range(2):
        tables = Vocabularies()
        assert [tables.targets("ICD9CM", code) for code in ("123", "124")] == [("PheCode:111",), ()]
        assert (cache.stored_names(), len(host.asked), tables.warnings) == (["phecode-icd9"], 1, [])
    assert Vocabularies().names(["Lab:1", "X:1", "PheCode:AB_111"]) == {}
    assert len(host.asked) == 1
    assert Vocabularies().names(["PheCode:111"]) == {"PheCode:111": "Named"}


def test_a_stand_in_serves_until_the_host_answers(host, user, monkeypatch):
    host.faults = [(403, {})]
    tables = Vocabularies()
    assert tables.targets("ICD9CM", "123") == ("PheCode:999",)
    assert not tables.has("ICD10")
    assert len(host.asked) == 1
    assert advice("Fewer codes are mapped than could be").search(tables.warnings[0])
    assert advice("lacks 43 PheCodes...give the PheWAS catalog's maps with --map").search(tables.warnings[1])
    user.runs("vocab", "mirror", "carried")
    monkeypatch.setenv("KGBUILD_OFFLINE", "1")
    monkeypatch.delenv("KGBUILD_MIRROR")
    given = Vocabularies(["carried/phecode_icd9_rolled.csv"])
    assert (given.targets("ICD9CM", "123"), given.warnings) == (("PheCode:111",), [])
    user.runs("vocab", "import", "carried")
    tables = Vocabularies()
    assert (tables.targets("ICD9CM", "123"), tables.has("ICD10"), tables.warnings) == (("PheCode:111",), True, [])


def test_for_names_alone_a_host_that_failed_is_left_for_a_day(host):
    host.faults = [(403, {})]
    assert Vocabularies().names(["PheCode:111"]) == Vocabularies().names(["PheCode:111"]) == {}
    assert len(host.asked) == 1
    os.utime(cache.folder() / "phecode-names.failed", (yesterday := time.time() - 25 * 3600, yesterday))
    assert Vocabularies().names(["PheCode:111"]) == {"PheCode:111": "Named"}


def test_a_changed_file_is_not_used_and_does_not_stop_the_others(host, user, tmp_path):
    next((tmp_path / "host").rglob("phecode_icd10.csv")).write_text("ICD10,PheCode,Excl. Phecodes\nA12.3,666,\n")
    outcome = user.tries("vocab", "fetch")
    assert outcome.failed
    assert "phecode-who was not fetched (the file is corrupt" in outcome.told
    assert cache.stored_names() == ["phecode-icd9", "phecode-names", "phetk"]
