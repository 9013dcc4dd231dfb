"""FHIR's bulk exports and Bundles."""

import gzip
import json
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kgbuild import InputError
from kgbuild.events.sources.fhir import spill
from tests.events.fhir_samples import (
    DAY,
    ICD9,
    ICD10,
    LOCAL,
    LOINC,
    NDC,
    RXNORM,
    SNOMED,
    bundle,
    concept,
    diabetes,
    lines,
    person,
    resource,
    to,
)
from tests.events.reading import read
from tests.events.test_adjustment import strata_of

SUGAR, MARCH_4 = "PheCode:250.2", date(2019, 3, 4).toordinal()
EVERY_DOMAIN = [
    diabetes(),
    resource("Procedure", (ICD9, "39.61")),
    resource("MedicationRequest", (RXNORM, "11")),
    resource("Observation", (LOINC, "2345-7", "Glucose")),
    person("a"),
]
THEIR_ROWS = [(0, MARCH_4, code) for code in (SUGAR, "CCS:50", "RXNORM:1", "LOINC:2345-7")]


@pytest.fixture
def fhir(saved, maps):
    return lambda *resources, **options: read(saved(lines(*resources), "all.ndjson"), maps=maps, **options)


def days(result):
    return [str(date.fromordinal(day)) for _, day, _ in result.rows]


@pytest.mark.parametrize(
    "files",
    [
        {f"{each['resourceType']}.000.ndjson": lines(each) for each in EVERY_DOMAIN},
        {"a.ndjson.gz": gzip.compress(lines(*EVERY_DOMAIN).encode()), "empty.ndjson": ""},
        {"a.ndjson": lines(*EVERY_DOMAIN), "log.ndjson": lines({"event": {"resourceType": "Patient"}})},
        {"a.json": json.dumps(bundle(*EVERY_DOMAIN), indent=2)},
        {"a.json": json.dumps(bundle(*EVERY_DOMAIN), indent=2, sort_keys=True).encode("utf-16")},
        {"a.json": json.dumps(bundle(bundle(*EVERY_DOMAIN[:2]), *EVERY_DOMAIN[2:]))},
        {"a.json": json.dumps(EVERY_DOMAIN, indent=1)},
        {"a.txt": "\ufeff\n" + lines(*EVERY_DOMAIN).replace("\n", "\r\n\r\n")},
    ],
)
def test_every_way_of_saving_resources_gives_the_same_events(saved, maps, tmp_path, files):
    paths = [saved(content, f"export/{name}") for name, content in files.items()]
    for named in (tmp_path / "export", paths):
        result = read(named, maps=maps)
        assert (result.rows, result.warnings) == (THEIR_ROWS, "")
    assert strata_of(tmp_path / "export", maps=maps)[0] == ["female 60-69"] * 4


def test_a_file_beside_its_packed_copy_is_read_once(saved, maps, tmp_path):
    saved(lines(*EVERY_DOMAIN), "a.ndjson")
    saved(gzip.compress(lines(*EVERY_DOMAIN).encode()), "a.ndjson.gz")
    assert read(tmp_path, maps=maps).rows == THEIR_ROWS


def test_a_table_beside_the_resources_is_read_too(saved, maps, tmp_path):
    saved(lines(diabetes()), "a.ndjson")
    saved(f"patient,date,code\na,{DAY},CCS:1\n")
    assert read(tmp_path, maps=maps).rows == [(0, MARCH_4, "CCS:1"), (0, MARCH_4, SUGAR)]


def test_a_partial_export_names_what_it_lacks(fhir):
    warnings = fhir(diabetes(), diabetes(day=None, encounter=to("Encounter/1"))).warnings
    assert (
        "no Procedure (procedures), MedicationRequest (drugs), Observation (labs), Patient (sex and age), Enc"
        in warnings
    )


def test_every_form_of_reference_finds_its_patient(saved, maps):
    forms = ["Patient/a", "https://x.example/r4/Patient/a/_history/2", "urn:uuid:a", "Patient?identifier=urn%3Amrn%7C7"]
    record = {"system": "urn:mrn", "value": "7"}
    path = saved(
        lines(
            *(diabetes(patient=each) for each in (*forms, "Patient/old", "Group/a")),
            diabetes(subject={"identifier": record}),
            bundle(diabetes(patient="urn:uuid:1234"), ("urn:uuid:1234", person("a", identifier=[record]))),
            person("old", link=[{"type": "replaced-by", "other": to("Patient/a")}]),
            bundle(diabetes(patient="urn:uuid:5678"), ("urn:uuid:5678", person("", "male", "2015"))),
        ),
        "all.ndjson",
    )
    result = read(path, maps=maps)
    assert [patient for patient, *_ in result.rows] == [0] * 7 + [1]
    assert result.summary.rows["no_patient"] == 1
    assert strata_of(path, maps=maps)[0] == ["female 60-69"] * 7 + ["male 0-9"]


