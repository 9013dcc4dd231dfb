"""The files of a counts folder, and the fields of its manifest."""

from pathlib import Path
from types import UnionType
from typing import Any, Literal, NotRequired, TypedDict, Union, cast, get_args, get_origin, get_type_hints, is_typeddict

from kgbuild.privacy.older_manifests import hide_identifying_names
from kgbuild.support.folders import MANIFEST, FolderKind

CODES = "codes.parquet"
TOTAL = "total.parquet"
FOLDS = "folds.parquet"
SIBLINGS = "siblings.parquet"
IMPUTED = "stand_ins.parquet"
STRATA = "strata.parquet"
PATIENT_PAIRS = "patient_pairs.parquet"

COUNTS_FOLDER = FolderKind(
    "counts",
    format_version=3,
    files=(CODES, TOTAL, FOLDS, SIBLINGS, IMPUTED, STRATA, PATIENT_PAIRS),
    made_by="kgbuild count",
)

# Whether a cell counts pairs of events, or patients who had both codes.
Unit = Literal["pairs", "patients"]


class InputFile(TypedDict):
    """A file or, with `files`, the parts of a table. `parts` are the checksums of those that hold many patients."""

    file: str
    sha256: str
    rows: NotRequired[int]
    files: NotRequired[int]
    parts: NotRequired[list[str]]


class Origin(TypedDict):
    """Of counts that were imported or merged. Each of a sum's `parts` has a `name`, `patients` and `fingerprint`."""

    layout: str
    unit: Unit
    triangles: NotRequired[str]
    diagonal: NotRequired[str]
    parts: NotRequired[list[dict[str, Any]]]


class StrataFields(TypedDict):
    """Graphs copy this, so it has none of the columns' values."""

    columns: list[str]
    strata: int
    # The patients in the smallest stratum, and those who lack each column.
    smallest: int
    missing: dict[str, int]


class CountsFields(TypedDict):
    """What a writer states. None means that the number is unknown or withheld."""

    # Those of reading and counting, as far as they are known. `folds` is always there.
    settings: dict[str, Any]
    origin: NotRequired[Origin]
    inputs: list[InputFile]
    # The roll-up tables used and their coverage. Format 1 has none.
    mapping: NotRequired[dict[str, Any]]
    # The `tables`, `domains` and `notes` of the records' profile. Older, imported and merged counts have none.
    profile: NotRequired[dict[str, Any]]
    # Rows read, used, and left out by reason.
    rows: dict[str, int]
    # Events beyond the first from rows that map to several codes.
    extra_events: NotRequired[int]
    patients: int | None
    codes: int
    rare_codes: int | None
    sibling_pairs: NotRequired[int]
    # The sums of the whole symmetric matrices, against which their files are checked.
    pairs: int
    damped_pairs: int | None
    stand_in_pairs: NotRequired[int]
    # Only where the codes' numbers of events are unknown.
    pairs_per_event: NotRequired[float | None]
    # The folds that have any pair, and the patients in the smallest.
    folds_used: int
    smallest_fold: int | None
    # The pairs that have numbers of distinct patients. Older, imported and suppressed counts have no such file.
    patient_pairs: NotRequired[int]
    # Only where the counts are adjusted.
    strata: NotRequired[StrataFields | None]
    warnings: list[str]


class CountsManifest(CountsFields):
    kind: str
    format_version: int
    created: str
    versions: dict[str, str]


def write_counts_manifest(folder: Path, fields: CountsFields) -> None:
    COUNTS_FOLDER.write_manifest(folder, dict(fields))


def read_counts_manifest(folder: Path) -> CountsManifest:
    manifest = COUNTS_FOLDER.read_manifest(folder)
    with COUNTS_FOLDER.reading(folder / MANIFEST):
        for name, kind in get_type_hints(CountsManifest).items():
            if not (_fits(manifest[name], kind) if name in manifest else name in CountsManifest.__optional_keys__):
                raise ValueError(f"its `{name}` is missing or of the wrong type")
        if not isinstance(manifest["settings"].get("folds"), int):
            raise ValueError("its `settings` give no number of folds")
        if manifest["format_version"] < 3:
            hide_identifying_names(manifest)
    return cast(CountsManifest, manifest)


def _fits(value: Any, kind: Any) -> bool:
    origin, parts = get_origin(kind), get_args(kind)
    if is_typeddict(kind):
        hints = get_type_hints(kind)
        complete = isinstance(value, dict) and kind.__required_keys__ <= value.keys()
        return complete and all(_fits(value[name], hints[name]) for name in hints.keys() & value.keys())
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin in (list, dict):
        items = value.values() if isinstance(value, dict) else value
        return isinstance(value, origin) and all(_fits(item, parts[-1]) for item in items)
    return kind is Any or isinstance(value, (int, float) if kind is float else kind)
