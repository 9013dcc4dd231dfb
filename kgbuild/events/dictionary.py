"""Reading the file that gives codes their names."""

import logging
from pathlib import Path

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.tables import open_table

log = logging.getLogger(__name__)

_WANTED = {"code": ("code", "feature_id"), "name": ("name", "description", "feature_desc")}


def read_dictionary(path: Path) -> dict[str, str]:
    """The name of each code. A code that is listed with several names keeps the first."""
    table = open_table(path, _WANTED)
    columns = table.read()
    names: dict[str, str] = {}
    renamed = []
    for text, name in zip(columns["code"].texts(), columns["name"].texts(), strict=True):
        if text and name and names.setdefault(code := normalise_code(text), name) != name:
            renamed.append(code)
    if not names:
        raise InputError(f"{path} names no code. There must be rows under the header, each with a code and a name.")
    for warning in table.warnings:
        log.warning(warning)
    if renamed:
        log.warning(f"{path}: {len(set(renamed)):,} code(s), such as {renamed[0]}, have several names. Kept the first.")
    return names
