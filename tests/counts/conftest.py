import pandas as pd
import pytest

import kgbuild
from tests.samples import grouped_rows, write_rows


@pytest.fixture
def counted(tmp_path):
    """Count rows into a folder of this name."""

    def count(name, rows, **options):
        options = {"min_patients": 1, "folds": 4} | options
        return kgbuild.count(write_rows(tmp_path / f"{name}.csv", rows), tmp_path / name, **options)

    return count


@pytest.fixture(scope="session")
def square(tmp_path_factory):
    """The counts of twelve simulated groups of three codes, as a labelled matrix."""
    folder = tmp_path_factory.mktemp("square")
    counts = kgbuild.count(
        write_rows(folder / "events.csv", grouped_rows(3000, groups=12, size=3)), folder / "counts", folds=1
    )
    codes = counts.codes["code"].tolist()
    return pd.DataFrame(counts.matrix().toarray(), codes, codes)
