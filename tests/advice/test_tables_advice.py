"""What the messages about files and tables say to do, done."""

import errno
import gzip
import io
import json
import os
import re
import tarfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.csv
import pytest

from kgbuild import InputError
from kgbuild.events.dictionary import read_dictionary, read_indexed_dictionary
from kgbuild.events.sources import input_paths
from kgbuild.tables import delimited, limits, open_table, sheet_cells, text_layout
from kgbuild.tables.raw_rows import raw_rows
from tests.advice.user import advice, cannot_follow
from tests.events.reading import read

HEADER, FIRST, SECOND = "patient,day,code\n", "7,1,008.40\n", "7,2,b\n"
CLEAN = HEADER + FIRST + SECOND
EVENTS = [(0, 1, "008.40"), (0, 2, "b")]
CELLS = [line.split(",") for line in CLEAN.split()]
FRAME = pd.DataFrame(CELLS[1:], columns=CELLS[0])
MATRIX = [["", "a", "b"], ["a", "0", "3"], ["b", "3", "0"]]
MATRIX_TEXT = ",a,b\na,0,3\nb,3,0\n"


def written(write):
    with io.BytesIO() as file:
        write(file)
        return file.getvalue()


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def opendocument(more_rows=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in CELLS)
    content = f'<office:spreadsheet><table:table table:name="s">{rows}{more_rows}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def parquet(**columns):
    return written(FRAME.assign(**columns).to_parquet)


def with_a_password(archive):
    flags = archive.index(b"PK\1\2") + 8
    return archive[:flags] + b"\1" + archive[flags + 1 :]


def refusal(message, reading, *arguments):
    with pytest.raises(InputError, match=message) as error:
        reading(*arguments)
    return str(error.value)


BOOK, PARQUET, ZIPPED, GZIPPED = workbook(s=CELLS), parquet(), zipped({"e.csv": CLEAN}), gzip.compress(CLEAN.encode())
NOTED = "patient,day,note,code\n7,1,{},008.40\n{}7,2,{},b\n"
FAR_CELLS = (
    '<table:table-row table:number-rows-repeated="900000"><table:table-cell table:number-columns-repeated="999" '
    'office:value-type="float" office:value="1"/></table:table-row>'
)
# The advice, the file that gets it, and the file once the advice was followed.
MENDED = [
    ("is empty", "", CLEAN),
    (advice("zip archive that is cut short. Copy it again"), BOOK[:-40], BOOK),
    (advice("is damaged or cut short (...). Copy or"), GZIPPED[:-12], GZIPPED),
    (advice("Unpack it, and give what is inside"), zipped({"e.csv": CLEAN, "README": ""}), CLEAN),
    (advice("has a password or an unusual compression. Unpack"), with_a_password(ZIPPED), CLEAN),
    (advice("cannot be read as Parquet"), PARQUET[:-9], PARQUET),
    (advice("Export it again as text or as integers"), parquet(patient=2.0**60), parquet(patient=2**60)),
    (advice("zeros are already lost...Export it again as text"), parquet(code=[8.4, 1]), PARQUET),
    (advice("protected by a password. Save it again, or as CSV"), zipped({"xl/workbook.xml": "<"}), BOOK),
    (advice("Save the right one by itself"), workbook(s=CELLS, t=[[*CELLS[0], "note"]]), BOOK),
    (advice("Delete stray cells far from the table"), workbook(s=[*CELLS, *[[]] * 4000, {"XFD": 1}]), BOOK),
    (advice("Delete stray cells far from the table"), opendocument(FAR_CELLS), opendocument()),
    (advice("Remove or rename all but one"), "patient,day,code,Code\n", CLEAN),
    (advice("lines. Remove any more above it"), "Title\n" * 50 + CLEAN, "Title\n" * 49 + CLEAN),
    (advice("Remove the blank lines at its top"), "\n" * 3000 + CLEAN, "\n" * 900 + CLEAN),
    (advice("with only the columns that are needed"), CLEAN.replace("\n", ",x" * 30 + "\n"), CLEAN),
    (advice("Close the quote; inside quotes"), NOTED.format('"5 cm', "", ""), NOTED.format('"5"" cm"', "", "")),
    (advice("Remove the stray quote, or put"), NOTED.format('"a', "7,3,,\n" * 2, 'b"'), NOTED.format('"""a"', "", "b")),
    (advice("put quotes round any value that holds"), NOTED.format("a,b", "", ""), NOTED.format('"a,b"', "", "")),
    (
        advice("join it to the next if a value has a line break"),
        NOTED.format("a\nb", "", ""),
        NOTED.format("a b", "", ""),
    ),
    (advice("Give every line the same number of fields"), HEADER + "7,1,008.40,\n" * 2 + SECOND, CLEAN),
    (advice("Give every line the same number of fields"), "patient,day,code,\n" + FIRST * 2 + "7,2,b,\n", CLEAN),
    *[
        (advice("more for each row. Remove the blank lines"), start + blank * 3000 + SECOND, CLEAN + blank * 50)
        for start in (HEADER, HEADER + FIRST)
        for blank in ("\r\n", " \n", ",,\n")
    ],
]


