"""How each column of a table was understood, in words."""

from kgbuild.events.event_table import EventTable
from kgbuild.privacy.gate import found_name, is_known, typed_name
from kgbuild.tables.table import RESULT

_MOST_UNUSED = 8
_USES = {
    "patient": "the patient",
    "visit": "the admission, which gives the date",
    "concept": "standard concepts",
    "source_concept": "source concepts",
    "drug": "the drug's name, where its code gives no ingredient",
    "version": "each row's ICD version",
    "kind": "each row's vocabulary",
    f"{RESULT}value": "lab results",
    f"{RESULT}text": "lab results as text",
    f"{RESULT}operator": "the results' < or >",
    f"{RESULT}flag": "the results' flags",
    f"{RESULT}low": "the reference range's lower bound",
    f"{RESULT}high": "the reference range's upper bound",
    f"{RESULT}range": "the reference range",
    f"{RESULT}unit": "the results' units",
    "name": "names",
}
_CODES = {
    None: "codes as typed",
    "ICD": "ICD diagnoses, whose shape tells the version",
    "Procedure": "procedures, whose shape tells the vocabulary",
    "DrugName": "names of drugs",
    "prefixed": "codes whose prefix tells the vocabulary",
    "index": "indices in the dictionary",
}
_UNDATED = {"row": "undated: a row's codes occur together", "patient": "undated: a patient's codes occur together"}


def column_uses(source: EventTable) -> dict[str, str]:
    """Columns that are used alike share an entry. The names of those that are not used are any text, so are gated."""
    table, columns = source.table, dict[str, list[str]]()
    for role, position in sorted(table.positions.items(), key=lambda each: each[1]):
        columns.setdefault(_use(source, role), []).append(table.header[position])
    uses = {_listed(names): use for use, names in columns.items()}
    if isinstance(source.timing, str) and source.timing in _UNDATED:
        uses["(no date)"] = _UNDATED[source.timing]
    used = set(table.positions.values())
    if unused := [name for at, name in enumerate(table.header) if name and at not in used]:
        shown = list(filter(is_known, unused))[:_MOST_UNUSED]
        rest = [f"{len(unused) - len(shown):,} other(s)"] * (len(unused) > len(shown))
        uses[", ".join(shown + rest)] = "not used"
    return uses


def _use(source: EventTable, role: str) -> str:
    if role == "date":
        return source.table.readings.get(role, "the date")
    if (use := _USES.get(role)) is not None:
        return use
    codes = next((each for each in source.codes if role in each.roles), None)
    if codes is None:
        return role.replace("_", " ")
    if source.layout and not role.startswith("type "):
        return "source codes" if role.startswith("source") else role
    if role != codes.roles[0]:
        return "each row's vocabulary or ICD version"
    if len(codes.roles) > 1 and codes.vocabulary in (None, "ICD", "Procedure"):
        return "codes of the vocabulary that their row states"
    return _CODES.get(codes.vocabulary, f"{codes.vocabulary} codes")


def _listed(names: list[str]) -> str:
    """A pattern can choose columns that nobody typed."""
    shown = list(map(typed_name if len(names) == 1 else found_name, names))
    return ", ".join(shown) if len(shown) <= 3 else f"{shown[0]} to {shown[-1]} ({len(shown)} columns)"
