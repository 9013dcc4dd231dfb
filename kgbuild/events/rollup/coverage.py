"""How much of each source vocabulary was rolled up, and what was not."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.privacy.gate import form_of

_COMMONEST = 5
_LOW_COVERAGE = 0.5
_LOOKS_LIKE_A_CODE = re.compile(r"(?=.*[0-9])[0-9A-Za-z]{1,18}(\.[0-9A-Za-z]{1,4}|-[0-9])?")
_LONG_CODES = ("NDC", "RxNorm", "Lab", "own map")
_LOCAL = ("Lab", "own map")
_LONG_NUMBER = re.compile(r"[0-9]{6}")
_LOST_LEADING_ZEROS = re.compile(r"[0-9]{1,2}(\.[0-9]{1,2})?")


class Coverage:
    def __init__(self, rows: Mapping[MappedCode, int]) -> None:
        self._mapped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._unmapped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._kept: set[str] = set()
        for coded, number in rows.items():
            if coded.vocabulary and number:
                (self._mapped if coded.mapped else self._unmapped)[coded.vocabulary][coded.source] += number
                if coded.codes and not coded.mapped:
                    self._kept.add(coded.vocabulary)
        self.summary = {name: self._summary(name) for name in sorted({*self._mapped, *self._unmapped})}

    def lines(self) -> Iterator[str]:
        for name, each in self.summary.items():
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
            shown[self._shown(name, code)] += rows
        commonest = sorted(shown.items(), key=lambda each: (-each[1], each[0]))[:_COMMONEST]
        return {
            "rows": mapped.total() + unmapped.total(),
            "mapped_rows": mapped.total(),
            "codes": len(mapped.keys() | unmapped.keys()),
            "mapped_codes": len(mapped),
            "unmapped": "kept" if name in self._kept else "left out",
            "commonest_unmapped": [{"code": code, "rows": rows} for code, rows in commonest],
        }

    def _shown(self, name: str, code: str) -> str:
        """Free text can hold anything, and a long number is an identifier unless others like it are codes."""
        has_long_codes = name in self._kept or (name in _LONG_CODES and self._mapped[name])
        is_a_code = _LOOKS_LIKE_A_CODE.fullmatch(code) or (name in _LOCAL and code.isalpha() and len(code) <= 8)
        return (
            code
            if is_a_code and (has_long_codes or not _LONG_NUMBER.search(code))
            else f"of the form {form_of(code[:20])}"
        )


def _share(summary: dict[str, Any]) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * summary['mapped_rows'] // summary['rows'] / 10:g}%"