@pytest.fixture
def low_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BLANK_LINES", 100)
    monkeypatch.setattr(limits, "MAX_COLUMNS", 20)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    monkeypatch.setattr(text_layout, "_HEADER_WITHIN_BYTES", 2048)


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize(("message", "faulty", "mended"), MENDED, ids=range(len(MENDED)))
def test_a_file_that_is_mended(user, message, faulty, mended):
    refusal(message, read, user.saves("e", faulty))
    assert read(user.saves("e", mended)).rows == EVENTS


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize(
    ("message", "faulty", "mended"),
    [
        (advice("Save the table by itself"), workbook(s=MATRIX, t=MATRIX), workbook(s=MATRIX)),
        (advice("Store them as text"), workbook(s=[["", 8.4, 250.0], *MATRIX[1:]]), workbook(s=MATRIX)),
        (advice("The rows must be equally long"), MATRIX_TEXT + "c,1\n", MATRIX_TEXT),
        ("it does not end in ','", MATRIX_TEXT.replace("\n", ",\n", 2), MATRIX_TEXT.replace("\n", ",\n")),
        (advice("or a quote never closes. Export it as CSV"), MATRIX_TEXT + '"' + "c,1,1\n" * 30_000, MATRIX_TEXT),
        ("nearly all blank", MATRIX_TEXT + "\n" * 200, "\n" * 50 + MATRIX_TEXT),
        ("over 20 columns", MATRIX_TEXT.replace("\n", ",1" * 20 + "\n"), MATRIX_TEXT),
        ("a JSON file", '[["a","b"],\n[0,3]]', MATRIX_TEXT),
    ],
    ids=range(8),
)
def test_a_matrix_that_is_mended(user, message, faulty, mended):
    refusal(message, lambda: list(raw_rows(user.saves("m", faulty), [])))
    assert [fields for _, fields in raw_rows(user.saves("m", mended), [])] == MATRIX


def test_a_long_row_that_is_otherwise_sound(user):
    faulty = NOTED.format("", "", "a" * 17_000_000)
    assert "line 3" in refusal(advice("export the table again without its long texts"), read, user.saves("e", faulty))
    assert read(user.saves("e", NOTED.format("", "", ""))).rows == EVENTS


def test_a_workbook_is_stopped_when_it_takes_too_much_memory(user, monkeypatch):
    monkeypatch.setattr(sheet_cells, "_MEMORY", 40_000_000)
    refusal("too large for a workbook", read, user.saves("e", workbook(s=[*CELLS, *[[]] * 2500, {"XFD": 1}])))
    assert read(user.saves("e", BOOK)).rows == EVENTS


def test_text_that_arrow_refuses_for_no_known_reason(user, monkeypatch):
    def refuse(*_):
        raise pyarrow.ArrowInvalid("SECRET")

    with monkeypatch.context() as patch:
        patch.setattr(pyarrow.csv, "open_csv", refuse)
        assert "SECRET" not in refusal(advice("as a table. Export it again as CSV"), read, user.saves("e", CLEAN))
    FRAME.to_csv("e", index=False)
    assert read("e").rows == EVENTS


def test_a_stray_quote_that_only_gets_a_warning(user):
    warnings = read(user.saves("e", NOTED.format('"', "", '"'))).warnings
    assert advice("Check it for a stray quote").search(warnings)
    assert read(user.saves("e", NOTED.format("", "", ""))).rows == EVENTS


def test_a_tab_in_the_name_of_the_first_concept(user):
    concepts = "concept_id\tconcept_name\tvocabulary_id\tconcept_code\tinvalid_reason\n"
    concepts += "5\ttask{}due\tLOINC\t1-8\t\n6\tb\tLOINC\t2-6\t\n"
    user.saves("omop/measurement.csv", "person_id,measurement_concept_id,measurement_date\n1,5,2019-03-04\n")
    user.saves("omop/CONCEPT.csv", concepts.format("\t"))
    assert "line 2: 6 field(s) where the header has 5" in refusal(advice("Make that a space"), read, "omop")
    user.saves("omop/CONCEPT.csv", concepts.format(" "))
    assert read("omop").codes == ["LOINC:1-8"]


