"""A map's rows as text, and the source system that each one is in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.support.formulas import original_text
from kgbuild.tables import Table, Wanted
from kgbuild.vocab.class_columns import class_columns
from kgbuild.vocab.code_systems import DIAGNOSES, TARGET_PREFIX, System, system_named
from kgbuild.vocab.map_header import open_columns
from kgbuild.vocab.map_layouts import (
    CCS_LEVELS,
    EITHER_ICD10,
    INGREDIENT_CLASSES,
    MIMIC_CONCEPTS,
    MULTI_LEVEL_CCS,
    SSSOM,
    MapLayout,
)
from kgbuild.vocab.map_table import PRODUCT, NotAMapError

_MISSING = frozenset(["", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "SSSOM:NOTERMFOUND"])
_FILTERS = {"term_type": ("in_tty", "ingredient_tty"), "predicate": ("predicate_id",), "not": ("predicate_modifier",)}
_MORE: dict[MapLayout, Wanted] = {
    MIMIC_CONCEPTS: {"vocabulary": MIMIC_CONCEPTS.marks},
    INGREDIENT_CLASSES: {"atc5": ("atc5",)},
    MULTI_LEVEL_CCS: {level: (level,) for level in CCS_LEVELS[1:]},
}
_MATCHES = re.compile(r"(exact|close|broad|narrow)Match|equivalentClass|sameAs", re.IGNORECASE)
_VERSIONS: dict[str, System] = {"9": "ICD9CM", "9.0": "ICD9CM", "10": "ICD10CM", "10.0": "ICD10CM"}
_SUBJECTS: dict[str, System] = {"mimic-itemid": "MimicLab", "mimic-ndc": "NDC"}
# SYSTEM=FILE may overrule a layout only between systems whose codes look alike.
_ALIKE = ({"ICD10", "ICD10CM"}, {"Lab", "MimicLab"})
# AHRQ cuts labels at 100 characters, and two lose their closing bracket.
_CCS_IN_LABEL = re.compile(r"(.*?) ?\[([0-9]+)\.? ?\]?")
# Maps of all NDCs have about half a million.
MOST_ROWS = 2_000_000
_MOST_TEXT_BYTES = 256 << 20


@dataclass(frozen=True)
class MapRows:
    table: Table
    layout: MapLayout
    columns: dict[str, list[str]]

    def by_system(self, stated: System | None) -> dict[System | None, list[int]]:
        """The numbers of the rows that state a mapping. `stated` is the system in SYSTEM=FILE."""
        found: dict[System | None, list[int]] = {}
        if "system" in self.columns or self.layout is SSSOM:
            for row, system in self._versioned() if "system" in self.columns else self._subjects():
                found.setdefault(system, []).append(row)
        else:
            found[self._system(stated)] = list(self._kept())
        if stated is None or not found:
            return found
        if stated in found:
            return {stated: found[stated]}
        (only, *others) = found
        if others or not (only is None or {only, stated} in _ALIKE):
            listed = " and ".join(sorted(system or "other" for system in found))
            raise InputError(f"{self.table.path} maps {listed} codes, not {stated}. Give it without `{stated}=`.")
        return {stated: found[only]}

    def codes(self, system: System | None) -> list[str]:
        """Each row's source code. An SSSOM subject keeps its prefix unless that has given the system."""
        codes = self.columns["code"]
        return [code.split(":", 1)[-1] for code in codes] if self.layout is SSSOM and system else codes

    def prefix(self, system: System | None) -> str:
        """The prefix for targets that have none."""
        named = self.layout.prefix
        if system is None:
            return named
        if named and named.replace(PRODUCT, "RXNORM") != TARGET_PREFIX[system]:
            raise InputError(
                f"{self.table.path} maps to `{self.table.names['target']}`, but {system} codes map to "
                f"{TARGET_PREFIX[system]}. Check that this is the right file, and the right system for it."
            )
        return PRODUCT if system == "NDC" and named != "RXNORM" else TARGET_PREFIX[system]

    def _kept(self) -> Iterator[int]:
        """Leaves out combinations and salts (MIN, PIN) among ingredients, loose relations and denials."""
        kinds, predicates, denials = (self.columns.get(role) for role in _FILTERS)
        for row, (code, target) in enumerate(zip(self.columns["code"], self.columns["target"], strict=True)):
            if not code or target.upper() in _MISSING or (kinds and kinds[row].upper() not in ("IN", "")):
                continue
            if not (predicates and not _MATCHES.search(predicates[row])) and not (denials and denials[row]):
                yield row

    def _versioned(self) -> Iterator[tuple[int, System | None]]:
        names = self.columns["system"]
        systems = {name: _VERSIONS.get(name) or system_named(name) for name in set(names)}
        for row in self._kept():
            if systems[names[row]] not in DIAGNOSES:
                raise InputError(
                    f"{self.table.place(row)}: {names[row]!r} is not a system of diagnoses. "
                    "Write ICD9CM, ICD10CM or ICD10."
                )
            yield row, systems[names[row]]

    def _subjects(self) -> Iterator[tuple[int, System | None]]:
        system_of = cache(lambda prefix: _SUBJECTS.get(prefix) or system_named(prefix))
        lab_prefix = None
        for row in self._kept():
            prefix = self.columns["code"][row].casefold().rpartition(":")[0].partition(":")[0]
            system = system_of(prefix)
            if system is None and self.columns["target"][row].casefold().startswith("loinc:"):
                if lab_prefix not in (None, prefix):
                    raise InputError(
                        f"{self.table.place(row)}: labs have the prefixes `{lab_prefix}` and `{prefix}`, and their "
                        "ids could clash. Keep the rows of one."
                    )
                system, lab_prefix = "Lab", prefix
            yield row, system

    def _system(self, stated: System | None) -> System | None:
        if self.layout is not EITHER_ICD10:
            return self.layout.system
        codes, path = self.columns["code"], self.table.path
        # No WHO code is this long, and most ICD-10-CM codes are.
        if sum(len(code.replace(".", "")) > 5 and "-" not in code for code in codes) * 50 > len(codes):
            return "ICD10CM"
        if stated or any(name.startswith(("exl.", "excl.")) for name in self.table.header):  # The catalog's WHO map.
            return "ICD10"
        raise InputError(
            f"{path} does not say whether its codes are ICD-10-CM or WHO's ICD-10. "
            f"Give it as ICD10CM={path} or ICD10={path}."
        )


