"""The profile of some records, and its text."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from kgbuild.events.profile.distinct_patients import EXACT_UP_TO
from kgbuild.events.rollup.coverage import coverage_lines


@dataclass(frozen=True)
class Profile:
    """What some records hold, and what looks wrong in them. `print` shows it as `kgbuild check` does.

    Attributes:
        patients: Those who have an event. Numbers of patients above 262,144 are estimates, good to about 0.2%.
        tables: For each file, or each table that comes in parts: its `name`, `files`, `rows` read, rows `used`,
            `patients`, `first` and `last` day, and what its `columns` were taken for. A day that too few patients
            share is given as its month.
        domains: For each domain: its `name`, `codes`, rows `used`, `patients`, and `first` and `last` day.
        coverage: For each vocabulary, how many rows and codes were mapped, and the commonest that were not.
        notes: What is worth knowing, and usually no fault.
        warnings: What may be wrong. A build goes on.
        errors: What would stop a build.
    """

    patients: int
    tables: list[dict[str, Any]]
    domains: list[dict[str, Any]]
    coverage: dict[str, dict[str, Any]]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        findings = [*(f"Warning: {each}" for each in self.warnings), *(f"Error: {each}" for each in self.errors)]
        return "\n".join([*description(self), "", *(findings or ["Nothing looks wrong."])])


def description(profile: Profile) -> Iterator[str]:
    """All but the warnings and the errors."""
    yield from _table(profile.tables, {"name": "File", "rows": "Rows"})
    yield ""
    yield from _table(profile.domains, {"name": "Domain", "codes": "Codes"})
    if len(profile.domains) > 1:
        yield f"Patients in all: {patients_text(profile.patients)}"
    described: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for table in profile.tables:
        described.setdefault(tuple(table["columns"].items()), []).append(table["name"])
    for columns, names in described.items():
        yield from ["", f"Columns of {', '.join(names)}:", *(f"  {name}: {use}" for name, use in columns)]
    if rest := [*coverage_lines(profile.coverage), *profile.notes]:
        yield from ["", *rest]


def for_a_manifest(profile: Profile) -> dict[str, Any]:
    """Folders are shared, so of dates they keep only years. The manifest has the coverage and warnings already."""
    stored = {name: value for name, value in asdict(profile).items() if name in ("tables", "domains", "notes")}
    for entry in (*stored["tables"], *stored["domains"]):
        entry |= {end: entry[end][:4] for end in ("first", "last") if entry[end] and entry[end][0].isdigit()}
    return stored


def _table(entries: Sequence[dict[str, Any]], opening: dict[str, str]) -> Iterator[str]:
    headings = opening | {"used": "Used", "patients": "Patients"}
    if any(entry["first"] for entry in entries):
        headings |= {"first": "From", "last": "To"}
    rows = [list(headings.values()), *([_cell(key, entry[key]) for key in headings] for entry in entries)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    justify = [str.ljust if key in ("name", "first", "last") else str.rjust for key in headings]
    for row in rows:
        yield "  ".join(fit(cell, width) for fit, cell, width in zip(justify, row, widths, strict=True)).rstrip()


def _cell(key: str, value: str | int | None) -> str:
    if not isinstance(value, int):
        return value or ""
    return patients_text(value) if key == "patients" else f"{value:,}"


def patients_text(number: int) -> str:
    return f"{number:,}" if number <= EXACT_UP_TO else f"about {round(number, -3):,}"
