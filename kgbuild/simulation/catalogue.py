"""The conditions and codes of the simulated clinic, read from `catalogue.toml`."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files


@dataclass(frozen=True)
class Condition:
    """`shares` gives, for each code, the share of the condition's patients to whom it applies."""

    name: str
    prevalence: float
    chronic: bool
    visits: float
    shares: dict[str, float]


@dataclass(frozen=True)
class Catalogue:
    """`background` gives the mean count at a visit of each code that belongs to no condition."""

    conditions: tuple[Condition, ...]
    background: dict[str, float]
    names: dict[str, str]


def read_catalogue() -> Catalogue:
    table = tomllib.loads(files("kgbuild.simulation").joinpath("catalogue.toml").read_text(encoding="utf-8"))
    names: dict[str, str] = {}

    def numbers(rows: list[tuple[str, str, float]]) -> dict[str, float]:
        names.update((code, name) for code, name, _ in rows)
        return {code: number for code, _, number in rows}

    conditions = tuple(Condition(shares=numbers(entry.pop("codes")), **entry) for entry in table["conditions"])
    background = numbers(table["background"]["codes"])
    return Catalogue(conditions, background, dict(sorted(names.items())))
