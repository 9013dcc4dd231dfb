"""The arguments of `check`, `count`, `merge`, `infer` and `build`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from kgbuild.settings.checks import several, whole
from kgbuild.settings.count_settings import CountSettings, CountTableSettings, check_min_cell
from kgbuild.settings.database_settings import DatabaseSettings, WithoutPasswords
from kgbuild.settings.infer_settings import InferSettings
from kgbuild.settings.machine_settings import ClusterSettings, MachineSettings, ProgressSettings
from kgbuild.settings.option import Option
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.settings.read_settings import ReadSettings
from kgbuild.support.folders import StrPath

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

EventSources: TypeAlias = "StrPath | pd.DataFrame | Sequence[StrPath | pd.DataFrame]"
CountSource: TypeAlias = "StrPath | pd.DataFrame | ArrayLike | sparray | spmatrix"

FileOption = partial(Option, typed_as=Path, metavar="FILE")
FolderOption = partial(Option, typed_as=Path, metavar="FOLDER")

_Events: TypeAlias = Annotated[
    EventSources,
    Option(
        "The records: an export of a data model, such as OMOP or FHIR; tables of patient, date and code; "
        "or a database's URL, such as postgresql://user@host/name.",
        in_python="Give a path, a URL or a DataFrame, or a list of them.",
        given_as="argument",
        typed_as=list[str],
    ),
]
_CountsOut = Annotated[StrPath, FolderOption("The counts folder to write.")]
_GraphOut = Annotated[StrPath, FolderOption("The graph folder to write.")]
_Dictionary = Annotated[
    StrPath | None,
    FileOption("A table of `code` and `name`. Where the input gives codes as indices, it also needs `index`."),
]


@dataclass(frozen=True)
class CheckArguments(ReadSettings, DatabaseSettings, PatientSettings, CountSettings, ProgressSettings):
    events: _Events
    _: KW_ONLY
    dictionary: _Dictionary = None


@dataclass(frozen=True)
class CountArguments(
    ReadSettings, DatabaseSettings, PatientSettings, CountSettings, MachineSettings, ClusterSettings, ProgressSettings
):
    events: _Events
    out: _CountsOut
    _: KW_ONLY
    dictionary: _Dictionary = None
    min_cell: Annotated[
        int | None,
        Option("Leave out the counts below this, and the folds, before the counts are shared.", check=check_min_cell),
    ] = None


@dataclass(frozen=True)
class MergeArguments(WithoutPasswords, ProgressSettings):
    counts: Annotated[
        Sequence[StrPath],
        Option(
            "Counts folders, or tables of counts, that share no patient.",
            check=several,
            given_as="argument",
            typed_as=list[Path],
        ),
    ]
    out: _CountsOut
    _: KW_ONLY
    min_patients: Annotated[int, Option("Leave out the codes that fewer patients have in the sum.", check=whole(0))] = (
        10
    )
    min_count: Annotated[int, Option("Leave out the codes that have fewer events in the sum.", check=whole(0))] = 1
    folds: Annotated[
        int | None,
        Option(
            "The folds of the sum. It must divide every input's number of folds; 1 keeps only the totals.",
            check=whole(1),
            default_means="the fewest that an input has",
        ),
    ] = None
    dictionaries: Annotated[
        Sequence[StrPath],
        FileOption(
            "For tables that give codes as indices: one dictionary for each table, in their order.",
            check=several,
            flag="--dictionary",
            typed_as=list[Path],
        ),
    ] = ()


@dataclass(frozen=True)
class InferArguments(WithoutPasswords, CountTableSettings, InferSettings, MachineSettings, ProgressSettings):
    counts: Annotated[
        CountSource,
        Option(
            "A counts folder, or a table of counts: a square matrix, or a list of pairs such as code1, code2, count.",
            in_python="A square NumPy array, SciPy sparse matrix or DataFrame will do too, whole or as one triangle.",
            given_as="argument",
            typed_as=Path,
        ),
    ]
    out: _GraphOut
    _: KW_ONLY
    codes: Annotated[
        Sequence[str] | None,
        Option(
            "The code of each row of a matrix in memory, in order. A DataFrame's labels serve without it.",
            given_as="python only",
        ),
    ] = None
    dictionary: _Dictionary = None


@dataclass(frozen=True)
class BuildArguments(
    ReadSettings,
    DatabaseSettings,
    PatientSettings,
    CountSettings,
    InferSettings,
    MachineSettings,
    ClusterSettings,
    ProgressSettings,
):
    events: _Events
    out: _GraphOut
    _: KW_ONLY
    dictionary: _Dictionary = None
    decoys: Annotated[
        int,
        Option(
            "Estimate the share of false edges with this many made-up codes, in a second run. 60 is usual.",
            check=whole(0),
        ),
    ] = 0
