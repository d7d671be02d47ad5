"""Each reason to distrust a number gets a status and a sentence."""

import json

import numpy as np
import pytest

import smp_core
from smp_core.families import FAMILY_NAMES
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.fitting.optimise import newton
from smp_core.model import Transition
from smp_core.tables.fits import coefficient_table
from smp_core.tables.ranking import best_name, ranking_tables
from tests.core.cases import HEART_PAIRS, by_pair, heart, heart_fit, model, one_stay_each
from tests.wording import says

both = pytest.mark.parametrize("approach", ["sojourn", "intensity"])


def warned(fit, *words):
    json.dumps(fit.to_dict(), allow_nan=False)
    return any(all(word in sentence for word in words) for sentence in fit.warnings)


@both
def test_a_sound_fit_has_no_warnings(approach):
    fit = heart_fit(approach)
    assert fit.warnings == []
    assert {transition["status"] for transition in by_pair(fit).values()} == {"ok"}


@both
def test_no_events(approach):
    fit = smp_core.fit(heart(), model(approach, [*HEART_PAIRS, "21", "34"]))
    assert (by_pair(fit)["21"]["status"], by_pair(fit)["21"]["p"]) == ("no_events", 0)
    assert warned(fit, "2 → 1", "never happens")
    assert fit.aic == pytest.approx(heart_fit(approach, ()).aic)


@both
def test_few_events(approach):
    rows = heart().to_frame()
    rows.loc[rows.query("`from` == '2' and to == '3'").index[:30:10], "to"] = "4"
    fit = smp_core.fit(smp_core.load(rows), model(approach, [*HEART_PAIRS, "24"]))
    assert "few_events" in by_pair(fit)["24"]["statuses"]
    assert warned(fit, "2 → 4", "only 3 events")


@both
def test_constant_and_collinear_covariates(approach):
    rows = heart().to_frame()
    rows = rows.assign(
        months=12 * rows["age"] + 5, site=np.where(rows["from"] == "2", 7.0, rows["year"])
    )
    fit = heart_fit(
        approach, {"12": ["age", "months"], "13": ["site"], "23": ["site", "age"]}, rows
    )
    found = by_pair(fit)
    assert found["12"]["coefficients"]["months"] == dict.fromkeys(
        ["estimate", "se", "lower", "upper", "z", "p_value"]
    ) | {"status": "collinear_covariate"}
    assert found["23"]["coefficients"]["site"]["status"] == "constant_covariate"
    assert warned(fit, "1 → 2", "months", "collinear")
    assert warned(fit, "2 → 3", "site", "constant")
    assert fit.aic == pytest.approx(
        heart_fit(approach, {"12": ["age"], "13": ["year"], "23": ["age"]}).aic
    )


@pytest.mark.parametrize(
    ("approach", "options"),
    [
        ("sojourn", {}),
        ("intensity", {}),
        ("intensity", {"family": "cox"}),
        ("intensity", {"family": "lognormal", "effect": "aft"}),
    ],
)
@pytest.mark.parametrize("level", ["a", "z"])
def test_a_level_without_events(approach, options, level):
    """Level "a" is the reference, against which no other level can be estimated."""
    rows = heart().to_frame()
    spared = (rows["to"] != "3") & (rows.index % 2 == 0)
    rows["ward"] = np.where(spared, level, np.where(rows.index % 3, "m", "n"))
    fit = heart_fit(approach, {"12": [], "13": [], "23": ["ward", "age"]}, rows, **options)
    found = by_pair(fit)["23"]["coefficients"]
    lost = {name for name, value in found.items() if value["estimate"] is None}
    assert lost == ({"ward[z]"} if level == "z" else {"ward[m]", "ward[n]"})
    assert {found[name]["status"] for name in lost} == {"level_without_events"}
    assert 0.01 < found["age"]["se"] < 0.06
    assert warned(fit, "2 → 3", f"ward = {level}", "not estimable")
    assert coefficient_table(fit)["Caution"].str.contains("not estimable").sum() == len(lost)


def test_a_level_that_nobody_at_risk_has():
    rows = heart().to_frame()
    rows["ward"] = np.where(
        (rows["from"] == "1") & (rows.index % 4 == 0), "a", np.where(rows.index % 3, "m", "n")
    )
    fit = heart_fit("intensity", ["ward"], rows)
    assert warned(fit, "2 → 3", "nobody at risk has ward = a", "against ward = m")
    assert coefficient_table(fit)["Covariate"].iloc[-1] == "ward: n vs m"


def test_a_covariate_that_separates_events_from_the_rest():
    z = np.append(np.zeros(40), np.linspace(1, 2, 40))
    data = one_stay_each(np.tile(np.linspace(1, 5, 40), 2), np.where(z == 0, "b", "a"), z=z)
    fit = smp_core.fit(data, model("intensity", ["ab"], ["z"]))
    assert by_pair(fit)["ab"]["coefficients"]["z"]["status"] == "not_estimable"
    assert warned(fit, "a → b", "effect of z")


