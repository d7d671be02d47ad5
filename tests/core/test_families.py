"""Every family in the registry, against SciPy and against numerical derivatives."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from smp_core.common.arrays import quietly
from smp_core.families import FAMILIES, jet
from smp_core.families.coxian import Coxian

TIMES = np.geomspace(0.02, 9, 25)
X = np.log(TIMES)
every_family = pytest.mark.parametrize("name", FAMILIES)


def prentice(mu, sigma, Q):
    return stats.gengamma(Q**-2, Q / sigma, scale=np.exp(mu) * (Q * Q) ** (sigma / Q))


class PhaseType:
    """SciPy has no such law, but has its matrix exponential."""

    def __init__(self, *rates):
        self.exits, advances = np.array(rates[::2]), rates[1::2]
        self.generator = np.diag(advances, 1) - np.diag(self.exits + np.append(advances, 0))

    def _in_phases(self, times):
        return expm(self.generator * times[:, None, None])[:, 0]

    def logsf(self, times):
        return np.log(self._in_phases(times).sum(axis=1))

    def logpdf(self, times):
        return np.log(self._in_phases(times) @ self.exits)


# Reported parameters, and the same law in SciPy.
LAWS = {
    "exponential": [((2.0,), stats.expon(scale=2))],
    "weibull": [((k, 2.0), stats.weibull_min(k, scale=2)) for k in (0.4, 1.7)],
    "exp_weibull": [((1.3, 2.0, a), stats.exponweib(a, 1.3, scale=2)) for a in (0.2, 1.0, 40.0)],
    "gamma": [((k, 0.8), stats.gamma(k, scale=0.8)) for k in (0.3, 1.0, 6.0)],
    "gengamma": [((0.5, 1.2, q), prentice(0.5, 1.2, q)) for q in (-2.0, -0.3, 0.3, 2.0)],
    "lognormal": [((0.5, 1.2), stats.lognorm(1.2, scale=np.exp(0.5)))],
    "loglogistic": [((1.6, 2.0), stats.fisk(1.6, scale=2))],
    "gompertz": [((0.3, 0.2), stats.gompertz(0.2 / 0.3, scale=1 / 0.3))],
    "coxian": [(r, PhaseType(*r)) for r in ((1.0, 2.0, 0.3), (0.1, 0.9, 1.0), (0.2, 0.1, 2.0))],
    "spline": [((-0.5, 1.4), stats.weibull_min(1.4, scale=np.exp(0.5 / 1.4)))],
}


def linked(family, values):
    return [
        v if name in family.signed else np.log(v)
        for name, v in zip(family.parameters, values, strict=True)
    ]


@quietly
def terms(name, values, x=X):
    family = FAMILIES[name]
    return family.terms(x, list(family.working(linked(family, values))))


@every_family
def test_the_law_is_the_documented_one(name):
    family = FAMILIES[name]
    for values, law in LAWS[name]:
        log_rate, cumulative = terms(name, values)
        assert -cumulative == pytest.approx(law.logsf(TIMES), rel=1e-8, abs=1e-14)
        assert log_rate - X - cumulative == pytest.approx(law.logpdf(TIMES), rel=1e-8)
        back = quietly(family.reported)(list(family.working(linked(family, values))), 0.0, 0.0)
        assert np.array(back) == pytest.approx(linked(family, values))


@pytest.mark.parametrize(
    "rates",
    [(1, 2, 0.3, 0.5, 0.2), (0.1, 0.9, 0.2, 0.8, 1), (0.1, 0.9, 0.2, 0.801, 0.3), (1, 1, 2, 3, 9)],
)
@quietly
def test_three_phases_equal_the_matrix_exponential_even_at_equal_rates(rates):
    family, law, times = Coxian(3), PhaseType(*rates), np.geomspace(1e-7, 9, 40)
    theta = list(family.working(np.log(rates)))
    log_rate, cumulative = family.terms(np.log(times), theta)
    assert -cumulative == pytest.approx(law.logsf(times), rel=1e-8, abs=1e-14)
    assert log_rate - np.log(times) - cumulative == pytest.approx(law.logpdf(times), abs=1e-8)
    assert np.exp(family.reported(theta, 0.0, 0.0)) == pytest.approx(rates)


@quietly
def variants(name):
    """The family with inner knots or a third phase if it takes them, at each of its starts."""
    families = [FAMILIES[name].adapted(X, 2), *([Coxian(3)] if name == "coxian" else [])]
    return [
        (family, theta + 0.02 * np.cos(np.arange(len(theta))))
        for family in families
        for theta in family.starts(-0.4, -0.2) + family.starts(0.3, 0.4)
    ]


@every_family
@quietly
def test_derivatives_match_numerical_ones(name):
    for family, theta in variants(name):
        # The last variable shifts log time, as an accelerated-time effect does.
        def evaluated(point, family=family):
            *own, shift = jet.variables(list(point))
            return family.terms(X + shift, own)

        point, step = np.append(theta, 0.05), 1e-4
        for index, unit in enumerate(np.eye(len(point)) * step):
            for here, up, down in zip(
                *map(evaluated, (point, point + unit, point - unit)), strict=True
            ):
                gradient, hessian = here.spread()
                numerical = (up.value - down.value) / (2 * step)
                assert gradient[index] == pytest.approx(numerical, rel=2e-5, abs=1e-6)
                numerical = (up.spread()[0] - down.spread()[0]) / (2 * step)
                assert hessian[index] == pytest.approx(numerical, rel=1e-4, abs=1e-5)


@every_family
@quietly
def test_far_tails_are_finite_and_monotone(name):
    x = np.linspace(-600, 600, 4801)
    for family, theta in variants(name):
        log_rate, cumulative = family.terms(x, list(theta))
        assert np.isfinite([log_rate, cumulative]).all()
        assert (cumulative >= 0).all()
        assert (np.diff(cumulative) >= -1e-12 * cumulative[1:]).all()
        assert cumulative[0] < 1e-20
        alone = family.cumulative(x, list(theta))
        assert np.exp(-alone) == pytest.approx(np.exp(-cumulative), rel=1e-9, abs=1e-200)


@every_family
@quietly
def test_reported_parameters_follow_the_time_unit(name):
    family = FAMILIES[name]
    theta = list(family.working(linked(family, LAWS[name][0][0])))
    boost = 0.7 * family.absorbs_ph
    moved = list(family.working(family.reported(theta, 3.0, boost)))
    assert family.terms(X + 3, moved)[1] == pytest.approx(np.exp(boost) * family.terms(X, theta)[1])


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (("gengamma", (0.5, 0.8, 1.0)), ("weibull", (1 / 0.8, np.exp(0.5)))),
        (("gengamma", (0.5, 0.8, 0.0)), ("lognormal", (0.5, 0.8))),
        (("gengamma", (0.5, 0.5, 0.5)), ("gamma", (4.0, np.exp(0.5) / 4))),
        (("exp_weibull", (1.3, 2.0, 1.0)), ("weibull", (1.3, 2.0))),
        (("weibull", (1.0, 2.0)), ("exponential", (2.0,))),
        (("gamma", (1.0, 2.0)), ("exponential", (2.0,))),
        (("gompertz", (0.0, 0.5)), ("exponential", (2.0,))),
    ],
)
def test_special_cases(general, special):
    assert special[0] in FAMILIES[general[0]].special_cases
    assert np.array(terms(*general)) == pytest.approx(
        np.array(terms(*special)), rel=1e-9, abs=1e-12
    )


def test_the_generalised_gamma_is_smooth_through_zero():
    shapes = np.linspace(-0.02, 0.02, 401)
    values = np.array([terms("gengamma", (0.5, 1.2, q)) for q in shapes])
    assert np.abs(np.diff(values, 3, axis=0)).max() < 1e-8


def test_a_negative_gompertz_shape_leaves_a_chance_of_never_leaving():
    assert terms("gompertz", (-0.5, 0.2), np.array([50.0, 500.0]))[1] == pytest.approx(0.4)
