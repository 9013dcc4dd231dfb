"""Giving a public function the parameters that a `Settings` class declares."""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar, cast

from kgbuild.settings.option import Declared, Settings, declared_in

Parameters = ParamSpec("Parameters")
Arguments = TypeVar("Arguments", bound=Settings)
Result = TypeVar("Result")


def called_with(
    kind: Callable[Parameters, Arguments],
) -> Callable[[Callable[[Arguments], Result]], Callable[Parameters, Result]]:
    """Callers pass the fields of `kind`, and the function gets them checked, as one object.

    Type checkers, `inspect.signature` and `help` all see one parameter for each field.
    """
    declared = sorted(declared_in(cast(type[Settings], kind)), key=lambda each: each.keyword_only)
    names = [each.name for each in declared]

    def decorate(function: Callable[[Arguments], Result]) -> Callable[Parameters, Result]:
        signature = inspect.signature(function).replace(parameters=[_parameter(each) for each in declared])

        @wraps(function)
        def public(*positional: Parameters.args, **named: Parameters.kwargs) -> Result:
            if unknown := [name for name in named if name not in names]:
                raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(names)}")
            signature.bind(*positional, **named)
            return function(kind(*positional, **named))

        vars(public)["__signature__"] = signature
        # The manual's generator would follow this to the inner function, and list no parameters.
        del vars(public)["__wrapped__"]
        public.__doc__ = _with_arguments(inspect.getdoc(function) or "", declared)
        return public

    return decorate


def _parameter(each: Declared) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY if each.keyword_only else inspect.Parameter.POSITIONAL_OR_KEYWORD
    default = inspect.Parameter.empty if each.required else each.default
    return inspect.Parameter(each.name, kind, default=default, annotation=each.annotation)


def _with_arguments(docstring: str, declared: list[Declared]) -> str:
    description, heading, rest = docstring.partition("\n\nReturns:")
    entries = [textwrap.fill(_entry(each), 110, initial_indent=" " * 4, subsequent_indent=" " * 8) for each in declared]
    return "\n".join([description, "", "Args:", *entries]) + heading + rest


def _entry(each: Declared) -> str:
    option = each.option
    default = f"By default: {option.default_means}." if option.default_means else ""
    return " ".join(filter(None, [f"{each.name}:", option.help, option.in_python, default]))
