"""A program written against a release keeps working: names, arguments and flags may be added, never changed."""

import json
from pathlib import Path

import pytest

from tests.compatibility.surface import REQUIRED, surface

RECORDED = sorted((Path(__file__).parents[1] / "stored").glob("*/surface.json"))


def breaks(released, current, path=""):
    if not isinstance(released, dict):
        return [] if released == current else [f"{path} was {released} and is {current}"]
    found = [f"{path}/{name} is gone" for name in released if name not in current]
    if path.endswith("/parameters"):
        added = (name for name in current if name not in released)
        found += [f"{path}/{name} is new and required" for name in added if current[name]["default"] == REQUIRED]
    for name in released.keys() & current.keys():
        found += breaks(released[name], current[name], f"{path}/{name}")
    return found


def test_nothing_that_was_released_has_changed():
    assert RECORDED
    for file in RECORDED:
        assert breaks(json.loads(file.read_text()), surface()) == []


@pytest.mark.parametrize(
    ("now", "message"),
    [
        ({}, "/f/parameters/a is gone"),
        ({"a": {"default": "2"}}, "/f/parameters/a/default was 1 and is 2"),
        ({"a": {"default": "1"}, "b": {"default": REQUIRED}}, "/f/parameters/b is new and required"),
    ],
)
def test_each_kind_of_break_is_noticed(now, message):
    assert breaks({"f": {"parameters": {"a": {"default": "1"}}}}, {"f": {"parameters": now}}) == [message]
