"""The arguments of `simulate`. Their limits depend on the model, so the simulators check those."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar, Literal

from kgbuild.settings.machine_settings import ProgressSettings
from kgbuild.settings.option import Option, Settings
from kgbuild.settings.pipeline_arguments import FolderOption
from kgbuild.support.folders import StrPath

Model = Literal["clinic", "ar1", "sphere", "arma", "null"]


@dataclass(frozen=True, kw_only=True)
class SequenceSettings(Settings):
    HEADING: ClassVar = "The paper's models"

    length: Annotated[int | None, Option("The events in each record.", default_means="1000")] = None
    codes: Annotated[int | None, Option("The number of codes, at most 10,000.", default_means="100")] = None
    rank: Annotated[
        int | None, Option("The length of the true embeddings.", default_means="log(codes)^2 + 1, rounded down")
    ] = None
    signal: Annotated[float | None, Option("The scale of the true embeddings.", default_means="4")] = None
    embeddings: Annotated[
        Literal["blocks", "random"] | None,
        Option(
            "Blocks of related codes, which leave most pairs unrelated, or the paper's random basis.",
            default_means="blocks",
        ),
    ] = None


@dataclass(frozen=True)
class SimulateArguments(SequenceSettings, ProgressSettings):
    out: Annotated[StrPath, FolderOption("The folder to write. Only an earlier simulation is ever replaced.")]
    _: KW_ONLY
    model: Annotated[
        Model,
        Option(
            "`clinic` has dated visits and real codes. `ar1`, `sphere` and `arma` are the paper's model, and `null` "
            "has only unrelated codes."
        ),
    ] = "clinic"
    patients: Annotated[
        int | None,
        Option(
            "The number of patients: at most a million for the clinic, and 100 million events for the others.",
            default_means="10000 for the clinic, else 1000",
        ),
    ] = None
    seed: Annotated[int, Option("The same seed gives the same records, with the same library versions.")] = 0
