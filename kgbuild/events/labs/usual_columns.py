"""The columns of results in a table of no known layout."""

from kgbuild.events.sources.first_values import first_values
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table, Wanted

_RANGES = ("ref_range", "reference_range", "normal_range", "norm_range", "range", "reference", "ref", "normal")


def _bounds(*ends: str) -> tuple[str, ...]:
    spellings = (name for end in ends for word in _RANGES for name in (f"{word}_{end}", f"{end}_{word}"))
    return (*spellings, *(f"{end}_{word}" for end in ends for word in ("limit", "bound")), *ends[:2])


USUAL_NAMES = {
    "value": (
        *("numeric_value", "value_as_number", "valuenum", "value_num", "result_num", "result_numeric", "nval_num"),
        *("result_value", "lab_value", "lab_result", "labresult", "test_result", "ord_num_value", "lborres"),
        *("value", "result"),
    ),
    "text": ("text_value", "value_text", "result_text", "labresulttext", "ord_value", "value", "result"),
    "operator": ("operator", "comparator", "result_modifier", "value_operator", "result_operator"),
    "flag": (
        *("abnormal_flag", "abn_flag", "abn_ind", "result_flag", "lab_flag", "value_flag", "valueflag_cd", "lbnrind"),
        *("interpretation", "abnormal", "is_abnormal", "flag"),
    ),
    "low": (*_bounds("low", "lower", "min", "lo"), "lln", "lbornrlo"),
    "high": (*_bounds("high", "upper", "max", "hi"), "uln", "lbornrhi"),
    "range": (*_RANGES[:5], "reference_interval", "ref_interval", "referencerange", "refrange"),
    "unit": ("unit", "units", "valueuom", "result_unit", "value_unit", "units_cd", "uom", "lborresu"),
}


def usual_names(table: Table, settings: ReadSettings) -> Wanted:
    """A `flag` of Y and N may be about anything, such as fasting, and its N would pass for normal."""
    has_flag = settings.lab_values and "flag" in table.header
    if has_flag and {"y", "yes"} & {each.casefold() for each in first_values(table, "flag")}:
        return USUAL_NAMES | {"flag": [name for name in USUAL_NAMES["flag"] if name != "flag"]}
    return USUAL_NAMES
