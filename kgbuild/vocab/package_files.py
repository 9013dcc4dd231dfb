"""Reading the pinned files. Their checksums have been verified, so their contents are known."""

import csv
import gzip
import tempfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import pandas as pd

from kgbuild.support.checksums import sha256
from kgbuild.tables import open_table
from kgbuild.vocab.drugs import open_files
from kgbuild.vocab.map_archives import is_zip, unpacked
from kgbuild.vocab.map_reader import read_table
from kgbuild.vocab.map_table import MapTable
from kgbuild.vocab.open_tables import NOT_FOR_COMMERCE, PACKAGES, Package


def package_of(path: Path) -> Package | None:
    """The package that this file is. A wheel is known under any name."""
    candidates = [each for each in PACKAGES.values() if each.file == path.name or (not each.file and is_zip(path))]
    checksum = sha256(path) if candidates else ""
    return next((each for each in candidates if each.sha256 == checksum), None)


def read_package(package: Package, path: Path) -> list[MapTable]:
    if package.members:
        with unpacked(path, package.members) as folder:
            tables = [each for member in package.members for each in _read(folder / PurePosixPath(member).name)]
    else:
        tables = _read(path)
    for table in tables:
        table.package, table.licence = package.name, package.licence
        table.warnings = [text for file, text in package.caveats if file in table.files]
        table.warnings += [NOT_FOR_COMMERCE] * package.forbids_commerce
    return tables


def _read(path: Path) -> list[MapTable]:
    reader = next((reader for start, reader in _READERS.items() if path.name.startswith(start)), None)
    return reader(path) if reader else [read_table(path)]


def _icd10cm_to_phecodes(path: Path) -> list[MapTable]:
    """Their ICD-9 codes are all in the catalog's own file."""
    columns = {"version": ("vocabulary_id", "icd_version"), "icd10cm": ("code", "icd_id"), "phecode": ("phecode",)}
    source = open_table(path, columns)
    source.include({name: (name,) for name in ("icd_str", "phenotype")})
    frame = pd.DataFrame({role: column.texts() for role, column in source.read().items()})
    frame = frame[frame.pop("version").str.contains("10")]
    with tempfile.TemporaryDirectory(prefix="kgbuild-") as scratch:
        frame.to_csv(text := Path(scratch, "map.csv"), index=False)
        table = read_table(text)
    table.files, table.name_rank = {path.name: sha256(path)}, 1
    return [table]


def _ccs_names(path: Path) -> list[MapTable]:
    """AHRQ's map of ICD-9 abbreviates these, and that of ICD-10 lacks some."""
    with gzip.open(path, "rt", encoding="cp1252", newline="") as file:
        names = {f"CCS:{int(row[0])}": row[1] for row in csv.reader(file) if row and row[0].strip().isdigit()}
    return [MapTable({path.name: sha256(path)}, "CCS names for procedures", names=names, name_rank=1)]


_READERS: dict[str, Callable[[Path], list[MapTable]]] = {
    "phecode_map.rda": _icd10cm_to_phecodes,
    "icdmap.rda": _icd10cm_to_phecodes,
    "prlabel": _ccs_names,
    "FDA NDC directory": open_files.read_ndc_directory,
    "RXNORM.csv": open_files.read_rxnorm_labels,
    "ndc2rxnorm": open_files.read_older_ndcs,
    "product.txt": open_files.read_fda_products,
}
