"""A design matrix fixed once gives every fit's parameters one meaning."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import smp_core
from smp_core.errors import ModelError
from smp_core.fitting.assembly import refit
from tests.core.cases import HEART_PAIRS, heart, model, survival_data

CURVED = {"splines": {"age": 3}}


def older(data):
    return data.take(np.flatnonzero(data.covariates["age"] > -10))


def assert_laid_out_alike(one, other):
    """The same vector means the same hazards in both."""
    times, columns = np.array([0.5, 5.0, 50.0]), one.columns(None)
    for state, exits in one.process.exits.items():
        theirs = other.process.exits[state]
        assert [(e.span, e.odds_span) for e in exits] == [(e.span, e.odds_span) for e in theirs]
        vector = one.process.parameters[None]
        for a, b in zip(
            *(f.process.hazards(state, columns, vector) for f in (one, other)), strict=True
        ):
            assert a.cumulative(times) == approx(b.cumulative(times), rel=1e-12)


@pytest.mark.parametrize(
    "spec",
    [
        model("intensity", HEART_PAIRS, ["age", "year"], family="spline", knots=1, **CURVED),
        model("sojourn", HEART_PAIRS, ["year"], {"chain_covariates": {"1": ["age"]}}),
    ],
)
def test_knots_and_scaling_stay_where_the_first_fit_put_them(spec):
    whole, part = smp_core.fit(heart(), spec), older(heart())
    assert_laid_out_alike(whole, refit(whole, part))
    with pytest.raises(AssertionError):
        assert_laid_out_alike(whole, smp_core.fit(part, spec))
    assert refit(whole, heart()).process.parameters == approx(whole.process.parameters, abs=1e-4)


@pytest.mark.parametrize("family", ["weibull", "cox"])
def test_without_knots_it_changes_no_estimate(family):
    spec, part = model("intensity", HEART_PAIRS, ["age", "year"], family=family), older(heart())
    fixed, afresh = refit(smp_core.fit(heart(), spec), part), smp_core.fit(part, spec)
    for column in ("estimate", "se"):
        assert fixed.summary()[column].tolist() == approx(
            afresh.summary()[column].tolist(), rel=1e-4
        )


def test_visits_keep_theirs_too():
    rng = np.random.default_rng(0)
    ends, ages = rng.exponential(3, 120), rng.normal(0, 10, 120)
    rows = [
        (subject, time, "ab"[int(time > end)], age)
        for subject, (end, age) in enumerate(zip(ends, ages, strict=True))
        for time in range(min(int(end) + 2, 6))
    ]
    frame = pd.DataFrame(rows, columns=["id", "time", "state", "age"])
    every, part = (
        smp_core.load(each, {"layout": "visits", "exact_states": []})
        for each in (frame, frame.query("age > -5"))
    )
    whole = smp_core.fit(every, model("intensity", ["ab"], ["age"], family="exponential", **CURVED))
    again = refit(whole, part)
    assert again.converged
    assert_laid_out_alike(whole, again)


def test_rows_that_it_cannot_describe_are_refused():
    data = survival_data(0, 90, 0.0, group=np.tile(["x", "y", "z"], 30))
    without_z = data.take(np.flatnonzero(data.covariates["group"] != "z"))
    with pytest.raises(ModelError, match="group"):
        refit(smp_core.fit(without_z, model("intensity", ["ab"], ["group"])), data)
    whole = smp_core.fit(heart(), model("intensity", HEART_PAIRS))
    with pytest.raises(ModelError, match="2 → 3"):
        refit(whole, heart().take(np.flatnonzero(heart().origin == 0)))
