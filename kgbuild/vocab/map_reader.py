"""Reading one table of any known layout into maps and names."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from kgbuild.codes import domain_of, normalise_code
from kgbuild.errors import InputError
from kgbuild.support.checksums import sha256
from kgbuild.tables import Table
from kgbuild.vocab import phecodes, spreadsheet_damage
from kgbuild.vocab.class_columns import classes_in
from kgbuild.vocab.code_systems import System, is_well_formed, standard_form
from kgbuild.vocab.map_header import TWO_COLUMNS, layout_of
from kgbuild.vocab.map_layouts import SSSOM
from kgbuild.vocab.map_rows import MOST_ROWS, MapRows, read_rows
from kgbuild.vocab.map_table import OWN, PRODUCT, CodeMap, Details, MapTable, NotAMapError

# The number of each row that is left out, and why.
Malformed = list[tuple[int, str]]

_TARGET_SHAPES = {
    "PheCode": re.compile(r"([A-Z]{2}_)?[0-9]{3,4}(\.[0-9]{1,3})?"),
    "CCS": re.compile(r"[0-9]{1,3}"),
    "RXNORM": re.compile(r"[0-9]+"),
    "LOINC": re.compile(r"(L[A-Z])?[0-9]+-[0-9]"),
}
_NO_TARGET = ("CCS:0", "RXNORM:0", f"{PRODUCT}:0", "PheCode:000")
_CPT_RANGE = re.compile(r"([A-Z]?)([0-9]{4,5})([A-Z]?) ?- ?\1([0-9]{4,5})\3")
_BLOCK = re.compile(r"[A-Z][0-9]\w-[A-Z][0-9]\w")  # A heading such as A00-A09, which no record holds.
# Publishers' own tables have a few malformed rows. More than this share means a wrong or damaged file.
_TOLERATED = 0.02


def read_table(path: Path, stated: System | None = None, *, named: bool = True) -> MapTable:
    """`stated` is the system in SYSTEM=FILE. A file that was not `named`, but found in a folder, must show itself."""
    layout = layout_of(path)
    rows = read_rows(path, layout, stated)
    if layout.title == TWO_COLUMNS and not (layout.prefix or layout.system) and _is_backwards(rows):
        rows = read_rows(path, replace(layout, code=layout.target, target=layout.code), stated)
    if layout.code and layout is not SSSOM and not (stated or layout.prefix):
        _check_targets_are_stated(rows, named=named)
    contents = MapTable({path.name: sha256(path)}, layout.title, name_rank=layout.name_rank)
    contents.warnings += rows.table.warnings
    if layout.code:
        _add_maps(contents, rows, stated)
    elif stated:
        raise InputError(f"{path} holds names and maps no {stated} codes. Give it without `{stated}=`.")
    else:
        _add_names(contents, rows)
    _add_classes(contents.details, rows)
    contents.phecodes = phecodes.edition(contents, path)
    return contents


def _add_classes(details: Details, rows: MapRows) -> None:
    targets = {text: _target(text, rows.layout.prefix) for text in set(rows.columns["target"])}
    for child, parent, name in classes_in(rows.columns, targets):
        # Where AHRQ files the codes of one category under several levels, the first will do.
        details.parents.setdefault(child, [parent])
        details.class_names.setdefault(parent, name)


def _is_backwards(rows: MapRows) -> bool:
    return _has_known_prefixes(rows.columns["code"]) and not _has_known_prefixes(rows.columns["target"])


def _has_known_prefixes(texts: Iterable[str]) -> bool:
    return any(domain_of(normalise_code(text)) != "Other" for text in texts)


def _check_targets_are_stated(rows: MapRows, *, named: bool) -> None:
    """A column of 1, 2, 3 beside ICD codes could be any grouping, and must not pass for PheCodes."""
    targets = set(rows.columns["target"])
    if named and (rows.layout.system is None or any(":" in target for target in targets)):
        return
    if not _has_known_prefixes(targets):
        raise NotAMapError(
            f"{rows.table.path} does not say what its `{rows.table.names['target']}` column holds. Name the column "
            "`phecode`, `ccs`, `rxcui`, `ingredient_rxcui` or `loinc`, or write its values as PREFIX:id."
        )


def _target(text: str, prefix: str) -> str | None:
    """The kgbuild code for a target, or None if it cannot be one. A prefix of the user's own is kept."""
    if prefix in (PRODUCT, "RXNORM") and text.isascii() and text.isdigit():
        return f"{prefix}:{text.lstrip('0') or 0}"
    expected = "RXNORM" if prefix == PRODUCT else prefix
    code = normalise_code(f"{expected}:{text.upper()}" if expected and ":" not in text else text)
    found, _, identifier = code.partition(":")
    if not code or (found in _TARGET_SHAPES and not _TARGET_SHAPES[found].fullmatch(identifier)):
        return None
    if expected and domain_of(code) not in ("Other", domain_of(f"{expected}:")):
        return None
    return f"{PRODUCT}:{identifier}" if prefix == PRODUCT and found == "RXNORM" else code


