import subprocess
import sys
from itertools import count

from kgbuild.database.server import store_files

KILLED_SWITCH = """
import os, sys, psutil
from pathlib import Path
import importlib.util
spec = importlib.util.spec_from_file_location("store", sys.argv[1])  # Without its package, which is slow to import.
store = importlib.util.module_from_spec(spec)
spec.loader.exec_module(store)
steps = iter(range(int(sys.argv[2])))
def die(event, arguments):
    if event in ("os.rename", "os.remove", "os.rmdir") and next(steps, None) is None:
        psutil.Process().kill()
sys.addaudithook(die)
store.replace_store(Path(sys.argv[3]), Path(sys.argv[4]))
"""


def files(home):
    return {path.relative_to(home).as_posix(): path.read_text() for path in home.rglob("*") if path.is_file()}


def a_home(folder, age):
    for part in ("databases", "transactions"):
        for database in ("neo4j", "system"):
            (folder / "data" / part / database).mkdir(parents=True)
            (folder / "data" / part / database / "file").write_text(age)
    return folder


def test_a_switch_killed_before_any_step_ends_with_one_whole_store_and_the_old_logins(tmp_path):
    for steps in count():
        home, built = a_home(tmp_path / f"home{steps}", "old"), a_home(tmp_path / f"built{steps}", "new")
        before = files(home)
        run = subprocess.run([sys.executable, "-c", KILLED_SWITCH, store_files.__file__, str(steps), home, built])
        assert run.returncode != 1
        store_files.complete_switch(home)
        assert files(home) == {name: "new" if steps and "neo4j" in name else "old" for name in before}
        if run.returncode == 0:
            break
    assert steps > 5


def test_a_store_that_the_user_has_linked_elsewhere_is_not_moved(tmp_path):
    home = a_home(tmp_path / "home", "old")
    assert store_files.is_movable(home)
    (home / "data").symlink_to((home / "data").rename(tmp_path / "big disk"))
    assert not store_files.is_movable(home)
