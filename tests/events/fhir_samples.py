"""Invented FHIR resources."""

import json

ICD10, ICD9, SNOMED = "http://hl7.org/fhir/sid/icd-10-cm", "http://hl7.org/fhir/sid/icd-9-cm", "http://snomed.info/sct"
RXNORM, NDC, LOINC = "http://www.nlm.nih.gov/research/umls/rxnorm", "http://hl7.org/fhir/sid/ndc", "http://loinc.org"
LOCAL = "https://hospital.example/codes"
DAY = "2019-03-04"
_DATES = {
    "Condition": "onsetDateTime",
    "Procedure": "performedDateTime",
    "Observation": "effectiveDateTime",
    "MedicationRequest": "authoredOn",
    "MedicationAdministration": "effectiveDateTime",
    "MedicationStatement": "effectiveDateTime",
    "MedicationDispense": "whenHandedOver",
}


def concept(*codings, **more):
    """Each coding is a system, a code and perhaps a display."""
    return {"coding": [dict(zip(("system", "code", "display"), each, strict=False)) for each in codings], **more}


def to(reference):
    return {"reference": reference}


def resource(kind, *codings, patient="Patient/a", day=DAY, **more):
    made = {"resourceType": kind, "subject": to(patient)} | ({_DATES[kind]: day} if day else {})
    if codings:
        made["medicationCodeableConcept" if kind.startswith("Medication") else "code"] = concept(*codings)
    return made | ({"category": [concept(("", "laboratory"))]} if kind == "Observation" else {}) | more


def diabetes(**more):
    return resource("Condition", (ICD10, "E11.9"), **more)


def person(identifier, /, gender="female", birth="1950-06-01", **more):
    return {"resourceType": "Patient", "id": identifier, "gender": gender, "birthDate": birth, **more}


def bundle(*entries):
    """An entry is a resource, or its address and the resource."""
    listed = [
        {"fullUrl": each[0], "resource": each[1]} if isinstance(each, tuple) else {"resource": each} for each in entries
    ]
    return {"resourceType": "Bundle", "type": "transaction", "entry": listed}


def lines(*resources):
    return "".join(json.dumps(each) + "\n" for each in resources)
