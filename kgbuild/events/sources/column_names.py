"""Finding the patient, the date and the codes in a table of no known layout."""

import fnmatch
import logging
import re
from typing import Literal

from kgbuild.errors import InputError
from kgbuild.events.rollup.vocabulary_names import PREFIXED
from kgbuild.privacy.gate import found_name
from kgbuild.settings import ReadSettings
from kgbuild.settings.checks import as_tuple
from kgbuild.tables import Table, Wanted
from kgbuild.tables.table import plain_name

log = logging.getLogger(__name__)

INDEX = "index"
Family = Literal["diagnosis", "procedure"] | None

PATIENTS = (
    *("patient", "patient_id", "person_id", "subject_id", "patid", "pat_id", "patientid", "patient_num", "mrn"),
    *("patientorder", "pt_id", "mbr_id", "member_id", "bene_id", "desynpuf_id", "enrolid", "eid", "person", "subject"),
    *("ptid", "msis_id", "uniquepid", "patientunitstayid", "id"),
)
DAYS = ("day", "days", "numdays", "num_days", "day_offset")
DATES = (
    *("date", "day", "event_date", "start_date", "service_date", "date_of_service", "visit_date", "encounter_date"),
    *("admit_date", "admission_date", "diagnosis_date", "dx_date", "px_date", "order_date", "fill_date", "chartdate"),
    *("clm_from_dt", "from_dt", "svcdate", "dos", "fill_dt", "datetime", "timestamp", "time", "charttime", "start"),
    *DAYS[1:],
    *("srvc_dt", "srvc_bgn_dt", "fst_dt", "adate", "rxdate", "dispense_date", "event_dt"),
    *("diag_date", "proc_date", "procedure_date", "rx_order_date", "specimen_date"),
)
# Each may end in a number, as the columns of a wide table do.
_CODE_COLUMNS = {
    None: "code",
    PREFIXED: "concept_cd",
    INDEX: "word_?index",
    "ICD9Proc": "icd_?9_(prcdr|proc|procedure)(_code|_cd)?",
    "ICD10PCS": "icd_?10_?pcs(_code)?|i10_pr",
    "ICD9CM": "icd_?9(_?cm)?(_?code|_dgns_cd|_dx)?|diag_icd9",
    "ICD10CM": "icd_?10_?cm(_code)?|i10_dx",
    "ICD10": "icd_?10(_?code|_dx)?|diag_icd10",
    "ICD": "icd(_?code)?|(icd_)?dgns_cd|(dx|diag|diagnosis)(_code|_cd)?",
    "Procedure": "(icd_)?prcdr_cd|(px|proc|procedure)(_code|_cd)?|p[cr](?=_?[0-9])",
    "CPT4": "(cpt4?|hcpcs)(_code|_cd)?",
    "NDC": "ndc(_code|_cd|11|num)?|prod_srvc_id",
    "RxNorm": "rxcui|rxnorm(_code|_cui)?",
    "LOINC": "loinc(_code|_cd|_num)?|lab_loinc",
    "Lab": "lab_(code|id)",
    "PheCode": "phecode",
    "CCS": "ccs",
}
_DRUG_NAMES = ("drug_name", "drugname", "medication_name", "med_name", "generic_name", "drug", "medication")
_PRINCIPAL = re.compile(r"(principal|primary|princ|prncpal)_?(dx|diag|diagnosis|dgns)(_code|_cd)?")
_NUMBERED_WITHIN = re.compile(r"(?:srgcl_)?(dgns|prcdr)_[0-9]{1,2}_cd")
# UK Biobank fills one of these in each row.
_EITHER_VERSION = {"diag_icd9", "diag_icd10"}
_FAMILIES: dict[Family, re.Pattern[str]] = {
    "diagnosis": re.compile("dx|diag|dgns"),
    "procedure": re.compile("px|proc|prcdr|pcs|cpt|(^|_)p[cr]_?[0-9]"),
}
_ROLLED_UP = ("PheCode", "CCS")
_LOOKS_LIKE_A_PATIENT = re.compile(r"(^|_)(pt|pat|patient|mbr|member|person|subj|subject|bene)_?(id|no|num|key|nbr)")
_LOOKS_LIKE_A_DATE = re.compile(r"date|time|(^|_)dt($|_)")


def hints(settings: ReadSettings) -> Wanted:
    options = (*as_tuple(settings.patient_column), *as_tuple(settings.date_column), *settings.code_columns)
    given = [each.partition("=")[0] for each in options]
    codes = ("code*", "icd*", "dx*", "diag*", "ndc", "rxcui", "cpt*", "loinc*", "phecode", "wordindex")
    return {"patient": PATIENTS, "date": DATES, "code": codes} | {name: (plain_name(name),) for name in given if name}


