import numpy as np
import pytest

from aerosteer import InputError
from aerosteer.fields import Field, empirical_kernel, fit_kernel
from support import markov_draws

Z = np.arange(0.0, 120)


@pytest.mark.parametrize("length", [3.0, 11.0, 30.0])
def test_the_fit_recovers_a_known_field(length):
    sigma = 0.02 * np.exp(Z / 45)
    fit = fit_kernel(Z, sigma * markov_draws(np.random.default_rng(1), 4000, Z, length))
    assert fit.length == pytest.approx(length, rel=0.04)
    np.testing.assert_allclose(fit.sigma_at(Z), sigma, rtol=0.05)


def test_the_empirical_kernel_is_that_of_the_interpolated_realisations():
    draws = markov_draws(np.random.default_rng(2), 30, Z, 5.0)
    points = np.array([-4, 0, 10.25, 11, 60.9, 500])
    expected = np.cov(np.array([np.interp(points, Z, draw) for draw in draws]).T)
    kernel = empirical_kernel(Z, draws)
    np.testing.assert_allclose(kernel(points), expected, atol=1e-12)
    np.testing.assert_allclose(np.cov(Field(kernel).sample(points, 20_000).T), expected, atol=0.05)


def test_too_little_to_fit():
    with pytest.raises(InputError, match="10 realisations"):
        fit_kernel(Z, np.ones((3, 120)))
    with pytest.raises(InputError, match="all the same"):
        fit_kernel(Z, np.ones((30, 120)))
