"""Reading the file that gives codes their names and, where events or counts hold indices, says which code is which."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.events.sources.column_names import PATIENTS
from kgbuild.privacy.input_path import InputPath
from kgbuild.support.formulas import original_text
from kgbuild.tables import Table, open_table

log = logging.getLogger(__name__)

_CODE = {"code": ("code", "feature_id", "concept_id")}
_OPTIONAL = {
    "name": ("name", "description", "feature_desc", "label", "code_name", "desc", "concept_name"),
    "index": ("wordindex", "word_index", "index", "code_index"),
}
_WHOLE = re.compile(r"0*([0-9]+?)(?:\.0+)?")
# R writes 100000 so.
_POWER_OF_TEN = re.compile(r"[1-9]e\+0[0-9]")


@dataclass(frozen=True)
class Dictionary:
    """`names` is by code, and `codes` by index, spelled as `index_text` does."""

    names: dict[str, str] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)


def read_dictionary(path: Path) -> dict[str, str]:
    """The name of each code."""
    return read_indexed_dictionary(path).names


def read_indexed_dictionary(path: Path) -> Dictionary:
    """A code that is listed with several names keeps the first. The file may be records, so no value is shown."""
    table = open_table(InputPath.typed(path), _CODE, hints=_OPTIONAL)
    table.include(_OPTIONAL)
    if "index" not in table.positions:
        table.require({"name": _OPTIONAL["name"]})
    if table.names.get("name") == "name":
        table.include({"patient": [name for name in PATIENTS if name != "id" and table.header.count(name) == 1]})
    columns = {role: list(map(original_text, column.texts())) for role, column in table.read().items()}
    codes = list(map(normalise_code, columns["code"]))
    if _names_go_with_patients(columns.get("patient", []), codes, columns.get("name", [])):
        raise InputError(
            f"{table.path} has a column of patients, and its `name` column goes with the patient and "
            "not with the code. Give --dictionary a table of only the codes and their names."
        )
    dictionary = Dictionary(
        _names(table, codes, columns.get("name", [])), _codes(table, codes, columns.get("index", []))
    )
    if not dictionary.names and not dictionary.codes:
        raise InputError(
            f"{table.path} names no code. There must be rows under the header, each with a code and a name."
        )
    for warning in table.warnings:
        log.warning(warning)
    return dictionary


def index_text(text: str) -> str:
    """One spelling for an index: 7, 007 and 7.0 are the same."""
    if _POWER_OF_TEN.fullmatch(text):
        return str(int(float(text)))
    return match[1] if (match := _WHOLE.fullmatch(text)) else text


def _names_go_with_patients(patients: list[str], codes: list[str], names: list[str]) -> bool:
    """Records that name each row's code will do as a dictionary. Those that name its patient would name nodes so."""
    rows = [row for row in zip(patients, codes, names, strict=False) if all(row)]
    of_patients, of_codes = ({(row[key], row[2]) for row in rows} for key in (0, 1))
    return bool(rows) and len(of_patients) == len({row[0] for row in rows}) and len(of_patients) <= len(of_codes)


def _names(table: Table, codes: list[str], texts: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    rows = enumerate(zip(codes, texts, strict=False))
    renamed = [row for row, (code, name) in rows if code and name and names.setdefault(code, name) != name]
    if renamed:
        number = len({codes[row] for row in renamed})
        log.warning(
            f"{table.place(renamed[0])}: {number:,} code(s), such as this one, have several names. Kept the first."
        )
    return names


def _codes(table: Table, codes: list[str], indices: list[str]) -> dict[str, str]:
    code_of: dict[str, str] = {}
    for row, (code, index) in enumerate(zip(codes, map(index_text, indices), strict=False)):
        if code and index and code_of.setdefault(index, code) != code:
            first = next(at for at, text in enumerate(indices) if codes[at] and index_text(text) == index)
            raise InputError(
                f"{table.place(row)}: its index stands for both this code and that of {table.place(first)}. "
                f"Give each code an index of its own, or remove the `{table.names['index']}` column."
            )
    return code_of