def test_patients_on_two_servers_are_doubted(fhir):
    assert "several servers" in fhir(*(diabetes(patient=f"https://{each}.example/Patient/1") for each in "ab")).warnings


def test_the_day_is_the_local_one_and_none_is_made_up(fhir):
    result = fhir(
        diabetes(day="2019-03-04T23:30:00-05:00"),
        diabetes(day=None, onsetPeriod={"start": "2019-03-05T00:30:00+09:00"}),
        diabetes(day="1995", recordedDate="2019-03-06"),
        diabetes(day="2019-03"),
        resource("Procedure", (ICD9, "39.61"), day="1995", encounter=to("Encounter/1")),
        {"resourceType": "Encounter", "id": "1", "period": {"start": DAY}},
    )
    assert days(result) == [DAY, "2019-03-05", "2019-03-06"]
    assert "Procedure: 1 resource(s) give only a year" in result.warnings


def test_a_resource_without_a_day_takes_that_of_its_order_or_encounter(fhir, monkeypatch):
    monkeypatch.setattr(spill, "_ROWS_A_BLOCK", 2)

    def encounter(identifier, day, **more):
        return {
            "resourceType": "Encounter",
            "id": identifier,
            "subject": to("Patient/a"),
            "period": {"start": day},
        } | more

    listing = {"diagnosis": [{"condition": to("Condition/c")}]}
    result = fhir(
        diabetes(day=None, encounter=to("Encounter/1")),
        diabetes(day=None, id="c"),
        diabetes(day=None, encounter=to("Encounter/void")),
        bundle(diabetes(day=None, encounter=to("Encounter/1")), encounter("1", "2019-03-09")),
        resource(
            "MedicationDispense",
            (RXNORM, "11"),
            day=None,
            context=to("Encounter/1"),
            authorizingPrescription=[to("MedicationRequest/r")],
        ),
        resource("MedicationRequest", (RXNORM, "11"), day="2019-03-20", id="r"),
        encounter("3", "2019-03-08", **listing),
        encounter("2", "2019-03-07", **listing),
        encounter("1", DAY),
        encounter("void", DAY, status="entered-in-error"),
    )
    assert days(result) == [DAY, "2019-03-07", "2019-03-09", "2019-03-20", "2019-03-20"]


def test_what_did_not_happen_is_left_out_and_counted(fhir):
    drug = (RXNORM, "11")
    result = fhir(
        diabetes(verificationStatus=concept(("", "confirmed"))),
        diabetes(verificationStatus=concept(("", "refuted"))),
        diabetes(id="1"),
        diabetes(id="1", verificationStatus=concept(("", "entered-in-error"))),
        diabetes(id="1", patient="Patient/b"),
        resource("Procedure", (ICD9, "39.61"), status="not-done"),
        resource("MedicationRequest", drug, status="cancelled"),
        resource("MedicationRequest", drug, status="draft"),
        resource("MedicationRequest", drug, status="active", doNotPerform=True),
        resource("MedicationRequest", drug, status="stopped"),
        resource("MedicationStatement", drug, status="not-taken"),
    )
    assert result.in_order == [SUGAR, SUGAR, "RXNORM:1"]
    counted = {"refuted": 1, "entered_in_error": 1, "withdrawn_by_another_version": 1, "not_done": 3, "cancelled": 1}
    assert +result.summary.rows == {"read": 11, "only_planned": 1, **counted}