def read_rows(path: Path, layout: MapLayout, stated: System | None) -> MapRows:
    system = stated or layout.system
    # The table reader objects to numbers in a column whose role is `code`. Other systems lose nothing by them.
    role = "code" if system is None or system.startswith("ICD") else "source"
    required = {role if each == "code" else each: names for each, names in layout.required.items() if each != "mark"}
    optional = {"label": layout.label, **_FILTERS, **_MORE.get(layout, {}), **class_columns(layout.prefix)}
    table = open_columns(path, required, optional)
    if "code" in table.positions and (system or layout.prefix == "PheCode"):
        table.check_stored_as_text("code", whole_numbers_too=True)
    columns = {"code" if name == role else name: texts for name, texts in _texts(table).items()}
    if layout is MULTI_LEVEL_CCS:
        columns |= _single_level(columns)
    if layout is INGREDIENT_CLASSES and "atc5" in columns:
        # In a row of a combination, a class without its fifth level is that of another ingredient.
        pairs = zip(columns["target"], columns["atc5"], strict=True)
        columns["target"] = [atc if own.startswith(atc) else "" for atc, own in pairs]
    if layout is MIMIC_CONCEPTS:
        columns["target"] = _loinc_only(columns, path)
    return MapRows(table, layout, columns)


def _texts(table: Table) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {role: [] for role in table.positions}
    size = 0
    for batch in table.batches():
        size += sum(column.values.nbytes for column in batch.values())
        if len(columns["target"]) + len(batch["target"].index) > MOST_ROWS or size > _MOST_TEXT_BYTES:
            raise InputError(
                f"{table.path} has over {MOST_ROWS:,} rows or {_MOST_TEXT_BYTES >> 20} MB of codes and names, which is "
                "the limit for a map. Keep only the rows of the codes that you use."
            )
        for role, column in batch.items():
            values = [_unquoted(value) for value in column.values.to_pylist()]
            columns[role] += [values[position] for position in column.index.tolist()]
    return columns


def _single_level(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """The label of one level ends in the single-level category: `Incision and excision of CNS [1.]`."""
    rows = list(zip(*(columns[role] for role in ("target", *CCS_LEVELS[1:]) if role in columns), strict=True))
    found = {row: next(filter(None, map(_CCS_IN_LABEL.fullmatch, reversed(row))), None) for row in set(rows)}
    # A row without one keeps a label for its target, and so counts as malformed.
    return {
        "target": [match[2] if (match := found[row]) else row[0] for row in rows],
        "label": [match[1] if (match := found[row]) else "" for row in rows],
    }


def _loinc_only(columns: dict[str, list[str]], path: Path) -> list[str]:
    is_loinc = [name.upper() == "LOINC" for name in columns["vocabulary"]]
    if not any(is_loinc):
        raise NotAMapError(f"{path} maps none of MIMIC's items to LOINC, and only its labs are rolled up by item.")
    return [code if kept else "" for code, kept in zip(columns["target"], is_loinc, strict=True)]


def _unquoted(value: str) -> str:
    """AHRQ pads its values and puts single quotes round them."""
    return value[1:-1].strip() if value[:1] == "'" and value[1:].endswith("'") else original_text(value)
