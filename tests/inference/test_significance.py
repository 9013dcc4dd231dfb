import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from kgbuild.inference.multiple_testing import benjamini_yekutieli, harmonic_sum
from kgbuild.inference.p_values import NullDistribution

P_VALUES = st.lists(st.floats(1e-12, 1) | st.sampled_from([1e-4, 0.003]), min_size=1, max_size=60).map(np.array)


@given(P_VALUES)
def test_q_values_equal_scipys(p):
    np.testing.assert_allclose(
        np.exp(benjamini_yekutieli(np.log(p), len(p))), stats.false_discovery_control(p, method="by"), rtol=1e-10
    )


@given(P_VALUES, st.sampled_from([0.01, 0.05, 0.4]))
def test_the_small_p_values_are_enough_for_the_edges(p, level):
    whole = stats.false_discovery_control(p, method="by")
    small = p <= level / harmonic_sum(len(p))
    partial = np.exp(benjamini_yekutieli(np.log(p[small]), len(p)))
    level *= 1 - 1e-9
    np.testing.assert_allclose(partial[partial <= level], whole[whole <= level], rtol=1e-10)


@pytest.mark.parametrize(("alternative", "tails"), [("greater", 1), ("two-sided", 2)])
def test_a_p_value_far_below_the_smallest_double_has_a_finite_logarithm(alternative, tails):
    z = 1000.0
    mills_ratio = -(z**2) / 2 - np.log(z * np.sqrt(2 * np.pi) / tails)
    assert NullDistribution(alternative).log_p(np.array([z]))[0] == pytest.approx(mills_ratio, abs=1e-5)


@pytest.mark.parametrize("freedom", [1, 9, 99, 5000])
def test_the_t_tail_equals_scipys_and_goes_on_where_that_underflows(freedom):
    null = NullDistribution("greater", freedom)
    z = np.array([-3.0, 0.0, 2.5, 30.0])
    np.testing.assert_allclose(null.log_p(z), stats.t.logsf(z, freedom), rtol=1e-9)

    far = 1e5
    log_density = stats.t(freedom).logpdf
    relative_tail, _ = integrate.quad(lambda u: far * np.exp(log_density(far / u) - log_density(far)) / u**2, 0, 1)
    assert null.log_p(np.array([far]))[0] == pytest.approx(log_density(far) + np.log(relative_tail), abs=1e-4)
