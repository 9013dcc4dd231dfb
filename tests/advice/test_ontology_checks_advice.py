import errno
import os
import shutil
from pathlib import Path

import pytest

import kgbuild
from kgbuild.graph.stored_checks import stored_checks
from tests.advice.user import advice
from tests.validation.wards import stays

CHECKS = Path("graph/ontology_checks.json")
TREE = "child,parent\nPheCode:100.1,A\nPheCode:100.2,A\nPheCode:101.1,B\nPheCode:101.2,B\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return kgbuild.build(stays(1500), tmp_path_factory.mktemp("checks") / "graph", folds=19)


@pytest.fixture
def graph(built, user):
    return kgbuild.Graph(shutil.copytree(built.path, "graph"))


@pytest.mark.parametrize(
    ("text", "place", "cure"),
    [
        (TREE + ",MRN7700123\n", "line 6", advice("the child is missing. Give its code, or remove the row")),
        (TREE + "A,MRN7700123\nMRN7700123,A\n", "line ", advice("runs in a circle. Remove a row of that circle")),
        ("child,parent\nMRN7700123,A\n", "tree.csv", advice("Write each child as the graph does")),
    ],
)
def test_a_faulty_hierarchy(user, graph, text, place, cure):
    told = user.tries("validate", "graph", "--hierarchy", user.saves("tree.csv", text)).told
    assert cure.search(told)
    assert place in told
    assert "MRN77" not in told
    assert "same top class" in user.runs("validate", "graph", "--hierarchy", user.saves("tree.csv", TREE)).printed


def test_from_pairs_to_the_checks_and_to_a_whole_list(user, graph):
    command = "validate", "graph", "--pairs", user.saves("known.csv", "code1,code2,relation\nRXNORM:3,RXNORM:4,related")
    plain = user.advises("--ontology also tells which of them the records rule out", *command).printed
    both = user.advises("rows; --show ... prints all", *command, "--ontology").printed
    assert both.startswith(plain)
    assert "seldom together" in both
    whole = user.runs(*command, "--show", "unlisted", "--format", "csv").printed
    assert len(whole.splitlines()) - 1 == len(stored_checks(graph).tables["unlisted"]) > 10


def test_the_printed_hierarchy_can_be_given_back(user, graph):
    tree = user.saves("tree.csv", user.runs("validate", "graph", "--show", "is_a", "--format", "csv").printed)
    command = "validate", "graph", "--format", "json"
    assert user.runs(*command, "--hierarchy", tree).printed == user.runs(*command).printed != "[]\n"


def test_a_folder_that_cannot_be_written(user, graph, monkeypatch):
    make = os.mkdir

    # Modes do not stop root.
    def refuse(path, *arguments):
        if Path(path).parent == graph.path.resolve():
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        make(path, *arguments)

    monkeypatch.setattr(os, "mkdir", refuse)
    outcome = user.advises(
        "Copy the folder to a place that you can write to, and validate the copy", "validate", "graph"
    )
    assert "Read-only file system" in outcome.told
    assert not outcome.failed
    assert "2 steps apart" in outcome.printed
    user.runs("validate", shutil.copytree("graph", "copy"))
    assert stored_checks(kgbuild.Graph("copy"))


def test_a_file_of_the_users_is_not_replaced(user, graph):
    user.saves(CHECKS, "my notes")
    user.advises("is not kgbuild's. Move it away, and validate again", "validate", "graph")
    assert CHECKS.rename("notes.json").read_text() == "my notes"
    user.runs("validate", "graph")
    assert stored_checks(graph)


def test_damaged_checks_are_made_again(user, graph, caplog):
    user.runs("validate", "graph")
    CHECKS.write_bytes(CHECKS.read_bytes()[:500])
    assert stored_checks(graph) is None
    assert advice("`kgbuild validate` makes them again").search(caplog.text)
    user.runs("validate", "graph")
    assert stored_checks(graph)
