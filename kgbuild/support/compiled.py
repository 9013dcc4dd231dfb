"""Compiling loops to machine code, and keeping it on disk until the package's source changes."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, without the interpreter lock, and keep the result on disk for later runs."""
    # Without a cache where nothing can be written, or where a later numba keeps its stamp in another place.
    with suppress(RuntimeError, OSError, AttributeError):
        loop = numba.njit(function, nogil=True, cache=True, error_model="numpy")
        # numba stamps a loop with its own file alone, and would miss a change to what it inlines from another.
        index = loop._cache._cache_file
        index._source_stamp = index._source_stamp, _source_digest()
        return loop
    return numba.njit(function, nogil=True, error_model="numpy")


@cache
def _source_digest() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for file in sorted(package.rglob("*.py")):
        digest.update(file.relative_to(package).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()


def _prefetch(_typing: Any, array: Any, _index: Any) -> tuple[Any, Callable[..., None]]:
    """`prefetch(array, index)`, in compiled code: start bringing an element into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, option = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, option, option, option])
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        # The options say: for reading, into every level of the cache, as data.
        options = [option(0), option(3), option(1)]
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind), [address, *options])

    return numba.void(array, numba.int64), generate


prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