def test_the_exponentiated_weibull_ridge_on_the_heart_data():
    fit = heart_fit("sojourn", ["surgery", "age", "year"], family="exp_weibull")
    assert fit.aic <= 1697.45
    assert by_pair(fit)["13"]["status"] == "ridge"
    assert by_pair(fit)["13"]["parameter_estimates"]["power"]["upper"] is None
    assert warned(fit, "1 → 3", "weakly identified")


def test_a_gompertz_stay_must_end_under_approach_one():
    fit = heart_fit("sojourn", family="gompertz")
    assert (by_pair(fit)["23"]["parameters"]["shape"], by_pair(fit)["23"]["status"]) == (
        0,
        "boundary",
    )
    assert by_pair(heart_fit("intensity", family="gompertz"))["23"]["p"] < 0.95


@both
@pytest.mark.parametrize(
    "family", [name for name in FAMILY_NAMES if name not in ("exponential", "coxian", "cox")]
)
def test_one_event_at_the_largest_time(approach, family):
    data = one_stay_each([1, 2, 3, 4, 5], list("aaaab"))
    fits = {
        name: smp_core.fit(data, model(approach, ["ab"], family=name))
        for name in (family, "exponential")
    }
    assert by_pair(fits[family])["ab"]["status"] == "no_finite_estimate"
    assert set(by_pair(fits[family])["ab"]["parameters"].values()) == {None}
    assert not fits[family].converged
    assert warned(fits[family], "a → b", "no finite estimate")
    assert best_name(fits) == "exponential"


def test_a_fit_that_did_not_converge_is_never_best(monkeypatch):
    worse = heart_fit("intensity", (), family="exponential")
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    unfinished = heart_fit("intensity", family="loglogistic")
    assert unfinished.aic < worse.aic
    assert warned(unfinished, "did not converge")
    assert warned(unfinished, "still rising after the last step allowed")
    assert by_pair(unfinished)["12"]["stop_reason"] == "out_of_steps"
    table = ranking_tables({"unfinished": unfinished, "worse": worse})["intensity"]
    assert table["Model"].tolist() == ["★ worse", "unfinished"]
    assert "not ranked" in table["Caution"].iloc[1]


@both
def test_a_probability_that_rests_on_time_beyond_follow_up(approach):
    rng = np.random.default_rng(4)
    times, to_b = rng.exponential(10, 2000), rng.random(2000) < 0.5
    data = one_stay_each(np.minimum(times, 2), np.where(times > 2, "a", np.where(to_b, "b", "c")))
    fit = smp_core.fit(data, model(approach, ["ab", "ac"], family="exponential"))
    assert any("extrapolated" in transition["statuses"] for transition in by_pair(fit).values())
    assert warned(fit, "a → ", "after the longest observed stay")


def test_a_spline_whose_hazard_goes_negative():
    times = np.append(np.linspace(1, 1.2, 40), np.linspace(100, 120, 40))
    fit = smp_core.fit(
        one_stay_each(times, ["b"] * 80), model("intensity", ["ab"], family="spline", knots=3)
    )
    assert by_pair(fit)["ab"]["status"] == "negative_hazard"
    assert warned(fit, "a → b", "negative")
    assert not fit.rankable


def test_fits_on_different_rows_are_never_ranked_together():
    fewer = heart().to_frame().query("id != 1")
    with pytest.raises(smp_core.ModelError, match="different rows"):
        ranking_tables({"all": heart_fit("intensity"), "fewer": heart_fit("intensity", data=fewer)})


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (model("intensity", ["12", "23"]), r"leaves out: 1 → 3 \(30\)"),
        (
            model("intensity", HEART_PAIRS, ["sex"]),
            "no covariate 'sex'.*'surgery', 'age' and 'year'",
        ),
        (model("both", HEART_PAIRS), "not 'both'"),
        (model("sojourn", HEART_PAIRS, family="cox"), "1 → 2: A Cox model has no distribution"),
        (model("sojourn", HEART_PAIRS, frailty=True), "1 → 2: a frailty"),
        (model("intensity", HEART_PAIRS, family="weibul"), "'weibul' is unknown"),
        (model("intensity", HEART_PAIRS, family=["weibull"]), "is unknown"),
        (model("intensity", HEART_PAIRS, covariate=["age"]), "no key 'covariate'"),
        (model("intensity", HEART_PAIRS, elastic_net=True), "for Cox transitions"),
        (model("intensity", HEART_PAIRS, family="spline", knots=-1), "from 0 to 8, not -1"),
        (model("intensity", [*HEART_PAIRS, "12"]), "listed twice"),
        (model("intensity", [*HEART_PAIRS, "22"]), "cannot lead to itself"),
        (model("sojourn", HEART_PAIRS, (), {"optima": {"1": 9}}), "adopts optimum 9"),
        ({"approach": "sojourn"}, 'needs "transitions"'),
        ([], "must be an object"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(spec, message):
    with pytest.raises(smp_core.ModelError, match=message):
        smp_core.fit(heart(), spec)


def test_a_missing_covariate_drops_no_rows():
    rows = heart().to_frame()
    rows.loc[0, "age"] = np.nan
    with pytest.raises(smp_core.DataError, match=r"'age' is missing in 1 stays? \(subjects? 1\)"):
        heart_fit("intensity", data=rows)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "spline"])
