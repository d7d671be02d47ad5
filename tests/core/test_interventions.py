"""Hazard ratios and floors against closed forms, and quantities as functions of a draw."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, linalg

import smp_core
from smp_core.errors import ModelError
from smp_core.prediction.batch import occupancy_of_each
from smp_core.prediction.forecast import Forecast
from smp_core.prediction.methods import Method
from smp_core.prediction.solvers import Group
from smp_core.prediction.uncertainty import Draws
from smp_core.process.interventions import HazardFloor, HazardRatio
from smp_core.process.renewal import OCCUPANCY, TIME_IN_STATE
from smp_core.study.truth import read_truth
from tests.core.cases import HEART_PAIRS, heart, model

TIMES = np.array([0.3, 1.0, 1.5, 2.5, 6.0])
RATES = {"ab": 1.0, "ba": 0.5, "ac": 0.1, "bc": 0.3}
SHAPES = {"ab": (1.5, 1.0), "ac": (0.8, 3.0), "bc": (2.0, 1.5)}  # Weibull's shape and scale
CHANCES = {"ab": 0.7, "ac": 0.3, "bc": 1.0}
STARTS, LEAST = np.array([0.0, 0.7, 2.0]), np.array([0.05, 0.25, 0.9])


def group(approach, laws, *interventions, elapsed=0.0):
    transitions = [{"from": i, "to": j, **law} for (i, j), law in laws.items()]
    process = read_truth({"approach": approach, "transitions": transitions}, {}).process
    return Group(process, "a", elapsed, {}, np.ones(1), 0, interventions=interventions)


def markov(approach):
    """One Markov chain, as either approach writes it."""
    laws = {}
    for pair, rate in RATES.items():
        total = sum(r for other, r in RATES.items() if other[0] == pair[0])
        own = {"p": rate / total} if approach == "sojourn" else {}
        scale = 1 / (total if own else rate)
        laws[pair] = {"family": "exponential", "parameters": {"scale": scale}, **own}
    return laws


def weibulls(approach):
    return {
        pair: {"family": "weibull", "parameters": {"shape": shape, "scale": scale}}
        | ({"p": CHANCES[pair]} if approach == "sojourn" else {})
        for pair, (shape, scale) in SHAPES.items()
    }


def least(t):
    return LEAST[np.searchsorted(STARTS, t, side="right") - 1]


def piecewise(rates_at, end):
    """Occupancy and time in each state, as a product of matrix exponentials."""
    edges = np.union1d([t for t in (*STARTS, 1.2) if t < end], end)
    found = np.eye(6)[0]
    for begins, length in zip(edges, np.diff(edges), strict=False):
        matrix = np.zeros((6, 6))
        for pair, rate in rates_at(begins).items():
            i, j = map("abc".index, pair)
            matrix[i, [i, j]] += [-rate, rate]
        matrix[:3, 3:] = np.eye(3)
        found = found @ linalg.expm(matrix * length)
    return found


CHANGED_CHAINS = {
    "a ratio": ([HazardRatio("b", "c", 2.5)], lambda t: {"bc": 0.75}),
    "a ratio of zero": ([HazardRatio("a", "b", 0.0)], lambda t: {"ab": 0.0}),
    "two ratios, of which one ends": (
        [HazardRatio("a", "b", 0.5), HazardRatio("a", "b", 0.4, until=1.2)],
        lambda t: {"ab": 0.2 if t < 1.2 else 0.5},
    ),
    "a floor under a ratio": (
        [HazardRatio("b", "c", 0.5), *(HazardFloor(i, "c", STARTS, LEAST) for i in "ab")],
        lambda t: {"ac": max(0.1, least(t)), "bc": max(0.15, least(t))},
    ),
    "a ratio of a floor": (
        [HazardFloor("b", "c", STARTS, LEAST), HazardRatio("b", "c", 0.5)],
        lambda t: {"bc": max(0.3, least(t)) / 2},
    ),
}


@pytest.mark.parametrize("approach", ["intensity", "sojourn"])
@pytest.mark.parametrize("case", CHANGED_CHAINS)
def test_a_changed_markov_chain_gives_products_of_matrix_exponentials(approach, case):
    interventions, changed = CHANGED_CHAINS[case]
    chain = group(approach, markov(approach), *interventions, elapsed=0.4)
    exact = np.array([piecewise(lambda t: RATES | changed(t), end) for end in TIMES]).T
    curves, _ = chain.estimate(TIMES)
    assert curves[OCCUPANCY] == pytest.approx(exact[:3], abs=3e-4)
    assert curves[TIME_IN_STATE] == pytest.approx(exact[3:], abs=1e-3)
    assert occupancy_of_each(chain, TIMES)[0][0] == pytest.approx(exact[:3], abs=1.5e-3)


def intensity(approach, pair, t):
    """α̃ of the Weibull models."""
    shape, scale = SHAPES[pair]
    hazard = shape / scale * (t / scale) ** (shape - 1)
    if approach == "intensity":
        return hazard
    waiting = {p: CHANCES[p] * np.exp(-((t / s) ** k)) for p, (k, s) in SHAPES.items()}
    return hazard * waiting[pair] / sum(w for p, w in waiting.items() if p[0] == pair[0])


@pytest.mark.parametrize("approach", ["intensity", "sojourn"])
def test_a_ratio_that_ends_and_a_life_table_on_weibull_stays_give_the_integrals(approach):
    spent, end = 0.4, 2.5
    changes = HazardRatio("a", "b", 0.4, 1.2), *(HazardFloor(i, "c", STARTS, LEAST) for i in "ab")
    changed = group(approach, weibulls(approach), *changes, elapsed=spent)
    edges = np.linspace(0, 10, 10_001)
    t, step = edges[:-1] + edges[1] / 2, edges[1]
    to_b = intensity(approach, "ab", spent + t) * np.where(t < 1.2, 0.4, 1)
    total = to_b + np.maximum(intensity(approach, "ac", spent + t), least(t))
    staying = np.exp(-step * np.cumsum(total))
    entering = -np.diff(staying, prepend=1) * to_b / total

    def still_in_b(entered):
        since = (np.arange(500) + 0.5) / 500 * (end - entered)
        rates = np.maximum(intensity(approach, "bc", since), least(entered + since))
        return np.exp(-rates.mean() * (end - entered))

    in_b = entering[t < end] @ [still_in_b(u) for u in t[t < end]]
    curves, _ = changed.estimate(np.array([end]))
    assert changed.method is Method.BY_ENTRY
    assert curves[OCCUPANCY, :2, 0] == pytest.approx([staying[t < end][-1], in_b], abs=3e-4)
    assert changed.destinations()[0, 1] == pytest.approx(entering.sum(), abs=1e-4)


@pytest.mark.parametrize("family", ["weibull", "cox"])
def test_a_ratio_is_what_a_covariate_does_at_the_estimate_and_none_changes_no_draw(family):
    spec = model("intensity", HEART_PAIRS, ["age"], family=family)
    spec["transitions"][1]["family"] = "weibull"  # tied steps of two exits have no one answer
    fit = smp_core.fit(heart(), spec)
    times, draws = np.array([30.0, 200.0]), Draws.of(fit, 40, 0)

    def occupancy(age, *interventions):
        one = Group(fit.process, "1", 0.0, fit.columns({"age": age}), np.ones(1), 0)
        groups = [(1.0, replace(one, interventions=interventions))]
        return Forecast(groups, times, draws, 200.0).curve("occupancy")

    effects = [(t["from"], t["to"], t["coefficients"]["age"]) for t in fit.to_dict()["transitions"]]
    older = occupancy(0, *(HazardRatio(i, j, np.exp(10 * b["estimate"])) for i, j, b in effects))
    assert older.estimate == pytest.approx(occupancy(10).estimate, abs=1e-4)
    assert occupancy(0, HazardRatio("2", "3", 1.0)).draws == pytest.approx(
        occupancy(0).draws, abs=1e-3
    )


def test_a_new_quantity_is_a_function_of_each_draw():
    """Discounted time in the first state is 1 / (rate + discount)."""
    fit = smp_core.fit(heart(), model("intensity", HEART_PAIRS, family="exponential"))
    times, draws, discount = np.linspace(0, 1000, 1001), Draws.of(fit, 40, 0), 0.01
    forecast = Forecast([(1.0, Group.of(fit.process, "1", np.zeros(1), {}))], times, draws, 1000.0)
    found = forecast.curve("occupancy").through(
        lambda p: integrate.simpson(p[:, 0] * np.exp(-discount * times), x=times)
    )
    rows = np.vstack([fit.process.parameters, draws.parameters])
    rate = -fit.process.stay("1", {}, rows).log_survival(np.ones(1))[:, 0]
    exact = draws.quantity(1 / (rate + discount))
    assert found.estimate == pytest.approx(exact.estimate, rel=1e-4)
    assert found.interval == pytest.approx(exact.interval, rel=2e-3)


def test_what_cannot_be_changed_is_refused():
    def heart_group(*interventions, covariates=(), family="weibull"):
        process = smp_core.fit(heart(), model("intensity", HEART_PAIRS, covariates, family=family))
        return Group(process.process, "1", 0.0, {}, np.ones(1), 0, interventions=interventions)

    ratio = HazardRatio("1", "2", 2.0)
    for words, make in {
        "no transition": lambda: heart_group(HazardRatio("2", "1", 2.0)),
        "Cox": lambda: heart_group(HazardFloor("2", "3", STARTS, LEAST), family="cox"),
        "earlier visits": lambda: heart_group(ratio, covariates=["history.earlier_visits"]),
        "zero or more": lambda: HazardRatio("1", "2", np.nan),
        "rise from 0": lambda: HazardFloor("1", "3", STARTS + 1, LEAST),
    }.items():
        with pytest.raises(ModelError, match=words):
            make()
