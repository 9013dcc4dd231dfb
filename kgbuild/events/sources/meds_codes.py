"""The item that a MEDS code is about. The standard fixes no form of code, so these are those of its own conversions.

They spell one item in many codes: its start and its stop, each unit, each bin of its values. As nodes, those would be
associated by construction.
"""

import re
from typing import NamedTuple

from kgbuild.events.patients.values import sex_of

BIRTH_CODES = ("MEDS_BIRTH", "SNOMED/184099003")
# Gender/F, GENDER//F and MIMIC_IV_Gender/F.
_SEX = re.compile(r"(?i)(?:.*/|MIMIC_IV_)?(?:gender|sex)(?://?|[_:])(.+)|SNOMED/(24815[23]00[27])")

# Rows that are no events, by the reason that a warning gives.
_NO_EVENTS = {
    "birth": re.compile("|".join(BIRTH_CODES) + "|MEDS_BIRTH//.*"),
    # Some conversions date these by the birth, or repeat them at every admission.
    "static_fact": re.compile(
        r"(?i)(gender|sex|race|ethnicity|MIMIC_IV_(gender|race|insurance|language|marital_status))/.+"
    ),
    "stop_or_discharge": re.compile(
        r"(.+//(?i:STOP|STOPPED|END)|[A-Z_]+_(END|STOP)|((HOSPITAL|ICU|UNIT|ED)_)?DISCHARGE|(ED|ICU|OR)_OUT|CPB_OFF)(//.*)?"
        r"|MIMIC_IV_Discharge_Location/.*"
    ),
    # A DRG is worked out from the stay's diagnoses and procedures, and a transfer repeats the admission to its unit.
    "derived_from_other_rows": re.compile(
        r"(AGE|TIME_OF_DAY|TIMELINE|TRANSFER_TO|DRG|SUBJECT_WEIGHT_AT_INFUSION|ICU_(ADMISSION|DISCHARGE)_[WH]EIGHT"
        r"|OPERATION_(ID|DATE)|VITALDB_CASE_ID)(//.*)?|(APR|HCFA)/[0-9]+|MIMIC_IV_(Transfer|Admission_Location)/.*"
    ),
}
# What a record of administration says was done, as in MEDICATION//Heparin//Not Given.
_ACTIONS = {
    "drug_not_given": re.compile(r"(?i)(Not |Hold\b|Held\b|Refused|Missed|Cancell?ed).*|.* Not Done"),
    "stop_or_discharge": re.compile(r"(?i)(Delayed )?(Stopped|Discontinued|Removed(?! Existing)).*"),
    "": re.compile(
        r"(?i)(Delayed ?|Partial )?(UNK|(Administered|Applied|Assessed|Confirmed|Flushed|Given|(Re)?started|Read"
        r"|Rate Change|Removed Existing|Infusion Reconciliation)\b.*)?( ?in Other Location)?"
    ),
}
_START = re.compile(r"//(?i:START|STARTED|SPECIMEN_COLLECTED)(?=//|$)|(?<=[A-Z])_START(?=//|$)|(?<=^LAB)//RESULT(?=//)")
_VALUE_BIN = re.compile(r"//(value_[\[(].*|_Q_[0-9]+)$")
# Alone, a unit must be in its usual case, since Mg, Cl and HR are items.
_UNIT = r"([fpnuµμmdk]|mc)?(g|[lL]|mol|Eq|I?U)|[cm]m|%|[Uu]nits?|sec|seconds|min|bpm|mm ?Hg|cm ?H2O|°[CF]|[Rr]atio|UNK"
_RATIO = rf"(?i:({_UNIT}|10[*^e]?[0-9]+|mOsm|insp|cells|[#KM])?(/({_UNIT}|hr?|hours?|day|[hl]pf|m2|mm3|mcl))+)"
_LAST_IS_A_UNIT = re.compile(rf"(.+//.+?)//(?![A-Z]$)({_UNIT}|{_RATIO})")
# Whatever follows the number or name of such an item is its unit, or the kind of its order.
_NUMBERED = re.compile(
    r"((?:LAB|INFUSION|SUBJECT_FLUID_OUTPUT)//[0-9]+|LAB//LOINC//[0-9-]+|(?:WARD_)?VITAL//.+?)//.*|(MIMIC_IV_ITEM/[0-9]+)/.*"
)
_BLOOD_PRESSURE = re.compile(r"(VITALS//.*//BP//.+)_(SYSTOLIC|DIASTOLIC|MEAN)")
_UNKNOWN = re.compile(r"(LAB|MEDICATION|INFUSION|PROCEDURE|DIAGNOSIS|HCPCS)(//ICD//[0-9]+)?//UNK")


class Item(NamedTuple):
    """The one spelling of what a code is about, and why its rows are `skipped` if they are not events of it."""

    code: str
    skipped: str = ""


def item_of(code: str) -> Item:
    """
    >>> {item_of(code).code for code in ("MEDICATION//START//Heparin", "MEDICATION//Heparin//Administered")}
    {'MEDICATION//Heparin'}
    """
    code = _VALUE_BIN.sub("", code)
    skipped = "static_fact" if sex_in_code(code) else ""
    skipped = skipped or next((reason for reason, form in _NO_EVENTS.items() if form.fullmatch(code)), "")
    item = "//".join(part.strip() for part in _START.sub("", code).split("//"))
    # The metadata may describe an item only under its stop.
    item = re.sub(r"(?i)(//|_)(STOP|STOPPED|END)(?=//|$)", "", item) if skipped else item
    drug, _, action = item.rpartition("//")
    if drug.startswith("MEDICATION//"):
        for reason, form in _ACTIONS.items():
            if form.fullmatch(action):
                item, skipped = drug, skipped or reason
                break
    elif match := _NUMBERED.fullmatch(item):
        item = match[1] or match[2]
    elif not _UNKNOWN.fullmatch(item) and (match := _BLOOD_PRESSURE.fullmatch(item) or _LAST_IS_A_UNIT.fullmatch(item)):
        item = match[1]
    return Item(item, skipped or ("no_code" if _UNKNOWN.fullmatch(item) else ""))


def unit_of(code: str) -> str:
    """
    >>> unit_of("LAB//RESULT//50931//mg/dL"), unit_of("LAB//50931")
    ('mg/dL', '')
    """
    rest, _, last = _VALUE_BIN.sub("", code).rpartition("//")
    return last if rest and item_of(rest).code == item_of(code).code else ""


def sex_in_code(code: str) -> str | None:
    return sex_of(match[1] or match[2]) if (match := _SEX.fullmatch(code)) else None
