"""Finding a folder's node from what a person types."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from kgbuild.errors import InputError
from kgbuild.ontology.finder import FolderCatalogue, find_node
from kgbuild.ontology.finding.choice import find
from kgbuild.ontology.finding.misspellings import mended
from tests.advice.user import advice
from tests.ontology.ward import FUROSEMIDE, TYPE_1, TYPE_2, misread, write_maps, write_ward


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    return write_ward(folder / "graph", write_maps(folder / "maps"))


@pytest.fixture(scope="module")
def catalogue(ward):
    return FolderCatalogue(ward)


def test_each_text_is_taken_rightly_and_never_in_silence(catalogue, caplog):
    assert misread(lambda text: find(catalogue, text).code, caplog) == {}


def test_a_class_leads_to_its_members_or_stands_for_its_only_one(ward, caplog):
    with pytest.raises(InputError, match=advice("is not one node. Give one of its members")) as refusal:
        find_node(ward.path, "PheCode:250")
    assert TYPE_1 in str(refusal.value)
    assert (find_node(ward.path, TYPE_1), caplog.text) == (TYPE_1, "")
    assert find_node(ward, "ATC:C03") == FUROSEMIDE
    assert "only one member" in caplog.text


def test_what_is_unclear_is_settled_as_advised(catalogue):
    for unclear, said, clear, code in [
        ("428.2", advice("may mean ... Give the code of the one that you mean"), "ICD9CM:428.2", "PheCode:428.1"),
        ("arf", advice("can stand for ... Write it in full"), "acute renal failure", "PheCode:585.1"),
    ]:
        with pytest.raises(InputError, match=said):
            find(catalogue, unclear)
        assert find(catalogue, clear).code == code


def test_the_cache_maps_source_codes_and_tells_why_a_real_one_is_absent(user, tmp_path, monkeypatch):
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "cache"))
    graph = write_ward(tmp_path / "graph")
    with pytest.raises(InputError, match=advice("no table at hand maps it as ... `kgbuild vocab fetch` or `import`")):
        find_node(graph, "E11.9")
    tables = {
        "icd.csv": "icd10cm,phecode\nE11.9,250.2\nE11.42,250.24\n",
        "names.csv": "phecode,phenotype\n250.24,Sweet nerves\n533,Dysphagya\n",
    }
    user.saves("brands.csv", "name,ingredient\nlasix,4603\nlassix,77\n")
    user.runs("vocab", "import", "DrugName=brands.csv", *(user.saves(name, text) for name, text in tables.items()))
    assert [find_node(graph, text) for text in ("E11.9", "Lasix")] == [TYPE_2, FUROSEMIDE]
    for text in ("E11.42", "PheCode:250.24", "sweet nerves"):
        with pytest.raises(InputError, match=rf"PheCode:250.24 \(Sweet nerves\), which is not in .* have {TYPE_2}"):
            find_node(graph, text)
    for real, code in (("dysphagya", "PheCode:533"), ("lassix", "RXNORM:77")):
        with pytest.raises(InputError, match=f"is {code}.*not in this graph"):
            find_node(graph, real)


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("hypotension", ["hypertension"]),
        ("macrocytic", ["microcytic"]),
        ("intraocular", ["introcular", "interocular"]),
        ("asystolic", ["systolic"]),
        ("myelitis", ["pyelitis"]),
        ("peroneal", ["perineal"]),
        ("escitalopram", ["citalopram"]),
        ("carditus", ["carditis", "carditas"]),
    ],
)
def test_a_near_spelling_of_another_thing_is_not_mended(typed, known):
    assert mended([typed], known) is None


@given(st.lists(st.sampled_from([*"EV019.-: /(é\n", "icd", "ndc", "phecode", "250", "sepsis", "non"])).map("".join))
@example("heart failure " * 15)
@example("\x1b[31m:")
def test_any_text_is_found_or_refused_in_one_printable_line(catalogue, text):
    try:
        said = str(find(catalogue, text))
    except InputError as error:
        said = str(error)
    assert said.isprintable()
