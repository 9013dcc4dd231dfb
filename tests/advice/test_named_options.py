"""Every flag, command and query that a message, a help text or the report names must exist."""

import ast
import re
from functools import cache

import typer

from kgbuild.cli.main import app
from kgbuild.database.query.query_library import query_library
from tests.advice.messages import ROOT, unfollowed

_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9]*(?:-[a-z0-9]+)*(?![\w\0-])")
_COMMAND = re.compile(r"(?:`|<code>)kgbuild ([^`<]+)")
OF_PIP_AND_DASK = {"--no-deps", "--only-binary", "--no-dashboard"}


@cache
def texts():
    found = [(file, file.read_text(encoding="utf-8")) for file in (ROOT / "kgbuild/reporting/assets").glob("*.html")]
    found += [(file, file.read_text(encoding="utf-8")) for file in (ROOT / "cypher").rglob("*.cypher")]
    for file in (ROOT / "kgbuild").rglob("*.py"):
        nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        found += [
            (file, node.value) for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)
        ]
    return [(file.relative_to(ROOT).as_posix(), text) for file, text in found]


def flags_of(command, *, nested=False):
    own = {"--help", *(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))}
    return own.union(*(flags_of(each, nested=True) for each in getattr(command, "commands", {}).values() if nested))


def test_every_flag_exists():
    flags = flags_of(typer.main.get_command(app), nested=True)
    named = {(file, flag) for file, text in texts() if " " in text.strip() for flag in _FLAG.findall(text)}
    assert len(named) > 100
    assert {(file, flag) for file, flag in named if flag not in flags | OF_PIP_AND_DASK} == set()


def test_every_command_exists_and_takes_its_flags():
    top = typer.main.get_command(app)
    named = {(file, line) for file, text in texts() for line in _COMMAND.findall(text)}
    assert len(named) > 20
    for file, line in named:
        command, words = top, line.split()
        while words and hasattr(command, "commands") and re.fullmatch("[a-z]+", words[0]):
            assert words[0] in command.commands, (file, line)
            command = command.commands[words.pop(0)]
        assert set(_FLAG.findall(line)) <= flags_of(command), (file, line)
        if command.name == "query" and words and re.fullmatch("[a-z][a-z_-]*", words[0]):
            assert words[0] in query_library(), (file, line)


def test_a_test_follows_each_piece_of_advice():
    assert list(map(str, unfollowed())) == []