def test_a_dataframe_with_lists():
    listed = FRAME.assign(code=[["008.40"], ["b"]])
    refusal(advice("Give one value a cell"), read, listed)
    assert read(listed.explode("code")).rows == EVENTS


def _tar(name):
    Path("inner.csv").write_text(CLEAN)
    with tarfile.open(name, "w:gz") as archive:
        archive.add("inner.csv", "new.csv")


def _untar(name):
    with tarfile.open(name) as archive:
        Path("new.csv").write_bytes(archive.extractfile("new.csv").read())


@pytest.mark.parametrize(
    ("message", "write", "convert"),
    [
        (advice("if its records are flat"), lambda name: FRAME.to_json(name, orient="records"), None),
        (advice("With a record on each line"), lambda name: FRAME.to_json(name, orient="records", lines=True), None),
        (advice("pandas.read_feather(FILE)"), FRAME.to_feather, None),
        (advice("pandas.read_orc(FILE)"), FRAME.to_orc, None),
        (advice("since a pickle can run code"), FRAME.to_pickle, None),
        (advice("give the files that were inside"), _tar, _untar),
    ],
)
def test_another_format_is_converted(user, message, write, convert):
    write("e")
    told = refusal(message, read, "e")
    if convert:
        convert("e")
    else:
        python = re.search(r"`(pandas\..*?)`", told)[1]
        if Path("e").read_bytes().endswith(b"}\n"):
            python = python.replace("json.load(open(FILE))", re.search(r"`(map.*?)`", told)[1])
        eval(
            python, {"pandas": pd, "json": json, "FILE": "e", "open": lambda name: io.StringIO(Path(name).read_text())}
        )
    assert read("new.*").rows == EVENTS


OFFICE = b"\xd0\xcf\x11\xe0"
EXPORT = cannot_follow("from the system that made it as CSV", "It needs the user's own system.")
RESAVE = cannot_follow("Save it as .xlsx or CSV from a spreadsheet", "It needs a spreadsheet program.")
DECRYPT = cannot_follow("Save a decrypted copy", "It needs the program that encrypted the file.")
NAMED = [
    ("a SAS file", cannot_follow("Run PROC CIMPORT", "It needs SAS."), "**COMPRESSED** **COMPRESSED**"),
    (
        "a SAS catalog",
        cannot_follow("Give the .sas7bdat file", "Only SAS writes one."),
        bytes(12) + b"\xc2\xea\x81\x63",
    ),
    ("a file of R's", cannot_follow("in R with `saveRDS`", "It needs R."), b"\x0b\x0e\x0a\x0c"),
    ("a Git LFS", cannot_follow("git lfs pull", "It needs a server."), "version https://git-lfs.example/spec/v1\n"),
    ("a JSON file", "", '{"patient": "7"}\n{"patient": "8"}\n'.encode("utf-16")),
    ("a web page", RESAVE, FRAME.to_html()),
    ("a spreadsheet in Excel 2003", RESAVE, '<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>'),
    ("an XML file", EXPORT, "<rows>\n<row><patient>7</patient></row></rows>"),
    ("an Avro file", EXPORT, b"Obj\1"),
    ("an Access database", cannot_follow("from the database as CSV", "It needs Access."), b"\0\1\0\0Standard ACE DB"),
    ("an HDF5", EXPORT, b"\x89HDF\r\n"),
    ("a PDF", EXPORT, "%PDF-1.7"),
    ("a Word", EXPORT, zipped({"word/document.xml": "", "[Content_Types].xml": ""})),
    ("a Word", EXPORT, zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""})),
    ("a Word", EXPORT, OFFICE + "WordDocument".encode("utf-16-le")),
    ("a 7z archive", "", b"7z\xbc\xaf\x27\x1c"),
    ("a compressed Parquet", "", gzip.compress(PARQUET)),
    ("a file of HL7", EXPORT, "MSH|^~\\&|LAB|patient|date|code\r"),
    ("an encrypted file", DECRYPT, "-----BEGIN PGP MESSAGE-----\n"),
    ("an encrypted file", DECRYPT, OFFICE + "EncryptedPackage".encode("utf-16-le")),
]


@pytest.mark.parametrize(("name", "cure", "content"), NAMED, ids=[each[0] for each in NAMED])
def test_another_format_is_named_whatever_the_file_is_called(user, name, cure, content):
    assert f"e.csv is {name}" in refusal(cure or name, read, user.saves("e.csv", content))