@pytest.mark.parametrize(
    ("kind", "codings", "node"),
    [
        ("Condition", [(SNOMED, "44054006"), (LOCAL, "77"), (ICD10, "E11.9"), (ICD9, "428.0")], SUGAR),
        ("Condition", [(ICD10, "Q99.9"), (SNOMED, "44054006"), (SNOMED, "73211009")], "SNOMED:44054006"),
        ("Condition", [("urn:oid:2.16.840.1.113883.6.90", "E85.0")], "PheCode:270.33"),
        ("Condition", [(f"{LOCAL}/site-diagnosis-icd9", "E850")], "PheCode:965"),
        ("Condition", [("http://fhir.de/CodeSystem/bfarm/icd-10-gm", "E11.9")], "ICD-10-GM:E11.9"),
        ("Procedure", [(f"{LOCAL}/site-procedure-icd9", "4280")], "CCS:7"),
        ("MedicationAdministration", [(LOCAL, "77"), (NDC, "0002-0800-01")], "RXNORM:1"),
        ("Observation", [(LOCAL, "77"), (LOINC, "2345-7"), (LOINC, "2339-0")], "LOINC:2339-0"),
        ("Observation", [(LOCAL, "77"), ("http://terminology.hl7.org/CodeSystem/v3-NullFlavor", "UNK")], "Lab:77"),
    ],
)
def test_several_codings_are_one_node_in_any_order(fhir, kind, codings, node):
    assert fhir(resource(kind, *codings), resource(kind, *codings[::-1])).in_order == [node, node]


def test_mimics_lab_items_are_rolled_up_by_mimics_map(saved):
    item = resource("Observation", ("http://mimic.mit.edu/fhir/mimic/CodeSystem/mimic-d-labitems", "50931"))
    table = saved("itemid,loinc\n50931,2345-7\n", "labs.csv")
    assert read(saved(lines(item), "a.ndjson"), maps=[f"MimicLab={table}"]).in_order == ["LOINC:2345-7"]


def test_a_sites_own_codes(fhir, saved, maps):
    labs = [resource("Observation", (f"{LOCAL}/{system}", code)) for system, code in ("x1", "y1", "y2")]
    own = resource("Condition", (LOCAL, "E11.9"))
    assert fhir(own, *labs).in_order == ["Lab:1@x", "Lab:1@y", "Lab:2"]
    assert fhir(own, unmapped="keep").in_order == ["codes:E11.9"]
    assert fhir(own, vocabulary="ICD10").in_order == [SUGAR]
    table = saved(f"code,target\n{LOCAL}|E11.9,PheCode:401\n", "own.csv")
    assert read(saved(lines(own), "own.ndjson"), maps=[table]).in_order == ["PheCode:401"]


def test_a_display_names_a_node_only_if_enough_patients_share_it(fhir):
    common = [resource("Condition", (SNOMED, "44054006", "Sugar"), patient=f"Patient/{each}") for each in "abc"]
    rare = resource("Condition", (SNOMED, "73211009", "As his aunt had"))
    rolled_up = [resource("Condition", (ICD10, "I73.9", "One of many"), patient=f"Patient/{each}") for each in "abc"]
    assert fhir(*common, rare, *rolled_up, min_patients=3).summary.names == {"SNOMED:44054006": "Sugar"}


def test_a_drug_is_found_wherever_its_medication_is(fhir):
    def medication(identifier, *codings, **more):
        return {"resourceType": "Medication", "id": identifier, "code": concept(*codings), **more}

    def order(reference, **more):
        return resource("MedicationRequest", medicationReference=to(reference), **more)

    mixed = [
        {"itemReference": to("Medication/far")},
        {"itemCodeableConcept": concept((RXNORM, "22")), "isActive": False},
    ]
    result = fhir(
        order("#m", contained=[medication("m", (RXNORM, "22"))]),
        order("Medication/far"),
        bundle(order("urn:uuid:9"), ("urn:uuid:9", medication("", (NDC, "00002080001")))),
        order("Medication/mixed"),
        order("Medication/lost"),
        order("Medication/loop"),
        medication("mixed", (LOCAL, "bag"), ingredient=mixed),
        medication("far", (RXNORM, "11")),
        medication("loop", ingredient=[{"itemReference": to("Medication/loop")}]),
    )
    assert result.in_order == ["RXNORM:1+RXNORM:2", *["RXNORM:1"] * 3]
    assert "skipped 1 row(s): their Medication is not in the export" in result.warnings


