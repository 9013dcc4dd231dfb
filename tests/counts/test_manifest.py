import json

import pytest

import kgbuild
from tests.samples import grouped_rows


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda manifest: manifest.pop("damped_pairs"), "damped_pairs"),
        (lambda manifest: manifest.update(folds_used="4"), "folds_used"),
        (lambda manifest: manifest.update(warnings="none"), "warnings"),
        (lambda manifest: manifest.update(inputs=3), "inputs"),
        (lambda manifest: manifest["inputs"][0].pop("sha256"), "inputs"),
        (lambda manifest: manifest.update(origin={"layout": "COHD", "unit": "visits"}), "origin"),
        (lambda manifest: manifest["settings"].pop("folds"), "settings"),
    ],
)
def test_a_damaged_field_is_named_and_the_folder_can_be_remade(counted, change, field):
    counts = counted("site", grouped_rows(30))
    change(counts.manifest)
    (counts.path / "manifest.json").write_text(json.dumps(counts.manifest))
    with pytest.raises(kgbuild.InputError, match=rf"manifest\.json is missing or damaged \(its `{field}`"):
        kgbuild.Counts(counts.path)
    assert counted("site", grouped_rows(30)).manifest["patients"] == 30


def test_a_field_of_the_users_own_is_kept(counted):
    counts = counted("site", grouped_rows(30))
    (counts.path / "manifest.json").write_text(json.dumps(counts.manifest | {"approved": "IRB 12"}))
    assert kgbuild.Counts(counts.path).manifest["approved"] == "IRB 12"
