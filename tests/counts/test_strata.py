"""Adjusted counts: the options, the stored file, merging and hiding."""

import json
import logging
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild import InputError
from kgbuild.counts.strata_file import read_strata, read_stratum_margins
from tests.advice.user import advice
from tests.counting.test_margins import assert_margins_add_up
from tests.samples import grouped_rows

OLD = Path(__file__).parents[1] / "stored"
EVENTS = pd.DataFrame(grouped_rows(patients=120, seed=3), columns=["patient", "day", "code"])
PATIENTS = pd.DataFrame({"patient": EVENTS["patient"].unique(), "sex": ["M", "F"] * 60, "age": [5, 45, 95] * 40})
IN_FIRST = EVENTS["patient"].isin(PATIENTS["patient"][:50])
OPTIONS = {"min_patients": 1, "folds": 2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The whole cohort, and two parts that share its table of patients."""
    folder = tmp_path_factory.mktemp("strata")
    PATIENTS.to_csv(folder / "who.csv", index=False)
    for name, events, adjust in [
        ("whole", EVENTS, None),
        ("first", EVENTS[IN_FIRST], "sex,age"),
        ("second", EVENTS[~IN_FIRST], ["Age", "gender"]),
    ]:
        kgbuild.count(events, folder / name, patients=folder / "who.csv", adjust=adjust, **OPTIONS)
    return folder


def stored(counts):
    return {
        each.label: (each.patients, each.plain.tolist(), each.damped.tolist(), each.events.tolist())
        for each in read_strata(counts)
    }


def test_the_manifest_has_the_table_s_name_and_none_of_its_values(folder):
    manifest = kgbuild.Counts(folder / "whole").manifest
    missing = {"sex": 0, "age": 0}
    assert manifest["strata"] == {"columns": ["sex", "age"], "strata": 6, "smallest": 20, "missing": missing}
    assert [each["file"] for each in manifest["mapping"]["lookups"]] == ["who.csv"]
    assert not any(text in json.dumps(manifest) for text in (folder.name, "female", "40-49"))


def test_merged_parts_equal_the_whole(folder, tmp_path):
    whole, merged = (
        kgbuild.Counts(folder / "whole"),
        kgbuild.merge([folder / "first", folder / "second"], tmp_path / "m"),
    )
    assert stored(merged) == stored(whole)
    assert (merged.manifest["strata"], merged.manifest["warnings"]) == (whole.manifest["strata"], [])


def test_sites_that_spell_sex_differently_and_have_other_codes_share_strata(folder, tmp_path):
    spelled = PATIENTS.replace({"sex": {"M": 8507, "F": "Female"}})
    events = EVENTS[~IN_FIRST].replace({"code": {"X:a1": "X:new"}})
    other = kgbuild.count(events, tmp_path / "other", patients=spelled, **OPTIONS)
    merged = kgbuild.merge([folder / "first", other], tmp_path / "all", min_patients=1)
    assert read_stratum_margins(merged, "count").shape == (13, 6)
    assert_margins_add_up(merged)

    least = int(merged.codes["patients"].min())
    fewer = kgbuild.merge([merged], tmp_path / "fewer", min_patients=least + 1)
    kept = merged.codes["patients"] > least
    assert np.array_equal(read_stratum_margins(fewer, "count"), read_stratum_margins(merged, "count")[kept])


def test_inputs_that_are_adjusted_otherwise_form_strata_of_their_own(folder, tmp_path):
    by_sex = kgbuild.count(EVENTS[~IN_FIRST], tmp_path / "by_sex", patients=PATIENTS, adjust="sex", **OPTIONS)
    old = kgbuild.Counts(OLD / "format1/counts")
    merged = kgbuild.merge([folder / "first", by_sex, old], tmp_path / "all")
    strata = merged.manifest["strata"]
    assert strata["strata"] == 6 + 2 + 1
    assert strata["missing"] == {"sex": old.manifest["patients"], "age": old.manifest["patients"] + 70}
    warnings = " ".join(merged.manifest["warnings"])
    assert "by_sex is not adjusted for age," in warnings
    assert "counts is not adjusted for sex or age," in warnings
    assert_margins_add_up(merged)


def test_a_sum_with_hidden_cells_has_only_plain_margins(folder, tmp_path):
    merged = kgbuild.merge([folder / "first", OLD / "format2/suppressed_counts"], tmp_path / "all", folds=1)
    matrix = merged.matrix().toarray()
    assert np.array_equal(read_stratum_margins(merged, "count").sum(axis=1), matrix.sum(axis=1) - matrix.diagonal())
    assert read_stratum_margins(merged, "damped") is None


def test_counting_again_without_adjusting_leaves_no_strata(folder, tmp_path):
    out = shutil.copytree(folder / "whole", tmp_path / "counts")
    counts = kgbuild.count(EVENTS, out, patients=PATIENTS, adjust="none", **OPTIONS)
    assert "strata" not in counts.manifest
    assert not (out / "strata.parquet").exists()
    assert read_stratum_margins(counts, "count") is None
    assert (counts.matrix() != kgbuild.Counts(folder / "whole").matrix()).nnz == 0


def test_the_strata_of_another_folder_are_noticed(folder, tmp_path):
    out = shutil.copytree(folder / "whole", tmp_path / "counts")
    shutil.copy(folder / "first/strata.parquet", out)
    with pytest.raises(InputError, match=r"strata\.parquet is missing or damaged"):
        read_stratum_margins(kgbuild.Counts(out), "count")


def test_the_command_warns_of_missing_values_and_of_a_small_stratum(tmp_path, cli, caplog):
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    PATIENTS[3:].to_csv(tmp_path / "who.csv", index=False)
    result = cli(
        "count", tmp_path / "events.csv", "--patients", tmp_path / "who.csv", "--folds", 1, "--out", tmp_path / "c"
    )
    said = " ".join((result.stderr + caplog.text).split())
    assert "Adjusting for sex and age" in said
    assert "The sex of 3 patient(s) (2.5%) is not known" in said
    assert "The smallest stratum has 3 patient(s)" in said


def test_hidden_cells_rule_out_adjusting(tmp_path, caplog):
    dated = EVENTS.assign(time=pd.to_datetime(EVENTS["day"] + 17_000, unit="D"))[["patient", "time", "code"]]
    meds = pd.concat([dated, PATIENTS[["patient"]].assign(code="GENDER//" + PATIENTS["sex"])])
    with caplog.at_level(logging.INFO, "kgbuild"):
        counts = kgbuild.count(meds.rename(columns={"patient": "subject_id"}), tmp_path / "counts", min_cell=5)
    assert advice("With --min-cell the counts are not adjusted").search(caplog.text)
    assert "strata" not in counts.manifest
    assert not (counts.path / "strata.parquet").exists()
    shown = kgbuild.count(meds.rename(columns={"patient": "subject_id"}), tmp_path / "counts", folds=1)
    assert shown.manifest["strata"]["columns"] == ["sex"]


@pytest.mark.parametrize("adjust", ["", "sex,", "none,sex", 3, [3]])
def test_a_malformed_list_of_columns_is_refused(tmp_path, adjust):
    with pytest.raises(InputError, match="--adjust must be names of columns"):
        kgbuild.count(EVENTS, tmp_path / "counts", patients=PATIENTS, adjust=adjust)
