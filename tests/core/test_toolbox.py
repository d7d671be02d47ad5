"""Splines, Cox, changing covariates, curved effects, frailty and the elastic net."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import integrate, special, stats

import smp_core
from smp_core.assessment.bands import breslow, covariate_effect
from smp_core.assessment.observation.nonparametric import number_at_risk, observed_stay
from smp_core.fitting.blocks.elastic_net import by_unit, subject_folds
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import Transition
from smp_core.process.covariates import HISTORY, column
from tests.core.cases import PROFILE, by_pair, heart, heart_fit, model, one_stay_each, survival_data
from tests.wording import says


@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
@pytest.mark.parametrize("effect", ["ph", "aft"])
def test_a_spline_without_inner_knots_is_the_weibull(approach, effect):
    spline, weibull = (
        heart_fit(approach, family=name, knots=0, effect=effect) for name in ("spline", "weibull")
    )
    assert spline.aic == pytest.approx(weibull.aic, abs=1e-6)
    assert by_pair(spline)["23"]["parameters"]["gamma1"] == pytest.approx(
        by_pair(weibull)["23"]["parameters"]["shape"], rel=1e-5
    )


def effect(fit, pair, name):
    found = by_pair(fit)[pair]["coefficients"][name]
    return found["estimate"], found["se"]


def cut_in_two(rows):
    early = rows.assign(to=rows["from"], time=rows["time"] * 0.4, entry=0.0)
    return (
        pd.concat([early, rows.assign(entry=early["time"])])
        .sort_index(kind="stable")
        .reset_index(drop=True)
    )


@pytest.mark.parametrize(
    ("approach", "options"),
    [
        ("sojourn", {}),
        ("sojourn", {"family": "lognormal", "model_options": {"robust": True}}),
        ("intensity", {"family": "spline", "effect": "aft"}),
        ("intensity", {"family": "cox", "model_options": {"robust": True}}),
        ("intensity", {"frailty": True}),
        ("intensity", {"splines": {"age": 3}}),
    ],
)
def test_cutting_a_stay_in_two_changes_nothing(approach, options):
    rows = heart().to_frame()
    rows = pd.concat([cut_in_two(rows[:90]), rows[90:].assign(entry=0.0)], ignore_index=True)
    whole, cut = heart_fit(approach, **options), heart_fit(approach, data=rows, **options)
    assert (len(cut.data), cut.data.n_stays) == (262, 172)
    assert cut.bic == pytest.approx(whole.bic, abs=1e-6)
    for pair, transition in by_pair(whole).items():
        for name in transition["coefficients"]:
            assert effect(cut, pair, name) == pytest.approx(effect(whole, pair, name), rel=1e-4)
    assert observed_stay(cut.data, "1").survival == pytest.approx(
        observed_stay(whole.data, "1").survival
    )


def test_a_covariate_that_changes_within_a_stay():
    """With constant intensities, the hazard ratio is a ratio of events per time at risk."""
    rows = cut_in_two(heart().to_frame())
    rows["treated"] = ((rows["entry"] > 0) & (rows.index % 4 == 1)).astype(float)
    found = by_pair(heart_fit("intensity", ["treated"], rows, family="exponential"))["23"]
    after = rows[rows["from"] == "2"]
    rates = (after["to"] == "3").groupby(after["treated"]).sum() / (
        after["time"] - after["entry"]
    ).groupby(after["treated"]).sum()
    assert found["coefficients"]["treated"]["estimate"] == pytest.approx(
        np.log(rates[1] / rates[0]), rel=1e-5
    )
    with pytest.raises(smp_core.ModelError, match="'treated' changes within a stay"):
        heart_fit("sojourn", ["treated"], rows)
    notes = smp_core.predict(heart_fit("intensity", ["treated"], rows), times=[30], draws=0).notes
    assert says(notes[0], "assumed to stay", "treated")


def test_delayed_entry_in_the_step_estimators():
    """At risk: 2 at time 2 (one has yet to enter), 2 at time 4, and 1 at time 5."""
    data = one_stay_each([2, 4, 5], list("bcb"), entry=[0, 1, 2])
    assert number_at_risk(data, "a", np.array([0, 2, 4, 5])).tolist() == [1, 2, 2, 1]
    assert observed_stay(data, "a").incidence["b"] == pytest.approx([1 / 2, 1 / 2, 3 / 4])
    fit = smp_core.fit(data, model("intensity", ["ab", "ac"], family="cox"))
    assert breslow(fit, ("a", "b"), {}).estimate == pytest.approx([1 / 2, 3 / 2])


def test_covariates_derived_from_the_history():
    rows = [
        (1, "a", "b", 2, 0),
        (1, "b", "b", 1, 0),
        (1, "b", "a", 3, 1),
        (1, "a", "b", 4, 0),
        (1, "b", "b", 1, 0),
        (2, "b", "a", 6, 0),
        (2, "a", "a", 1, 0),
    ]
    data = smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time", "entry"]))
    entered, previous, visits = (column(data, name).tolist() for name in HISTORY)
    assert entered == [0, 2, 2, 5, 9, 0, 6]
    assert [("-", *data.states)[int(code)] for code in previous] == list("-aaba-b")
    assert visits == [0, 0, 0, 1, 1, 0, 0]


def test_the_cox_fit_is_lifelines_fit():
    problem = Fitter(heart()).cox(Transition("2", "3", "cox", ("surgery", "age")))
    sample = problem.sample
    rows = pd.DataFrame(sample.columns[0].T, columns=["a", "b"])
    theirs = CoxPHFitter().fit(
        rows.assign(time=sample.time, event=sample.outcome == 0), "time", "event"
    )
    assert problem.solve().optima[0].parameters == pytest.approx(theirs.params_.tolist(), rel=1e-3)


def test_a_curved_effect_is_recovered():
    z = np.random.default_rng(6).uniform(-2, 2, 3000)
    hostile = "__import__('os').getcwd() ~ `z`"
    data = survival_data(6, 3000, np.sin(1.5 * z), **{hostile: z})
    fit = smp_core.fit(data, model("intensity", ["ab"], splines={hostile: "auto"}))
    assert by_pair(fit)["ab"]["spline_df"][hostile] >= 3
    band = covariate_effect(fit, ("a", "b"), hostile)
    truth = np.sin(1.5 * band.x) - np.sin(1.5 * np.median(z))
    assert np.log(band.estimate) == pytest.approx(truth, abs=0.25)
    straight = smp_core.fit(
        survival_data(6, 3000, z / 2, z=z), model("intensity", ["ab"], splines={"z": "auto"})
    )
    assert by_pair(straight)["ab"]["spline_df"] == {"z": 1}


def test_a_natural_spline_is_straight_beyond_the_data():
    fit = heart_fit("intensity", ["age"], splines={"age": 3})
    basis = fit.process.exits["2"][0].law.predictor.design.matrix({"age": np.array([20.0, 40, 60])})
    assert np.diff(basis, 2) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("approach", ["sojourn", "intensity"])
def test_an_interaction_is_the_product_of_its_covariates(approach):
    rows = heart().to_frame().eval("year = year + 1967").eval("product = age * year")
    ours = heart_fit(approach, (), rows, interactions=[["age", "year"]])
    by_hand = heart_fit(approach, ["age", "year", "product"], rows)
    assert ours.aic == pytest.approx(by_hand.aic, abs=1e-6)
    assert effect(ours, "23", "age:year") == pytest.approx(
        effect(by_hand, "23", "product"), rel=1e-4
    )


def recurrent(seed, subjects, variance):
    """Four stays in "a" each: Weibull shape 1.5, a gamma frailty and a hazard ratio of e^0.5."""
    rng, rows = np.random.default_rng(seed), []
    for subject in range(subjects):
        z, frailty = rng.normal(), rng.gamma(1 / variance, variance)
        for time in (rng.exponential(size=4) / frailty / np.exp(z / 2)) ** (1 / 1.5):
            rows.append((subject, "a", "b" if time < 3 else "a", min(time, 3), z, subject % 5))
            if time >= 3:
                break
            rows.append((subject, "b", "a", rng.exponential(), z, subject % 5))
    return pd.DataFrame(rows, columns=["id", "from", "to", "time", "z", "centre"])


def test_the_frailty_likelihood_equals_numerical_integration():
    rows = recurrent(7, 25, 0.8)
    found = by_pair(
        smp_core.fit(smp_core.load(rows), model("intensity", ["ab", "ba"], ["z"], frailty=True))
    )["ab"]
    shape, scale = found["parameters"].values()
    variance, total = found["frailty_variance"]["estimate"], 0.0
    for _, own in rows[rows["from"] == "a"].groupby("id"):
        cumulative = (own["time"] / scale) ** shape * np.exp(
            found["coefficients"]["z"]["estimate"] * own["z"]
        )
        hazards = (shape * cumulative / own["time"])[own["to"] == "b"].to_numpy()

        def integrand(w, hazards=hazards, exposure=float(cumulative.sum())):  # noqa: B008
            density = (
                special.xlogy(1 / variance - 1, w)
                - (w + np.log(variance)) / variance
                - special.gammaln(1 / variance)
            )
            return np.prod(w * hazards) * np.exp(density - w * exposure)

        total += np.log(integrate.quad(integrand, 0, np.inf, epsabs=0)[0])
    assert variance > 0.1
    assert found["loglik"] == pytest.approx(total, abs=1e-6)


def test_the_frailty_variance_is_recovered_and_tested_on_its_boundary():
    data = smp_core.load(recurrent(8, 800, 0.6))
    frail, plain = (
        smp_core.fit(data, model("intensity", ["ab", "ba"], ["z"], frailty=on))
        for on in (True, False)
    )
    found = by_pair(frail)
    assert (
        found["ab"]["frailty_variance"]["lower"]
        < 0.6
        < found["ab"]["frailty_variance"]["upper"]
        < 0.8
    )
    assert found["ab"]["coefficients"]["z"]["estimate"] == pytest.approx(0.5, abs=0.08)
    gain = found["ab"]["loglik"] - by_pair(plain)["ab"]["loglik"]
    assert found["ab"]["frailty_variance"]["p_value"] == pytest.approx(
        stats.chi2.sf(2 * gain, 1) / 2, rel=1e-6, abs=0
    )
    assert found["ba"]["frailty_variance"]["estimate"] < 0.05
    assert "typical subject" in smp_core.predict(frail, times=[1], draws=0).notes[0]


@pytest.mark.parametrize(
    ("approach", "family"), [("sojourn", "weibull"), ("intensity", "weibull"), ("intensity", "cox")]
)
def test_clustering_sees_through_copied_subjects(approach, family):
    """Copies add no information, so errors clustered by the original come out as without them."""
    rows = heart().to_frame()
    rows["time"] += rows.index * 1e-4
    copies = pd.concat(
        [rows.assign(original=rows["id"], id=rows["id"] + 1000 * k) for k in range(3)]
    )
    once = by_pair(heart_fit(approach, data=rows, family=family, model_options={"robust": True}))
    thrice = by_pair(
        heart_fit(approach, data=copies, family=family, model_options={"cluster": "original"})
    )
    # Copies tie with each other, which Efron's rule treats a little differently.
    tolerance = 0.03 if family == "cox" else 1e-4
    assert thrice["12"]["coefficients"]["age"]["se"] == pytest.approx(
        once["12"]["coefficients"]["age"]["se"], rel=tolerance
    )


def test_few_clusters_are_flagged():
    fit = smp_core.fit(
        smp_core.load(recurrent(9, 50, 0.5)),
        model("intensity", ["ab", "ba"], ["z"], {"cluster": "centre"}),
    )
    assert by_pair(fit)["ab"]["status"] == "few_clusters"


def sparse(size, width):
    z = np.random.default_rng(10).normal(size=(width, size))
    names = [f"z{k}" for k in range(width)]
    return names, survival_data(
        10, size, z[:3].T @ [0.9, -0.7, 0.6], **dict(zip(names, z, strict=True))
    )


def test_the_elastic_net_recovers_a_sparse_set():
    names, data = sparse(1500, 20)
    fit = smp_core.fit(data, model("intensity", ["ab"], names, family="cox", elastic_net=True))
    found = by_pair(fit)["ab"]["coefficients"]
    estimates = np.array([value["estimate"] for value in found.values()])
    assert estimates[:3] == pytest.approx([0.9, -0.7, 0.6], abs=0.2)
    assert np.abs(estimates[3:]).max() < 0.1
    assert (estimates[3:] == 0).sum() >= 8
    assert {(value["p_value"], value["se"], value["status"]) for value in found.values()} == {
        (None, None, "penalised")
    }
    path = fit.transitions[0].path
    assert not path.coefficients[0].any()
    assert path.coefficients[path.chosen] == pytest.approx(estimates, abs=1e-5)
    assert smp_core.predict(fit, times=[1]).to_dict()["upper"]["occupancy"]["a"] == [None]


def test_the_elastic_net_is_lifelines_objective():
    names, data = sparse(120, 6)
    net = {"l1_ratio": 0.5, "penalty": 0.08}
    fit = smp_core.fit(data, model("intensity", ["ab"], names, family="cox", elastic_net=net))
    ours = [by_pair(fit)["ab"]["coefficients"][name]["estimate"] for name in names]
    rows = data.covariates.assign(time=data.time, event=data.destination >= 0)
    theirs = CoxPHFitter(penalizer=0.08, l1_ratio=0.5).fit(rows, "time", "event").params_
    assert ours == pytest.approx(theirs[names].tolist(), abs=2e-3)
    assert 0 < ours.count(0) < len(names)


def test_folds_keep_a_subject_together():
    sample = (
        Fitter(smp_core.load(recurrent(11, 50, 0.5)))
        .cox(Transition("a", "b", "cox", ("z",)))
        .sample
    )
    folds = pd.Series(subject_folds(sample)).groupby(sample.subject)
    assert (folds.nunique() == 1).all()
    assert folds.first().value_counts().tolist() == [10] * 5


def test_folds_keep_a_centre_together():
    plain = smp_core.load(recurrent(11, 50, 0.5))
    data = plain.clustered_by("centre")
    sample = Fitter(data).cox(Transition("a", "b", "cox", ("z",))).sample
    folds = pd.Series(subject_folds(by_unit(sample, data)))
    assert (folds.groupby(sample.subject % 5).nunique() == 1).all()
    net = {"l1_ratio": 1, "penalty": "auto"}
    spec = model("intensity", ["ab", "ba"], ["z"], family="cox", elastic_net=net)
    fits = [smp_core.fit(plain, each) for each in (spec, {**spec, "cluster": "centre"})]
    assert fits[0].data.fingerprint == fits[1].data.fingerprint
    by_subject, by_centre = (fit.transitions[0].path.deviance for fit in fits)
    assert not np.allclose(by_subject, by_centre)


def test_every_option_survives_the_models_dictionary():
    spec = model("intensity", ["12", "13", "23"], ["age"], {"robust": True, "cluster": "surgery"})
    spec["transitions"][0] |= {
        "family": "spline",
        "knots": 3,
        "frailty": True,
        "splines": {"age": "auto"},
    }
    spec["transitions"][1] |= {"family": "cox", "elastic_net": {"l1_ratio": 0.3, "penalty": 0.1}}
    spec["transitions"][2] |= {"interactions": [["age", "year"]], "splines": {"year": 2}}
    built = smp_core.Model.from_dict(spec)
    assert smp_core.Model.from_dict(built.to_dict()) == built
    found = smp_core.predict(smp_core.fit(heart(), built), "1", 0, PROFILE, [100]).to_dict()
    assert sum(shares[0] for shares in found["occupancy"].values()) == pytest.approx(1)
