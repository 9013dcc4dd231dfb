"""The reader of each data model that is made of tables, and which tables in a folder are the model's."""

import re
from collections.abc import Callable, Collection

from kgbuild.events.event_table import SourceTables
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources.column_names import known_code_columns
from kgbuild.events.sources.data_models import DataSet, TableLayout
from kgbuild.events.sources.eicu import eicu_tables
from kgbuild.events.sources.i2b2 import i2b2_tables
from kgbuild.events.sources.medicare import is_of_claims, medicare_tables
from kgbuild.events.sources.meds import meds_tables
from kgbuild.events.sources.mimic import mimic_tables
from kgbuild.events.sources.omop import omop_tables
from kgbuild.events.sources.pcornet import pcornet_tables
from kgbuild.events.sources.synthea import synthea_tables
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table

READERS: dict[str, Callable[[DataSet, ReadSettings, Rollup], SourceTables]] = {
    "OMOP": omop_tables,
    "MIMIC": mimic_tables,
    "MEDS": meds_tables,
    "PCORnet": pcornet_tables,
    "i2b2": i2b2_tables,
    "Synthea": synthea_tables,
    "eICU": eicu_tables,
    "Medicare": medicare_tables,
}
# Their folders have many more tables with a patient and a code. Beside any other model's, such a table is the user's.
WITH_OTHER_EVENTS = ("OMOP", "MIMIC")
_SYNTHEAS_OTHERS = re.compile(
    r"(?i)(allergies|careplans|claims(_transactions)?|devices|encounters|imaging_studies|immunizations|supplies)\b.*"
)


def has_no_other_codes(layout: TableLayout, table: Table) -> bool:
    """A table that someone has joined to another is read as any table is, so that none of its codes is overlooked."""
    if layout.kind in (*WITH_OTHER_EVENTS, "MEDS"):
        return True
    others = set(known_code_columns(table)).difference(layout.columns.get("source", ()))
    return all(map(is_of_claims, others)) if layout.kind == "Medicare" and layout.vocabulary else not others


def is_unused(table: Table, kinds: Collection[str]) -> bool:
    """Whether it is one of these models' other tables, such as that of allergies, and was not named by itself."""
    if table.path.folder is None:
        return False
    is_syntheas = "Synthea" in kinds and _SYNTHEAS_OTHERS.fullmatch(table.path.real.name) is not None
    return is_syntheas or ("eICU" in kinds and "patientunitstayid" in table.header)
