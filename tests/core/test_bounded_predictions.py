"""A prediction is costed first, and then goes in pieces or is refused."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.execution import progress
from smp_core.prediction import cost
from tests.core.cases import CYCLE, PROFILE, cycling, heart_fit, model


def ring(size):
    """Each state leads to the next, and the last to the first."""
    rng = np.random.default_rng(1)
    rows = [
        (subject, f"s{k}", f"s{(k + 1) % size}", rng.exponential())
        for subject in range(6)
        for k in range(size)
    ]
    data = smp_core.load(pd.DataFrame(rows, columns=["id", "from", "to", "time"]))
    return smp_core.fit(data, model("intensity", data.transition_counts, family="exponential"))


def test_too_many_draws_and_times_are_refused_with_what_would_do():
    with pytest.raises(smp_core.ModelError, match="at most 166 times, or 832 draws"):
        smp_core.predict(heart_fit("sojourn"), "1", 0, PROFILE, np.arange(2000), draws=10_000)


def test_work_that_would_take_too_long_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(cost, "MOST_SECONDS", 1e-3)
    fit = smp_core.fit(cycling(), model("intensity", CYCLE, ["age"]))
    with pytest.raises(smp_core.ModelError, match="would take about"):
        smp_core.predict(fit, times=[1], cohort=True)
    with pytest.raises(smp_core.ModelError, match="would take about"):
        smp_core.predict_each(fit, pd.DataFrame({"age": range(1000)}), times=[1])


def test_pieces_change_no_interval_and_report_progress(monkeypatch):
    fit, heard = heart_fit("sojourn"), []
    whole = smp_core.predict(fit, "1", 10, PROFILE, [30, 365]).quantities["occupancy"]
    monkeypatch.setattr(cost, "_PIECE", 1e5)
    with progress.reporting(lambda what, done: heard.append(done)):
        pieces = smp_core.predict(fit, "1", 10, PROFILE, [30, 365]).quantities["occupancy"]
    assert len(heard) > 3
    assert pieces.draws == pytest.approx(whole.draws, abs=1e-12)


@pytest.mark.slow
def test_many_states_take_bounded_memory(monkeypatch):
    monkeypatch.setattr(cost, "_PIECE", 1e6)
    fit = ring(20)
    tracemalloc.start()
    found = smp_core.predict(fit, "s0", times=np.linspace(0, 5, 11), draws=200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rate = 1 / fit.transitions[0].parameters["scale"].estimate
    assert found.quantities["occupancy"].estimate[0, -1] == pytest.approx(
        np.exp(-5 * rate), abs=1e-4
    )
    assert peak < 30e6
