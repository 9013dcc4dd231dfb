import shutil
from itertools import combinations

import pytest

import kgbuild
from tests.samples import grouped_rows, write_rows
from tests.validation.wards import NAMES, stays

_PREFIXES = ("PheCode:", "RXNORM:", "Other lab:")


@pytest.fixture(scope="session")
def graph(tmp_path_factory):
    """27 codes in three domains. The hundreds digit is the group of related codes, and the signal is weak."""
    folder = tmp_path_factory.mktemp("validation")

    def respelt(code):
        group, member = ord(code[2]) - 96, int(code[3])
        return f"{_PREFIXES[member % 3]}{group}00.{member}"

    rows = [(patient, day, respelt(code)) for patient, day, code in grouped_rows(patients=120, size=9, length=6)]
    return kgbuild.build(write_rows(folder / "events.csv", rows), folder / "graph", rank=6, min_patients=1)


@pytest.fixture(scope="session")
def known_rows(graph):
    """Pairs of one group, and a few that cross groups."""
    pairs = list(combinations(graph.nodes["code"], 2))
    rows = [(a, b, "similar" if a[:3] == b[:3] else "related") for a, b in pairs if a[-5] == b[-5]][::2]
    return rows + [(a, b, "related") for a, b in pairs if a[-5] != b[-5] and a[:3] != b[:3]][::20]


@pytest.fixture
def write_pairs(tmp_path):
    def write(rows, header=("code1", "code2", "relation"), name="pairs.csv"):
        return write_rows(tmp_path / name, rows, header)

    return write


@pytest.fixture
def pairs(write_pairs, known_rows):
    return write_pairs(known_rows, name="known.csv")


@pytest.fixture(scope="session")
def built_wards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wards")
    names = write_rows(folder / "names.csv", NAMES.items(), ("code", "name"))
    return kgbuild.build(stays(), folder / "graph", dictionary=names, folds=10)


@pytest.fixture
def wards(built_wards, tmp_path):
    """A copy, since the checks are stored in it."""
    return kgbuild.Graph(shutil.copytree(built_wards.path, tmp_path / "wards"))
