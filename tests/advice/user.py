"""A user who runs a command, is told what to do, and does it. The commands run in the test's own process."""

import logging
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.advice.messages import as_pattern


def advice(fragment):
    """A pattern for `pytest.raises` or `re.search`, in a test that goes on to do what the message says."""
    return as_pattern(fragment)


def cannot_follow(fragment, reason):
    """For advice that no test here can act on, such as to install another system's software."""
    assert reason
    return as_pattern(fragment)


@dataclass
class Outcome:
    """`told` is the error, the warnings and the notices."""

    failed: bool
    printed: str
    told: str


class User:
    def __init__(self, capsys, caplog):
        self._capsys, self._caplog = capsys, caplog

    def saves(self, name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Path(name)

    def tries(self, *arguments):
        from kgbuild.cli.main import app
        from kgbuild.errors import KgbuildError

        self._caplog.clear()
        self._capsys.readouterr()
        error = ""
        with self._caplog.at_level(logging.INFO, "kgbuild"):
            try:
                app(list(map(str, arguments)), prog_name="kgbuild")
            except KgbuildError as raised:
                error = f"Error: {raised}"
            except SystemExit as stop:
                error = f"Exit: {stop.code}" if stop.code else ""
        printed, told = self._capsys.readouterr()
        return Outcome(bool(error), printed, "\n".join([*self._caplog.messages, told, error]))

    def runs(self, *arguments):
        outcome = self.tries(*arguments)
        assert not outcome.failed, outcome.told
        return outcome

    def advises(self, fragment, *arguments):
        """Run a command, which must give this advice."""
        outcome = self.tries(*arguments)
        assert as_pattern(fragment).search(outcome.told + outcome.printed), outcome.told + outcome.printed
        return outcome

    @staticmethod
    def count(*arguments):
        """The command that counts a few rows."""
        return ("count", "--out", "counts", "--min-patients", 1, "--folds", 1, *arguments)

    def counts(self, *arguments):
        """The count of each pair of different codes."""
        from kgbuild import Counts

        self.runs(*self.count(*arguments))
        counts = Counts(Path("counts"))
        codes, cells = list(counts.codes["code"]), counts.matrix().tocoo()
        found = zip(cells.row, cells.col, cells.data.tolist(), strict=True)
        return {(codes[one], codes[other]): count for one, other, count in found if one < other}


@pytest.fixture
def user(tmp_path, monkeypatch, capsys, caplog):
    """Works in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return User(capsys, caplog)
