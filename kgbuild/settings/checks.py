"""Checks of one value. Each takes the name to report, and returns the value in a form that JSON can hold."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral, Real
from os import PathLike
from typing import Any

from kgbuild.errors import InputError

Check = Callable[[str, Any], Any]

_LARGEST_WHOLE = 2**31 - 1
_LONGEST_SECONDS = 1_000_000


def refusal(name: str, value: object, expected: str) -> InputError:
    return InputError(f"{name} must be {expected}, not {value!r}.")


def check_whole(name: str, value: object, least: int, most: int | None = _LARGEST_WHOLE) -> int:
    if not isinstance(value, Integral) or int(value) < least or (most is not None and int(value) > most):
        bounds = f"of {least:,} or more" if most is None else f"from {least:,} to {most:,}"
        raise refusal(name, value, f"a whole number {bounds}")
    return int(value)


def check_between(name: str, value: object, above: float, below: float = math.inf) -> float:
    if not isinstance(value, Real) or not above < float(value) < below:
        raise refusal(name, value, f"a number above {above}" + (f" and below {below}" if below < math.inf else ""))
    return float(value)


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(name, value, f"{', '.join(choices[:-1])} or {choices[-1]}")
    return value


def check_seconds(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= _LONGEST_SECONDS:
        raise refusal(name, value, f"from 0 to {_LONGEST_SECONDS:,} seconds")
    return float(value)


def several(_name: str, value: Any) -> tuple[Any, ...]:
    """For an option that can be repeated. One text or path stands for a list of one."""
    return as_tuple(value)


def as_tuple(value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | PathLike):
        return (value,) if value else ()
    return () if value is None else tuple(value)


def whole(least: int, most: int | None = _LARGEST_WHOLE) -> Check:
    return partial(check_whole, least=least, most=most)


def between(above: float, below: float = math.inf) -> Check:
    return partial(check_between, above=above, below=below)
