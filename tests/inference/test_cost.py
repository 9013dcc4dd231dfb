"""The cost that `infer` foretells, and its refusals."""

import logging
import shutil
import tracemalloc

import pytest

import kgbuild
from benchmarks.hospital import write_hospital
from kgbuild.graph import cost
from kgbuild.linalg import blocks, eigensolver
from kgbuild.settings import InferSettings


@pytest.fixture(scope="module")
def counts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cost")
    events = write_hospital(folder / "e", 400, codes=900, events_each=500)
    return kgbuild.count(events, folder / "c", folds=4, min_patients=1)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("options", [{}, {"method": "knit", "variance": "summary"}], ids=str)
def test_the_estimate_covers_what_is_allocated_and_written(counts, tmp_path, monkeypatch, options, large):
    monkeypatch.setattr(cost, "_FIXED", 0)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1 << 14)
    if large:
        monkeypatch.setattr(blocks, "DOUBLE_PRECISION_UP_TO", 10)
        monkeypatch.setattr(eigensolver, "FULL_SOLVER_UP_TO", 10)
    options = options | {"rank": 20}
    # The first run compiles and imports, which the fixed part allows for.
    kgbuild.infer(counts, tmp_path / "g", **options)
    tracemalloc.start()
    try:
        graph = kgbuild.infer(counts, tmp_path / "g", **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    foretold = cost.cost_of(counts, InferSettings(**options))
    assert 0.8 * peak <= foretold.memory <= 2 * peak
    written = sum(file.stat().st_size for file in [graph.path / "nodes.parquet", *(graph.path / "pairs").iterdir()])
    assert 0.95 * written <= foretold.disk <= 1.3 * written


def test_the_cost_comes_first(counts, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "kgbuild"):
        kgbuild.infer(counts, tmp_path / "g", method="knit", variance="summary", rank=2)
    assert "900 codes in about" in caplog.messages[0]
    assert "of disk" in caplog.messages[0]


def test_too_little_memory_is_refused_with_what_would_fit(counts, tmp_path):
    enough_for_a_summary = cost.cost_of(counts, InferSettings(variance="summary")).memory
    with pytest.raises(kgbuild.InputError, match=r"--memory allows .* give --variance summary.*--min-patients"):
        kgbuild.infer(counts, tmp_path / "g", memory=enough_for_a_summary)
    with pytest.raises(kgbuild.InputError, match=r"--memory allows 10 MB\. Allow more\.$"):
        kgbuild.infer(counts, tmp_path / "g", memory="10MB")
    assert not any(tmp_path.iterdir())


def test_too_little_disk_is_refused(counts, tmp_path, monkeypatch):
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=5_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with pytest.raises(kgbuild.InputError, match=r"that disk has 5\.0 MB free"):
        kgbuild.infer(counts, tmp_path / "g")


def test_build_refuses_a_graph_too_large_before_it_counts_a_pair(tmp_path, monkeypatch):
    events = write_hospital(tmp_path / "e", 40, codes=30_000, events_each=2_000)
    monkeypatch.delattr("kgbuild.pipeline.build.write_counts")
    with pytest.raises(kgbuild.InputError, match=r"30,000 codes needs about .* --memory allows 1\.0 GB"):
        kgbuild.build(events, tmp_path / "g", min_patients=1, memory="1GB")
