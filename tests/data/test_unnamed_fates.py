"""Deaths that no header announces are found, asked about, or at least never green."""

import numpy as np
import pandas as pd
import pytest

from smp_core.data import AmbiguityError, load, recommend
from smp_core.data.file_check import FileCheck
from smp_core.data.pending_file import PendingFile

DAY = pd.Timedelta(days=1)


@pytest.fixture
def register():
    """Exposed in youth, and followed for decades until one closing date."""
    rng = np.random.default_rng(2)
    start = pd.Timestamp("1940-01-01") + pd.Series(rng.integers(0, 3000, 200)) * DAY
    death, close = start + rng.integers(6000, 26000, 200) * DAY, pd.Timestamp("1992-02-20")
    left = death.where(death < close, close)
    tumour = (start + (left - start) * rng.random(200)).dt.floor("D").where(rng.random(200) < 0.2)
    columns = {"birthdat": start - 9000 * DAY, "injecdat": start, "exitdat": left}
    return pd.DataFrame({**columns, "died": death < close, "liverdat": tumour})


@pytest.mark.parametrize("name", ["exitstat", "k"])
def test_a_status_beside_the_end_of_follow_up(register, name):
    deaths = register["died"].sum()
    register[name] = register.pop("died").astype(int)
    data = recommend(register).found.stays
    assert data.report.mapping.columns["start"] == "injecdat"
    assert sum(data.transition_counts.values()) == deaths + register["liverdat"].count()
    told = {"state_columns": {"Tumour": {"time": "liverdat"}}}
    assert not FileCheck.of(load(register, told)).passed


def test_a_flag_for_deaths_of_one_cause_is_no_state(register):
    register["death_date"] = register["exitdat"].where(register.pop("died"))
    register["deathCVD"] = (register["death_date"].notna() & (register.index % 3 == 0)).astype(int)
    data = recommend(register).found.stays
    assert (len(data.states), list(data.covariates), FileCheck.of(data).passed) == (3, [], True)


def test_a_fate_beside_rows_of_measurements():
    rng = np.random.default_rng(4)
    rows = [
        (n, k, k + 1, rng.normal(), n % 3 == 0, visits + n / 64)
        for n, visits in enumerate(rng.integers(1, 9, 60))
        for k in range(visits)
    ]
    frame = pd.DataFrame(rows, columns=["id", "lt", "rt", "level", "dc", "eventT"])
    with pytest.raises(AmbiguityError, match="'dc' at 'eventT'"):
        load(frame)
    data = recommend(frame).found.stays
    assert data.transition_counts == {("Start", "dc"): 20}
    assert (data.time - data.entry).sum() == pytest.approx(
        frame.groupby("id")["eventT"].max().sum()
    )


def test_codes_are_shown_by_the_words_beside_them():
    causes = ["none", "AIDS", "SI"]
    rows = "".join(f"{n + 1},{n % 3},{causes[n % 3]}\n" for n in range(45))
    pending = PendingFile.uploaded("data.csv", f"time,status,cause\n{rows}".encode())
    assert pending.recommended.found.stays.states == ("Start", "AIDS", "SI")


@pytest.mark.parametrize("word", ["noch nicht", "0", "0000-00-00", "N/A - living"])
def test_any_word_among_dates_can_mean_not_yet(register, word):
    died = register.pop("died")
    register["k"] = register["exitdat"].dt.date.where(died, word)
    data = recommend(register.drop(columns="liverdat").to_csv(index=False).encode()).found.stays
    assert (data.n_subjects, data.transition_counts) == (200, {("Start", "k"): died.sum()})
