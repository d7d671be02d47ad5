"""A large fit reports its progress and can be stopped, or is refused before it begins."""

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.execution import progress
from smp_core.execution.cache import ResultCache
from smp_core.fitting.blocks.fitter import Fitter
from tests.core.cases import HEART_PAIRS, heart, heart_fit, model, one_stay_each


def sites(rows, exits):
    names = [f"s{k}" for k in range(450)]
    site = pd.Categorical.from_codes(np.arange(rows) % 450, names)
    return one_stay_each(np.linspace(1, 2, rows), np.resize(list(f"a{exits}"), rows), site=site)


@pytest.mark.parametrize(
    ("approach", "rows", "exits", "message"),
    [
        (
            "sojourn",
            9000,
            "bcde",
            r"minutes.*exits from a\. 'site' accounts for 1,796.*Approach II",
        ),
        ("intensity", 200_000, "b", r"2\.7 GB.*'site' accounts for 449.*merge its levels"),
        ("intensity", 900, "bcdefghijklm", "5,412 parameters in all"),
    ],
)
def test_too_large_a_model_is_refused_at_once(approach, rows, exits, message, monkeypatch):
    monkeypatch.delattr(Fitter, "block")
    with pytest.raises(smp_core.ModelError, match=message):
        smp_core.fit(sites(rows, exits), model(approach, [f"a{j}" for j in exits], ["site"]))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)


@pytest.mark.usefixtures("impatient")
def test_a_slow_fit_says_how_far_it_has_come():
    heard = []
    with progress.reporting(lambda *news: heard.append(news)):
        heart_fit("sojourn")
    steps, shares = zip(*heard, strict=True)
    assert {"Fitting the exits from 1", "Fitting 2 → 3"} <= set(steps)
    assert (np.diff(shares) > -1e-12).all()
    assert shares[0] == 0 < 0.9 < shares[-1] < 1


@pytest.mark.usefixtures("impatient")
def test_a_stopped_fit_leaves_nothing_unfinished_in_the_cache():
    def stop(what, done):
        if done > 0.3:
            raise progress.Stopped

    cache, spec = ResultCache(), model("sojourn", HEART_PAIRS)
    with progress.reporting(stop), pytest.raises(progress.Stopped):
        smp_core.fit(heart(), spec, cache=cache)
    assert smp_core.fit(heart(), spec, cache=cache).loglik == smp_core.fit(heart(), spec).loglik
