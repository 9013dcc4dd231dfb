"""What a map's other columns say of its codes: their classes, and the source codes' own names."""

import re
from collections.abc import Iterator, Mapping, Sequence

from kgbuild.tables import MISSING, Wanted

_OF_ANY_MAP: Wanted = {
    "source_name": (
        *("icd9_string", "icd10_string", "icd_str", "icd10cm_str", "icd9_desc", "icd10pcs_desc", "subject_label"),
        *("icd_9_cm_code_description", "icd_10_pcs_code_description", "label", "lab_name"),
    )
}
_OF_PREFIX: dict[str, Wanted] = {
    "PheCode": {"category": ("phecode_category", "category", "group")},
    "LOINC": {"category": ("class", "category"), "uses": ("labevents_row_count",)},
    "CCS": {
        f"level {level}{what}": (f"multi_ccs_lvl_{level}{what}", f"ccs_lvl_{level}{what}")
        for level in (1, 2)
        for what in ("", "_label")
    },
}
_CATEGORY_PREFIX = {"PheCode": "PheCategory", "LOINC": "LabGroup"}
# A level that is one CCS category has its number in the label, and would be a class of one.
_IS_A_CATEGORY = re.compile(r".*\[[0-9]+\.? ?\]?")


def class_columns(prefix: str) -> Wanted:
    return {**_OF_ANY_MAP, **_OF_PREFIX.get(prefix, {})}


def classes_in(
    columns: Mapping[str, Sequence[str]], targets: Mapping[str, str | None]
) -> Iterator[tuple[str, str, str]]:
    """Each child, its parent and the parent's name. `targets` has the code for each text in the column of targets."""
    if "category" in columns:
        listed = list(zip(columns["target"], columns["category"], strict=True))
        if "uses" in columns:
            # MIMIC measures haemoglobin in several sections of its lab. The busiest goes first.
            uses = [int(each) if each.isdecimal() else 0 for each in columns["uses"]]
            listed = [listed[row] for row in sorted(range(len(listed)), key=lambda row: -uses[row])]
        for text, category in dict.fromkeys(listed):
            prefix = _CATEGORY_PREFIX.get((target := targets.get(text) or "").partition(":")[0])
            if prefix and not re.fullmatch(MISSING, category):
                yield target, f"{prefix}:{category}", category[0].upper() + category[1:]
    elif columns.keys() >= _OF_PREFIX["CCS"].keys():
        rows = zip(columns["target"], *(columns[role] for role in _OF_PREFIX["CCS"]), strict=True)
        for text, top, top_name, lower, lower_name in dict.fromkeys(rows):
            if (child := targets.get(text)) and top:
                if lower and not _IS_A_CATEGORY.fullmatch(lower_name):
                    yield child, (child := f"CCSLevel:{lower}"), lower_name
                yield child, f"CCSLevel:{top}", top_name
