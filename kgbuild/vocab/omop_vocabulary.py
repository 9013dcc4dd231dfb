"""OMOP's vocabulary tables, as Athena or a site has them, read into maps. Memory follows the rows that are of use."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.codes import written_in_full
from kgbuild.errors import InputError
from kgbuild.tables import MISSING, Column, Table, open_table
from kgbuild.tables.delimited import DelimitedTable
from kgbuild.vocab.code_systems import standard_form, system_named
from kgbuild.vocab.drugs.words import phrase
from kgbuild.vocab.map_table import PRODUCT, SNOMED_PARENTS, CodeMap, MapTable, grouped

_COLUMNS = {
    "concept": ("concept_id", "concept_name", "vocabulary_id", "concept_code", "domain_id", "concept_class_id"),
    "concept_relationship": ("concept_id_1", "concept_id_2", "relationship_id"),
    "concept_ancestor": ("ancestor_concept_id", "descendant_concept_id"),
}
_DOMAIN_OF_BILLING = {
    **dict.fromkeys(("ICD9CM", "ICD10CM", "ICD10"), "Condition"),
    **dict.fromkeys(("ICD9Proc", "ICD10PCS", "CPT4", "HCPCS"), "Procedure"),
}
_NAMES_A_DRUG = ("Ingredient", "Precise Ingredient", "Brand Name")
_TO_AN_INGREDIENT = ("Form of", "Brand name of", "Tradename of")
_ID = "[0-9]{0,15}"
DAMAGED_ID = (
    "a concept id is not a whole number, as when a spreadsheet rounds it to scientific notation. "
    "Export the table again, with all its digits."
)

Batch = Mapping[str, Column]
Mask = NDArray[np.bool_]


def kind_of(path: Path) -> str | None:
    """Which of the three tables this is, by its name and its columns."""
    if (kind := path.name.partition(".")[0].casefold()) not in _COLUMNS:
        return None
    try:
        _open(path, kind)
    except InputError:
        return None
    return kind


def read_athena(files: Mapping[str, Path]) -> MapTable:
    if "concept" not in files or len(files) == 1:
        raise InputError(
            f"{next(iter(files.values()))} is one of OMOP's vocabulary tables, and maps nothing by itself. "
            "Give the folder that has CONCEPT, CONCEPT_RELATIONSHIP and CONCEPT_ANCESTOR."
        )
    tables = {kind: [_open(files[kind], kind)] if kind in files else [] for kind in _COLUMNS}
    concepts = _concepts(tables["concept"], (*_DOMAIN_OF_BILLING, "SNOMED", "RxNorm", "NDC", "LOINC"))
    relations = _relations(tables["concept_relationship"], concepts, _TO_AN_INGREDIENT)
    maps = _snomed_maps(concepts, relations) | _drug_maps(concepts, relations, tables["concept_ancestor"])
    named = concepts[concepts["vocabulary_id"].isin(["RxNorm", "LOINC"]) | _is_clinical_snomed(concepts)]
    codes = named["vocabulary_id"].str.upper() + ":" + named["concept_code"]
    contents = _map_table([table for each in tables.values() for table in each], maps)
    contents.names = dict(zip(codes, named["concept_name"], strict=True))
    return contents


def read_snomed(concept_tables: Sequence[Table], relationship_tables: Sequence[Table]) -> MapTable:
    """From tables that came with the records, and that are left to read the columns that they did."""
    concepts = _concepts(concept_tables, (*_DOMAIN_OF_BILLING, "SNOMED"))
    return _map_table(relationship_tables, _snomed_maps(concepts, _relations(relationship_tables, concepts, ())))


def _open(path: Path, kind: str) -> Table:
    return open_table(path, {f"omop {name}": (name,) for name in _COLUMNS[kind][:4]})


def _map_table(tables: Sequence[Table], maps: Mapping[str, CodeMap]) -> MapTable:
    files = {table.path.name: table.checksum() for table in tables}
    return MapTable(files, "OMOP vocabulary", {key: each for key, each in maps.items() if each})


def _rows(tables: Sequence[Table], columns: Sequence[str], chosen: Callable[[Batch], Mask]) -> pd.DataFrame:
    """A column that a table lacks is empty."""
    frames = [pd.DataFrame(columns=list(columns), dtype=str)]
    for table in tables:
        if isinstance(table, DelimitedTable):
            table.allow_stray_quotes()
        positions, names = dict(table.positions), dict(table.names)
        table.include({f"omop {name}": (name,) for name in columns})
        first_row = 0
        for found in table.batches(*(role for role in table.positions if role.startswith("omop "))):
            batch = {role.removeprefix("omop "): column for role, column in found.items()}
            batch |= {name: _ids(each, table, first_row) for name, each in batch.items() if "concept_id" in name}
            if kinds := batch.get("relationship_id"):
                batch["relationship_id"] = kinds.with_values(pc.replace_substring(kinds.values, "\u00a0", " "))
            first_row += len(is_chosen := chosen(batch))
            rows = np.flatnonzero(is_chosen)
            frames.append(pd.DataFrame({name: each.values.take(each.index[rows]) for name, each in batch.items()}))
        table.positions, table.names = positions, names
    return pd.concat(frames, ignore_index=True).fillna("")


def _ids(ids: Column, table: Table, first_row: int) -> Column:
    """R and pandas write some as 2e+05 or 7.0. One that was rounded would be another concept's."""
    if ids.matches(_ID).all():
        return ids
    whole = ids.with_values(pa.array([written_in_full(text).removesuffix(".0") for text in ids.values.to_pylist()]))
    if not (is_whole := whole.matches(_ID)).all():
        raise InputError(f"{table.place(first_row + int(is_whole.argmin()))}: {DAMAGED_ID}")
    return whole


