"""The named queries of cypher/. Each file's opening comments describe it and declare its parameters."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from kgbuild.codes import DOMAINS
from kgbuild.database.packaged_files import CYPHER
from kgbuild.errors import InputError
from kgbuild.graph.graph_format import EVIDENCE
from kgbuild.settings.checks import check_whole
from kgbuild.support.bounded_json import JsonLimitError, parse_json

_DECLARATION = re.compile(r"^// \$(\w+) \((\w+)(, optional)?\): (.+)$", re.MULTILINE)
# These filters are comments in the files, so that a program which runs a file need not set their parameters.
_FILTER = re.compile(r"^( +)// (AND .*\$(\w+).*)$", re.MULTILINE)
# The kinds of parameter that name nodes. A `concept` may be a class too, and `classes` stand for all below them.
LIST_KINDS = ("codes", "classes")
NODE_KINDS = ("code", "concept", *LIST_KINDS)
_CHOICES = {"domain": DOMAINS, "evidence": EVIDENCE, "direction": ("after", "before")}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    optional: bool
    help: str

    def convert(self, value: object) -> str | int | list[str]:
        """Codes stay as typed here, because only the graph can tell a code from a name."""
        match self.kind:
            case "count":
                return self._count(value)
            case "flag":
                return self._choice(str(value), ("true", "false")) == "true"
            case kind if kind in _CHOICES:
                return self._choice(self._text(value), _CHOICES[kind])
            case "classes" if isinstance(value, str) and not value.lstrip().startswith("["):
                return [value]
            case "codes" | "classes":
                return self._texts(value)
            case _:
                return self._text(value)

    def _count(self, value: object) -> int:
        number = int(text) if re.fullmatch(r"[0-9]{1,18}", text := str(value)) else text
        return check_whole(f"The parameter {self.name}", number, 0)

    def _choice(self, text: str, choices: Sequence[str]) -> str:
        for choice in choices:
            if choice.casefold() == text.strip().casefold():
                return choice
        raise InputError(f"The parameter {self.name} must be one of {', '.join(choices)}, not {text!r}.")

    def _text(self, value: object) -> str:
        if not isinstance(value, str):
            raise InputError(f"The parameter {self.name} must be text, not {value!r}.")
        return str(value)

    def _texts(self, value: object) -> list[str]:
        # Never split at commas: names hold them, and each half could be another code's name.
        items = value
        if isinstance(value, str):
            try:
                items = parse_json(value)
            except JsonLimitError as error:
                raise parameter_past_limit(self.name, error) from None
            except ValueError:
                pass
        if isinstance(items, str) or not isinstance(items, Iterable):
            raise InputError(
                f"The parameter {self.name} must be a list, not {value!r}. "
                f"Repeat --param {self.name}=CODE for each code, or give a JSON list."
            )
        return [self._text(item) for item in items]


@dataclass(frozen=True)
class NamedQuery:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    cypher: str

    def with_filters(self, values: Mapping[str, Any]) -> str:
        """The Cypher, with each commented filter switched on if its parameter has a value."""
        return _FILTER.sub(lambda line: line[0] if values[line[3]] is None else line[1] + line[2], self.cypher)

    def filtered_properties(self, values: Mapping[str, Any]) -> set[str]:
        """The properties that the commented filters test, of those that are switched on."""
        lines = (line for _, line, name in _FILTER.findall(self.cypher) if values[name] is not None)
        return {name for line in lines for name in re.findall(r"\.(\w+) >?= \$", line)}

    @property
    def arguments(self) -> list[Parameter]:
        """The parameters that can be given without their names, in order."""
        kinds = (*NODE_KINDS, "source")
        return [each for each in self.parameters if each.kind in kinds or (each.kind == "text" and not each.optional)]

    def bind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A value of the declared kind for every parameter, with None for an optional one that is left out."""
        names = [parameter.name for parameter in self.parameters]
        if unknown := sorted(set(given) - set(names)):
            takes = ", ".join(names) or "none"
            raise InputError(f"The query {self.name} has no parameter {', '.join(unknown)}. It takes: {takes}.")
        values = {}
        for parameter in self.parameters:
            value = given.get(parameter.name)
            if value is None and not parameter.optional:
                raise InputError(
                    f"The query {self.name} needs the parameter {parameter.name} ({parameter.help}). "
                    f"Add --param {parameter.name}=VALUE, or the value alone after the query's name."
                )
            values[parameter.name] = None if value is None else parameter.convert(value)
        return values


def parameter_past_limit(name: str, error: JsonLimitError) -> InputError:
    return InputError(f"The parameter {name} cannot be used: {error}. Give a flatter value.")


@cache
def query_library() -> Mapping[str, NamedQuery]:
    return {file.stem: _read(file) for file in sorted(CYPHER.glob("*.cypher"))}


def _read(file: Path) -> NamedQuery:
    cypher = file.read_text(encoding="utf-8")
    parameters = tuple(
        Parameter(name, kind, bool(optional), text) for name, kind, optional, text in _DECLARATION.findall(cypher)
    )
    return NamedQuery(file.stem, cypher.splitlines()[0].removeprefix("// "), parameters, cypher)


def look_up(name_or_cypher: str) -> NamedQuery | None:
    """The query of that name, or None for Cypher: no Cypher statement is a single word."""
    name = name_or_cypher.strip()
    if not re.fullmatch(r"[\w./-]*", name):
        return None
    queries = query_library()
    if name not in queries:
        close = get_close_matches(name.lower(), queries, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The queries are: {', '.join(queries)}."
        raise InputError(f"There is no query named {name!r}. {hint} `kgbuild query --list` describes them.")
    return queries[name]
