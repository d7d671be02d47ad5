"""The likelihood of visits against other ways of working it out, and against its own slope."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.linalg import expm

import smp_core
from smp_core.errors import ModelError
from smp_core.families import FAMILIES
from smp_core.fitting.likelihoods.visits.renewal import RenewalLikelihood
from smp_core.fitting.visits.problem import PanelProblem
from smp_core.fitting.visits.starts import starts

PAIRS = [("Well", "Ill"), ("Ill", "Well"), ("Well", "Dead"), ("Ill", "Dead")]
SHAPES, SCALES = (1.4, 0.8, 1.0, 1.3), (3.0, 3.0, 15.0, 4.0)
TRUTH = {
    "approach": "intensity",
    "time_unit": "years",
    "transitions": [
        {"from": i, "to": j, "parameters": {"shape": shape, "scale": scale}}
        for (i, j), shape, scale in zip(PAIRS, SHAPES, SCALES, strict=True)
    ],
}
COVARIATES = {
    "z": {"distribution": "normal", "mean": 0, "sd": 1},
    "age": {"distribution": "normal", "mean": 60, "sd": 5},
}


def model(approach="intensity", pairs=PAIRS, whole=None, **options):
    transitions = [{"from": i, "to": j, **options} for i, j in pairs]
    return smp_core.Model.from_dict(
        {"approach": approach, "transitions": transitions} | (whole or {})
    )


def simulated(n, seed=1, **schedule):
    visits = {"every": 1, "jitter": 0.3, "missed": 0.2} | schedule
    return smp_core.simulate(TRUTH, n, seed=seed, follow_up=5, covariates=COVARIATES, visits=visits)


@pytest.fixture(scope="module")
def data():
    """With some visits at which the subject was only known to be alive."""
    frame = simulated(40).to_frame()
    vague = (frame.index % 7 == 3) & (frame["state"] != "Dead") & (frame["time"] > 0)
    frame["state"] = frame["state"].mask(vague, "alive")
    frame["now"] = np.cos(np.arange(len(frame)))
    mapping = {
        "layout": "visits",
        "time_unit": "years",
        "unknown_states": {"alive": ["Well", "Ill"]},
    }
    return smp_core.load(frame, mapping)


def somewhere(problem):
    start = next(starts(problem, None))
    reach = 0.01 if problem.model.transitions[0].has_knots else 0.15  # or a hazard is negative
    return np.clip(start + reach * np.cos(np.arange(len(start))), *problem.bounds.T)


def on_nodes(problem, level):
    return RenewalLikelihood(problem.process, problem.gaps, np.full(problem.gaps.n_subjects, level))


CHAIN = {"chain_covariates": {"Well": ["z"]}}
SLOPED = {
    **{f"{name} II": model(family=name, covariates=["now"]) for name in FAMILIES},
    **{
        f"{name} I": model("sojourn", whole=CHAIN, family=name, covariates=["z"], effect="aft")
        for name in FAMILIES
    },
    "study": model(timescale="study", covariates=["z"]),
    "age": model(whole={"age_covariate": "age"}, timescale="age", family="gompertz"),
    "entry I": model("sojourn", whole={"chain_covariates": {"Ill": ["history.entry_time"]}}),
    "entry II": model(covariates=["history.entry_time"], family="lognormal", effect="aft"),
}


@pytest.mark.parametrize("name", SLOPED)
def test_the_gradient_is_the_slope_for_each_subject(data, name):
    problem = PanelProblem(data, SLOPED[name])
    likelihood, point = problem.likelihood(), somewhere(problem)
    direction = np.sin(1 + np.arange(len(point)))
    up, down = (likelihood(point + step * direction)[0] for step in (1e-5, -1e-5))
    assert direction @ likelihood(point)[1] == pytest.approx((up - down) / 2e-5, abs=2e-4)


@pytest.mark.parametrize(
    "spec",
    [
        model(family="exponential", covariates=["z"]),
        model("sojourn", whole=CHAIN, family="exponential", covariates=["z"]),
        model(family="coxian", covariates=["z"], effect="aft"),
        model("sojourn", family="coxian", covariates=["z"], effect="aft"),
    ],
)
@pytest.mark.parametrize("exact", [("Dead",), (), ("Dead", "Ill")])
def test_the_renewal_equation_equals_the_matrix_exponential(spec, exact):
    problem = PanelProblem(simulated(30, exact_states=exact), spec)
    assert problem.is_chain
    point = somewhere(problem)
    values, scores = problem.likelihood()(point)
    solved, slopes = on_nodes(problem, 3)(point)
    assert solved == pytest.approx(values, abs=1e-5)
    assert slopes == pytest.approx(scores, abs=1e-4)


@pytest.mark.parametrize("family", ["exponential", "coxian"])
def test_a_changing_covariate_means_one_thing_to_both_methods(data, family):
    """A Coxian's chain would keep its phase, whereas the model reads a new hazard at that time."""
    problem = PanelProblem(data, model(family=family, covariates=["now"], effect="aft"))
    point = somewhere(problem)
    assert problem.likelihood().refined(point, 1e-3)[1] == pytest.approx(
        on_nodes(problem, 3)(point)[0].sum(), abs=2e-3
    )