def _numbers(ids: "pd.Series[str]") -> "pd.Series[int]":
    """-1 for what is no id, which no row in use has."""
    return pd.to_numeric(ids.where(ids.str.fullmatch("[0-9]{1,15}"), "-1")).astype(np.int64)


def _concepts(tables: Sequence[Table], vocabularies: Sequence[str]) -> pd.DataFrame:
    rows = _rows(tables, _COLUMNS["concept"], lambda batch: batch["vocabulary_id"].matches("|".join(vocabularies)))
    rows.index = pd.Index(_numbers(rows.pop("concept_id")))
    return rows[(rows.index > 0) & ~rows.index.duplicated()]


def _relations(tables: Sequence[Table], concepts: pd.DataFrame, more: Sequence[str]) -> pd.DataFrame:
    """The valid ones that start at these concepts."""

    def chosen(batch: Batch) -> Mask:
        is_valid = batch["invalid_reason"].matches(MISSING) if "invalid_reason" in batch else True
        return batch["relationship_id"].matches("|".join(["Maps to", "Maps to value", "Is a", *more])) & is_valid

    rows = _rows(tables, (*_COLUMNS["concept_relationship"], "invalid_reason"), chosen)
    ends = {"from": _numbers(rows["concept_id_1"]), "to": _numbers(rows["concept_id_2"])}
    relations = pd.DataFrame({**ends, "kind": rows["relationship_id"]})
    return relations[relations["from"].isin(concepts.index)].drop_duplicates()


def _joined(relations: pd.DataFrame, starts: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    return relations.join(starts, on="from", how="inner").join(ends.add_prefix("to_"), on="to", how="inner")


def _is_clinical_snomed(concepts: pd.DataFrame) -> "pd.Series[bool]":
    return (concepts["vocabulary_id"] == "SNOMED") & concepts["domain_id"].isin(["Condition", "Procedure", ""])


def _snomed_maps(concepts: pd.DataFrame, relations: pd.DataFrame) -> dict[str, CodeMap]:
    """A billing code that needs several concepts, or a concept and a value, means more than any one of them."""
    snomed = concepts[_is_clinical_snomed(concepts)]
    mapping = relations[relations["kind"].str.startswith("Maps to") & (relations["from"] != relations["to"])]
    alone = mapping[~mapping["from"].duplicated(keep=False) & (mapping["kind"] == "Maps to")]
    billed = _joined(alone, concepts[concepts["vocabulary_id"].isin(list(_DOMAIN_OF_BILLING))], snomed)
    domain = billed["to_domain_id"]
    billed = billed[(domain == billed["vocabulary_id"].map(_DOMAIN_OF_BILLING)) | (domain == "")]
    sources = billed["vocabulary_id"].map(system_named).astype(str) + ":" + billed["concept_code"]
    listed = grouped(zip(billed["to_concept_code"], sources, strict=True))
    # A retired concept maps to its successor, which then stands in for it as a parent would.
    upward = _joined(relations[relations["kind"].isin(["Is a", "Maps to"])], snomed, snomed)
    pairs = zip(upward["concept_code"], upward["to_concept_code"], strict=True)
    parents = grouped((code, parent) for code, parent in pairs if parent in listed and code not in listed)
    return {"SNOMED": listed, SNOMED_PARENTS: parents}


def _drug_maps(concepts: pd.DataFrame, relations: pd.DataFrame, ancestry: Sequence[Table]) -> dict[str, CodeMap]:
    drugs = concepts[concepts["vocabulary_id"] == "RxNorm"]
    ingredients = drugs[drugs["concept_class_id"] == "Ingredient"]
    if not ancestry or ingredients.empty:
        return {}

    def chosen(batch: Batch) -> Mask:
        ancestor = batch["ancestor_concept_id"]
        return ancestor.rows_with(_numbers(ancestor.values.to_pandas()).isin(ingredients.index).to_numpy())

    rows = _rows(ancestry, _COLUMNS["concept_ancestor"], chosen)
    upward = pd.DataFrame(
        {"from": _numbers(rows["descendant_concept_id"]), "to": _numbers(rows["ancestor_concept_id"])}
    )
    # Salts and brands are not standard concepts, and so have no ancestors.
    others = relations[relations["kind"].isin([*_TO_AN_INGREDIENT, "Maps to"])]
    parts = _joined(pd.concat([upward, others[["from", "to"]]]), drugs, ingredients)
    of_concept = grouped(zip(parts["concept_code"], "RXNORM:" + parts["to_concept_code"], strict=True))
    of_concept |= {code: (f"RXNORM:{code}",) for code in ingredients["concept_code"]}
    packaged = _joined(relations[relations["kind"] == "Maps to"], concepts[concepts["vocabulary_id"] == "NDC"], drugs)
    # OMOP also lists the first nine digits of an NDC, for all packages of a product.
    ndcs = (code if len(code) == 9 else standard_form("NDC", code) for code in packaged["concept_code"])
    named = drugs[drugs["concept_class_id"].isin(_NAMES_A_DRUG)]
    names = zip(named["concept_name"], named["concept_code"], strict=True)
    return {
        "RxNorm": of_concept,
        "NDC": grouped(zip(ndcs, f"{PRODUCT}:" + packaged["to_concept_code"], strict=True)),
        "DrugName": {phrase(name): of_concept[code] for name, code in names if code in of_concept},
    }
