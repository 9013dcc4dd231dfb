"""A table, and how to get events from it. Every kind of source is described in these terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.events.dates import NO_DATE
from kgbuild.events.labs.result_columns import ResultColumns
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.settings.read_settings import Encounter
from kgbuild.tables import Column, Table


@dataclass(frozen=True)
class CodeColumns:
    """The roles that together hold a row's code, such as the code and its version, and the function of their texts."""

    roles: tuple[str, ...]
    coder: Callable[..., MappedCode]
    # What the column was taken to hold, if anything says. A row may still say otherwise.
    vocabulary: str | None = None
    # With --lab-values, the columns that hold these codes' results.
    results: ResultColumns | None = None


@dataclass(frozen=True)
class Visits:
    """The day of each visit, for tables that name a visit instead of a date."""

    keys: pa.Array
    days: NDArray[np.int32]

    def days_of(self, visit: Column) -> NDArray[np.int32]:
        places = pc.fill_null(pc.index_in(visit.values, self.keys), len(self.keys)).to_numpy()
        return np.append(self.days, np.int32(NO_DATE))[places][visit.index]


@dataclass(frozen=True)
class EventTable:
    """The table's roles are `patient`, `date` or `visit`, and those of the codes. In a `day` column, offsets are fine.

    Where each row is an encounter there need be no patient.
    """

    table: Table
    codes: list[CodeColumns]
    timing: Literal["date", "day"] | Encounter | Visits
    # Whether rows of its `code` role give sex and birth, as in MEDS.
    describes_patients: bool = False
    # kgbuild's own name for a table of a known data model, such as condition_occurrence.
    layout: str | None = None


@dataclass
class SourceTables:
    """The event tables of a source, the tables that explain them, and what a user should know."""

    tables: list[EventTable] = field(default_factory=list)
    lookups: list[Table] = field(default_factory=list)
    patients: list[Table] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
