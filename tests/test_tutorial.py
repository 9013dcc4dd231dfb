"""The tutorial, as its reader follows it: each `sh` block in a shell, and the `cypher` block in Neo4j Browser.

A `text` block shows lines that the block before it prints, with `...` for any text.
"""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.neo4j_browser import logged_in_browser, newest_drawing, run_in_browser

TUTORIAL = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text()


@pytest.mark.stops_neo4j
def test_the_tutorial(managed_env, tmp_path):
    env = os.environ | managed_env | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    printed, drawn = "", []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL, re.S | re.M):
        if language == "sh":
            done = subprocess.run(["sh", "-ec", block], capture_output=True, text=True, env=env, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        elif language == "text":
            for line in block.splitlines():
                assert re.search("^" + ".*".join(map(re.escape, line.split("..."))) + "$", printed, re.M), printed
        elif language == "cypher":
            address, password = (re.search(f"{name}(\\S+)", printed)[1] for name in ("Browser: +", "NEO4J_PASSWORD="))
            with logged_in_browser(address, password) as page:
                run_in_browser(page, block)
                drawn, _ = newest_drawing(page)
    assert len(drawn) == 5
    assert "Donepezil" in "".join(drawn)
    assert printed == "Neo4j has stopped.\n"
