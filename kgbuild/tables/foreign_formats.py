"""Formats that are not read: telling them by their first bytes, and saying how to get a table out of each."""

import re
from typing import NamedTuple

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath

TELLING_BYTES = 2048


class ForeignFormat(NamedTuple):
    """`start` is a regular expression for the first bytes, once decompressed. `suffixes` are separated by spaces."""

    name: str
    start: bytes
    suffixes: str
    cure: str
    # For one that is read elsewhere.
    where: str = ""

    def refusal(self, path: AnyPath) -> InputError:
        return InputError(f"{path} is {self.name}, which kgbuild does not read{self.where}. {self.cure}")


def _with_pandas(reading: str) -> str:
    return f'in Python, `pandas.{reading}.to_csv("new.csv", index=False)`.'


_TEXT = rb"(\xef\xbb\xbf)?\s*"
_NO_START = rb"(?!)"
_UNPACK = "Unpack it, and give the files that were inside."
_FROM_A_DATABASE = "Export each table that you need from the database as CSV, with its header."
_AS_THE_RECORDS = "Name the file itself as the records, uncompressed, or export its table as CSV.", " in this place"
_FROM_A_SPREADSHEET = "Save it as .xlsx or CSV from a spreadsheet program."
_FROM_ITS_SOURCE = "Export the records from the system that made it as CSV, with a row for each patient, date and code."