def test_only_labs_are_read_and_components_are_siblings(fhir):
    parts = [{"code": concept((LOINC, code))} for code in ("2093-3", "2085-9")]
    result = fhir(
        resource("Observation", (LOINC, "8302-2"), category=[concept(("", "vital-signs"))]),
        resource("Observation", (LOINC, "72166-2"), category=[concept(("", "survey"))]),
        resource("Observation", (LOINC, "57698-3"), component=parts),
        resource("Observation", (LOINC, "57698-3"), hasMember=[to("Observation/1")]),
        resource("Observation", (LOINC, "2345-7"), category=[]),
    )
    assert result.in_order == ["LOINC:2093-3", "LOINC:2085-9", "LOINC:2345-7"]
    assert list(result.summary.siblings.values()) == [("LOINC:2085-9", "LOINC:2093-3")] * 2
    assert "1 resource(s) have no `category`" in result.warnings


def test_results_have_levels(fhir):
    def glucose(value, *ranges, **more):
        quantity = {"value": value, "unit": "mg/dL"} | more.pop("quantity", {})
        return resource("Observation", (LOINC, "2345-7"), valueQuantity=quantity, referenceRange=list(ranges), **more)

    usual = {"low": {"value": 70}, "high": {"value": 99.5, "unit": "mg/dL"}}
    result = fhir(
        glucose(120, usual),
        glucose(80, usual, {"high": {"value": 75}, "type": concept(("", "treatment"))}),
        glucose(70, {"text": "70-99"}, quantity={"comparator": "<"}),
        glucose(80, interpretation=[concept(("", "HH"))]),
        glucose(80, {"high": {"value": 5.5, "unit": "mmol/L"}}),
        glucose(80, usual, {"high": {"value": 75}}),
        diabetes(),
        lab_values=True,
    )
    assert [code.removeprefix("LOINC:2345-7") for code in result.in_order] == [
        SUGAR,
        ":high",
        ":normal",
        ":low",
        ":high",
        "",
        "",
    ]


def test_a_fault_is_placed_in_its_file(fhir):
    with pytest.raises(InputError, match=r"all.ndjson, line 2, entry 2 of the Bundle: cannot read 'soon' as a date"):
        fhir(diabetes(), bundle(diabetes(), diabetes(day="soon")))


def test_a_code_written_as_a_number_keeps_its_zeros(saved, maps):
    text = lines(resource("Condition", (ICD9, "250.00"))).replace('"250.00"', "250.00")
    assert read(saved(text, "a.ndjson"), maps=maps).in_order == [SUGAR]


_NAMES = (
    "code coding system subject reference text status category component contained id entry resource type link other"
)
_OF_EVENTS = "encounter diagnosis condition period start onsetDateTime medicationReference ingredient itemReference"
_ELEMENTS = st.sampled_from(f"{_NAMES} {_OF_EVENTS} identifier value referenceRange interpretation gender".split())
_LEAVES = st.sampled_from([None, True, 7, "", "#", "\ud800", DAY, "Patient/a", "Medication/1", "1", LOINC])
_ANYTHING = st.recursive(
    _LEAVES, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_ELEMENTS, inner, max_size=4), max_leaves=8
)
_KINDS = st.sampled_from(
    ["Condition", "Observation", "MedicationRequest", "Medication", "Encounter", "Patient", "Bundle"]
)


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(_KINDS, st.dictionaries(_ELEMENTS, _ANYTHING, max_size=6)), min_size=3, max_size=8))
def test_elements_of_any_shape_cost_no_other_resource(saved, odd):
    sound = resource("Observation", (LOINC, "2345-7"))
    path = saved(lines(sound, *(each | {"resourceType": kind} for kind, each in odd)), "a.ndjson")
    assert "LOINC:2345-7" in read(path, lab_values=True, skip_bad_rows=True).codes


def test_a_drug_without_a_known_code_is_known_by_its_name(saved, drug_names):
    named = {"resourceType": "Medication", "id": "1", "identifier": [{"system": f"{LOCAL}/name", "value": "Onium"}]}
    orders = [
        resource("MedicationRequest", (RXNORM, "999", "onium 5 MG Oral Tablet")),
        resource("MedicationRequest", medicationCodeableConcept=concept((LOCAL, "7", "Twoium"), text="Onium")),
        resource("MedicationRequest", medicationReference=to("Medication/lost") | {"display": "Onium"}),
        resource("MedicationRequest", medicationReference=to("Medication/1")),
        resource("MedicationRequest", (LOCAL, "8", "Mystery")),
    ]
    result = read(saved(lines(*orders, named), "a.ndjson"), maps=drug_names)
    assert result.in_order == ["RXNORM:1"] * 4
    assert (result.coverage["DrugName"]["mapped_rows"], result.coverage["DrugName"]["rows"]) == (4, 5)
