"""Deciding what to adjust for, and gathering it from the tables of patients and from the events."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from kgbuild.errors import InputError
from kgbuild.events.event_table import EventTable, SourceTables
from kgbuild.events.patient_ids import ZeroPadding
from kgbuild.events.patients.facts import UNKNOWN, Fact, Hashes, numbers_of
from kgbuild.events.patients.patient_table import BIRTH, LISTED, column_called, has_column, open_patients, read_facts
from kgbuild.events.patients.strata import Strata, make_strata
from kgbuild.events.patients.values import AGE, NUMBERED_SEXES, SEX
from kgbuild.events.sources import column_names
from kgbuild.events.sources.meds_codes import BIRTH_CODES, sex_in_code
from kgbuild.events.stream import EventBatch
from kgbuild.privacy.gate import Gate
from kgbuild.settings import ReadSettings
from kgbuild.settings.checks import as_tuple
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.support.arrays import Int32s, first_of_each
from kgbuild.tables import Column, Table
from kgbuild.tables.table import plain_name

log = logging.getLogger(__name__)


class Adjustment:
    """The tables of patients are read at once, so that a fault in them shows before the events are read.

    A column comes from the user's table if that has it, and else from the data set.
    """

    def __init__(
        self, asked: PatientSettings, settings: ReadSettings, found: SourceTables, padding: ZeroPadding
    ) -> None:
        self._asked, self._found = asked, found
        self._facts: defaultdict[str, Fact] = defaultdict(Fact)
        self._columns = list(dict.fromkeys(map(column_called, (SEX, AGE) if asked.adjust is None else asked.adjust)))
        self._matched, self._dated = False, True
        self._own = _own_table(asked.patients, settings, found) if asked.patients is not None else None
        own = [column for column in self._columns if self._own and has_column(self._own, column)]
        rest = [column for column in self._columns if column not in own]
        self._from_events = [each for each in rest if each in (SEX, AGE) and "MEDS" in found.kinds]
        supplied = [(table, [each for each in rest if has_column(table, each)]) for table in found.patients]
        self._check_columns({*own, *self._from_events, *(each for _, columns in supplied for each in columns)}, own)
        self.tables: list[Table] = []
        for table, columns in [*([(self._own, own)] if self._own else []), *supplied]:
            if columns:
                read_facts(table, columns, self._facts, settings, padding)
                self.tables.append(table)
            if table is self._own:
                self._listed = self._facts.pop(LISTED, Fact())
        if self._own is None:
            self._listed = self._facts[LISTED]
        if len(self._columns) > 1 and not set(self._columns) <= {SEX, AGE}:
            # Too many strata are refused now, and not after hours of reading.
            self._strata(self._columns)

    def note_rows(
        self, source: EventTable, columns: Mapping[str, Column], hashes: Hashes, patient: Int32s, day: Int32s
    ) -> None:
        """MEDS gives sex and birth as rows among the events."""
        if not source.describes_patients:
            return
        code = columns["code"]
        if SEX in self._from_events:
            sexes = self._facts[SEX]
            sexes.add(hashes, patient, numbers_of(lambda text: sexes.number(sex_in_code(text)), code))
        if AGE in self._from_events:
            is_birth = code.matches("|".join(BIRTH_CODES))
            self._facts[BIRTH].add(hashes, patient[is_birth], day[is_birth])

    def note_events(self, batch: EventBatch, *, dated: bool) -> None:
        if self._dated and not dated and self._has(BIRTH) and not self._has(AGE):
            raise InputError(
                f"{self._named()} gives births, but the events have no calendar dates, so ages cannot be worked out. "
                "Give it an `age` column, or leave age out of --adjust."
            )
        self._dated = dated
        if not self._matched and len(listed := self._listed.stated().hashes):
            hashes = batch.patient_hashes
            self._matched = bool((listed.take(np.searchsorted(listed, hashes), mode="clip") == hashes).any())

    def conclude(self, warnings: list[str], gate: Gate) -> Strata | None:
        """Once the events are read. What the user asked for and cannot have is an error, and the rest a notice."""
        warnings += [warning for table in self.tables for warning in table.warnings]
        if self.tables and not self._matched:
            problem = (
                f"No patient of the events is in {self._named()}. Check that both have the same identifiers: "
                "007 and 7 differ, so export a column that has lost its leading zeros again as text."
            )
            if self._asked.asks_to_adjust:
                raise InputError(problem)
            warnings.append(f"{problem} Nothing was adjusted for.")
            return None
        columns = [each for each in self._columns if self._has(each) or (each == AGE and self._has(BIRTH))]
        for column in (each for each in self._columns if each not in columns):
            problem = f"{self._named()} gives no `{column}` that can be read."
            if self._asked.adjust or (self._own and not columns):
                raise InputError(f"{problem} Correct its values, or --adjust.")
            if any(has_column(table, column) for table in self.tables):
                warnings.append(f"{problem} It was not adjusted for.")
        if not columns:
            log.info("The records do not give their patients' sex or age, so nothing is adjusted for. See --patients.")
            return None
        warnings += self._doubts()
        for column in (each for each in columns if each not in (SEX, AGE)):
            if patients := self._facts[column].forget_labels(lambda label, sharing: not gate.allows(label, sharing)):
                warnings.append(
                    f"The {column} of {patients:,} patient(s) was taken as missing: too few patients share it for it "
                    "to be written to the counts. Group such values to keep them."
                )
        by_default = "" if self._asked.adjust else " --adjust chooses other columns, or none."
        log.info(f"Adjusting for {' and '.join(columns)}.{by_default}")
        return self._strata(columns)

    def _check_columns(self, available: set[str], own: list[str]) -> None:
        absent = [column for column in self._columns if column not in available]
        if self._own and (absent if self._asked.adjust else not own):
            raise InputError(
                f"{self._own.path} has no {' or '.join(f'`{each}`' for each in absent or self._columns)} column. "
                f"{self._own.listing()}Name the columns to adjust for with --adjust."
            )
        if self._own and not own:
            raise InputError(f"--adjust names no column of {self._own.path}. Add one, or leave out --patients.")
        if absent and self._asked.adjust:
            raise InputError(f"The records do not give `{absent[0]}`. Give --patients a table that has it.")

    def _has(self, fact: str) -> bool:
        return bool(len(self._facts[fact].stated().hashes))

    def _named(self) -> str:
        return self.tables[0].path.name if self.tables else "The MEDS data"

    def _doubts(self) -> Iterator[str]:
        if not set(self._facts[SEX].labels).isdisjoint(NUMBERED_SEXES):
            yield (
                f"{self._named()} gives sex as a number, whose meaning differs between registries, so it was kept as "
                "typed. To merge with other sites, write it as male and female."
            )
        for name, fact in list(self._facts.items()):
            _, least, most = fact.stated()
            if (differing := np.count_nonzero(least != most)) and (name != AGE or not self._uses_births()):
                result = "The youngest was used" if name == AGE else "It was taken as missing"
                yield f"{self._named()}: the rows of {differing:,} patient(s) differ in {name}. {result}."

    def _uses_births(self) -> bool:
        return self._dated and self._has(BIRTH)

    def _strata(self, columns: list[str]) -> Strata:
        hashes = np.sort(np.concatenate([self._facts[name].stated().hashes for name in (*columns, BIRTH)]))
        hashes = hashes[first_of_each(hashes)]

        def values(name: str) -> Int32s:
            known, least, most = self._facts[name].stated()
            aligned = np.full(len(hashes) + 1, UNKNOWN, np.int32)
            # An age rightly grows from row to row.
            aligned[np.searchsorted(hashes, known)] = least if name == AGE else np.where(least == most, least, UNKNOWN)
            return aligned

        categories = {each: (values(each), list(self._facts[each].labels)) for each in columns if each != AGE}
        birth = values(BIRTH) if self._uses_births() else np.full(len(hashes) + 1, UNKNOWN, np.int32)
        return make_strata(columns, hashes, categories, values(AGE), birth)


def adjustment_for(
    asked: PatientSettings, settings: ReadSettings, found: SourceTables, padding: ZeroPadding
) -> Adjustment | None:
    if asked.asks_to_adjust or (asked.adjust is None and found.kinds != ["table"]):
        try:
            return Adjustment(asked, settings, found, padding)
        except InputError as error:
            if asked.asks_to_adjust:
                raise
            raise InputError(f"{error}\nTo do without the patients' sex and age, give --adjust none.") from None
    if asked.patients is not None:
        log.info("With --adjust none, --patients is not read.")
    return None


def _own_table(source: object, settings: ReadSettings, found: SourceTables) -> Table:
    events = found.tables[0].table
    given = [plain_name(name) for name in as_tuple(settings.patient_column)]
    # The events' name for the patient comes first, unless it is one that a table may number its rows with.
    names = list(dict.fromkeys([*given, *({events.names.get("patient", "id")} - {"id"}), *column_names.PATIENTS]))
    table = open_patients(source, names)
    if "patient" in events.positions:
        table.require({"patient": names}, "Call the column of identifiers `patient`.")
        if table.names["patient"] not in given:
            column_names.check_guess(table, "patient")
        return table
    if isinstance(source, str | PathLike):
        is_same = Path(source).resolve() == events.path.real.resolve()
    else:
        is_same = table.header == events.header and table.estimated_rows() == events.estimated_rows()
    if not is_same or len(found.tables) > 1:
        raise InputError(
            f"{events.path} has no patient column, so only its own rows can say who its patients are. "
            "Give it, alone, as both the events and --patients, or give --patient-column."
        )
    return table
