"""Prevalence, the verdict and the suggested models, for states seen at visits."""

import itertools
import time

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import smp_core
from smp_core.assessment.visits import choosing
from smp_core.assessment.visits.choosing import is_sound
from smp_core.assessment.visits.forecasts import Forecaster
from smp_core.data import recommend
from smp_core.fitting.visits.problem import PanelProblem
from tests.wording import says

PAIRS = [("Well", "Ill"), ("Ill", "Well"), ("Well", "Dead"), ("Ill", "Dead")]
RATES = np.array([[-0.35, 0.3, 0.05], [0.4, -0.65, 0.25], [0, 0, 0]])
NAMES = np.array(["Well", "Ill", "Dead"])
VISITS = {"layout": "visits", "exact_states": ["Dead"]}


def model(family, pairs=PAIRS):
    laws = [{"from": i, "to": j, "family": family} for i, j in pairs]
    return {"approach": "intensity", "transitions": laws}


def doctors_care(seed, subjects=250):
    """A Markov process. Those found ill are seen again four times sooner, and nobody on time."""
    random, rows = np.random.default_rng(seed), []
    for subject in range(subjects):
        state, now, visit, end = 0, 0.0, 0.0, random.uniform(4, 9)
        while state < 2 and visit < end:
            leaves = now + random.exponential(-1 / RATES[state, state])
            while visit < min(leaves, end):
                rows.append((subject, visit, NAMES[state]))
                visit += random.uniform(0.3, 0.7) * (4 if state == 0 else 1)
            chances = np.maximum(RATES[state], 0)
            state, now = random.choice(3, p=chances / chances.sum()), leaves
            if now > end:
                rows.append((subject, end, "alive"))
                break
            if state == 2:
                rows.append((subject, now, "Dead"))
            visit = min(visit, end - 1e-6)
    frame = pd.DataFrame(rows, columns=["id", "time", "state"])
    return smp_core.load(frame, VISITS | {"unknown_states": {"alive": ["Well", "Ill"]}})


def wearing_out(every, subjects=300):
    laws = [("Well", "Ill", 2.5, 4), ("Well", "Dead", 1, 25), ("Ill", "Dead", 1, 4)]
    truth = [
        {"from": i, "to": j, "family": "weibull", "parameters": {"shape": k, "scale": scale}}
        for i, j, k, scale in laws
    ]
    spec = {"approach": "intensity", "transitions": truth}
    return smp_core.simulate(spec, subjects, follow_up=6, visits=every, seed=1)


def test_prevalence_on_one_schedule_is_the_share_found_at_each_visit():
    visits = wearing_out(1)
    rows = visits.to_frame()
    seen = smp_core.observed(visits, times=[3]).to_frame().set_index("state")["estimate"]
    found = rows[rows["time"] <= 3].groupby("id")["state"].last().value_counts(normalize=True)
    assert seen.to_dict() == pytest.approx(found.to_dict())


@pytest.mark.parametrize("by_renewal", [False, True])
def test_forecasts_of_a_markov_model_are_its_matrix_exponential(by_renewal, monkeypatch):
    visits = doctors_care(0, 40)
    fit = smp_core.fit(visits, model("exponential"))
    monkeypatch.setattr(PanelProblem, "is_chain", not by_renewal)
    generator = smp_core.markov_chain(fit).generator.to_numpy()
    rows = np.flatnonzero(~visits.first_of_subject[1:])
    found = Forecaster(fit, PanelProblem(visits, fit.model), np.arange(len(visits)))(
        rows, visits.seen_at[rows] + 1.5
    )
    living = np.array(visits.states) != "Dead"
    assert found == pytest.approx(expm(1.5 * generator)[visits.seen[rows]] * living, abs=2e-3)


@pytest.mark.slow
def test_a_true_model_is_rarely_called_poor_though_the_ill_are_seen_more_often():
    fits = (smp_core.fit(doctors_care(seed), model("exponential")) for seed in range(20))
    assert [smp_core.assess(fit).verdict for fit in fits].count("agrees") >= 19


@pytest.mark.parametrize("every", [0.25, 1])
def test_a_wrong_markov_model_is_poor_however_close_the_visits(every):
    visits = wearing_out(every)
    markov = smp_core.fit(visits, model("exponential", [*PAIRS[::2], PAIRS[3]]))
    assert smp_core.assess(markov).verdict == "poor"


def test_the_remedy_and_the_suggestion_find_the_shape():
    visits = wearing_out(1)
    markov = smp_core.fit(visits, model("exponential", [*PAIRS[::2], PAIRS[3]]))
    assert smp_core.assess(markov).findings[0].remedy.agrees
    suggested = smp_core.suggest(visits)
    for approach in "sojourn", "intensity":
        fit = smp_core.fit(visits, suggested.best(approach))
        assert is_sound(fit)
        assert fit.markov_test.p_value < 1e-6
    assert smp_core.assess(fit).verdict == "agrees"


