"""What a calculator holds, says and refuses. Its numbers are checked in a browser."""

import re

import numpy as np
import pytest

from smp_core.cli import main
from smp_core.errors import ModelError
from smp_core.project import project_bytes
from smp_core.report import calculator_html
from smp_core.report.calculator.rounding import FEWEST, round_range, round_times
from tests.report import projects
from tests.report.calculators import DIE_ILL, ENTRY, RECOVER, SICKEN, data_in, quoting
from tests.wording import says

RARE = "a ward of two"


@pytest.fixture(scope="module")
def revealing():
    """Data in which each time and age is one subject's, and every option that is built on them."""
    frame, random = projects.illness_death(150), np.random.default_rng(1)
    frame["time"] += random.uniform(0, 1e-3, len(frame))
    number = frame["id"].str[2:].astype(int)
    frame["age"] += random.uniform(0.1, 0.9, 150)[number]
    frame.loc[number < 2, "centre"] = RARE
    work = projects.workspace_on(frame)
    changes = {
        SICKEN: {"family": "cox", "covariates": ["centre"], "splines": {"age": 3}},
        RECOVER: {"family": "spline", "covariates": [ENTRY]},
        DIE_ILL: {"family": "cox", "timescale": "study"},
    }
    work.set_profile("B", {"centre": RARE})
    return frame, calculator_html(quoting(work, "intensity", changes))


@pytest.mark.slow
def test_no_time_age_identifier_or_rare_level_is_in_the_file(revealing):
    frame, page = revealing
    data = data_in(page)
    words = re.search(r"<main>.*</main>", page, re.DOTALL)[0]
    # Thousands of heights of curves would meet some time by chance.
    heights = r"'data': '.*?'|'scales': \[.*?\]|'values': \[[^]]{60,}\]"
    text = re.sub(heights, "", str(data)) + words.replace(",", "")
    numbers = np.array(re.findall(r"\d+\.?\d*(?:e-?\d+)?", text), dtype=float)
    times = np.concatenate([frame["time"], frame.groupby("id")["time"].cumsum()])
    own = np.concatenate([times, np.abs(np.log(times)), frame["age"]])
    met = numbers[np.isclose(numbers[:, None], own, rtol=5e-7, atol=0).any(axis=1)]
    assert set(met) <= {8.5}  # the end of a period, at which one stay happens to end
    limits = re.findall(r"'(?:first|last|lastAnywhere|followed|usualEntry)': ([\d.]+)", text)
    assert set(map(float, limits)) <= {0, *round_times(times.max(), "months")}
    extremes = [
        *frame.groupby("from")["time"].max(),
        times.max(),
        *frame["age"].agg(["min", "max"]),
    ]
    assert not [value for value in extremes if re.search(rf"\b{value:.4g}\b", words)]
    assert not re.search(r"PT\d{4}", text)
    assert RARE not in page
    assert says(page, "“centre”", "fewer than 5", "left out")
    assert [len(z["choices"]) for z in data["model"]["covariates"]] == [0, 6, 0]


@pytest.mark.slow
def test_each_period_of_a_cox_baseline_is_wide_or_holds_several_events(revealing):
    frame, page = revealing
    states = data_in(page)["model"]["states"]
    names = [state["name"] for state in states]
    exits = states[names.index("Well")]["exits"]
    hazard = next(e for e in exits if e["to"] == names.index("Ill"))["hazard"]
    ends = np.array(hazard["at"])
    times = frame.query("`from` == 'Well' and to == 'Ill'")["time"]
    counts = np.histogram(times, ends)[0]
    assert counts.sum() == len(times)
    assert ((counts == 0) | (counts >= FEWEST) | (np.diff(ends) >= 0.0099 * ends[-1])).all()
    assert all(float(f"{end:.4g}") == end for end in ends)
    # How far a lone step lies from the even spread would tell its time.
    rises, slack = np.diff(hazard["values"]), np.array(hazard["slack"])
    assert slack[counts == 1] == pytest.approx(rises[counts == 1], rel=0.01)
    assert (counts == 1).any()


def test_it_states_its_source_verdict_validation_and_contents(revealing):
    page = revealing[1]
    assert "trial.csv: 150 patients, with" in page
    assert re.search(r"Verdict:</b> (Agrees|Does not agree) with the data", page)
    assert "patients by 5-fold cross-validation" in page
    assert re.search("The model agrees with its own data|do not rely|predictions missed", page)
    assert says(page, "Cox baselines", "pooled")
    assert "default-src 'none'" in page
    assert "unsafe" not in page.partition("<style>")[0]
    assert len(page.encode()) < 200_000


@pytest.mark.parametrize("seed", range(5))
def test_a_range_is_round_and_leaves_few_outside(seed):
    values = np.random.default_rng(seed).lognormal(3, 1 + seed / 4, 300)
    low, high = round_range(values, np.arange(300), np.ones(300, dtype=int))
    assert high <= values.max()
    assert ((values < low) | (values > high)).mean() <= 0.1
    assert [float(f"{end:.2g}") for end in (low, high)] == [low, high]


@pytest.mark.slow
def test_a_covariate_of_the_path_is_refused():
    work = projects.workspace_on(projects.illness_death(60))
    report = quoting(work, "intensity", {RECOVER: {"covariates": ["history.earlier_visits"]}})
    with pytest.raises(ModelError, match="cannot follow “Earlier visits to the state”"):
        calculator_html(report)


def test_cox_steps_on_a_few_values_of_time_are_refused():
    frame = projects.illness_death(120)
    work = projects.workspace_on(frame.assign(time=np.ceil(frame["time"] / 8)))
    with pytest.raises(ModelError, match="Ill → Well take so few values"):
        calculator_html(quoting(work, "intensity", {RECOVER: {"family": "cox"}}))


@pytest.mark.slow
def test_the_command_writes_it_and_it_names_its_subgroup(tmp_path):
    work = projects.workspace_on(projects.illness_death(60), subgroup={"arm": ["new"]})
    project, path = tmp_path / "trial.smp", tmp_path / "calculator.html"
    project.write_bytes(project_bytes(work.project, with_data=True))
    assert main(["report", str(project), "--summary", "--calculator", str(path)]) == 0
    page = path.read_text(encoding="utf-8")
    assert len(data_in(page)["subjects"]) == 1
    assert says(page, "only for", "arm is new")
