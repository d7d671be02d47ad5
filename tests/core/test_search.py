"""The search for the best laws and covariates."""

import re
import sys
from itertools import islice, product, takewhile
from multiprocessing import active_children
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.parametric import ParametricProblem
from smp_core.model import APPROACHES
from smp_core.selection.search import Search
from smp_core.tables.labels import law_title
from smp_core.tables.ranking import search_table
from tests.core.cases import heart, model, one_stay_each, survival_data, worsening_halfway
from tests.wording import says


@pytest.mark.slow
def test_the_heart_search_beats_the_papers_models():
    found = smp_core.search(heart())
    fits = {
        approach: smp_core.fit(heart(), found.best(approach))
        for approach in ("sojourn", "intensity")
    }
    assert fits["intensity"].aic <= 1688.77
    assert fits["sojourn"].aic <= 1698.02
    for approach, fit in fits.items():
        blocks = [block for block in found.to_dict()["blocks"] if block["approach"] == approach]
        assert sum(block["ranking"][0]["score"] for block in blocks) == pytest.approx(fit.aic)
        assert all(len(block["ranking"]) > 1 for block in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_a_small_search_finds_what_fitting_every_model_finds(criterion):
    data = smp_core.load(heart().to_frame().query("`from` == '1'"))
    found = smp_core.search(
        data, criterion=criterion, families=["exponential", "weibull"], covariates=["year"]
    )
    choices = list(product(["exponential", "weibull"], [[], ["year"]]))
    for approach in ("sojourn", "intensity"):
        scores = []
        for *pair, chain in product(choices, choices, [[], ["year"]]):
            spec = model(approach, ["12", "13"])
            for transition, (family, covariates) in zip(spec["transitions"], pair, strict=True):
                transition |= {"family": family, "covariates": covariates}
            if approach == "sojourn":
                spec["chain_covariates"] = {"1": chain}
            scores.append(getattr(smp_core.fit(data, spec), criterion))
        assert getattr(smp_core.fit(data, found.best(approach)), criterion) == pytest.approx(
            min(scores)
        )


def test_many_covariates_are_searched_stepwise():
    z = np.random.default_rng(1).normal(size=(10, 600))
    data = survival_data(
        1, 600, 0.6 * z[2] - 0.5 * z[7], **{f"z{k}": row for k, row in enumerate(z)}
    )
    found = smp_core.search(data, criterion="bic", families=["exponential", "weibull", "lognormal"])
    winner = found.best("intensity").transitions[0]
    assert (winner.family, winner.covariates) == ("weibull", ("z2", "z7"))
    assert not found.results[0].exhaustive


def test_a_stopped_search_keeps_the_parts_it_finished():
    run = Search(heart(), families=["exponential", "lognormal"], covariates=["age"])
    shares = [share for share, _ in islice(run.steps(), 12)]
    assert shares == sorted(shares)
    assert (run.finished, len(run.results)) == (False, 1)
    assert run.best("intensity").transitions[0] == run.results[0].ranking[0].spec.transitions[0]
    assert run.best("intensity").transitions[0].family == "lognormal"


def aic(data, spec):
    return smp_core.fit(data, spec).aic


def own_model(approach):
    """It has an interaction and three knots, which the search would not try by itself."""
    spec = model(approach, ["12", "13", "23"], ["age", "year"], family="lognormal")
    spec["transitions"][0] |= {"family": "spline", "knots": 3}
    spec["transitions"][2] |= {"interactions": [["age", "year"]]}
    return smp_core.fit(heart(), spec).model


@pytest.mark.slow
@pytest.mark.parametrize("steps", [0, 1, 150, None])
def test_a_search_is_never_worse_than_its_starts_and_lists_the_model_it_gives(steps):
    own = {approach: own_model(approach) for approach in APPROACHES}
    run = Search(heart(), start=[*own.values()])
    list(islice(run.steps(), steps))
    suggested = smp_core.suggest(heart(), ["surgery", "age", "year"])
    for approach, mine in own.items():
        fit = run.fit(approach)
        assert run.gain(mine) == pytest.approx(aic(heart(), mine) - fit.aic, abs=1e-6)
        assert run.gain(mine) >= 0
        assert steps == 0 or fit.aic <= aic(heart(), suggested.best(approach)) + 1e-6
        winners = run.to_frame().query("approach == @approach and rank == 1")
        listed = {(row["from"], row["to"]): row["family"] for _, row in winners.iterrows()}
        assert listed == {each.pair: each.family for each in fit.model.transitions}
        table = search_table(run, approach).groupby("Part", sort=False).first()
        assert all(law_title(t) in " ".join(table["Choice"]) for t in fit.model.transitions)
    waiting = search_table(run, "sojourn")["Part"].str.contains("not searched")
    assert set(waiting) == {not run.finished}


def test_a_term_of_the_callers_own_is_kept_unless_the_arguments_rule_it_out():
    x, z = np.random.default_rng(3).normal(size=(2, 300))
    data = survival_data(3, 300, x * z, x=x, z=z)
    own = smp_core.search(data, families=["weibull"]).best("intensity").to_dict()
    own["transitions"][0] |= {"covariates": ["x", "z"], "interactions": [["x", "z"]]}
    found = smp_core.search(data, start=own)
    assert found.best("intensity").transitions[0].interactions == (("x", "z"),)
    assert found.fit("intensity").aic <= aic(data, own) + 1e-6
    bound = smp_core.search(data, start=own, families=["lognormal"], covariates=["x"])
    for approach in APPROACHES:
        assert {t.family for t in bound.best(approach).transitions} == {"lognormal"}
        assert {*bound.best(approach).variables} <= {"x"}


def test_the_time_of_entry_is_used_unless_the_covariates_are_restricted():
    rng = np.random.default_rng(5)
    first, (x, z) = rng.uniform(0, 3, 200), rng.integers(2, size=(2, 200))
    stays = pd.DataFrame({"id": range(200), "x": x, "z": z})
    second = {"from": "b", "to": "c", "time": rng.exponential(np.exp(-first))}
    rows = [stays.assign(**{"from": "a", "to": "b", "time": first}), stays.assign(**second)]
    data = smp_core.load(pd.concat(rows).sort_values("id", kind="stable"))
    free = smp_core.search(data, families=["weibull"], covariates=["x", "z"])
    assert "history.entry_time" in free.best("sojourn").variables
    assert not free.notes
    bound = smp_core.search(data, families=["weibull"], covariates=["x"])
    assert {*bound.best("sojourn").variables} <= {"x"}
    assert says(bound.notes[0], "time of entry", "matters")


def test_a_fallback_is_said_with_its_reason():
    data = one_stay_each(np.arange(1.0, 41), ["b"] * 30 + ["a"] * 9 + ["c"])
    found = smp_core.search(data, families=["weibull"])
    assert found.best("intensity").transitions[1].family == "exponential"
    note = next(note for note in found.notes if note.startswith("Approach II"))
    assert re.search("fell back on the exponential.*no finite estimate on a → c .1 event", note)
    assert note in str(found).replace("\n", " ")
    assert note in found.to_dict()["notes"]


@pytest.mark.slow
def test_one_rare_exit_does_not_make_the_others_exponential(reference_file):
    wide = smp_core.load(reference_file("ebmt4_wide.csv"), {"layout": "wide"})
    data = smp_core.load(wide.to_frame().query("`from` == 'Start'"))
    found = smp_core.search(data, covariates=["proph"], keep=["proph"])
    suggested = smp_core.suggest(data, ["proph"])
    for approach in APPROACHES:
        assert found.fit(approach).aic <= aic(data, suggested.best(approach))
        assert "exponential" not in {t.family for t in found.best(approach).transitions[:2]}


@pytest.mark.slow
def test_the_myeloid_search_beats_the_suggested_models(reference_file, monkeypatch):
    with_spare_cores(monkeypatch, 0)
    remedies = {"simultaneous": "in_order", "zero_length": "lengthen"}
    data = smp_core.load(
        reference_file("myeloid_wide.csv"), {"layout": "wide", "remedies": remedies}
    )
    found = smp_core.search(data)
    # The suggested models have 18094.4 and 18137.4.
    assert found.fit("sojourn").aic < 18011
    assert found.fit("intensity").aic < 18057


def test_an_exit_with_one_event_gets_a_law_that_can_be_estimated():
    data = one_stay_each(np.arange(1.0, 41), ["b"] * 30 + ["a"] * 9 + ["c"])
    found = smp_core.search(data, families=["exponential", "weibull"])
    for approach in ("sojourn", "intensity"):
        assert found.best(approach).transitions[1].family == "exponential"
        assert smp_core.fit(data, found.best(approach)).converged


@pytest.mark.slow
def test_an_interrupted_search_resumes_without_repeating_a_part():
    options = {"families": ["exponential", "lognormal"], "covariates": ["age"]}
    run = Search(heart(), **options)
    list(islice(run.steps(), 12))
    list(run.steps())
    assert run.to_dict() == smp_core.search(heart(), **options).to_dict()


def test_only_approach_two_is_offered_a_covariate_that_changes_within_a_stay():
    data = worsening_halfway()
    found = smp_core.search(data, families=["exponential"])
    assert found.best("intensity").variables == ("worse",)
    assert smp_core.fit(data, found.best("sojourn")).model.variables == ()


def test_a_covariate_of_the_destination_is_found_and_a_kept_one_stays():
    rng = np.random.default_rng(4)
    arm, noise = rng.integers(2, size=(2, 400))
    to = np.where(rng.random(400) < 0.2 + 0.6 * arm, "b", "c")
    data = one_stay_each(rng.exponential(size=400), to, arm=arm, noise=noise)
    options = {"criterion": "bic", "families": ["exponential", "weibull"]}
    free = smp_core.search(data, **options).best("sojourn")
    assert (free.chain_covariates, free.variables) == ((("a", ("arm",)),), ("arm",))
    found = smp_core.search(data, keep=["noise"], **options)
    assert found.best("sojourn").chain_covariates == (("a", ("noise", "arm")),)
    for approach in ("sojourn", "intensity"):
        assert all("noise" in t.covariates for t in found.best(approach).transitions)


def with_spare_cores(monkeypatch, count):
    module = sys.modules[Search.__module__]
    monkeypatch.setattr(module, "_WORTH_MORE_CORES", 0)
    monkeypatch.setattr(module, "spare_cores", lambda: count)


@pytest.mark.slow
def test_a_spare_core_changes_nothing_and_is_let_go_at_a_stop(monkeypatch):
    options = {"families": ["exponential", "weibull", "lognormal"]}
    alone = smp_core.search(heart(), **options).to_dict()
    with_spare_cores(monkeypatch, 1)
    run, before = Search(heart(), **options), set(active_children())
    steps = run.steps()
    next(steps)
    assert set(active_children()) - before
    steps.close()
    assert not set(active_children()) - before
    shares = [share for share, _ in run.steps()]
    assert shares == sorted(shares)
    assert run.to_dict() == alone


def test_the_search_goes_on_where_no_process_can_start(monkeypatch):
    with_spare_cores(monkeypatch, 1)
    monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", Mock(side_effect=OSError))
    assert smp_core.search(heart(), families=["exponential"], covariates=[]).finished


@pytest.mark.slow
@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
def test_the_winners_are_not_fitted_again(approach, monkeypatch):
    cache = ResultCache()
    run = Search(heart(), families=["weibull", "lognormal"], covariates=["age"], cache=cache)
    list(run.steps())
    afresh = smp_core.fit(heart(), run.best(approach))
    monkeypatch.setattr(ParametricProblem, "solve", Mock(side_effect=AssertionError))
    assert smp_core.fit(heart(), run.best(approach), cache=cache).aic == pytest.approx(afresh.aic)
    assert run.fit(approach).aic == pytest.approx(afresh.aic)


def test_the_table_shows_the_knots_that_were_fitted():
    data = one_stay_each(np.repeat([1.0, 2.0, 3.0], [80, 10, 10]), ["b"] * 100)
    found = smp_core.search(data, families=["spline"])
    assert set(found.to_frame().query("family == 'spline'")["knots"]) == {0}
    assert "0 knots" in search_table(found, "intensity")["Choice"][0]


@pytest.mark.slow
def test_the_ebmt_search_reaches_its_best_known_models_under_approach_two(
    reference_file, monkeypatch
):
    with_spare_cores(monkeypatch, 0)
    run = Search(smp_core.load(reference_file("ebmt4.csv")))
    for _ in takewhile(lambda _: len(run.results) < 12, run.steps()):
        pass
    assert run.fit("intensity").aic <= 40842.6