def test_the_markov_model_is_suggested_when_it_is_enough():
    best = smp_core.suggest(doctors_care(1, 120)).best("intensity")
    assert {transition.family for transition in best.transitions} == {"exponential"}


def test_agreement_of_a_markov_model_is_not_sold_as_a_test_of_it(reference_file):
    visits = smp_core.load(reference_file("cav.csv"), {"layout": "visits", "exact_states": ["4"]})
    markov = smp_core.fit(visits, model("exponential", smp_core.guessed_graph(visits)))
    found = smp_core.assess(markov)
    assert found.verdict == "agrees"
    assert "does not test the Markov assumption" in found.title
    assert says(found.to_dict()["reason"], "not show", "Markov", "enough")


@pytest.mark.slow
def test_approach_one_gets_shapes_on_a_graph_with_cycles_where_it_misses_without():
    laws = [("Well", "Ill", 3, 3), ("Ill", "Well", 1, 6)]
    truth = [{"from": i, "to": j, "parameters": {"shape": k, "scale": b}} for i, j, k, b in laws]
    spec = {"approach": "intensity", "transitions": truth}
    visits = smp_core.simulate(spec, 150, follow_up=5, visits=1, seed=1)
    constant = smp_core.fit(visits, model("exponential", PAIRS[:2]) | {"approach": "sojourn"})
    assert smp_core.assess(constant).findings[0].remedy.agrees
    suggested = smp_core.fit(visits, smp_core.suggest(visits).best("sojourn"))
    assert smp_core.assess(suggested).verdict == "agrees"


def test_a_trial_is_given_up_by_its_work_whatever_the_clock_says(monkeypatch):
    visits, hours = wearing_out(1, 100), itertools.count(step=3600)
    for clock in "thread_time", "process_time":
        monkeypatch.setattr(time, clock, lambda: next(hours))
    assert "weibull" in set(smp_core.suggest(visits).to_frame()["family"])
    monkeypatch.setattr(choosing, "_MOST_WORK", 100_000)
    cut_short = smp_core.suggest(visits)
    assert set(cut_short.to_frame()["family"]) == {"exponential"}
    assert "took too long" in cut_short.to_dict()["summary"]["intensity"][0]


@pytest.mark.parametrize("name", ["psor", "paquid"])
def test_visits_kept_only_around_changes_are_not_judged(reference_file, name):
    visits = recommend(reference_file(f"{name}.csv")).found.stays
    pairs = smp_core.data.visits.paths.guessed_graph(visits)
    found = smp_core.assess(smp_core.fit(visits, model("weibull", pairs)))
    assert found.verdict == "unchecked"
    assert "either side of a change" in found.reason


def test_the_search_says_why_it_cannot_run():
    with pytest.raises(smp_core.DataError, match="visits tie them all"):
        smp_core.search(wearing_out(1, 20))


def test_ages_as_times_make_age_the_suggested_timescale(reference_file):
    visits = recommend(reference_file("paquid_wide.csv")).found.stays
    best = smp_core.suggest(visits).best("intensity")
    assert {transition.timescale for transition in best.transitions} == {"study"}


def daily_checks(subjects, days_to_illness):
    ill = np.linspace(*days_to_illness, subjects)
    rows = [(i, day, NAMES[int(day > ill[i])]) for i in range(subjects) for day in range(45)]
    frame = pd.DataFrame(rows, columns=["id", "time", "state"])
    return smp_core.load(frame, {"layout": "visits", "exact_states": []})


@pytest.mark.parametrize(
    ("subjects", "family", "verdict"),
    [(12, "exponential", "unchecked"), (60, "exponential", "poor"), (30, "weibull", "unchecked")],
)
def test_changes_after_the_visits_that_are_checked_are_no_refusal(subjects, family, verdict):
    fit = smp_core.fit(daily_checks(subjects, (36, 46)), model(family, PAIRS[:1]))
    assert not fit.failed
    assert smp_core.assess(fit).verdict == verdict


@pytest.mark.slow
def test_one_subject_with_very_many_visits_leaves_the_markov_model():
    random, sizes = np.random.default_rng(0), [1400, *[8] * 20]
    frame = pd.DataFrame(
        [(i, time) for i, size in enumerate(sizes) for time in range(size)], columns=["id", "time"]
    )
    frame["state"] = NAMES[np.cumsum(random.random(len(frame)) < 0.2) % 2]
    found = smp_core.suggest(smp_core.load(frame, {"layout": "visits"}), [])
    assert set(found.to_frame()["family"]) == {"exponential"}
    assert all("1,400 visits" in lines[0] for lines in found.to_dict()["summary"].values())
