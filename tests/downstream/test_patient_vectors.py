import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import kgbuild
from kgbuild import PatientVectors
from tests.downstream.ward import CODES, HIGH, KIDNEY, LEAKS, LOW, METFORMIN, OBESITY, TARGET, plain_vector, write_ward
from tests.samples import grouped_rows

PATIENTS = [[OBESITY, METFORMIN, METFORMIN, "X:unknown"], [], [TARGET, *LEAKS], ["X:unknown"], CODES]
TABLE = pd.DataFrame([{code: each.count(code) for code in [*CODES, "X:unknown"]} for each in PATIENTS])


@pytest.mark.parametrize("focus", ["none", "similar", "features"])
def test_against_the_formula(ward, icd_map, focus):
    unit = {code: each / np.linalg.norm(each) for code, each in ward.nodes[["code", "embedding"]].to_numpy()}
    allowed = set(CODES) - {TARGET, HIGH, *LEAKS}
    weights = {
        "none": dict.fromkeys(allowed, 1),
        "similar": {code: max(0, unit[code] @ unit[TARGET]) for code in allowed},
        "features": dict.fromkeys([OBESITY, METFORMIN, LOW], 1),
    }[focus]
    vectors = PatientVectors(ward, "Type 2 diabetes", focus=focus, leave_out=[HIGH], maps=[icd_map])
    found = vectors.fit_transform(PATIENTS)
    np.testing.assert_allclose(found, [plain_vector(ward, each, weights) for each in PATIENTS], atol=1e-12)
    assert found[-1].any()
    assert not found[1:4].any()
    assert vectors.left_out_ == LEAKS | {TARGET: "target", HIGH: "leave_out"}


@pytest.mark.parametrize(
    "X",
    [
        pd.Series(PATIENTS, index=list("edcba")),
        pd.DataFrame({"codes": PATIENTS}),
        [np.array(each) for each in PATIENTS],
        [tuple(code.lower() if code == METFORMIN else code for code in each) for each in PATIENTS],
        TABLE.iloc[:, ::-1],
        TABLE.astype(pd.SparseDtype(float, 0)),
        TABLE.assign(**{METFORMIN: TABLE[METFORMIN] / 2, "rxnorm: 6809": TABLE[METFORMIN] / 2}),
        TABLE[CODES].to_numpy(),
        csr_matrix(TABLE[CODES].to_numpy()),
    ],
)
def test_every_form_of_input_gives_the_same(ward, X):
    np.testing.assert_allclose(PatientVectors(ward).fit_transform(X), PatientVectors(ward).fit_transform(PATIENTS))


def test_columns_are_matched_by_name_or_else_are_those_of_the_fit(ward):
    vectors, expected = PatientVectors(ward).fit(TABLE.iloc[:, ::-1]), PatientVectors(ward).fit_transform(PATIENTS)
    np.testing.assert_allclose(vectors.transform(TABLE.iloc[:, ::-1].to_numpy()), expected)
    np.testing.assert_allclose(vectors.transform(TABLE[[METFORMIN, OBESITY]].head(1)), expected[:1])
    np.testing.assert_allclose(vectors.fit(PATIENTS).transform(TABLE[CODES].to_numpy()), expected)
    assert not vectors.transform([[], []]).any()


def test_the_chosen_codes_as_named_columns(ward, icd_map):
    vectors = PatientVectors(ward, TARGET, focus="features", limit=2, output="codes", maps=[icd_map])
    found = vectors.set_output(transform="pandas").fit_transform(pd.Series(PATIENTS, index=list("edcba")))
    best = kgbuild.features(ward, TARGET, maps=icd_map, drop_leaks=True, order="z_score", limit=2)["code"]
    pd.testing.assert_frame_equal(found, np.log2(1 + TABLE[sorted(best)]).set_axis(list("edcba")))


def test_a_pickle_needs_no_folder(tmp_path):
    vectors = PatientVectors(write_ward(tmp_path / "graph").path, KIDNEY).set_output(transform="pandas")
    expected, stored = vectors.fit_transform(PATIENTS), pickle.dumps(vectors)
    shutil.rmtree(tmp_path / "graph")
    pd.testing.assert_frame_equal(pickle.loads(stored).transform(PATIENTS), expected)
    assert list(expected) == ["embedding0", "embedding1", "embedding2"]


def test_from_events_to_a_tuned_model_with_negative_eigenvalues(tmp_path):
    events = pd.DataFrame(grouped_rows(120), columns=["patient", "day", "code"])
    graph = kgbuild.build(events, tmp_path / "graph", method="knit", rank=4, folds=4)
    assert min(graph.manifest["eigenvalues"][:4]) < 0
    cohort = pd.DataFrame({"age": np.arange(60) % 7}, [f"p{number}" for number in range(60)])
    cohort["codes"], labels = kgbuild.patient_codes(events, cohort.index), np.arange(60) % 3 == 0
    model = make_pipeline(PatientVectors(graph.path, "X:a0"), LogisticRegression())
    search = GridSearchCV(model, {"patientvectors__focus": ["similar", "none"]}, scoring="roc_auc", cv=2)
    assert search.fit(cohort["codes"], labels).cv_results_["mean_test_score"].min() > 0.9
    both = ColumnTransformer([("codes", PatientVectors(graph.path), "codes")], remainder="passthrough")
    assert cross_val_score(make_pipeline(both, LogisticRegression()), cohort, labels, cv=2).min() > 0.8


class OfAnyWidth(PatientVectors):
    """The checks make arrays of any width, which are rightly refused. Here they stand for the first nodes."""

    def _unnamed_columns(self, width):
        if not hasattr(self, "feature_names_in_"):
            self.feature_names_in_ = self._nodes[:width].to_numpy()
        return super()._unnamed_columns(width)


def test_the_estimator_checks(ward):
    vectors = OfAnyWidth(str(ward.path))
    results = estimator_checks.check_estimator(vectors, on_skip=None)
    assert sum(each["status"] == "passed" for each in results) > 40
    assert {each["check_name"] for each in results if each["status"] != "passed"} <= {"check_array_api_input"}
    estimator_checks.check_set_output_transform("OfAnyWidth", vectors)
    estimator_checks.check_get_feature_names_out_error("OfAnyWidth", vectors)