def _add_names(contents: MapTable, rows: MapRows) -> None:
    conflicts = 0
    for text, name in zip(rows.columns["target"], rows.columns["label"], strict=True):
        code = _target(text, rows.layout.prefix)
        if code and name and (rows.layout.prefix or domain_of(code) != "Other"):
            conflicts += contents.names.setdefault(code, name) != name
    # Many names for each PheCode are those of the source codes, in a map whose source column has an unknown name.
    if not contents.names or (rows.layout.prefix == "PheCode" and conflicts > len(contents.names) * _TOLERATED):
        raise NotAMapError(
            f"{rows.table.path} is neither a map nor a list of names for PheCode, CCS, RxNorm or lab codes. "
            "If it is a map, keep two columns: the code, then what it maps to."
        )


def _add_maps(contents: MapTable, rows: MapRows, stated: System | None) -> None:
    malformed: Malformed = []
    groups = rows.by_system(stated)
    for system, numbers in groups.items():
        contents.maps[system or OWN] = _map_of(rows, system, numbers, contents.names, malformed)
        if system and (names := rows.columns.get("source_name")):
            codes = rows.codes(system)
            contents.details.source_names[system] = {
                standard_form(system, codes[row]): names[row] for row in reversed(numbers) if names[row]
            }
    _report(contents, rows.table, malformed, sum(map(len, groups.values())))


def _map_of(rows: MapRows, system: System | None, numbers: list[int], names: dict[str, str], bad: Malformed) -> CodeMap:
    """One system's map. Its targets' names are added to `names`, and its malformed rows to `bad`."""
    codes, texts, labels = rows.codes(system), rows.columns["target"], rows.columns.get("label")
    prefix = rows.prefix(system)
    targets = {text: _target(text, prefix) for text in {texts[row] for row in numbers}}
    alone = {target: (target,) for target in targets.values() if target}
    typed: CodeMap = {}
    # Only for messages, and as large as the map.
    first_row = cache(lambda: {codes[row]: row for row in reversed(numbers) if targets[texts[row]]})
    for row in numbers:
        target = targets[texts[row]]
        if target is None:
            bad.append((row, f"{texts[row]!r} is not a code that {system or 'anything'} can map to"))
        elif target not in _NO_TARGET:
            _merge(typed, codes[row], alone[target])
            if labels and labels[row] and target not in names and not target.startswith(PRODUCT):
                names[target] = labels[row]
    typed = phecodes.without_ancestors(typed)
    checked_as = system or ("ICD9CM" if "icd" in rows.table.names["code"] and prefix == "PheCode" else None)
    if checked_as:
        spreadsheet_damage.refuse_spreadsheet(checked_as, typed, lambda code: rows.table.place(first_row()[code]))
    if system is None:
        return typed
    mapped: CodeMap = {}
    spanned = 0
    for code, found in typed.items():
        standards = _expanded(code) if system == "CPT4" else [standard_form(system, code)]
        if (spanned := spanned + len(standards)) > MOST_ROWS:
            raise InputError(f"{rows.table.path}: its ranges span over {MOST_ROWS:,} codes, which is the limit.")
        for standard in standards:
            if standard and is_well_formed(system, standard):
                _merge(mapped, code if code == standard else standard, found)
            elif standard and not _BLOCK.fullmatch(standard):
                bad.append((first_row()[code], f"{code!r} is not a code of {system}"))
    return mapped


def _merge(table: CodeMap, code: str, targets: tuple[str, ...]) -> None:
    if (known := table.setdefault(code, targets)) != targets:
        table[code] = tuple(sorted({*known, *targets}))


def _expanded(code: str) -> list[str]:
    """AHRQ lists CPT and HCPCS codes as ranges."""
    span = _CPT_RANGE.fullmatch(code.upper())
    if not span or len(span[2]) != len(span[4]) or span[2] > span[4]:
        return [standard_form("CPT4", code)]
    before, first, after, last = span.groups()
    return [f"{before}{number:0{len(first)}}{after}" for number in range(int(first), int(last) + 1)]


def _report(contents: MapTable, table: Table, malformed: Malformed, total: int) -> None:
    if malformed:
        row, problem = min(malformed)
        if len(malformed) > total * _TOLERATED:
            raise InputError(
                f"{table.place(row)}: {problem} ({len(malformed):,} such row(s)). "
                "Check that this is the right file, and that no spreadsheet has changed it."
            )
        contents.warnings.append(f"{table.path.name}: left out {len(malformed):,} malformed row(s); {problem}.")
    if not any(contents.maps.values()):
        raise InputError(f"{table.path} maps no code. It needs rows with a code and what it maps to.")
    if bare := sum(len(code) == 10 for code in contents.maps.get("NDC", ())):
        contents.warnings.append(
            f"{table.path.name}: {bare:,} NDC(s) have 10 digits and no hyphens, so they match only records that "
            "are written the same way. Export them with hyphens or as 11 digits of text."
        )
