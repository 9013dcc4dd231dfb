"""Finding the patient, the date and the codes in a table of no known layout."""

import fnmatch
import logging
import re

from kgbuild.errors import InputError
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, LEAVE_SOMETHING_OPEN, PREFIXED, TEXT_ONLY, narrowed
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table, Wanted
from kgbuild.tables.table import plain_name

log = logging.getLogger(__name__)

INDEX = "index"

PATIENTS = (
    *("patient", "patient_id", "person_id", "subject_id", "patid", "pat_id", "patientid", "patient_num", "mrn"),
    *(
        "patientorder",
        "pt_id",
        "mbr_id",
        "member_id",
        "bene_id",
        "desynpuf_id",
        "enrolid",
        "eid",
        "person",
        "subject",
        "id",
    ),
)
DAYS = ("day", "days", "numdays", "num_days", "day_offset")
DATES = (
    *("date", "day", "event_date", "start_date", "service_date", "date_of_service", "visit_date", "encounter_date"),
    *("admit_date", "admission_date", "diagnosis_date", "dx_date", "px_date", "order_date", "fill_date", "chartdate"),
    *(
        "clm_from_dt",
        "from_dt",
        "svcdate",
        "dos",
        "fill_dt",
        "datetime",
        "timestamp",
        "time",
        "charttime",
        "start",
        *DAYS[1:],
    ),
)
KINDS = ("vocabulary", "vocabulary_id", "code_system", "coding_system", "code_type", "dx_type", "px_type")
VERSIONS = ("icd_version", "icd_ver", "icd_flag", "version")
# Each may end in a number, as the columns of a wide table do.
_CODE_COLUMNS = {
    None: "code",
    PREFIXED: "concept_cd",
    INDEX: "word_?index",
    "ICD9Proc": "icd_?9_(prcdr|proc|procedure)(_code|_cd)?",
    "ICD10PCS": "icd_?10_?pcs(_code)?|i10_pr",
    "ICD9CM": "icd_?9(_?cm)?(_code|_dgns_cd|_dx)?",
    "ICD10CM": "icd_?10_?cm(_code)?|i10_dx",
    "ICD10": "icd_?10(_code|_dx)?",
    "ICD": "icd(_code|_dgns_cd)?|(dx|diag|diagnosis)(_code|_cd)?",
    "Procedure": "icd_prcdr_cd|(px|proc|procedure)(_code|_cd)?|p[cr](?=_?[0-9])",
    "CPT4": "(cpt4?|hcpcs)(_code|_cd)?",
    "NDC": "ndc(_code|11)?",
    "RxNorm": "rxcui|rxnorm(_code|_cui)?",
    "LOINC": "loinc(_code|_num)?",
    "Lab": "lab_(code|id)",
    "PheCode": "phecode",
    "CCS": "ccs",
}
_PRINCIPAL = re.compile(r"(principal|primary|princ|prncpal)_?(dx|diag|diagnosis|dgns)(_code|_cd)?")
_ROLLED_UP = ("PheCode", "CCS")
_LOOKS_LIKE_A_PATIENT = re.compile(r"(^|_)(pt|pat|patient|mbr|member|person|subj|subject|bene)_?(id|no|num|key|nbr)")
_LOOKS_LIKE_A_DATE = re.compile(r"date|time|(^|_)dt($|_)")


def hints(settings: ReadSettings) -> Wanted:
    given = (settings.patient_column, settings.date_column, *(each.partition("=")[0] for each in settings.code_columns))
    codes = ("code*", "icd*", "dx*", "diag*", "ndc", "rxcui", "cpt*", "loinc*", "phecode", "wordindex")
    return {"patient": PATIENTS, "date": DATES, "code": codes} | {name: (plain_name(name),) for name in given if name}


def code_columns(table: Table, settings: ReadSettings) -> dict[str, str | None]:
    """The columns that hold codes, from left to right, each with its vocabulary as far as that is known."""
    stated: dict[str, str] = {}
    for option in settings.code_columns:
        pattern, _, vocabulary = option.partition("=")
        pattern = plain_name(pattern)
        if not (names := [pattern] if pattern in table.header else fnmatch.filter(table.header, pattern)):
            listing = table.listing()
            raise InputError(f"{table.path} has no column like `{pattern}`. {listing}Correct --code-column.")
        stated |= dict.fromkeys(names, vocabulary)
    names = [name for name in table.header if name in stated] or _usual_code_columns(table)
    found = {}
    for name in names:
        known = _kind_of(name, table)[0]
        told = stated.get(name) or (settings.vocabulary if known in LEAVE_SOMETHING_OPEN or len(names) == 1 else None)
        named_for_procedures = "procedure" in table.path.real.name.casefold()
        if not told and name.startswith("icd") and known in DIAGNOSES and named_for_procedures:
            raise InputError(
                f"{table.path}: `{name}` could hold diagnoses or procedures, whose codes look alike. "
                "Give --vocabulary ICD or --vocabulary Procedure."
            )
        if told:
            known = PREFIXED if told == PREFIXED else narrowed(known if known in TEXT_ONLY else None, told)
        found[name] = known
    return found


def has_code_column(table: Table) -> bool:
    return any(_kind_of(name, table)[1] for name in table.header)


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
            f"{table.path} has both `{name}` and `{rival}`, so `{name}` may not be the {role}. "
            f"Name the column that is with --{role}-column."
        )
    if name == "id":
        log.info(f"{table.path.name}: `id` is taken for the patient.")


def _usual_code_columns(table: Table) -> list[str]:
    if "code" in table.header:
        return ["code"]
    kinds = {name: kind for name in table.header if (kind := _kind_of(name, table))[1]}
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
    for ending, way in (("", "single"), ("_?[0-9]{1,2}", "numbered")):
        for vocabulary, pattern in _CODE_COLUMNS.items():
            if re.fullmatch(f"(?:{pattern}){ending}", name):
                return vocabulary, way
    return None, None
