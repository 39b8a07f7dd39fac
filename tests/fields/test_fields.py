import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from aerosteer import InputError
from aerosteer._symbolic import Kernel as Compiled
from aerosteer._symbolic import inputs
from aerosteer.fields import (
    AtmosphereKernel,
    Constant,
    Custom,
    Field,
    LocallyPeriodic,
    Matern,
    Periodic,
    SquaredExponential,
)
from aerosteer.fields._samplers import sampler_for

KERNELS = [
    SquaredExponential(2, 0.7),
    Matern(2, 0.7, 0.5),
    Matern(2, 0.7, 1.5),
    Matern(2, 0.7, 2.5),
    Periodic(2, 1.3, 0.8),
    LocallyPeriodic(2, 1.3, 0.8, 2),
    Constant(2),
    SquaredExponential(1, 2) * Matern(1, 1) + 3 * Constant(1),
]
ATMOSPHERE = AtmosphereKernel(2, length=1.1, transition=1.5, growth=2)


@given(st.sampled_from(KERNELS), st.integers(1, 4), st.integers(0, 99))
def test_kernels_are_covariances_in_any_dimension(kernel, dimension, seed):
    matrix = kernel(np.random.default_rng(seed).normal(size=(20, dimension)))
    np.testing.assert_allclose(np.diag(matrix), 4)
    np.testing.assert_allclose(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-10


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_matern_is_the_bessel_form(nu):
    r = np.sqrt(2 * nu) * np.hypot(0.3 / 2, 0.4 / 0.5)
    expected = 9 * 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)
    assert Matern(3, [2, 0.5], nu)([[0, 0]], [[0.3, 0.4]])[0, 0] == pytest.approx(expected)


def test_the_atmosphere_kernel_has_the_papers_figures():
    matrix = AtmosphereKernel(0.148**0.5, 11.1, 120, 20)([50, 61.1, 130])
    assert np.sqrt(np.diag(matrix))[[0, 2]] == pytest.approx([0.0669, 0.3847], abs=1e-4)
    assert matrix[0, 1] == pytest.approx(matrix[0, 0] / np.e)


def test_conditioning_is_the_textbook_formula():
    kernel, random = Matern(1.5, [1, 2]), np.random.default_rng(0)
    sites, points, values = random.normal(size=(5, 2)), random.normal(size=(7, 2)), np.arange(5.0)
    prior = Field(kernel, mean=lambda z: z[0] - z[1])
    gain = kernel(points, sites) @ np.linalg.inv(kernel(sites) + 0.01 * np.eye(5))
    at_once = prior.condition(sites, values, 0.1)
    in_turn = prior.condition(sites[:2], values[:2], 0.1).condition(sites[2:], values[2:], 0.1)
    for field in (at_once, in_turn):
        mean = points @ [1, -1] + gain @ (values - sites @ [1, -1])
        covariance = kernel(points) - gain @ kernel(sites, points)
        np.testing.assert_allclose(field.mean_at(points), mean)
        np.testing.assert_allclose(field.kernel(points), covariance, atol=1e-12)
        np.testing.assert_allclose((field.kernel * 1.0)(points), covariance, atol=1e-12)
    np.testing.assert_allclose(np.cov(at_once.sample(points, 40_000).T), covariance, atol=0.04)


def test_exact_measurements_are_met_by_every_sample():
    field = Field(SquaredExponential(1, 1)).condition([0, 1, 1], [3, 4, 4])
    np.testing.assert_allclose(field.sample([0, 0.5, 1], 5)[:, ::2], [[3, 4]] * 5, atol=1e-6)
    with pytest.raises(InputError, match="contradict"):
        Field(SquaredExponential(1, 1)).condition([1, 1], [3, 4])


@pytest.mark.parametrize(
    ("field", "dimension"),
    [
        *((Field(kernel), 1) for kernel in (*KERNELS, ATMOSPHERE)),
        (Field(Custom(lambda a, b: np.minimum(a + 5, b + 5) * 0.6)), 1),
        (Field(KERNELS[0]).condition([0.2, 1.0], [0, 0], 0.3), 1),
        (Field(KERNELS[3]), 2),
        (Field(KERNELS[0]).condition([[1, 1], [0.5, 0.2]], [0, 0], 0.3), 2),
        (Field(Custom(lambda a, b: 4 * np.cos(a[0] - b[0] + a[1] - b[1]))), 2),
        (Field(SquaredExponential(2, 2.5)), 5),
    ],
)
def test_the_simulators_realisations_have_the_kernels_covariance(field, dimension):
    random, trials = np.random.default_rng(1), 8000
    sampler = sampler_for("f", field, random.uniform(0, 2, (400, dimension)))
    points = random.uniform(0.1, 1.9, (6, dimension))
    draws = sampler.draw(random, np.arange(trials))
    value = Compiled([sampler.value(inputs("x", dimension), 0)])
    samples = np.array([value(np.tile(z[:, None], trials), draws=draws)[0] for z in points])
    np.testing.assert_allclose(np.cov(samples), field.kernel(points), atol=0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SquaredExponential(1, 0), "length must be positive"),
        (lambda: Matern(1, 1, 2), "nu must be"),
        (lambda: Matern(1, [1, 2, 3])([[0, 0]]), "must have shape"),
        (lambda: Field(lambda a, b: 1), "Custom"),
        (lambda: Field(Custom(lambda a, b: abs(a - b))).sample([0, 1, 2]), "semi-definite"),
    ],
)
def test_bad_fields(make, message):
    with pytest.raises(InputError, match=message):
        make()
