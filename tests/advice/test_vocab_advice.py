"""What the messages about maps say to do, done."""

import gzip
import io
import zipfile
from pathlib import Path

import pytest

from kgbuild import InputError
from kgbuild.vocab import Vocabularies, cache, map_archives, map_rows
from tests.advice.user import advice

MAP = "icd9,phecode\n123,111\n"
ICD9 = ("ICD9CM", "123", "PheCode:111")
ICD10 = ("ICD10CM", "A123", "PheCode:111")
NDC = ("NDC", "01234567890", "RXNORM:11")
SSSOM = "subject_id,predicate_id,object_id\na:1,exactMatch,loinc:1-1\n"
CONCEPTS = "11|ENG||||||||||RXNORM|IN||name||||\n12|ENG||||||||||RXNORM|PIN||salt||||\n"
RELATIONS = "11||CUI||12|||form_of|||RXNORM||||||\n"


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def given(user):
    """The vocabularies of some files, by what is typed after --map. A lone content is the file `m`."""

    def vocabularies(maps):
        maps = maps if isinstance(maps, dict) else {"m": maps}
        for typed, content in maps.items():
            for name, each in content.items() if isinstance(content, dict) else [(typed.split("=")[-1], content)]:
                user.saves(name, each)
        return Vocabularies(list(maps))

    return vocabularies


# The advice, what brings it, the system, code and target that are wanted, and each way of following it.
REFUSALS = [
    (advice("is not a code system. Use one of"), {"ICD=m": MAP}, ICD9, {"ICD9CM=m": MAP}),
    (advice("no such file or folder. Check the path"), {"absent": {}}, ICD9, MAP),
    (advice("goes with one table"), {"ICD9CM=d": {"d/m": MAP}}, ICD9, {"ICD9CM=d/m": {}}, {"d": {}}),
    (advice("holds no map or list of names"), {"d": {"d/a": "a,b,c\n"}}, ICD9, {"e": {"e/m": MAP}}),
    (advice("Unpack it yourself, or download"), zipped({"a.csv": MAP}).replace(b"a.csv", b"b.csv", 1), ICD9, MAP),
    (advice("inside a zip are not opened"), zipped({"a.zip": zipped({"a.csv": MAP})}), ICD9,
     {"d": {"d/a.zip": zipped({"a.csv": MAP})}}),
    (advice("inside a zip are not opened"), zipped({"a.csv.gz": b""}), ICD9,
     {"d": {"d/a": gzip.compress(MAP.encode())}}),
    (advice("is not used, because it...Leave it out"), {"m": MAP, "n": "code,phecode_unrolled\n1,1\n"}, ICD9, MAP),
    (advice("is not a map in a layout that kgbuild knows"), "a,b,c\nA12.3,111,x\n", ICD10,
     "icd10cm,phecode\nA12.3,111\n"),
    (advice("has no header row. Add one"), {"ICD9CM=m": "123,111\n124,111\n"}, ICD9,
     {"ICD9CM=m": "code,target\n123,111\n"}),
    (advice("holds names and maps no"), {"m": MAP, "ICD9CM=n": "phecode,phenotype\n111,x\n"}, ICD9, {"m": {}, "n": {}}),
    (advice("column holds. Name the column"), "icd9,group\n123,111\n", ICD9, MAP, "icd9,group\n123,PheCode:111\n"),
    (advice("and that no spreadsheet has changed it"), "lab,loinc\nk,Feb-75\n", ("Lab", "k", "LOINC:75-2"),
     "lab,loinc\nk,75-2\n"),
    (advice("codes, not ... Give it without"), {"NDC=m": MAP}, ICD9, MAP),
    (advice("the right file, and the right system for it"), {"ICD9Proc=m": "code,phecode\n123,111\n"}, ICD9,
     {"ICD9CM=m": {}}),
    (advice("is not a system of diagnoses"), "vocabulary_id,code,phecode\nnine,123,111\n", ICD9,
     "vocabulary_id,code,phecode\nICD9CM,123,111\n"),
    (advice("Keep the rows of one"), SSSOM + "b:1,exactMatch,loinc:2-2\n", ("Lab", "1", "LOINC:1-1"), SSSOM),
    (advice("Give it as ICD10CM="), "icd10,phecode\nA12.3,111\n", ICD10, {"ICD10CM=m": {}}),
    (advice("Give it as ICD10CM="), "icd10,phecode\nA12.3,111\n", ("ICD10", *ICD10[1:]), {"ICD10=m": {}}),
    (advice("mixes PheCode 1.2 and phecodeX"), MAP + "124,AB_111\n", ICD9, MAP),
    (advice("needs RXNCONSO.RRF"), {"d/r": RELATIONS}, ("RxNorm", "12", "RXNORM:11"), {"d": {"d/c": CONCEPTS}},
     zipped({"rrf/RXNREL.RRF": RELATIONS, "rrf/RXNCONSO.RRF": CONCEPTS})),
    (advice("not a whole row of"), {"r": RELATIONS, "c": CONCEPTS[:-9]}, ("RxNorm", "12", "RXNORM:11"),
     {"r": {}, "c": CONCEPTS}),
    (advice("Use the publisher's file as it came, or import"), "icd9,phecode\n8.45,111\n",
     ("ICD9CM", "00845", "PheCode:111"), "icd9,phecode\n008.45,111\n"),
    (advice("Keep one spelling"), "icd10cm,phecode\nA12.3,111\nA123,222\n", ICD10, "icd10cm,phecode\nA12.3,111\n"),
]  # fmt: skip


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0].pattern[:40].replace("\\", ""))
def test_a_refused_map_is_mended(given, case):
    said, refused, (system, code, target), *mended = case
    with pytest.raises(InputError, match=said):
        given(refused)
    for maps in mended:
        assert given(maps).targets(system, code) == (target,)


