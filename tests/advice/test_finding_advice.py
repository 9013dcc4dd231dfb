"""A code that is not found for being rare is there once the build keeps rarer codes."""

import pytest

from kgbuild.errors import InputError
from kgbuild.ontology.finder import find_node
from tests.advice.user import advice


def test_a_rare_code_is_found_once_it_is_kept(user, tmp_path, monkeypatch):
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "cache"))
    user.runs("vocab", "import", user.saves("names.csv", "phecode,phenotype\n111,Rare thing\n"))
    rows = [(each, code) for each in range(12) for code in ["a", "b", *["c", "PheCode:111"] * (each < 3)]]
    rows += [(each, "PheCode:222") for each in range(12)]
    user.saves("e.csv", "patient,day,code\n" + "".join(f"{patient},0,{code}\n" for patient, code in rows))
    build = ("build", "e.csv", "--out", "graph", "--folds", 1)
    user.runs(*build)
    for text, said in [
        ("c", advice("it is misspelt, absent ... too rare to keep with --min-patients")),
        ("rare thing", advice("the records lack it, or it was too rare for --min-patients")),
    ]:
        with pytest.raises(InputError, match=said):
            find_node("graph", text)
    user.runs(*build, "--min-patients", 3)
    assert [find_node("graph", text) for text in ("c", "rare thing")] == ["c", "PheCode:111"]
