"""The PCORnet Common Data Model, whose rows say their own vocabulary and keep the site's words in `RAW_` columns."""

from functools import partial

from kgbuild.events.event_table import SourceTables
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, vocabulary_named
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.item_names import named, named_drug
from kgbuild.events.sources.model_tables import amended, read_as_plain
from kgbuild.settings import ReadSettings

# No information, unknown and other, which may stand in any column.
_NULLS = ("NI", "UN", "OT")


def pcornet_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    found = SourceTables(patients=data.of("demographic"))
    icd = settings.vocabulary if vocabulary_named(settings.vocabulary or "") in DIAGNOSES else "ICD"
    for layout, table in data.event_layouts():
        column = table.names["source"] + {"condition": f"={icd}", "med_admin": "=RxNorm"}.get(layout.name, "")
        source = read_as_plain(table, layout, [column], settings, rollup)
        if layout.vocabulary in ("RxNorm", "NDC"):
            source = amended(source, ("name",), partial(_drug, rollup))
        elif layout.vocabulary == "LOINC":
            source = amended(source, ("local code", "name"), partial(_lab, rollup))
        found.tables.append(source)
    return found


def _drug(rollup: Rollup, coded: MappedCode, name: str) -> MappedCode:
    return coded if name in _NULLS else named_drug(rollup, coded, name)


def _lab(rollup: Rollup, coded: MappedCode, local_code: str, name: str) -> MappedCode:
    if not coded.codes and not coded.problem and local_code not in _NULLS:
        coded = local if (local := rollup.code("Lab", local_code)).codes else coded
    return coded if name in _NULLS else named(coded, name)