def code_columns(table: Table, settings: ReadSettings) -> dict[str, str]:
    """The columns that hold codes, from left to right, each with the vocabulary that --code-column gives it, if any."""
    stated: dict[str, str] = {}
    for option in settings.code_columns:
        pattern, _, vocabulary = option.partition("=")
        if not (names := columns_like(pattern, table)):
            listing = table.listing()
            raise InputError(
                f"{table.path} has no column like `{plain_name(pattern)}`. {listing}Correct --code-column."
            )
        stated |= dict.fromkeys(names, vocabulary)
    names = [name for name in table.header if name in stated] or _usual_code_columns(table)
    return {name: stated.get(name, "") for name in names} or dict.fromkeys(drug_name_column(table), "DrugName")


def drug_name_column(table: Table) -> list[str]:
    """The best one, if there is any."""
    return [name for name in _DRUG_NAMES if name in table.header][:1]


def columns_like(option: str, table: Table) -> list[str]:
    """The columns that an option names, by a name or a pattern."""
    pattern = plain_name(option.partition("=")[0])
    return [pattern] if pattern in table.header else fnmatch.filter(table.header, pattern)


def vocabulary_of(name: str, table: Table) -> str | None:
    return _kind_of(name, table)[0]


def family_of(name: str) -> Family:
    return next((family for family, pattern in _FAMILIES.items() if pattern.search(name)), None)


def shown(name: str) -> str:
    """A column's name for a message. One that kgbuild does not know could be a record's value."""
    is_usual = any(re.fullmatch(f"(?:{pattern})(_?[0-9]{{1,2}})?", name) for pattern in _CODE_COLUMNS.values())
    return name if is_usual else found_name(name)


def has_code_column(table: Table) -> bool:
    return bool(known_code_columns(table) or drug_name_column(table))


def known_code_columns(table: Table) -> list[str]:
    return [name for name in table.header if _kind_of(name, table)[1]]


def columns_like_dates(table: Table) -> list[str]:
    return [name for name in table.header if _LOOKS_LIKE_A_DATE.search(name)]


def check_guess(table: Table, role: str) -> None:
    """`id` may number the rows, `days` be a drug's supply, and `day` the day of the month."""
    name = table.names[role]
    rivals = {
        "id": [each for each in table.header if _LOOKS_LIKE_A_PATIENT.search(each)],
        "day": [each for each in table.header if each == "month"],
        **dict.fromkeys(("days", "num_days", "time", "start"), columns_like_dates(table)),
    }.get(name, [])
    if rival := next((each for each in rivals if each != name), None):
        raise InputError(
            f"{table.path} has both `{name}` and `{shown(rival)}`, so `{name}` may not be the {role}. "
            f"Name the column that is with --{role}-column."
        )
    if name == "id":
        log.info(f"{table.path.name}: `id` is taken for the patient.")


def _usual_code_columns(table: Table) -> list[str]:
    if "code" in table.header:
        return ["code"]
    kinds = {name: kind for name in table.header if (kind := _kind_of(name, table))[1]}
    if kinds.keys() == _EITHER_VERSION:
        return list(kinds)
    if not kinds:
        return [name for name in ("concept_code",) if name in table.header and "concept_name" not in table.header]
    numbered = [name for name, (_, way) in kinds.items() if way == "numbered"]
    rolled_up = {kinds[name][0] in _ROLLED_UP for name in numbered}
    if len(kinds) > 1 and (len(numbered) < 2 or len(rolled_up) > 1):
        # One may be the other rolled up or spelled out, and the two would then always occur together.
        raise InputError(
            f"{table.path} has several columns that could hold the codes: {', '.join(kinds)}. "
            "Name each one that should be read with --code-column."
        )
    if numbered and (unread := [name for name in kinds if name not in numbered]):
        table.warn(f"{table.path.name}: did not read {', '.join(unread)}. To do so, name all with --code-column.")
    return numbered or list(kinds)


def _kind_of(name: str, table: Table) -> tuple[str | None, str | None]:
    """The vocabulary that a column's name implies, and whether it is a `single` code column or a `numbered` one."""
    if _PRINCIPAL.fullmatch(name) or (name in ("icd9", "icd10") and "icd8" in table.header):
        return "ICD", "numbered"
    if within := _NUMBERED_WITHIN.fullmatch(name):
        return "ICD" if within[1] == "dgns" else "Procedure", "numbered"
    for ending, way in (("", "single"), ("_?[0-9]{1,2}", "numbered")):
        for vocabulary, pattern in _CODE_COLUMNS.items():
            if re.fullmatch(f"(?:{pattern}){ending}", name):
                return vocabulary, way
    return None, None
