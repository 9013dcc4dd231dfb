"""Medicare's claims as CMS gives them out: DE-SynPUF, the research identifiable files and the limited data sets."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa

from kgbuild.events.dates import NO_DATE, DayReader
from kgbuild.events.event_table import EventTable, SourceTables
from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources.data_models import DataSet, TableLayout, table_layouts
from kgbuild.events.sources.derived_table import Derived, DerivedTable, each_value, is_missing, view_of
from kgbuild.events.sources.first_values import first_values
from kgbuild.events.sources.model_tables import amended, read_as_plain
from kgbuild.settings import ReadSettings
from kgbuild.tables import Column, Table

# Not the admitting diagnosis or the reason for a visit, which are only suspected, nor a line's NDC, which is its
# HCPCS again. Each has the vocabulary that its name alone would not give.
_CODE_COLUMNS = {
    r"prncpal_dgns_cd|icd9?_(dgns|prcdr)_cd_?[0-9]+|hcpcs_cd(_?[0-9]+)?|prod_srvc_id": "",
    r"line_icd9_dgns_cd(_[0-9]+)?": "=ICD9CM",
    r"line_icd_dgns_cd|fst_dgns_e_cd|icd_dgns_e_cd[0-9]+": "=ICD",
}
_FIRST_DAY_OF_ICD10 = date(2015, 10, 1).toordinal()
_ERA = "date that tells the ICD version"
_SEXES = {"1": "male", "2": "female", "0": ""}
_SUPERSEDED = MappedCode((), skipped="not_the_final_claim")
_FEW = 0.02


def medicare_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    beneficiaries = next(each for each in table_layouts()[data.kind] if each.name == "beneficiary")
    # Some releases repeat sex and birth on each claim.
    on_claims = [view_of(each, beneficiaries.columns) for each in data.of("claims")]
    patients = data.of("beneficiary") or [each for each in on_claims if "sex" in each.positions]
    sex = Derived(("sex",), each_value(_sex))
    found = SourceTables(patients=[DerivedTable(table, {"sex": sex}) for table in patients])
    for layout, table in data.event_layouts():
        source = _events(table, layout, settings, rollup)
        found.tables.append(amended(source, ("status",), _if_final) if "status" in table.positions else source)
    return found


def _sex(text: str) -> str:
    return _SEXES.get(re.sub(r"[.,]0+$", "", text), text)


def is_of_claims(name: str) -> bool:
    return any(re.fullmatch(pattern, name) for pattern in _CODE_COLUMNS)


def _events(table: Table, layout: TableLayout, settings: ReadSettings, rollup: Rollup) -> EventTable:
    names = [name for name in table.header if is_of_claims(name)]
    if mixed := [name for name in names if name.startswith("icd9_prcdr_cd_") and _has_diagnoses(table, name)]:
        table.warn(
            f"{table.path.name}: did not read {', '.join(mixed)}, which hold diagnoses among their procedures, as "
            "DE-SynPUF's do. The two cannot be told apart."
        )
    columns = [
        name + vocabulary
        for name in names
        for pattern, vocabulary in _CODE_COLUMNS.items()
        if re.fullmatch(pattern, name) and (name not in mixed or mixed == names)
    ]
    source = read_as_plain(table, layout, columns, settings, rollup)
    return (
        _with_era(source, table, settings, rollup) if any(each.vocabulary == "ICD" for each in source.codes) else source
    )


def _has_diagnoses(table: Table, name: str) -> bool:
    codes = {code: rows for code, rows in first_values(table, name).items() if not is_missing(code)}
    diagnoses = (rows for code, rows in codes.items() if has_shape("ICD9CM", code) and not has_shape("ICD9Proc", code))
    return sum(diagnoses) > _FEW * sum(codes.values())


def _with_era(source: EventTable, table: Table, settings: ReadSettings, rollup: Rollup) -> EventTable:
    """Newer files give no ICD version, since Medicare went over to ICD-10 on one day, by the claim's last day."""
    last_day = ("clm_thru_dt", "thru_dt", table.names["date"])
    table.include({_ERA: last_day})
    dates = DayReader(view_of(table, {"date": last_day}), settings, offsets_allowed=False)

    def era(column: Column) -> Column:
        days = dates.read(column)
        values = pa.concat_arrays([pa.array(["ICD9CM", "ICD10CM"], pa.large_string()), column.values])
        index = np.where(days > NO_DATE, days >= _FIRST_DAY_OF_ICD10, 2 + column.index)
        return Column(values, index.astype(np.int32)).compacted()

    @cache
    def by_era(coder: Callable[..., MappedCode]) -> Callable[..., MappedCode]:
        def code(text: str, *stated: str) -> MappedCode:
            *versions, era = stated
            if era in ("ICD9CM", "ICD10CM") and all(map(is_missing, versions)) and len(possible_versions(text)) > 1:
                return rollup.code(era, text)
            return coder(text, *versions)

        return code

    codes = [
        replace(each, roles=(*each.roles, _ERA), coder=by_era(each.coder)) if each.vocabulary == "ICD" else each
        for each in source.codes
    ]
    return replace(source, table=DerivedTable(source.table, {_ERA: Derived((_ERA,), era)}), codes=codes)


def _if_final(coded: MappedCode, action: str) -> MappedCode:
    return _SUPERSEDED if action.upper() == "N" and coded.skipped != "no_code" else coded