DOCUMENT = ForeignFormat("a Word or other text document", rb"\{\\rtf", "doc docx odt rtf", _FROM_ITS_SOURCE)
ENCRYPTED = ForeignFormat(
    "an encrypted file",
    rb"-----BEGIN (PGP MESSAGE|AGE ENC|PKCS7)|age-encryption\.org/|Salted__|U2FsdGVkX1|crypt4gh|.{8}ENCRYPTEDSAV|"
    rb"PARE.{0,200}?\0"
    rb"|\x85[\0-\x04].\x03|\x84.\x03|\xc1.{1,2}\x03|[\x8c\xc3].\x04[\x01-\x0d][\0\x01\x03]",
    "gpg pgp age enc c4gh",
    "Save a decrypted copy, with no password, in a safe place, and give that.",
)
JSON = ForeignFormat(
    "a JSON file",
    _TEXT + rb'(\{\s*("[^"\n]*"\s*:|\}\s*$)|\[\s*(\{\s*"|\[\s*["\d]|\]\s*$))',
    "json ndjson jsonl",
    "Only FHIR's resources are read from JSON. Save it as CSV, if its records are flat: "
    + _with_pandas("DataFrame(json.load(open(FILE)))")
    + " With a record on each line, use `map(json.loads, open(FILE))` in place of `json.load(...)`.",
)
PDF = ForeignFormat("a PDF document", rb"%PDF-\d", "pdf", _FROM_ITS_SOURCE)
WEB_PAGE = ForeignFormat(
    "a web page (HTML)",
    _TEXT + rb"(?i:MIME-Version:|(<[?!][^>]*>\s*)*<(!doctype html|html|head|body|meta|style|table|div)[\s>])",
    "html htm mht",
    f"{_FROM_A_SPREADSHEET} If it came from a failed download, download it again.",
)
# The first that fits is taken.
FORMATS = (
    ForeignFormat(
        "a SAS file in the format of PROC CPORT",
        rb"\*\*COMPRESSED\*\*",
        "cpt stc",
        "Run PROC CIMPORT on it in SAS, and give the .sas7bdat files that this writes.",
    ),
    ForeignFormat(
        "a SAS catalog",
        rb"\0{12}\xc2\xea\x81\x63",
        "",
        "Give the .sas7bdat file beside it, which will be read with its labels.",
    ),
    ForeignFormat(
        "a file of R's fst or qs package",
        rb"\x0b\x0e\x0a[\x0c\xc1\xcd]",
        "fst qs qs2",
        "Save the table in R with `saveRDS`.",
    ),
    ForeignFormat(
        "an Arrow or Feather file",
        rb"ARROW1\0|FEA1\0|\xff{4}..\0\0",
        "feather arrow arrows ipc",
        'Save it as Parquet: in Python, `pandas.read_feather(FILE).to_parquet("new.parquet")`.',
    ),
    ForeignFormat(
        "an ORC file",
        rb"ORC.{0,60}?[\0-\x08]",
        "orc",
        'Save it as Parquet: in Python, `pandas.read_orc(FILE).to_parquet("new.parquet")`.',
    ),
    ForeignFormat("an Avro file", rb"Obj\x01", "avro", _FROM_ITS_SOURCE),
    ForeignFormat("an SQLite database", rb"SQLite format 3\0", "sqlite sqlite3", *_AS_THE_RECORDS),
    ForeignFormat("a DuckDB database", rb".{8}DUCK..\0\0", "duckdb", *_AS_THE_RECORDS),
    ForeignFormat("an Access database", rb"\0\x01\0\0Standard (Jet|ACE) DB", "mdb accdb", _FROM_A_DATABASE),
    ForeignFormat(
        "a database or its dump",
        rb"PGDMP\x01|TAPE\0|(--\s+)+(PostgreSQL database|MySQL|MariaDB) dump"
        rb"|[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0",
        "db dbf dump",
        _FROM_A_DATABASE,
    ),
    ForeignFormat("an HDF5 or MATLAB file", rb"\x89HDF\r\n|MATLAB \d\.\d MAT", "h5 hdf5 hdf mat", _FROM_ITS_SOURCE),
    ForeignFormat("a NumPy array", rb"\x93NUMPY", "npy npz", _FROM_ITS_SOURCE),
    ForeignFormat(
        "a Python pickle",
        rb"\x80[\x02-\x05]",
        "pkl pickle",
        "Save it as CSV, but only if you trust it, since a pickle can run code: " + _with_pandas("read_pickle(FILE)"),
    ),
    ForeignFormat("a tar archive", rb".{257}ustar[\0 ]", "tar tgz", _UNPACK),
    ForeignFormat("a 7z archive", rb"7z\xbc\xaf\x27\x1c", "7z", _UNPACK),
    ForeignFormat("a RAR archive", rb"Rar!\x1a\x07", "rar", _UNPACK),
    ForeignFormat(
        "a file compressed with LZ4, Snappy or compress",
        rb"\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY|\x1f\x9d",
        "lz4 z",
        _UNPACK,
    ),
    ForeignFormat(
        "a compressed Parquet file, workbook or archive",
        rb"PAR1\x15|PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
        "",
        _UNPACK,
    ),
    ForeignFormat("a file of HL7 v2 messages", _TEXT + rb"(MSH|FHS|BHS)\|\^~", "hl7", _FROM_ITS_SOURCE),
    ForeignFormat("a file of X12 claims", _TEXT + rb"ISA[*|]0\d[*|]", "x12 edi", _FROM_ITS_SOURCE),
    ForeignFormat(
        "a Git LFS or git-annex pointer to a file",
        rb"version https://git-lfs|[./]*(\.git)?/annex/objects/",
        "",
        "Run `git lfs pull` or `git annex get` in its repository, which fetches the file itself.",
    ),
    ENCRYPTED,
    PDF,
    DOCUMENT,
    JSON,
    WEB_PAGE,
    ForeignFormat(
        "a spreadsheet in Excel 2003's or OpenDocument's plain XML",
        _TEXT + rb"<\?xml.*(office:spreadsheet|Excel\.Sheet|<office:document )",
        "fods",
        _FROM_A_SPREADSHEET,
    ),
    ForeignFormat("an XML file", _TEXT + rb"(<\?xml|<\w[^<>]*xmlns|<\w[^<>]*>\s*<\w)", "xml", _FROM_ITS_SOURCE),
)
_BINARY = ForeignFormat("a binary or encrypted file of unknown format", _NO_START, "", _FROM_ITS_SOURCE)
# Not the control characters that pad text or separate its fields.
_NEVER_IN_TEXT = re.compile(rb"[\x02-\x08\x0e-\x19]")


def check_is_text(path: AnyPath, start: bytes) -> None:
    """Refuse a file whose first bytes, once decompressed, are not those of a table."""
    start = start[:TELLING_BYTES]
    if found := next((each for each in FORMATS if re.match(each.start, start, re.DOTALL)), None):
        raise found.refusal(path)
    if len(_NEVER_IN_TEXT.findall(start)) > max(2, len(start) // 40):
        raise _BINARY.refusal(path)


def format_with_suffix(suffix: str) -> ForeignFormat | None:
    return next((each for each in FORMATS if suffix.lower().removeprefix(".") in each.suffixes.split()), None)
