"""The arguments of `features` and `patient_codes`, which prepare the input of a model."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal

from kgbuild.codes import DOMAINS
from kgbuild.settings.checks import check_choice, refusal, whole
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.settings.graph_arguments import GraphFolder, OntologyMaps
from kgbuild.settings.machine_settings import ProgressSettings
from kgbuild.settings.option import Option, Settings
from kgbuild.settings.pipeline_arguments import EventSources
from kgbuild.settings.read_settings import ReadSettings
from kgbuild.support.folders import StrPath


def _check_domain(name: str, value: object) -> str:
    spelt = {domain.casefold(): domain for domain in DOMAINS}
    return check_choice(name, spelt.get(str(value).casefold(), value), DOMAINS)


def _check_direct(_name: str, value: object) -> bool:
    if value not in (True, False):
        raise refusal("direct", value, "True, False or None")
    return bool(value)


@dataclass(frozen=True)
class FeaturesArguments(Settings):
    graph: GraphFolder
    code: Annotated[str, Option("The target: a code, a name, or a source code such as E11.9.", given_as="argument")]
    _: KW_ONLY
    domain: Annotated[
        str | None, Option("Only features in PheCode, RxNorm, CCS, Lab or Other.", check=_check_domain, metavar="NAME")
    ] = None
    evidence: Annotated[Literal["observed", "inferred"] | None, Option("Only edges with this evidence.")] = None
    direct: Annotated[
        bool | None,
        Option(
            "Only direct edges, or only the others.",
            in_python="True gives the first, and False the second.",
            check=_check_direct,
            flag="--direct/--indirect",
        ),
    ] = None
    min_patients: Annotated[
        int | None, Option("Only features that at least this many patients have.", check=whole(0), metavar="N")
    ] = None
    drop_leaks: Annotated[bool, Option("Leave out the codes that give the target away, instead of marking them.")] = (
        False
    )
    order: Annotated[
        Literal["cosine", "z_score"],
        Option("Put first the codes most like the target, or those with the most evidence, which are commoner."),
    ] = "cosine"
    limit: Annotated[int | None, Option("The most rows to give.", check=whole(1), metavar="N")] = None
    maps: OntologyMaps = ()


@dataclass(frozen=True)
class PatientCodesArguments(ReadSettings, DatabaseSettings, ProgressSettings):
    events: Annotated[EventSources, Option("The records, in any form that `build` takes.")]
    patients: Annotated[Collection[Any], Option("The identifier of each row that you want, as the records have it.")]
    _: KW_ONLY
    before: Annotated[
        Any,
        Option(
            "Keep only the events of earlier days. Give one date, or one for each patient in the same order. "
            "For records with day offsets, give numbers."
        ),
    ] = None
    dictionary: Annotated[
        StrPath | None, Option("A table of `code`, `name` and `index`, if the records give codes as indices.")
    ] = None
