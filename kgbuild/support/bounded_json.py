"""Reading JSON within limits, so that neither the parser nor what walks its result runs out of stack or memory."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

MOST_LEVELS = 64
_MOST_BYTES = 64 << 20
_MOST_VALUES = 2_000_000
_TOO_DEEP = f"it is nested over {MOST_LEVELS} levels deep, which is the limit"


class JsonLimitError(ValueError):
    """Its text says which limit, and quotes nothing."""


def read_json(file: Path) -> Any:
    with file.open("rb") as stream:
        data = stream.read(min(file.stat().st_size, _MOST_BYTES) + 1)
    if len(data) > _MOST_BYTES:
        raise JsonLimitError(f"it is over {_MOST_BYTES >> 20} MB, which is the limit")
    if sum(map(data.count, b",[{")) > _MOST_VALUES:
        raise JsonLimitError(f"it has over {_MOST_VALUES:,} values, which is the limit")
    return parse_json(data)


def parse_json(text: str | bytes, parse_constant: Callable[[str], Any] | None = None) -> Any:
    try:
        value = json.loads(text, parse_constant=parse_constant)
    except RecursionError:
        raise JsonLimitError(_TOO_DEEP) from None
    check_nesting(value)
    return value


def check_nesting(value: object) -> None:
    level = [value]
    for _ in range(MOST_LEVELS + 1):
        # By identity, or a Python list that holds itself twice would double at each level.
        containers = {id(each): each for each in level if isinstance(each, list | tuple | dict)}
        if not containers:
            return
        level = [
            item for each in containers.values() for item in (each.values() if isinstance(each, Mapping) else each)
        ]
    raise JsonLimitError(_TOO_DEEP)
