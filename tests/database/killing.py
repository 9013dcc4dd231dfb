"""Loading in a process of its own, which is killed outright at a chosen moment."""

import subprocess
import sys

_SCRIPT = """
import sys, psutil
from kgbuild import load
from kgbuild.database.load import offline, online, sweeping, switch_marker, transactions
from kgbuild.database.server import java_process

switch_marker.LEASE_SECONDS = 1
online.EDGE_BATCH = sweeping.DELETE_BATCH = 4

def die_after(owner, name, when=lambda *arguments: True):
    real = getattr(owner, name)
    def fatal(*arguments, **options):
        result = real(*arguments, **options)
        if when(*arguments):
            psutil.Process().kill()
        return result
    setattr(owner, name, fatal)

{moment}
load(sys.argv[1], via=sys.argv[2])
"""


def killed_load(graph, via, moment):
    """`moment` is Python that calls `die_after`."""
    killed = subprocess.run([sys.executable, "-c", _SCRIPT.format(moment=moment), graph, via])
    assert killed.returncode not in (0, 1)
