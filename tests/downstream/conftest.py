import pytest

from tests.downstream.ward import write_map, write_ward


@pytest.fixture(scope="session")
def ward(tmp_path_factory):
    return write_ward(tmp_path_factory.mktemp("ward") / "graph")


@pytest.fixture(scope="session")
def icd_map(tmp_path_factory):
    return write_map(tmp_path_factory.mktemp("map") / "icd.csv")
