import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild.vocab import SYSTEMS, standard_form
from kgbuild.vocab.code_systems import ndc_readings


@pytest.mark.parametrize(
    ("system", "typed", "standard"),
    [
        ("ICD9CM", " 008.45 ", "00845"),
        ("ICD9CM", "250.0", "2500"),
        ("ICD9CM", "250.00", "25000"),
        ("ICD9CM", "e888.9", "E8889"),
        ("ICD9CM", "8.45", "8.45"),
        ("ICD9CM", "E85.0", "E85.0"),
        ("ICD9CM", "4280.0", "4280.0"),
        ("ICD10CM", "E850.0", "E850.0"),
        ("ICD10CM", "s06.0x0a", "S060X0A"),
        ("ICD10CM", "I\uff17\uff13.9", "I739"),
        ("ICD10", "I10X", "I10"),
        ("ICD10", "G63.2*", "G632"),
        ("ICD9Proc", "01.01", "0101"),
        ("ICD9Proc", "1.01", "1.01"),
        ("CPT4", "100", "00100"),
        ("CPT4", "12345-25", "12345"),
        ("NDC", "1234-5678-90", "01234567890"),
        ("NDC", "12345-678-90", "12345067890"),
        ("NDC", "12345-*678-90", "12345067890"),
        ("NDC", "12345-6789-1", "12345678901"),
        ("NDC", "123456789.0", "00123456789"),
        ("NDC", "1234567890", "1234567890"),
        ("NDC", "1234-567-8", "1234-567-8"),
        ("NDC", "0", ""),
        ("NDC", "00000-0000-00", ""),
        ("RxNorm", "6809.0", "6809"),
        ("Lab", " na ", "na"),
    ],
)
def test_standard_form(system, typed, standard):
    assert standard_form(system, typed) == standard


@given(st.text("0123456789", min_size=10, max_size=10).filter(lambda digits: int(digits)))
def test_the_readings_of_a_bare_ndc_are_its_three_hyphenations(digits):
    hyphenated = [f"{digits[:a]}-{digits[a:b]}-{digits[b:]}" for a, b in ((4, 8), (5, 8), (5, 9))]
    assert {standard_form("NDC", each) for each in hyphenated} == ndc_readings(digits)


@given(st.from_regex(r"([0-9]{3}|V[0-9]{2}|E[0-9]{3})\.[0-9]{1,2}", fullmatch=True))
def test_a_dot_makes_no_difference_but_a_zero_does(code):
    assert standard_form("ICD9CM", code.lower()) == standard_form("ICD9CM", code.replace(".", ""))
    assert standard_form("ICD9CM", code) != standard_form("ICD9CM", code + "0")


@given(st.sampled_from(SYSTEMS), st.text("0159EVx.-", max_size=13))
def test_a_standard_form_stays_as_it_is(system, code):
    assert standard_form(system, standard_form(system, code)) == standard_form(system, code)
