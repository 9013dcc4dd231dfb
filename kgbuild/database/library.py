"""The named queries of cypher/. Each file's opening comments describe it and declare its parameters."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from kgbuild.codes import normalise_code
from kgbuild.database.resources import CYPHER
from kgbuild.errors import InputError

_DECLARATION = re.compile(r"^// \$(\w+) \((code|text|count)(, optional)?\): (.+)$", re.MULTILINE)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    optional: bool
    help: str

    def convert(self, value: object) -> str | int:
        if self.kind == "count":
            if not re.fullmatch(r"[0-9]{1,9}", str(value)):
                raise InputError(f"The parameter {self.name} must be a whole number below a billion, not {value!r}.")
            return int(str(value))
        if not isinstance(value, str):
            raise InputError(f"The parameter {self.name} must be text, not {value!r}.")
        return normalise_code(value) if self.kind == "code" else value


@dataclass(frozen=True)
class NamedQuery:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    cypher: str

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
                    f"Add --param {parameter.name}=VALUE."
                )
            values[parameter.name] = None if value is None else parameter.convert(value)
        return values


def named_queries() -> dict[str, NamedQuery]:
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
    queries = named_queries()
    if name not in queries:
        close = get_close_matches(name.lower(), queries, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The queries are: {', '.join(queries)}."
        raise InputError(f"There is no query named {name!r}. {hint} `kgbuild query --list` describes them.")
    return queries[name]
