"""One spelling for each sex, age and birth, so that the strata of different sites match."""

import re
import unicodedata
from bisect import bisect_right
from datetime import date

from kgbuild.tables import MISSING

SEX, AGE = "sex", "age"
BAND_STARTS = tuple(range(0, 100, 10))
# By number. Band 0 is for an unknown age.
BAND_LABELS = (None, *(f"{start}-{start + 9}" for start in BAND_STARTS[:-1]), "90+")
# 1 is male in some registries and female in others, so these stay as they are.
NUMBERED_SEXES = ("0", "1", "2")

# With the concepts of OMOP and SNOMED, and PCORnet's codes.
_SPELLINGS = {
    "male": ("m", "male", "man", "boy", "masculine", "8507", "248153007"),
    "female": ("f", "female", "w", "woman", "girl", "feminine", "8532", "248152002"),
    "other": ("o", "x", "other", "intersex", "ambiguous", "non-binary", "nonbinary", "8521", "8570", "a", "ot"),
}
_SEXES = {spelling: sex for sex, spellings in _SPELLINGS.items() for spelling in spellings}
_IN_A_YEAR = {"y(|rs?|ears?|/?o)": 1, "m(|os?|onths?)": 12, "w(|ks?|eeks?)": 52, "d(|ays?)": 365, "h(|rs?|ours?)": 8760}
_AGE = re.compile(
    r"(?P<sign>[<>≥]|>=)? ?(?P<number>[0-9]{1,5}([.,][0-9]+)?(e[+-][0-9]{2})?) ?"
    r"((?P<plus>\+)|(-|\u2013|to) ?(?P<last>[0-9]{1,3}))? ?(?P<unit>[a-z/]*)"
)
# Above this, a number is a mark for "unknown" or is not in years.
_OLDEST = 125
_BIRTH_YEARS = range(1700, 2400)


def category(text: str) -> str | None:
    if re.fullmatch(MISSING, text):
        return None
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFKC", text).casefold().split()))


def sex_of(text: str) -> str | None:
    spelling = category(text)
    return spelling if spelling in NUMBERED_SEXES else _SEXES.get((spelling or "").removeprefix("dem|sex:"))


def band_of(age: str, unit: str = "") -> int | None:
    """Of an age such as `44`, `3 months`, `> 89` or `40-44`. A range must lie within one band."""
    if not (match := _AGE.fullmatch(category(age) or "")):
        return None
    unit = match["unit"] or category(unit) or "years"
    if not (in_a_year := next((each for name, each in _IN_A_YEAR.items() if re.fullmatch(name, unit)), None)):
        return None
    least = most = float(match["number"].replace(",", "."))
    if match["sign"] == "<":
        least, most = 0, most - 0.5
    elif match["sign"] or match["plus"]:
        least, most = least + (match["sign"] == ">"), max(most, _OLDEST * in_a_year)
    elif match["last"]:
        most = int(match["last"])
    first, last = (bisect_right(BAND_STARTS, each / in_a_year) for each in (least, most))
    return first if first == last and least <= _OLDEST * in_a_year else None


def birth_of(year: str, month: str = "", day: str = "") -> int | None:
    """The day, as dates are numbered. What is not given is put in the middle of its year or month."""
    whole_year, whole_month, whole_day = map(_whole, (year, month, day))
    if whole_year is None or whole_year not in _BIRTH_YEARS:
        return None
    try:
        return date(whole_year, whole_month or 0, whole_day or 15).toordinal()
    except ValueError:
        return date(whole_year, 7, 1).toordinal()


def anchored_birth(year: str, age: str) -> int | None:
    """MIMIC-IV gives the age throughout one shifted year, and 91 for all who are over 89."""
    whole_year, whole_age = _whole(year), _whole(age)
    return None if whole_year is None or whole_age is None else birth_of(str(whole_year - whole_age), "1", "1")


def _whole(text: str) -> int | None:
    return int(number) if re.fullmatch("[0-9]{1,4}", number := category(text) or "") else None
