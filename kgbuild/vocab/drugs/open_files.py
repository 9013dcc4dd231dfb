"""Reading the open drug tables, each of which has a layout of its own."""

import ast
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from kgbuild.support.checksums import sha256
from kgbuild.vocab.code_systems import is_well_formed, standard_form
from kgbuild.vocab.drugs.rxnorm_labels import RxNormLabels
from kgbuild.vocab.drugs.words import phrase
from kgbuild.vocab.map_table import BRANDS, PRODUCT, SUBSTANCE, CodeMap, MapTable, agreed, grouped

# Unapproved and monograph products are named like Pain Relief, or Sleep.
_APPROVED = ("NDA", "ANDA", "BLA", "NDA AUTHORIZED GENERIC")


def read_ndc_directory(path: Path) -> list[MapTable]:
    """A row for each NDC, ingredient and ATC class."""
    columns = ["ndc", "rxcui", "atc4", "atc4_name", "atc5", "in_rxcui", "in_tty", "in_name", "in_synonym"]
    rows = pd.read_csv(path, dtype=str, usecols=columns)
    parts = rows[rows["in_tty"] == "IN"].drop(columns="ndc").drop_duplicates()
    parts["ingredient"] = "RXNORM:" + parts["in_rxcui"]
    ingredients = {code: (f"RXNORM:{code}",) for code in parts["in_rxcui"]}
    names = {code: name for name, code in _pairs(parts, "in_name", "ingredient")}
    names |= {f"ATC:{code}": name for code, name in _pairs(rows, "atc4", "atc4_name")}
    spellings = [*_pairs(parts, "in_name", "ingredient"), *_pairs(parts, "in_synonym", "ingredient")]
    maps = {
        "NDC": grouped((standard_form("NDC", ndc), f"{PRODUCT}:{code}") for ndc, code in _pairs(rows, "ndc", "rxcui")),
        "RxNorm": grouped(_pairs(parts, "rxcui", "ingredient")) | ingredients,
        "DrugName": agreed((phrase(name), (code,)) for name, code in spellings),
        # Only the fifth level is the ingredient's own. A row's fourth may be that of another in the same product.
        "Ingredient": grouped((code, f"ATC:{atc[:5]}") for code, atc in _pairs(parts, "in_rxcui", "atc5")),
    }
    return _tables(path, "NDC directory with ingredients and ATC", maps, names)


def read_rxnorm_labels(path: Path) -> list[MapTable]:
    labels = RxNormLabels(path)
    maps = {"RxNorm": labels.products, "DrugName": labels.phrases}
    names = {f"RXNORM:{code}": name for code, name in labels.names.items()}
    return _tables(path, "RxNorm labels", maps, names, name_rank=1)


def read_older_ndcs(path: Path) -> list[MapTable]:
    """A Python dictionary as text."""
    listed = ast.literal_eval(path.read_text(encoding="ascii")).items()
    products: CodeMap
    products = {ndc: (f"{PRODUCT}:{code}",) for ndc, code in listed if is_well_formed("NDC", ndc) and code.isdigit()}
    return _tables(path, "NDC to RxNorm", {"NDC": products}, {})


def read_fda_products(path: Path) -> list[MapTable]:
    """The FDA names substances in words, and lists a product under the first nine digits of its packages' NDCs."""
    rows = pd.read_csv(path, sep="\t", dtype=str, encoding="cp1252", keep_default_na=False, encoding_errors="replace")
    products: defaultdict[str, set[tuple[str, ...]]] = defaultdict(set)
    brands = []
    for row in rows[rows["SUBSTANCENAME"] != ""].itertuples():
        substances = tuple(sorted({f"{SUBSTANCE}:{phrase(each)}" for each in str(row.SUBSTANCENAME).split(";")}))
        labeler, _, product = str(row.PRODUCTNDC).partition("-")
        products[labeler.zfill(5) + product.zfill(4)].add(substances)
        if row.MARKETINGCATEGORYNAME in _APPROVED and row.PRODUCTTYPENAME != "HUMAN OTC DRUG":
            brands.append((phrase(f"{row.PROPRIETARYNAME} {row.PROPRIETARYNAMESUFFIX}"), substances))
    sure = {code: each.pop() for code, each in products.items() if len(each) == 1}
    of_brand = {name: substances for name, substances in agreed(brands).items() if substances}
    return _tables(path, "FDA products", {"NDC": sure, BRANDS: of_brand}, {})


def _pairs(rows: pd.DataFrame, first: str, second: str) -> Iterable[tuple[str, str]]:
    return rows[[first, second]].dropna().drop_duplicates().itertuples(index=False, name=None)


def _tables(
    path: Path, layout: str, maps: dict[str, CodeMap], names: dict[str, str], name_rank: int = 0
) -> list[MapTable]:
    """One for each map and one for the names, so that a run loads only what it needs."""
    files = {path.name: sha256(path)}
    named = [MapTable(files, layout, names=names, name_rank=name_rank)] if names else []
    return [*(MapTable(files, layout, {key: each}) for key, each in maps.items()), *named]
