"""What the name of a file or its folder says of the codes in it."""

import re

from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.null_codes import is_blank, is_null
from kgbuild.events.rollup.vocabulary_names import narrowed
from kgbuild.events.sources.first_values import first_values
from kgbuild.privacy.gate import is_known
from kgbuild.tables import Table

_WORDS = {
    "Procedure": "procedures?|procs?|px|prcdr|icd(9|10)?(proc|pcs|px)|pcs",
    "ICD": "diagnos[ei]s|diags?|dx|dgns|conditions?",
    "CPT4": "cpt4?|hcpcs",
    "NDC": "ndcs?",
    "RxNorm": "rxnorm|rxcuis?",
    "LOINC": "loincs?",
}
_VERSION = re.compile(r"icd[\W_]?(9|10)(?![0-9])")
# A study may be named for drugs too, so these must be the whole name.
_WHOLE_NAMES = {
    "drugs?|meds|medications?|prescriptions?|prescribing|dispensing|pharmacy|rx": ("NDC", "RxNorm"),
    "labs?|lab_?results?|labevents": ("LOINC", "Lab"),
}
_MOST = 0.9


def named_for(table: Table) -> str | None:
    """The vocabulary that the file's name gives, or else that of a folder whose name has only usual words."""
    path = table.path.real
    # A partition's folder is read as a column.
    folders = [each for each in path.parts[-2:-4:-1] if is_known(each) and "=" not in each]
    for name in (path.name, *folders):
        words = re.findall(r"[a-z]+(?:(?<=icd)[0-9]+[a-z]*)?", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
        kinds = {kind for kind, word in _WORDS.items() if any(re.fullmatch(word, each) for each in words)}
        kinds -= {"Procedure"} if "CPT4" in kinds else set()
        versions = set(_VERSION.findall(name.casefold()))
        if len(kinds) > 1:
            return None
        if len(versions) == 1:
            return narrowed(next(iter(kinds), None), versions.pop())
        if kinds:
            return kinds.pop()
    return None


def drugs_or_labs(table: Table, column: str) -> str | None:
    """The RxNorm code of metformin, 6809, is also ICD-9's for a boil."""
    stem = re.sub(r"[\W\d_]*(\..*)?$", "", table.path.real.name.casefold(), count=1)
    possible = (each for name, several in _WHOLE_NAMES.items() if re.fullmatch(name, stem) for each in several)
    return next((each for each in possible if looks_like(table, column, each)), None)


def looks_like(table: Table, column: str, vocabulary: str, share: float = _MOST) -> bool:
    codes = [code for code in first_values(table, column) if not is_null(code) and not is_blank(vocabulary, code)]
    alike = (code.isdigit() if vocabulary == "Lab" else has_shape(vocabulary, code) for code in codes)
    return sum(alike) >= share * max(len(codes), 1)
