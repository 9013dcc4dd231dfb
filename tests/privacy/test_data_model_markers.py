"""A marker in any part of a FHIR resource, or any column of another data model, reaches no output."""

import copy
import csv
import io
import json
import shutil

import pytest

from tests.events import test_data_models as models
from tests.events.fhir_samples import LOCAL, LOINC, SNOMED, bundle, concept, lines, person, resource, to
from tests.privacy.planting import MAP, traces

MARKERS = ("MRN7700123", "Okonkwo")
PATIENTS = 12


def left_by(user, *options):
    user.saves("map.csv", MAP)
    shutil.rmtree("counts", ignore_errors=True)
    counted = user.tries("count", "in", "--map", "map.csv", "--folds", 1, "--out", "counts", *options)
    return counted.failed, counted.printed + counted.told


def resources_of(patient):
    own = {"patient": f"Patient/{patient}", "encounter": to(f"Encounter/{patient}")}
    return [
        person(patient) | {"identifier": [{"system": LOCAL, "value": patient}]},
        {"resourceType": "Encounter", "id": patient, "period": {"start": "2019-03-04"}},
        resource("Condition", (SNOMED, "44054006", "Sugar"), day=None, **own),
        resource("Procedure", (LOCAL, "12", "Dressing"), **own),
        resource(
            "Observation", (LOINC, "2345-7", "Glucose"), valueString="high", interpretation=[concept(("", "H"))], **own
        ),
        resource("MedicationRequest", medicationCodeableConcept={"text": "Pill"}, status="active", **own),
    ]


def with_each_text_replaced(element, marker):
    if isinstance(element, str):
        yield marker
    for key in range(len(element)) if isinstance(element, list) else element if isinstance(element, dict) else ():
        for changed in with_each_text_replaced(element[key], marker):
            whole = copy.copy(element)
            whole[key] = changed
            yield whole


@pytest.mark.parametrize("marker", MARKERS)
def test_in_any_element_of_fhir(user, marker):
    for patient in range(PATIENTS):
        user.saves(f"in/{marker}_{patient}.json", json.dumps(bundle(*resources_of(f"p{patient}")), indent=1))
    planted = [changed for each in resources_of(marker) for changed in with_each_text_replaced(each, marker)]
    user.saves(f"in/{marker}.ndjson", lines(*planted, {"note": marker}) + f'{{"{marker}')
    failed, told = left_by(user)
    assert failed
    assert traces(marker, told) == {}
    failed, told = left_by(user, "--skip-bad-rows", "--unmapped", "keep", "--lab-values")
    assert not failed, told
    assert traces(marker, told, "counts") == {}
    assert traces("Dressing", "", "counts")


@pytest.mark.parametrize("name", ["PCORNET", "I2B2", "SYNTHEA", "EICU", "SYNPUF"])
def test_in_any_column_of_a_data_model(user, name):
    for table, text in getattr(models, name).items():
        header, *rows = csv.reader(io.StringIO(text))
        is_of_patients = table != "concept_dimension"
        is_an_id = [each.lower().startswith(("pat", "desyn", "id")) for each in header]
        shared = [
            [text + str(number) * is_id for text, is_id in zip(row, is_an_id, strict=True)]
            for row in rows
            for number in range(PATIENTS)
        ]
        # Each marker stays with one patient, and a dictionary's names are meant for the graph.
        planted = [[*shared[0][:at], marker, *shared[0][at + 1 :]] for at in range(len(header)) for marker in MARKERS]
        saved = io.StringIO()
        csv.writer(saved).writerows([header, *shared, *(planted if is_of_patients else [])])
        user.saves(f"in/{table}.csv", saved.getvalue())
    refused = left_by(user)[1]
    failed, told = left_by(user, "--skip-bad-rows", "--unmapped", "keep", "--lab-values")
    assert not failed, told
    assert [traces(marker, refused + told, "counts") for marker in MARKERS] == [{}, {}]