@pytest.mark.parametrize(
    ("module", "limit", "said"),
    [
        (map_archives, "_MOST_FILES", "holds over 1 files"),
        (map_archives, "_MOST_BYTES", "unpacks to over 0 GB"),
        (map_archives, "_ANY_RATIO_BYTES", "100 times its own size"),
    ],
)
def test_a_zip_past_a_limit(given, monkeypatch, module, limit, said):
    monkeypatch.setattr(module, limit, 1 if limit == "_MOST_FILES" else 1000)
    with pytest.raises(InputError, match=advice("the limit for a zip of maps. Give only the maps in it")) as raised:
        given(zipped({"a.csv": MAP, "notes.txt": "x" * 100_000}))
    assert said in str(raised.value)
    assert given(zipped({"a.csv": MAP})).targets(*ICD9[:2]) == ICD9[2:]


@pytest.mark.parametrize(("limit", "value"), [("MOST_ROWS", 20), ("_MOST_TEXT_BYTES", 200)])
def test_a_map_past_a_limit(given, monkeypatch, limit, value):
    monkeypatch.setattr(map_rows, limit, value)
    with pytest.raises(InputError, match=advice("the limit for a map. Keep only the rows")):
        given(MAP + "".join(f"{code},111\n" for code in range(200, 250)))
    assert given(MAP).targets(*ICD9[:2]) == ICD9[2:]


def test_a_folder_that_may_not_be_listed(given, monkeypatch):
    def refuse(folder):
        raise PermissionError(13, "Permission denied", str(folder))

    with monkeypatch.context() as patch:  # Root may list any.
        patch.setattr(Path, "iterdir", refuse)
        with pytest.raises(InputError, match=advice("Cannot read the map ... Check its permissions")):
            given({"d": {"d/m": MAP}})
    assert given({"d": {}}).targets(*ICD9[:2]) == ICD9[2:]


def test_ndcs_of_ten_digits(given):
    bare = given("ndc,ingredient_rxcui\n1234567890,11\n")
    assert bare.targets(*NDC[:2]) == ()
    assert advice("Export them with hyphens or as 11 digits").search(bare.warnings[0])
    for ndc in ("1234-5678-90", "01234567890"):
        assert given(f"ndc,ingredient_rxcui\n{ndc},11\n").targets(*NDC[:2]) == NDC[2:]


def test_ndcs_that_lead_to_products(given):
    products = given("ndc,rxcui\n01234567890,12\n")
    assert not products.has("NDC")
    assert advice("no table takes them to ingredients").search(products.how_to_get("NDC"))
    assert given({"m": {}, "z": zipped({"r.rrf": RELATIONS, "c.rrf": CONCEPTS})}).targets(*NDC[:2]) == NDC[2:]
    assert given("ndc,ingredient_rxcui\n01234567890,11\n").targets(*NDC[:2]) == NDC[2:]


def test_a_table_that_is_not_fetched_can_be_given(given, user):
    none = Vocabularies()
    assert not none.has("ICD9CM")
    assert advice(". Or give ... with --map").search(none.how_to_get("ICD9CM"))
    assert given(MAP).targets(*ICD9[:2]) == ICD9[2:]
    assert advice("kgbuild cannot fetch a table from").search(none.how_to_get("CPT4"))
    user.advises("The publishers' own files, for --map or", "vocab")
    assert given("Code Range,CCS\n'00100-00102',7\n").targets("CPT4", "00101") == ("CCS:7",)
    user.runs("vocab", "import", "m")
    assert Vocabularies().targets("CPT4", "00101") == ("CCS:7",)


def test_a_map_of_the_other_phecodes(given, caplog):
    caplog.set_level("INFO")
    with pytest.raises(InputError, match=advice("and this run uses PheCode ... Add --phecodes")):
        given({"d/x": "icd9,phecode\n123,AB_111\n"})
    assert given({"d": {"d/m": MAP}}).targets(*ICD9[:2]) == ICD9[2:]
    assert advice("(for --phecodes ").search(caplog.text)
    for typed in ("d/x", "d"):
        assert Vocabularies([typed], phecodes="X").targets(*ICD9[:2]) == ("PheCode:AB_111",)


def test_a_cache_that_cannot_be_written(user, monkeypatch):
    user.saves("m", MAP)
    user.saves("cache", "a file")
    assert user.advises("Cannot keep tables in...Set KGBUILD_CACHE", "vocab", "import", "m").failed
    monkeypatch.setenv("KGBUILD_CACHE", "another")
    user.runs("vocab", "import", "m")
    assert Vocabularies().targets(*ICD9[:2]) == ICD9[2:]


def test_a_table_that_is_imported_again_stays_private(user):
    user.runs("vocab", "import", user.saves("m", MAP))
    (stored := cache.folder() / "m.zip").chmod(0o600)
    user.runs("vocab", "import", "m")
    assert (stored.stat().st_mode & 0o777, list(cache.folder().iterdir())) == (0o600, [stored])