@pytest.mark.parametrize("timescale", ["stay", "study"])
def test_an_illness_death_likelihood_equals_its_integral(timescale):
    rows = "1,0,Well\n1,1,Well\n1,2.5,Ill\n1,3,Dead\n2,0,Well\n2,2,Dead"
    data = smp_core.load(f"id,time,state\n{rows}".encode(), {"layout": "visits"})
    pairs, shapes = [PAIRS[0], *PAIRS[2:]], (0.6, 1.5, 0.5)
    problem = PanelProblem(data, model(pairs=pairs, timescale=timescale))
    point = np.zeros(6)
    for pair, shape in zip(pairs, shapes, strict=True):
        level = shape * (problem.law(pair).log_unit - np.log(4))
        point[problem.exits[pair].span] = level, np.log(shape)
    falls_ill, dies, dies_ill = (stats.weibull_min(shape, scale=4) for shape in shapes)

    def through_illness(onset, death):
        later = dies_ill.pdf(death) / dies_ill.sf(onset)
        later = later if timescale == "study" else dies_ill.pdf(death - onset)
        return falls_ill.pdf(onset) * dies.sf(onset) * later

    first = integrate.quad(through_illness, 1, 2.5, args=(3,))[0]
    second = integrate.quad(through_illness, 0, 2, args=(2,))[0] + dies.pdf(2) * falls_ill.sf(2)
    _, value, error = problem.likelihood().refined(point, 1e-4)
    assert abs(value - np.log(first * second)) < error < 1e-4


def test_the_reported_error_covers_the_true_one(data):
    problem = PanelProblem(data, model())
    point = somewhere(problem)
    point[1::2] = np.log([0.4, 2.5, 0.5, 3])
    _, value, error = problem.likelihood().refined(point, 0.01)
    assert abs(value - on_nodes(problem, 5)(point)[0].sum()) < error < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
@pytest.mark.parametrize("phases", [2, 3])
def test_a_coxian_fit_predicts_as_its_markov_chain(approach, phases):
    stays = smp_core.simulate(TRUTH, 150, seed=2, follow_up=8, covariates=COVARIATES)
    first, *others = model(approach, family="exponential", covariates=["z"]).transitions
    coxian = replace(first, family="coxian", phases=phases, effect="aft")
    fit = smp_core.fit(stays, smp_core.Model(approach, (coxian, *others)))
    chain = smp_core.markov_chain(fit, {"z": 1.0})
    hidden = chain.entry.loc["Well"].to_numpy() @ expm(3 * chain.generator.to_numpy())
    predicted = smp_core.predict(fit, start="Well", profile={"z": 1.0}, times=[3], draws=0)
    occupancy = predicted.to_frame().query("quantity == 'occupancy'").set_index("state")["estimate"]
    for state, chance in occupancy.items():
        assert hidden[chain.state == state].sum() == pytest.approx(chance, abs=1e-3)
    assert "Well (to Ill: phase 2)" in chain.to_frame()["from"].tolist()


def test_a_coxian_fit_to_visits_has_the_likelihood_of_its_chain():
    visits = simulated(120)
    first, *others = model(family="exponential").transitions
    fit = smp_core.fit(
        visits, smp_core.Model("intensity", (replace(first, family="coxian"), *others))
    )
    chain, total = smp_core.markov_chain(fit), 0.0
    generator = chain.generator.to_numpy()
    for _, rows in visits.to_frame().groupby("id"):
        chances = chain.entry.loc["Well"].to_numpy()
        for gap, state in zip(np.diff(rows["time"]), rows["state"][1:], strict=True):
            chances = chances @ expm(gap * generator)
            chances = (chances @ generator if state == "Dead" else chances) * (
                chain.state == state
            ).to_numpy()
        total += np.log(chances.sum())
    assert fit.loglik == pytest.approx(total, abs=1e-6)
    assert not fit.markov_test.direct


def test_other_laws_have_no_chain():
    stays = smp_core.simulate(TRUTH, 60, seed=2, follow_up=8, covariates=COVARIATES)
    for options, reason in ({}, "neither exponential"), ({"family": "coxian"}, "effect 'aft'"):
        with pytest.raises(ModelError, match=reason):
            smp_core.markov_chain(smp_core.fit(stays, model(covariates=["z"], **options)))


def test_estimates_approach_those_from_exact_times_as_visits_grow_dense():
    forward = TRUTH | {"transitions": [TRUTH["transitions"][k] for k in (0, 2, 3)]}
    spec = model(pairs=[PAIRS[k] for k in (0, 2, 3)])

    def estimates(visits):
        paths = smp_core.simulate(forward, 200, seed=3, follow_up=6, visits=visits)
        return smp_core.fit(paths, spec).summary()

    exact = estimates(None)
    apart = [
        ((estimates(every)["estimate"] - exact["estimate"]) / exact["se"]).abs().max()
        for every in (2, 0.4, 0.05)
    ]
    assert apart == sorted(apart, reverse=True)
    assert apart[-1] < 0.15


def test_a_schedule_shows_the_state_of_the_same_paths():
    stays = smp_core.simulate(TRUTH, 50, seed=1, follow_up=5, covariates=COVARIATES)
    visits = simulated(50)
    for subject, time, state in zip(visits.subject, visits.seen_at, visits.seen, strict=True):
        own = np.flatnonzero((stays.subject == subject) & (stays.began <= time))[-1]
        died = time >= stays.ended[own] and stays.destination[own] >= 0
        assert state == (stays.destination if died else stays.origin)[own]
    last = np.roll(visits.first_of_subject, -1)
    assert visits.seen_at[last] == pytest.approx(stays.ended[np.roll(stays.first_of_subject, -1)])
    with pytest.raises(ModelError, match="'Gone'"):
        simulated(5, exact_states=["Gone"])
