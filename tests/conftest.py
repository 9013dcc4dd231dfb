import gc
import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from tests.commands import run_forked

pytest_plugins = ["tests.neo4j_fixtures", "tests.advice.user"]

BRIEF_JAVA = (
    # The tests' servers live too briefly for the optimising compiler, or for generated reflection, to repay its time.
    "-XX:TieredStopAtLevel=1 -Djdk.reflect.useDirectMethodHandle=false",
    # With that compiler off, Java would leave too little room for compiled code, and compile much of it twice.
    "-XX:ReservedCodeCacheSize=240m -XX:MetaspaceSize=400m -Xms768m -Xmn256m",
    # No core is spare for a collector's own threads.
    "-XX:-UseG1GC -XX:-UseParallelGC -XX:+UseSerialGC",
    # The jars are pinned.
    "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote",
    "-XX:+IgnoreUnrecognizedVMOptions -XX:+UseTransparentHugePages",
)
os.environ.setdefault("_JAVA_OPTIONS", " ".join(BRIEF_JAVA))  # This variable overrides the command line.
if "PYTEST_XDIST_WORKER" in os.environ:
    # The workers keep every core busy, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Every build searches for garbage, and need not look through all that was imported."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The developer's roll-up tables would name and map the tests' codes. Only Neo4j's jars are shared."""
    # Not at the top: NumPy must not load before its number of threads is set.
    from kgbuild.database.server.jars import jar_folder, read_pins
    from kgbuild.database.server.releases import RELEASES

    cache = tmp_path_factory.mktemp("cache")
    for release in RELEASES.values():
        jars = jar_folder(read_pins(release))
        jars.mkdir(parents=True, exist_ok=True)
        (cache / jars.name).symlink_to(jars, target_is_directory=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KGBUILD_CACHE", str(cache))
        patch.setenv("KGBUILD_OFFLINE", "1")
        patch.delenv("KGBUILD_MIRROR", raising=False)
        patch.delenv("KGBUILD_COMMERCIAL", raising=False)
        # A test that goes online may use pip, but no repository.
        patch.setattr("kgbuild.vocab.open_tables.REPOSITORIES", str(cache / "no repositories"))
        yield


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("KGBUILD_TEST_DATA")
    if not folder:
        pytest.skip("set KGBUILD_TEST_DATA to the folder of public data sets")
    return Path(folder)


@pytest.fixture(scope="session")
def cli():
    """Run the real command in a process of its own. None may show a traceback."""

    def run(*arguments, env=None, cwd=None):
        result = run_forked(list(map(str, arguments)), os.environ | (env or {}), cwd)
        assert "Traceback" not in result.stderr, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def public_graph(public_data, tmp_path_factory):
    """The graph of a public cohort, with the decoy check. The first worker to ask builds it for them all."""
    import kgbuild

    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def graph(name):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / name).exists():
                if name == "eunomia":
                    kgbuild.build(public_data / name, shared / name, maps=[public_data / "vocab"])
                else:
                    kgbuild.build(public_data / name / "events.csv.gz", shared / name, decoys=60)
        return kgbuild.Graph(shared / name)

    return graph
