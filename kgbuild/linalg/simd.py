"""What compiled loops need if they are to use vector instructions."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload, register_jitable

from kgbuild.support.compiled import compiled

Function = TypeVar("Function", bound=Callable[..., Any])
# An array or, inside a compiled loop, one single-precision number.
Values = TypeVar("Values", bound=Any)

# Python's numbers would turn a compiled loop's arithmetic into double precision.
ONE = np.float32(1)

_ROOT_OF_HALF_BITS = np.float32(np.sqrt(0.5)).view(np.int32)
_FRACTION_BITS = 23
_LOG_2 = np.float32(np.log(2))
_ATANH_SERIES = tuple(np.float32(2 / power) for power in (1, 3, 5, 7, 9))


def compiled_sum(function: Function) -> Function:
    """`compiled`, for a loop whose sums may be taken in any order."""
    loop: Any = compiled(function)
    loop.targetoptions["fastmath"] = {"reassoc", "contract", "nsz"}
    return loop


def formula(function: Function) -> Function:
    """Stays a function of arrays, and can also be called on single numbers by a compiled loop."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


def log(values: Values) -> Values:
    return np.log(values)


def arcsinh(values: Values) -> Values:
    return np.arcsinh(values)


@overload(log, jit_options={"error_model": "numpy", "forceinline": True})
def _log(values):  # type: ignore[no-untyped-def]
    """The C library's takes one number at a time. This is good to single precision for positive, normal numbers."""

    def by_series(values):  # type: ignore[no-untyped-def]
        # The number is 2^power times a fraction between the roots of 1/2 and 2, whose logarithm is 2 atanh(x).
        bits = np.float32(values).view(np.int32)
        power = np.int32(np.int32(bits - _ROOT_OF_HALF_BITS) >> _FRACTION_BITS)
        fraction = np.int32(bits - (power << _FRACTION_BITS)).view(np.float32)
        x = (fraction - ONE) / (fraction + ONE)
        (a, b, c, d, e), square = _ATANH_SERIES, x * x
        return np.float32(power) * _LOG_2 + x * (a + square * (b + square * (c + square * (d + square * e))))

    return by_series


@overload(arcsinh, jit_options={"error_model": "numpy", "forceinline": True})
def _arcsinh(values):  # type: ignore[no-untyped-def]
    return lambda values: np.copysign(log(abs(values) + np.sqrt(values * values + ONE)), values)
