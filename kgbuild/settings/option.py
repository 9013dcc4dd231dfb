"""How an option is declared: a field of a `Settings` class, annotated with an `Option`."""

import inspect
from collections.abc import Iterator
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin

from kgbuild.settings.checks import Check, check_choice

Part = TypeVar("Part", bound="Settings")


@dataclass(frozen=True)
class Option:
    """`help` serves both `--help` and the Python docstring, which also gets `in_python`."""

    help: str
    _: KW_ONLY
    in_python: str = ""
    # A field whose type is a Literal needs none.
    check: Check | None = None
    # What leaving the option out does, where its default does not show that.
    default_means: str | None = None
    # Counts that differ in a setting cannot be merged unless this says so, which makes forgetting it safe.
    may_differ_in_merge: bool = False
    given_as: Literal["flag", "argument", "python only"] = "flag"
    # These three are for the command line, where it differs from Python.
    flag: str | None = None
    typed_as: object = None
    metavar: str | None = None


@dataclass(frozen=True)
class Declared:
    """An option with all that its field says. `default` is `dataclasses.MISSING` if it is required."""

    name: str
    annotation: Any
    default: Any
    keyword_only: bool
    option: Option
    heading: str | None

    @property
    def flag(self) -> str:
        return self.option.flag or "--" + self.name.replace("_", "-")

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def choices(self) -> list[str]:
        kinds = [self.annotation, *get_args(self.annotation)]
        return [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]

    def checked(self, value: object) -> object:
        if value is None and self.default is None:
            return None
        if self.option.check:
            return self.option.check(self.flag, value)
        return check_choice(self.flag, value, self.choices) if self.choices else value


@dataclass(frozen=True)
class Settings:
    """Checks its fields when it is made, so a wrong option is refused before any work starts."""

    # Where `--help` lists the fields that the class itself declares.
    HEADING: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        for each in declared_in(type(self)):
            object.__setattr__(self, each.name, each.checked(getattr(self, each.name)))

    def part(self, kind: type[Part]) -> Part:
        """The fields of one base class alone: what a stage is given, and what its manifest records."""
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)})


def declared_in(kind: type[Settings]) -> Iterator[Declared]:
    """The class's own options, then those of its bases in the order listed."""
    by_name = {field.name: field for field in fields(kind)}
    for owner in kind.__mro__:
        for name in inspect.get_annotations(owner):
            if field := by_name.pop(name, None):
                annotation, option = get_args(field.type)
                yield Declared(
                    name, annotation, field.default, field.kw_only is True, option, vars(owner).get("HEADING")
                )
