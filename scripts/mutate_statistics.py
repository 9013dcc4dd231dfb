"""Break the statistics on purpose, one way at a time in a copy of the project, and see that a test fails each time.

python scripts/mutate_statistics.py [NAME ...]

Each mutation takes about a minute. The exit status is 1 if the tests miss any.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
MUTATIONS = Path(__file__).with_name("mutations.toml")
# Not the stored graphs of earlier releases, which show that a result changed but not that it is wrong.
TESTS = ["tests/inference", "tests/counting/test_counts.py", "tests/counts/test_suppression.py", "tests/test_build.py"]
FORMULAS = "tests/inference/test_calibrated_formulas.py"


def first_failure(project: Path, tests: list[str]) -> str | None:
    command = [sys.executable, "-m", "pytest", "--exitfirst", "-q", "-m", "not neo4j", *tests]
    env = os.environ | {"PYTHONPATH": str(project), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, cwd=project, env=env, capture_output=True, text=True)
    if done.returncode == 0:
        return None
    if not (failed := re.search(r"^(?:FAILED|ERROR) (\S+::\w+)", done.stdout, re.M)):
        sys.exit(f"The tests did not run:\n{done.stdout}{done.stderr}")
    return failed[1]


def main(names: list[str]) -> int:
    mutations = tomllib.loads(MUTATIONS.read_text())
    if unknown := set(names) - set(mutations):
        sys.exit(f"{MUTATIONS.name} has no {', '.join(sorted(unknown))}.")
    missed, passing = 0, set()
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder, "project")
        shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "__pycache__", "site"))
        for name in names or mutations:
            mutation = mutations[name]
            file = project / "kgbuild" / mutation["file"]
            source = file.read_text()
            if source.count(mutation["right"]) != 1:
                sys.exit(f"{name}: {mutation['file']} must hold `{mutation['right']}` once. Update {MUTATIONS.name}.")
            file.write_text(source.replace(mutation["right"], mutation["wrong"]))
            failure = first_failure(project, [mutation.get("first", FORMULAS)]) or first_failure(project, TESTS)
            file.write_text(source)
            if failure and failure not in passing:
                if first_failure(project, [failure]):
                    sys.exit(f"{failure} fails even when nothing is broken.")
                passing.add(failure)
            print(f"{name}: {f'caught by {failure}' if failure else 'MISSED'}", flush=True)
            missed += not failure
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
