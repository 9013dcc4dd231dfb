"""Lists from elsewhere name a lab test, where a graph that was built with --lab-values has its results."""

import pandas as pd

from kgbuild.codes import split_level


def stand_ins(nodes: pd.DataFrame) -> dict[str, str]:
    """For each test that has levels, its node with the most patients, and the normal one only if there is no other.

    The choice ignores the scores, since taking the best of several would flatter the graph.
    """
    split = [split_level(code) for code in nodes["code"]]
    tests = {test for test, level in split if level}
    candidates = [
        (level != "normal", patients, code, test)
        for (test, level), code, patients in zip(split, nodes["code"], nodes["patients"].fillna(0), strict=True)
        if test in tests
    ]
    return {test: code for *_, code, test in sorted(candidates)}


def other_levels(nodes: pd.DataFrame) -> list[bool]:
    """For each node, whether another stands in for its test."""
    chosen = stand_ins(nodes)
    return [chosen.get(split_level(code)[0], code) != code for code in nodes["code"]]
