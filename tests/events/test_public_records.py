"""The published files give at least the events that were derived from them by other means."""

import numpy as np
import pandas as pd
import pytest

from kgbuild.events.reader import open_events
from kgbuild.settings import ReadSettings


def triplets(source, **options):
    stream = open_events(source, ReadSettings(**options))
    frames = [
        pd.DataFrame({"patient": batch.patient_hashes[batch.patient], "day": batch.day, "code_set": batch.code_set})
        for batch in stream.batches
    ]
    events = pd.concat(frames).drop_duplicates()
    code_sets = np.fromiter(stream.summary.code_sets, object)
    return events.assign(code=code_sets[events.pop("code_set")]).explode("code").drop_duplicates()


@pytest.mark.parametrize(
    ("name", "source", "keys"),
    [("mimic4_demo", "hosp", ["patient", "day", "code"]), ("nhds_2010", "discharges.csv.gz", ["patient", "code"])],
)
def test_no_derived_diagnosis_or_procedure_is_missing(public_data, name, source, keys):
    ours = triplets(public_data / name / source, maps=public_data / "vocab")
    derived = triplets(public_data / name / "events.csv.gz")
    ours, derived = (each.loc[each["code"].str.match("PheCode|CCS"), keys] for each in (ours, derived))
    sides = ours.merge(derived, how="outer", indicator=True)["_merge"].value_counts()
    assert sides["right_only"] == 0
    assert sides["left_only"] < 0.05 * sides["both"]