def test_an_exit_with_one_event_leaves_the_others_their_estimates(family):
    rows = heart().to_frame().query("`from` == '1'")
    rows.loc[rows.index[rows["to"] == "3"][3], "to"] = "4"
    data, spec = smp_core.load(rows), model("sojourn", ["12", "13", "14"], ["age"], family=family)
    fit = smp_core.fit(data, spec)
    spec["transitions"][2] |= {"family": "exponential", "covariates": []}
    found, remedied = by_pair(fit), by_pair(smp_core.fit(data, spec))
    assert found["14"]["status"] == "no_finite_estimate"
    assert found["14"]["coefficients"]["age"]["estimate"] is None
    assert not fit.rankable
    assert warned(fit, "1 → 2", "together with 1 → 4")
    for pair in "12", "13":
        assert "not_converged" not in found[pair]["statuses"]
        ours, theirs = (fitted[pair]["coefficients"]["age"] for fitted in (found, remedied))
        assert ours["estimate"] == pytest.approx(theirs["estimate"], abs=0.02 * theirs["se"])


def test_a_hazard_ratio_too_large_to_compute_gains_no_likelihood():
    data = one_stay_each([1, 2, 3, 4], list("bbbb"), z=[0.0, 0.0, 0.0, 1.0])
    transition = Transition("a", "b", "loglogistic", ("z",))
    likelihood = Fitter(data).parametric(BlockSpec((transition,))).likelihood
    assert np.isfinite(likelihood(np.array([-150.0, 0.0, 60.0]))[0])
    assert np.isnan(likelihood(np.array([-600.0, 0.0, 250.0]))[0])


def test_a_climb_along_a_level_ridge_converges():
    def ridge(point):
        """Rises by 1e-7 per unit without end, which is as level as rounding leaves a ridge."""
        x, y = point
        return 1e-7 * x - y**2, np.array([1e-7, -2 * y]), np.diag([-1e-6, -2.0])

    climb = newton.maximise(ridge, np.ones(2), np.array([[-np.inf, np.inf]] * 2))
    assert climb.converged
    assert climb.value == pytest.approx(0, abs=1e-5)


@both
def test_times_rounded_to_whole_years(approach):
    rows = heart().to_frame()
    rows["time"] = np.ceil(rows["time"] / 365)
    fit = heart_fit(approach, (), rows, family="exponential")
    assert "coarse_times" in by_pair(fit)["23"]["statuses"]
    assert warned(fit, "2 → 3", "of its events share one time")
    assert not heart_fit("intensity", (), rows, family="cox").warnings


def test_a_clustered_error_that_rests_on_one_subject():
    rows = heart().to_frame()
    rows["rare"] = 1.0 * (rows["id"] == rows.query("`from` == '2' and to == '3'")["id"].iloc[0])
    fit = heart_fit("intensity", ["rare", "age"], rows, model_options={"robust": True})
    assert warned(fit, "2 → 3", "rare = 1", "only 1 value", "too small")
    assert {flag.covariate for flag in fit.flags if flag.status == "few_clusters"} == {"rare"}


def test_time_before_anyone_is_observed():
    rng = np.random.default_rng(2)
    times = 50 + rng.exponential(10, 200)
    data = one_stay_each(times, rng.choice(["b", "c"], 200), entry=50.0)
    fit = smp_core.fit(data, model("intensity", ["ab", "ac"], family="exponential"))
    assert warned(fit, "a → b", "before the earliest entry (50)")
    early, late = (smp_core.predict(fit, "a", spent, None, [5], draws=0) for spent in (0, 50))
    assert says(early.warnings[0], "Nobody", "in a ", "before 50")
    assert late.warnings == tuple(fit.warnings)


def test_a_prediction_for_a_level_without_events():
    data = one_stay_each(range(1, 21), list("ab" * 10), ward=list("xyyy" * 5))
    fit = smp_core.fit(data, model("intensity", ["ab"], ["ward"], family="exponential"))
    spared, other = (smp_core.predict(fit, "a", 0, {"ward": z}, [5], draws=0) for z in "xy")
    assert says(spared.warnings[0], "Nobody", "ward = x", "a → b")
    assert other.warnings == tuple(fit.warnings)