@pytest.mark.parametrize("title", ["[Draft]", "{site} export", "<Confidential>", "ORCID list", "X", "PARENTS"])
def test_a_title_is_not_taken_for_another_format(user, title):
    assert read(user.saves("e.csv", f"{title}\n{CLEAN}")).rows == EVENTS


def test_files_in_a_folder_that_may_hold_records_are_never_ignored_silently(user):
    FRAME.to_json(user.saves("in/more.json", ""))
    assert "a JSON file" in refusal(advice("file of records. Give the folder that has"), read, "in")
    user.saves("plain/e.csv", CLEAN), user.saves("plain/dataset.json", '{"name": "x", "tags": ["a"]}')
    assert (read("plain").rows, read("plain").warnings) == (EVENTS, "")
    user.saves("in/measurement.csv", "person_id,measurement_concept_id,measurement_date\n1,5,2019-03-04\n")
    user.saves("in/drug_exposure.cpt", "")
    assert re.search("(?s)named like a SAS file.*more.json was passed over", read("in").warnings)


@pytest.mark.parametrize(
    ("message", "named"),
    [
        (advice("no such file. Check the path"), "lost.csv"),
        (advice("No file matches"), "in/*.tsv"),
        (advice("deep, which is the limit. Give the one with the records"), "in"),
        (advice("files, which is the limit. Give the records' own folder"), "many"),
        (advice("files, which is the limit. Give the records' own folder"), "many/*"),
    ],
)
def test_the_right_path_is_given(user, monkeypatch, message, named):
    monkeypatch.setattr(input_paths, "_MAX_FILES", 1)
    deep = user.saves("in/" + "d/" * 101 + "e.csv", CLEAN)
    user.saves("many/1.csv", ""), user.saves("many/2.csv", "")
    refusal(message, read, named)
    assert read(deep.parent).rows == EVENTS


@pytest.mark.parametrize(("owner", "function"), [(Path, "open"), (os, "scandir")])
def test_permissions(user, monkeypatch, owner, function):
    """Permissions do not bind root, whom the tests may run as."""

    def refuse(path, *_):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    user.saves("in/e.csv", CLEAN)
    with monkeypatch.context() as patch:
        patch.setattr(owner, function, refuse)
        refusal(advice("Cannot read ...: .... Check its permissions, and those"), read, "in")
    assert read("in").rows == EVENTS


def test_a_hidden_sheet_name_and_a_title_row_stay_hidden(user):
    book = workbook(notes=[["About"]], Okonkwo=[*CELLS, ["7", "soon", "c"]])
    assert "Okonkwo" not in refusal(r"sheet number 2 \(name hidden\), row 4", read, user.saves("e", book))
    assert "Okonkwo" not in refusal("Its columns are: Patient, AAAAAAA", read, user.saves("e", "Patient,Okonkwo\n"))


@pytest.mark.parametrize(
    ("message", "faulty"),
    [
        (advice("Name the columns so in the header row."), "Okonkwo,name\na,Pain\n"),
        (advice("a table of only the codes and their names"), "mrn,name,code\n7,Okonkwo,a\n7,Okonkwo,b\n"),
        (advice("Give each code an index of its own"), "index,code,name\n1,Okonkwo,Pain\n1,b,Ache\n"),
        ("names no code", "code,name\n"),
    ],
)
def test_a_dictionary_that_is_mended(user, message, faulty):
    assert "Okonkwo" not in refusal(message, read_dictionary, user.saves("d.csv", faulty))
    mended = read_indexed_dictionary(user.saves("d.csv", "index,code,name\n1,a,Pain\n2,b,Ache\n"))
    assert (mended.names, mended.codes) == ({"a": "Pain", "b": "Ache"}, {"1": "a", "2": "b"})


def test_records_that_name_their_codes_will_do_as_a_dictionary(user, caplog):
    records = user.saves("d.csv", "mrn,code,name\n7,Okonkwo,Pain\n7,b,Ache\n8,Okonkwo,Sore\n")
    assert read_dictionary(records) == {"Okonkwo": "Pain", "b": "Ache"}
    assert "line 4: 1 code(s)" in caplog.text
    assert "Okonkwo" not in caplog.text


def test_a_folder_where_a_file_is_needed(user):
    file = user.saves("in/d.csv", "code,name\na,Pain\n")
    refusal(advice("is a folder or a pipe"), open_table, Path("in"), {})
    assert read_dictionary(file) == {"a": "Pain"}
