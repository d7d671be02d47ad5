"""The likelihoods themselves: their derivatives, how they split, and what they ignore."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import smp_core
from smp_core.common.arrays import quietly
from smp_core.execution.cache import ResultCache
from smp_core.families import FAMILIES
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.fitting.likelihoods import sample
from tests.core.cases import HEART_PAIRS, SELECTED, by_pair, heart, heart_fit, model, one_stay_each

APPROACHES = ["sojourn", "intensity"]


def with_delayed_entry():
    rows = heart().to_frame()
    first = ~rows["id"].duplicated()
    return rows.assign(entry=np.where(first & (rows.index % 3 == 0), rows["time"] / 3, 0))


@pytest.mark.parametrize(
    "spec",
    [
        model("sojourn", HEART_PAIRS, SELECTED),
        model(
            "sojourn",
            HEART_PAIRS,
            SELECTED,
            {"chain_covariates": {"1": ["age"]}},
            family="lognormal",
        ),
        model("sojourn", HEART_PAIRS, (), family="gamma"),
        model("intensity", HEART_PAIRS, SELECTED, family="loglogistic", effect="aft"),
        model("intensity", HEART_PAIRS, SELECTED, frailty=True),
        model("intensity", HEART_PAIRS, ["age", "year"], family="cox"),
    ],
)
def test_gradient_hessian_and_scores(spec):
    check_derivatives(with_delayed_entry(), spec, 0.1)


@pytest.mark.parametrize("effect", ["ph", "aft"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_law_has_its_derivatives_on_tied_times(family, effect):
    rows = with_delayed_entry().query("`from` == '1' and time > 5")
    spec = model("intensity", ["12", "13"], ["age", "surgery"], family=family, effect=effect)
    check_derivatives(rows.assign(time=2 * np.ceil(rows["time"] / 2)), spec, 0.003)


@quietly
def check_derivatives(rows, spec, offset):
    """Against central differences, at this distance from the optimum."""
    fitter = Fitter(smp_core.load(rows))
    block = fitter.specs(smp_core.Model.from_dict(spec))[0]
    problem = (
        fitter.cox(block.transitions[0])
        if block.transitions[0].family == "cox"
        else fitter.parametric(block)
    )
    likelihood, point = problem.likelihood, problem.solve().optima[0].parameters + offset
    value, gradient, hessian = likelihood(point)
    if block.transitions[0].family != "cox":
        assert likelihood.value(point) == pytest.approx(value, rel=1e-13)
    steps = [
        (likelihood(point + unit), likelihood(point - unit)) for unit in 1e-5 * np.eye(len(point))
    ]
    assert gradient == pytest.approx(
        [(up[0] - down[0]) / 2e-5 for up, down in steps], rel=1e-5, abs=1e-5
    )
    assert hessian == pytest.approx(
        np.array([(up[1] - down[1]) / 2e-5 for up, down in steps]), rel=1e-4, abs=1e-4
    )
    assert likelihood.scores(point).sum(axis=1) == pytest.approx(gradient)


def test_a_tiny_case_worked_by_hand():
    """Two events to b and one to c in 10 time units: rates 0.2 and 0.1."""
    fit = smp_core.fit(
        one_stay_each([1, 2, 3, 4], list("bbca")),
        model("intensity", ["ab", "ac"], family="exponential"),
    )
    assert fit.loglik == pytest.approx(2 * np.log(0.2) + np.log(0.1) - 3)
    assert fit.bic == pytest.approx(2 * np.log(4) - 2 * fit.loglik)
    found = by_pair(fit)["ab"]
    assert found["parameter_estimates"]["scale"]["estimate"] == pytest.approx(5)
    assert found["parameter_estimates"]["scale"]["se"] == pytest.approx(5 / np.sqrt(2), rel=1e-4)
    assert found["p"] == pytest.approx(2 / 3)
    assert found["p_se"] == pytest.approx(np.sqrt(2 / 27), rel=1e-4)


@pytest.mark.parametrize("approach", APPROACHES)
def test_the_joint_fit_equals_the_split_fit(approach):
    """The whole likelihood, written out with SciPy and maximised in one go, with delayed entry."""
    rows = with_delayed_entry()
    fit = heart_fit(approach, ["age"], rows)
    time, entry, age = rows[["time", "entry", "age"]].to_numpy().T

    def loglik(values):
        chances = {
            "12": stats.logistic.cdf(values[-1]),
            "13": stats.logistic.sf(values[-1]),
            "23": 1,
        }
        total = 0.0
        for state in "12":
            here, laws = (rows["from"] == state).to_numpy(), {}
            for pair, (shape, scale, beta) in zip(
                HEART_PAIRS, values[:9].reshape(3, 3), strict=True
            ):
                if pair[0] == state:
                    laws[pair] = stats.weibull_min(
                        np.exp(shape), scale=np.exp(scale - beta * age / np.exp(shape))
                    )

            def staying(t, laws=laws):
                if approach == "sojourn":
                    return sum(chances[pair] * law.sf(t) for pair, law in laws.items())
                return np.prod([law.sf(t) for law in laws.values()], axis=0)

            terms = staying(time)
            for pair, law in laws.items():
                weight = chances[pair] if approach == "sojourn" else staying(time) / law.sf(time)
                terms = np.where(rows["to"] == pair[1], weight * law.pdf(time), terms)
            total += np.log(terms[here] / staying(entry)[here]).sum()
        return total

    transitions = by_pair(fit)
    ours = [
        value
        for transition in transitions.values()
        for value in (
            *np.log(list(transition["parameters"].values())),
            transition["coefficients"]["age"]["estimate"],
        )
    ]
    ours = np.array([*ours, stats.logistic.ppf(transitions["12"]["p"])])
    assert quietly(loglik)(ours) == pytest.approx(fit.loglik, abs=1e-8)
    joint = optimize.minimize(
        quietly(lambda values: -loglik(values)), ours * 1.02, method="SLSQP", tol=1e-9
    )
    assert -joint.fun == pytest.approx(fit.loglik, abs=1e-5)
    assert joint.x[:9] == pytest.approx(ours[:9], abs=2e-3)


@pytest.mark.parametrize("effect", ["ph", "aft"])
@pytest.mark.parametrize("family", FAMILIES)
def test_one_exit_is_the_same_model_under_both(family, effect):
    rng = np.random.default_rng(1)
    z = rng.normal(size=150)
    times = rng.weibull(1.8, 150) * np.exp(0.3 * z / 2)
    data = one_stay_each(np.minimum(times, 1.5), np.where(times < 1.5, "b", "a"), z=z)
    one, two = (
        smp_core.fit(data, model(a, ["ab"], ["z"], family=family, effect=effect))
        for a in APPROACHES
    )
    assert one.converged
    assert one.aic == pytest.approx(two.aic, abs=1e-6)
    assert by_pair(one)["ab"]["parameters"] == pytest.approx(
        by_pair(two)["ab"]["parameters"], rel=1e-4
    )


def effects(fit):
    return np.array(
        [(c.value.estimate, c.value.se) for t in fit.transitions for c in t.coefficients]
    )


laws = st.sampled_from([(family, effect) for family in FAMILIES for effect in ("ph", "aft")])


@pytest.mark.slow
@settings(max_examples=20)
@given(st.sampled_from(APPROACHES), laws, st.integers(-11, 11), st.randoms(use_true_random=False))
def test_unit_order_and_names_do_not_matter(approach, law, power, random):
    family, effect = law
    plain = heart_fit(approach, family=family, effect=effect)
    rows, names = (
        heart().to_frame(),
        dict(zip("123", random.sample(["10", "x y", "Ω", "2"], 3), strict=True)),
    )
    order = {subject: random.random() + k * 1e-9 for k, subject in enumerate(rows["id"].unique())}
    rows = rows.iloc[np.argsort(rows["id"].map(order).to_numpy(), kind="stable")]
    rows = rows.assign(
        time=rows["time"] * 10.0**power, **{end: rows[end].map(names) for end in ("from", "to")}
    )
    changed = smp_core.fit(smp_core.load(rows), plain.model.renamed(names.get))
    assert changed.loglik + 144 * power * np.log(10) == pytest.approx(plain.loglik, abs=1e-5)
    assert effects(changed) == pytest.approx(effects(plain), rel=2e-3, abs=1e-6)
    assert [t["p"] for t in changed.to_dict()["transitions"]] == pytest.approx(
        [t["p"] for t in plain.to_dict()["transitions"]], abs=1e-4
    )


@settings(max_examples=20)
@given(
    st.sampled_from(APPROACHES), laws, st.sampled_from([1967.0, 20_000.0, -1e6]), st.integers(-6, 6)
)
def test_a_covariates_offset_and_scale_do_not_matter(approach, law, offset, power):
    family, effect = law
    rows = heart().to_frame()
    # Under `ph` such a family holds at one profile only, and a remote zero moves that to the mean.
    anchored = effect == "ph" and not FAMILIES[family].absorbs_ph
    plain = heart_fit(
        approach,
        ["age"],
        rows.assign(age=rows["age"] + 500 * anchored),
        family=family,
        effect=effect,
    )
    moved = heart_fit(
        approach,
        ["age"],
        rows.assign(age=(rows["age"] + offset) * 10.0**power),
        family=family,
        effect=effect,
    )
    assert moved.loglik == pytest.approx(plain.loglik, abs=1e-5)
    assert effects(moved) * 10.0**power == pytest.approx(effects(plain), rel=2e-3, abs=1e-6)
    assert ("baseline_at" in by_pair(plain)["12"]) == anchored
    assert "baseline_at" in by_pair(moved)["12"] or (offset == 1967 and not anchored)


def test_the_same_input_gives_the_same_output():
    assert (
        heart_fit("sojourn", family="gengamma").to_dict()
        == heart_fit("sojourn", family="gengamma").to_dict()
    )


@pytest.mark.parametrize("approach", APPROACHES)
def test_a_large_sample_in_pieces_gives_the_same_fit(approach, monkeypatch):
    rng = np.random.default_rng(2)
    z, to_b = rng.normal(size=3000), rng.random(3000) < 0.6
    times = np.where(to_b, rng.weibull(1.5, 3000) * np.exp(z / 3), 4 * rng.weibull(0.8, 3000))
    data = one_stay_each(
        np.minimum(times, 5), np.where(times > 5, "a", np.where(to_b, "b", "c")), z=z
    )
    spec = model(approach, ["ab", "ac"], ["z"], {"robust": True})
    whole = smp_core.fit(data, spec)
    monkeypatch.setattr(sample, "_PIECE", 700)
    monkeypatch.setattr(sample, "_MOST_PER_OUTCOME", 100)
    pieces = smp_core.fit(data, spec)
    assert pieces.loglik == pytest.approx(whole.loglik, abs=1e-7)
    assert effects(pieces) == pytest.approx(effects(whole), rel=1e-4)


def test_a_cycle_of_twelve_states_with_any_labels():
    rng, states = np.random.default_rng(3), ["01", "1.0", "NA", "10", *"abcdefgh"]
    rows = [
        (
            subject,
            states[(subject + k) % 12],
            states[(subject + k + (k < 5)) % 12],
            rng.exponential(2),
        )
        for subject in range(120)
        for k in range(6)
    ]
    frame = pd.DataFrame(rows, columns=["id", "from", "to", "time"])
    pairs = list(zip(states, [*states[1:], states[0]], strict=True))
    fit = smp_core.fit(smp_core.load(frame), model("sojourn", pairs, family="exponential"))
    scales = [transition["parameters"]["scale"] for transition in fit.to_dict()["transitions"]]
    assert scales == pytest.approx(
        (frame.groupby("from")["time"].sum() / 50)[states].tolist(), rel=1e-5
    )


def test_covariates_of_the_chain_are_a_multinomial_regression():
    """Without censoring the log odds are those of the table of counts."""
    counts = {("b", 0): 30, ("c", 0): 10, ("d", 0): 20, ("b", 1): 12, ("c", 1): 24, ("d", 1): 6}
    destinations, z = zip(*(key for key, n in counts.items() for _ in range(n)), strict=True)
    data = one_stay_each(np.linspace(1, 2, len(z)), destinations, z=z)
    fit = smp_core.fit(
        data, model("sojourn", ["ab", "ac", "ad"], (), {"chain_covariates": {"a": ["z"]}})
    )
    found = by_pair(fit)["ac"]["chain_coefficients"]["z"]
    assert found["estimate"] == pytest.approx(np.log(24 / 12 * 30 / 10), rel=1e-5)
    assert found["se"] == pytest.approx(np.sqrt(1 / 24 + 1 / 12 + 1 / 30 + 1 / 10), rel=1e-5)
    assert fit.chain({"z": 1})["a", "c"].p.estimate == pytest.approx(24 / 42, rel=1e-5)


@pytest.mark.parametrize(
    ("approach", "kept"), [("intensity", [False, True, True]), ("sojourn", [False, True])]
)
def test_editing_one_transition_refits_only_its_block(approach, kept):
    cache, first = ResultCache(), smp_core.Model.from_dict(model(approach, HEART_PAIRS, SELECTED))
    second = first.with_transitions(
        [replace(first.transitions[0], family="gamma"), *first.transitions[1:]]
    )
    before, after = (smp_core.fit(heart(), spec, cache=cache) for spec in (first, second))
    pairs = zip(before.maximum.blocks, after.maximum.blocks, strict=True)
    assert [a.block is b.block for a, b in pairs] == kept


def test_the_letter_case_of_a_header_does_not_matter():
    fit = heart_fit("intensity", data=heart().to_frame().rename(columns=str.upper))
    assert by_pair(fit) == by_pair(heart_fit("intensity"))
    lower, upper = (
        smp_core.predict(fit, profile={z: 1}, times=[9], cohort=True, draws=0)
        for z in ("age", "AGE")
    )
    assert lower.to_dict() == upper.to_dict()
    assert lower.request["profile"] == {"age": 1}
    assert smp_core.simulate(fit, 20, seed=1, follow_up=100).n_subjects == 20
