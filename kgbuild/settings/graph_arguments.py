"""The arguments of the commands that read a graph: `validate`, `report`, `export`, `load` and `query`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from kgbuild.errors import InputError
from kgbuild.settings.checks import check_seconds, refusal, several, whole
from kgbuild.settings.machine_settings import ProgressSettings
from kgbuild.settings.option import Option, Settings
from kgbuild.settings.pipeline_arguments import FileOption, FolderOption
from kgbuild.settings.read_settings import MapsOption
from kgbuild.support.folders import StrPath

GraphFolder = Annotated[
    StrPath, Option("A graph folder, as `build` or `infer` wrote it.", given_as="argument", typed_as=Path)
]
OntologyMaps = Annotated[
    Sequence[str | Path],
    MapsOption(
        "A table that gives classes or source codes, as `build` takes it. Give as many as you need.",
        default_means="those that `build` was given, and the tables in the cache",
    ),
]
EXACT_TEXT = "In CSV, put no apostrophe before text that starts with =, +, - or @. A spreadsheet may then run it."
_PAIRS = "Known pairs: a table of `code1`, `code2`, `relation` (similar or related) and, if you like, `category`."


@dataclass(frozen=True)
class ValidateArguments(ProgressSettings):
    graph: GraphFolder
    pairs: Annotated[StrPath | None, FileOption(_PAIRS)] = None
    _: KW_ONLY
    ontology: Annotated[
        bool,
        Option(
            "Check the graph and its ontology against each other, and store the results in the graph folder. "
            "This is the default when no pairs or ratings are given."
        ),
    ] = False
    hierarchy: Annotated[
        StrPath | None, FileOption("A table of `child` and `parent`, to check in place of the vocabularies' classes.")
    ] = None
    maps: OntologyMaps = ()
    reviews: Annotated[
        bool, Option("Take the pairs that `kgbuild review` accepted as related pairs, and list the rejected ones.")
    ] = False
    phecode_hierarchy: Annotated[
        bool, Option("Take PheCodes that are the same up to the decimal point as similar pairs.")
    ] = False
    atc_map: Annotated[
        StrPath | None,
        FileOption(
            "A table of `rxcui` and `atc`. Drugs that share an ATC class of level 4 are taken as similar pairs."
        ),
    ] = None
    ratings: Annotated[
        StrPath | None,
        FileOption(
            "A table of `code1`, `code2` and `rating`, higher for more related pairs. Each score gets its Spearman "
            "correlation with the pairs' mean ratings, and a one-sided p-value from 9,999 shuffles."
        ),
    ] = None
    compare: Annotated[
        StrPath | Sequence[StrPath],
        FileOption(
            "Other embeddings to score beside the graph: word2vec text, a table of `code` and numbered columns, or "
            "another graph's `nodes.parquet`. Give as many as you need.",
            check=several,
            typed_as=list[Path],
        ),
    ] = ()
    compare_model: Annotated[
        str | Sequence[str],
        Option(
            "A Hugging Face encoder, by name or folder, that embeds the codes' names. It needs the `text` extra. "
            "A name's vector is the mean of its first 64 tokens or, for SapBERT, the first token.",
            check=several,
            typed_as=list[str],
            metavar="NAME",
        ),
    ] = ()
    negatives: Annotated[
        Literal["uniform", "frequency"],
        Option("Draw the unlisted pairs from the same two domains, or from codes of like frequency within them."),
    ] = "uniform"
    seed: Annotated[int, Option("Fixes the draw of negatives and the shuffles.", check=whole(0, None))] = 0

    @property
    def checks_ontology(self) -> bool:
        has_a_list = (
            self.phecode_hierarchy
            or self.reviews
            or any(each is not None for each in (self.pairs, self.atc_map, self.ratings))
        )
        return self.ontology or self.hierarchy is not None or bool(self.maps) or not has_a_list


@dataclass(frozen=True)
class ReportArguments(Settings):
    graph: GraphFolder
    out: Annotated[
        StrPath | None,
        FileOption("The file to write. Only an earlier report is ever replaced.", default_means="GRAPH/report.html"),
    ] = None
    _: KW_ONLY
    pairs: Annotated[StrPath | None, FileOption(f"{_PAIRS} The report marks them, and has a validation.")] = None
    maps: OntologyMaps = ()
    title: Annotated[str | None, Option("The page's heading.", default_means="the folder's name")] = None
    seed: Annotated[int, Option("Fixes the map and the validation's negatives.", check=whole(0, 2**32 - 1))] = 0


_KGBUILD = "infores:kgbuild"


def _check_infores(name: str, value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch("infores:[a-z][a-z0-9-]*", value):
        raise refusal(name, value, "like infores:my-hospital, in lower-case letters, digits and hyphens")
    return value


@dataclass(frozen=True)
class ExportArguments(ProgressSettings):
    graph: GraphFolder
    out: Annotated[
        StrPath | None,
        FolderOption(
            "The folder to write. Only an earlier export in the same format is replaced.", default_means="GRAPH-FORMAT"
        ),
    ] = None
    _: KW_ONLY
    format: Annotated[
        Literal["csv", "neo4j", "graphml", "word2vec", "parquet", "kgx"],
        Option(
            "The format. `neo4j` is for `neo4j-admin database import`, `parquet` for `kgbuild load`, and `kgx` for "
            "tools that use the Biolink Model."
        ),
    ] = "csv"
    top_k: Annotated[
        int | None,
        Option(
            "Keep an edge only if it is among the first K of either of its codes, observed first and then by z-score.",
            check=whole(1),
            metavar="K",
        ),
    ] = None
    exact_text: Annotated[bool, Option(EXACT_TEXT)] = False
    maps: OntologyMaps = ()
    knowledge_source: Annotated[
        str,
        Option(
            "For `kgx`: who made the graph. The name after `infores:` is also the prefix of local codes.",
            check=_check_infores,
            metavar="infores:NAME",
        ),
    ] = _KGBUILD

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.format != "kgx" and (self.maps or self.knowledge_source != _KGBUILD):
            raise InputError("--map and --knowledge-source are only for KGX. Add --format kgx, or leave them out.")
        if self.top_k is not None and self.format == "word2vec":
            raise InputError("--top-k chooses edges, and word2vec holds none. Leave it out.")


@dataclass(frozen=True, kw_only=True)
class ServerSettings(Settings):
    uri: Annotated[
        str | None,
        Option(
            "The address of your own Neo4j, whose login is in NEO4J_USERNAME and NEO4J_PASSWORD.",
            default_means="NEO4J_URI, or else the managed server",
        ),
    ] = None


@dataclass(frozen=True)
class LoadArguments(ServerSettings, ProgressSettings):
    graph: GraphFolder
    _: KW_ONLY
    pairs: Annotated[StrPath | None, FileOption(f"{_PAIRS} They are loaded as KNOWN relationships.")] = None
    via: Annotated[
        Literal["auto", "online", "offline"],
        Option(
            "Load by transactions (`online`), or by an import and a restart of the managed server (`offline`). "
            "`auto` takes the quicker way. Any load goes online if an import would drop data of yours."
        ),
    ] = "auto"
    ontology: Annotated[
        Literal["all", "classes", "none"],
        Option("Load the codes' classes and the source codes that map to them, only the classes, or neither."),
    ] = "all"
    maps: OntologyMaps = ()


@dataclass(frozen=True, kw_only=True)
class QuerySettings(ServerSettings):
    write: Annotated[bool, Option("Let the query change the database.")] = False
    timeout: Annotated[
        float,
        Option("Stop a query after this many seconds. 0 means no limit.", check=check_seconds, metavar="SECONDS"),
    ] = 120


@dataclass(frozen=True)
class QueryArguments(QuerySettings, ProgressSettings):
    name_or_cypher: Annotated[str, Option("The name of a query of the library, or a Cypher statement.")]
    parameters: Annotated[Mapping[str, Any] | None, Option("The query's parameters, by name.")] = None
