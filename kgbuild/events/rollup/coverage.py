"""How much of each source vocabulary was rolled up, and what was not."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.privacy.gate import Gate, is_known

_COMMONEST = 5
_LOW_COVERAGE = 0.5
_LOST_LEADING_ZEROS = re.compile(r"[0-9]{1,2}(\.[0-9]{1,2})?")


class Coverage:
    """`summary` is for the manifest, so each code and each vocabulary's name in it has passed the gate."""

    def __init__(self, rows: Mapping[MappedCode, int], patients: Mapping[MappedCode, int], gate: Gate) -> None:
        self._gate = gate
        self._mapped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._unmapped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._kept: set[str] = set()
        # At least so many patients have each source code, and each vocabulary.
        self._patients: Counter[str] = Counter()
        # Each code of a cell that lists several counts as a row.
        parts = [(coded, cell) for cell in rows for coded in cell.parts or (cell,)]
        for coded, cell in parts:
            for text in (coded.source, coded.vocabulary):
                self._patients[text] = max(self._patients[text], patients[cell])
        shown = cache(self._shown_vocabulary)
        for coded, cell in parts:
            if coded.vocabulary and (number := rows[cell]):
                name = shown(coded.vocabulary)
                (self._mapped if coded.mapped else self._unmapped)[name][coded.source] += number
                if coded.codes and not coded.mapped:
                    self._kept.add(name)
        self.summary = {name: self._summary(name) for name in sorted({*self._mapped, *self._unmapped})}

    def warnings(self, missing_tables: Mapping[str, str]) -> Iterator[str]:
        for name, each in self.summary.items():
            if name in missing_tables:
                fate = "kept as they are" if each["unmapped"] == "kept" else "left out"
                yield f"There is no table for {name}, so its rows were {fate}. {missing_tables[name]}"
            elif each["unmapped"] != "kept" and each["mapped_rows"] < _LOW_COVERAGE * each["rows"]:
                yield (
                    f"Only {_share(each)} of the {name} rows were mapped, and the rest left out. Check that the codes "
                    "are what they were taken for (--vocabulary), give a fuller --map, or use --unmapped keep."
                )
        if any(_LOST_LEADING_ZEROS.fullmatch(code) for name in ("ICD", "ICD9CM") for code in self._unmapped[name]):
            yield (
                "Some diagnosis codes are too short for ICD-9, as when a spreadsheet turns 008.45 into 8.45. If one "
                "did, it also turned 250.00 into 250, which has another PheCode: export the codes again as text."
            )

    def _summary(self, name: str) -> dict[str, Any]:
        mapped, unmapped = self._mapped[name], self._unmapped[name]
        shown: Counter[str] = Counter()
        for code, rows in unmapped.items():
            shown[self._gate.shown(code, self._patients[code])] += rows
        # Codes that can be shown say more than forms, however many rare codes a form stands for.
        commonest = sorted(shown.items(), key=lambda each: (-each[1], each[0]))
        forms = [each for each in commonest if each[0] not in unmapped]
        commonest = [each for each in commonest if each[0] in unmapped][: _COMMONEST - bool(forms)] + forms
        return {
            "rows": mapped.total() + unmapped.total(),
            "mapped_rows": mapped.total(),
            "codes": len(mapped.keys() | unmapped.keys()),
            "mapped_codes": len(mapped),
            "unmapped": "kept" if name in self._kept else "left out",
            "commonest_unmapped": [{"code": code, "rows": rows} for code, rows in commonest[:_COMMONEST]],
        }

    def _shown_vocabulary(self, name: str) -> str:
        """A column of the records can name it."""
        return name if is_known(name) else self._gate.shown(name, self._patients[name])


def coverage_lines(summary: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    for name, each in summary.items():
        if not each["mapped_rows"] and each["unmapped"] == "kept":
            yield f"{name}: mapped none of {each['rows']:,} rows; kept their {each['codes']:,} codes as they are."
            continue
        line = (
            f"{name}: mapped {_share(each)} of {each['rows']:,} rows "
            f"({each['mapped_codes']:,} of {each['codes']:,} codes)."
        )
        if commonest := ", ".join(f"{one['code']} ({one['rows']:,})" for one in each["commonest_unmapped"]):
            fate = "Kept as they are" if each["unmapped"] == "kept" else "Left out"
            line += f" {fate}, commonest first: {commonest}."
        yield line


def _share(summary: Mapping[str, Any]) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * summary['mapped_rows'] // summary['rows'] / 10:g}%"
