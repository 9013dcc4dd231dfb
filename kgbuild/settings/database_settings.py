"""Which of a database's tables to read. No manifest records these, since a query can name patients."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Annotated, ClassVar

from kgbuild.errors import InputError
from kgbuild.settings.checks import several
from kgbuild.settings.option import Option, Settings

_NamesOption = partial(Option, check=several, typed_as=list[str], metavar="NAME")
# A URL, even if a path has been made of it, or the settings of a connection.
_MAY_HAVE_A_PASSWORD = re.compile(r"(?is)\w\w:/.*@|(^|[\s;?&])(password|passwd|pwd)\s*=|^[^/\\]{2,}:.+@")
_MAY_BE_URLS = ("events", "queries", "scheduler")


def may_have_a_password(value: object) -> bool:
    if not isinstance(value, str | os.PathLike) or os.path.exists(value):  # noqa: PTH110 - It may be too long.
        return False
    return _MAY_HAVE_A_PASSWORD.search(str(os.fspath(value))) is not None


@dataclass(frozen=True)
class WithoutPasswords(Settings):
    """Errors repeat what was given, so a database's URL in the wrong place is refused before any other check."""

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self) if each.name not in _MAY_BE_URLS):
            value = getattr(self, name)
            if any(map(may_have_a_password, value if isinstance(value, list | tuple) else [value])):
                raise InputError(
                    f"`{name}` looks like a database's URL. Give that only as the records, and its tables by name."
                )
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class DatabaseSettings(WithoutPasswords):
    HEADING: ClassVar = "Databases"

    tables: Annotated[
        str | Sequence[str],
        _NamesOption(
            "A table or view to read, such as `cdm.events`, or a data frame in a file of R. Give as many as you need.",
            default_means="all of them, like the files of a folder",
            flag="--table",
        ),
    ] = ()
    schemas: Annotated[
        str | Sequence[str],
        _NamesOption(
            "A schema whose tables are read like the files of a folder. Give as many as you need.",
            default_means="the database's default one",
            flag="--schema",
        ),
    ] = ()
    queries: Annotated[
        str | Sequence[str],
        _NamesOption(
            "A SELECT whose rows are read as a table, or a file of one that ends in .sql. Give as many as you need.",
            flag="--query",
            metavar="SQL",
        ),
    ] = field(default=(), repr=False)
