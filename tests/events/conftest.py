"""Tiny invented maps. The few real codes in them are the examples that the docs use."""

import pytest

from tests.samples import write_rows

DIAGNOSES = [
    *[("ICD9CM", *each) for each in [("008.45", "008.52"), ("250.0", "250"), ("250.00", "250.2"), ("428.0", "428.1")]],
    *[("ICD9CM", *each) for each in [("E850", "965"), ("E888.9", "1011"), ("311", "296.2"), ("V58.67", "250.3")]],
    *[("ICD10CM", *each) for each in [("I73.9", "443.9"), ("E85.0", "270.33"), ("E88.89", "277"), ("E11.9", "250.2")]],
    *[("ICD10CM", *each) for each in [("E11.22", "250.22"), ("E11.22", "585.3"), ("Z79.4", "250.3")]],
    *[("ICD9CM", str(code), "136") for code in range(100, 130)],
    *[("ICD10", *each) for each in [("I73.9", "443"), ("A90", "079")]],
]


@pytest.fixture(scope="session")
def maps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    write_rows(folder / "dx.csv", DIAGNOSES, ("vocabulary_id", "code", "phecode"))
    write_rows(folder / "names.csv", [("250.2", "Sweet blood"), ("428.1", "Tired heart")], ("phecode", "description"))
    write_rows(folder / "px9.csv", [("3961", "50", "Pump"), ("4280", "7", "Tube")], ("icd9_proc", "ccs", "ccs_desc"))
    write_rows(folder / "px10.csv", [("5A1221Z", "50", "Pump")], ("icd10pcs", "ccs", "ccs_desc"))
    write_rows(folder / "ndc.csv", [("0002-0800-01", "11"), ("12345-678-90", "22")], ("ndc", "rxcui"))
    ingredients = [("11", "1", "IN", "onium"), ("22", "1", "IN", "onium"), ("22", "2", "IN", "twoium")]
    write_rows(folder / "rx.csv", ingredients, ("rxcui", "in_rxcui", "in_tty", "in_name"))
    return folder


@pytest.fixture(scope="session")
def drug_names(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drug names")
    write_rows(folder / "rx.csv", [("11", "1"), ("22", "2")], ("rxcui", "in_rxcui"))
    write_rows(folder / "names.csv", [("onium", "RXNORM:1"), ("twoium", "RXNORM:2")], ("code", "target"))
    return [folder / "rx.csv", f"DrugName={folder / 'names.csv'}"]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="events.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save
