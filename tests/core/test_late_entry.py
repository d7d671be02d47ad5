"""Nobody is started at time zero when they came under observation later."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.assessment.effect.contrast import Contrast
from smp_core.assessment.effect.in_fit import covariate_effect_over_time
from smp_core.assessment.observation.nonparametric import observed_occupancy
from smp_core.assessment.validation.cases import Outset
from smp_core.errors import ModelError
from smp_core.graph import StateStyles
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.exploration import Exploration
from smp_core.project.first_model import offered_covariates
from smp_core.project.many import predict_many
from smp_core.project.settings import Settings
from smp_core.project.validating import ProjectValidation
from smp_core.tables.profiles import Question, usual_horizon
from tests.report import projects
from tests.wording import says

SHAPE, SCALE, MALE = 9.0, 86.0, 0.5
ILLNESS = [("Well", "Ill"), ("Well", "Dead"), ("Ill", "Dead")]
DEATH = [("Well", "Dead")]


def model(pairs, covariates=("male",), approach="intensity", **options):
    each = [{"from": i, "to": j, "covariates": list(covariates), **options} for i, j in pairs]
    return {"approach": approach, "transitions": each}


def pensioners(size, seed=1):
    """Followed for up to 12 years from an age of 60 to 85, with ages as times."""
    rng = np.random.default_rng(seed)
    entry, male = rng.uniform(60, 85, size).round(2), rng.integers(2, size=size)
    rise = rng.exponential(size=size) / np.exp(MALE * male)
    death, lost = SCALE * ((entry / SCALE) ** SHAPE + rise) ** (1 / SHAPE), rng.uniform(3, 12, size)
    ends = {
        "to": np.where(death < entry + lost, "Dead", "Well"),
        "time": death.clip(0, entry + lost),
    }
    return pd.DataFrame({"id": range(size), "from": "Well", **ends, "entry": entry, "male": male})


def with_illness(frame):
    """Every other death is an illness instead, which is followed for three years."""
    ill = frame[(frame["to"] == "Dead") & (frame["id"] % 2 == 0)]
    length = np.random.default_rng(2).weibull(1.5, len(ill)) * 2
    ends = {"to": np.where(length < 3, "Dead", "Ill"), "time": length.clip(0, 3), "entry": 0.0}
    first = frame.assign(to=frame["to"].mask(frame.index.isin(ill.index), "Ill"))
    return pd.concat([first, ill.assign(**{"from": "Ill"}, **ends)]).sort_values(
        "id", kind="stable"
    )


def in_years(frame):
    return smp_core.load(frame, {"time_unit": "years"})


def risks(fit, frame, horizon):
    """By the left-truncated Weibull's formula."""
    found = fit.to_dict()["transitions"][0]
    shape, scale = (found["parameters"][name] for name in ("shape", "scale"))
    rise = ((frame["entry"] + horizon) / scale) ** shape - (frame["entry"] / scale) ** shape
    ratio = np.exp(found["coefficients"]["male"]["estimate"] * frame["male"])
    return (1 - np.exp(-rise * ratio)).to_numpy()


def deaths(found):
    return found.query("state == 'Dead'")


@pytest.fixture(scope="module")
def fit():
    return smp_core.fit(in_years(pensioners(1500)), model(DEATH))


def test_each_row_starts_at_its_own_entry(fit):
    rows = fit.data.to_frame().head(20)
    found = deaths(smp_core.predict_each(fit, rows, times=[5]))
    assert found["estimate"].to_numpy() == pytest.approx(risks(fit, rows, 5), abs=2e-4)
    assert not found["warning"].any()
    for other in {"frame": rows, "elapsed": 70}, {"frame": rows.assign(elapsed=70)}:
        found = deaths(smp_core.predict_each(fit, times=[5], **other))["estimate"]
        assert found.to_numpy() == pytest.approx(risks(fit, rows.assign(entry=70), 5), abs=2e-4)


def test_on_the_page_too_a_row_starts_at_its_own_entry(fit):
    rows = fit.data.to_frame().head(5)
    content, styles = rows.to_csv(index=False).encode(), StateStyles.for_data(fit.data)
    found = predict_many(fit, Question(rows["from"][0], 70, 5), content, styles)
    assert found.results["In “Dead”"].to_numpy() == pytest.approx(risks(fit, rows, 5), abs=2e-4)
    assert says(found.notes, "own time", "'entry'")


def test_a_row_is_read_by_the_names_of_the_datas_own_columns():
    frame = pensioners(200)
    rows = frame.assign(dead=frame["to"].eq("Dead") * 1).drop(columns=["from", "to"])
    rows = rows.rename(columns={"entry": "start", "time": "stop"})
    data = smp_core.load(
        rows, {"layout": "start_stop", "remedies": {"late_start": "delayed_entry"}}
    )
    fit = smp_core.fit(data, model(data.transition_counts))
    found = smp_core.predict_each(fit, rows, times=[5]).query("state == 'dead'")
    assert found["estimate"].to_numpy() == pytest.approx(risks(fit, frame, 5), abs=2e-4)


def test_a_column_called_entry_means_nothing_without_late_entry():
    frame = pensioners(200)
    fit = smp_core.fit(in_years(frame.drop(columns="entry")), model(DEATH))
    found = deaths(smp_core.predict_each(fit, frame, times=[80]))["estimate"]
    assert found.to_numpy() == pytest.approx(risks(fit, frame.assign(entry=0), 80), abs=2e-4)


@pytest.mark.parametrize("timescale", ["stay", "study"])
def test_a_row_that_starts_before_anyone_was_observed_says_so(fit, timescale):
    fit = smp_core.fit(fit.data, model(DEATH, timescale=timescale))
    rows = pd.DataFrame({"male": 1, "elapsed": [0, 57, 70]})
    said = deaths(smp_core.predict_each(fit, rows, times=[5]))["warning"]
    assert ["before 60" in text for text in said] == [True, True, False]


def test_the_cohort_starts_at_each_subjects_entry(fit):
    frame = fit.data.to_frame()
    found = smp_core.predict(fit, times=[5], cohort=True).to_dict()
    assert found["occupancy"]["Dead"][0] == pytest.approx(risks(fit, frame, 5).mean(), abs=5e-4)
    assert found["from_entry"]
    assert not found["warnings"]
    dead = observed_occupancy(fit.data, np.array([5.0]))[1, 0]
    lower, upper = (found[end]["occupancy"]["Dead"][0] for end in ("lower", "upper"))
    assert lower < dead < upper
    assert 0.5 < (upper - lower) / (3.92 * np.sqrt(dead * (1 - dead) / len(frame))) < 1.1
    at_70 = smp_core.predict(fit, elapsed=70, times=[5], cohort=True, draws=0).to_dict()
    expected = risks(fit, frame.assign(entry=70), 5).mean()
    assert at_70["occupancy"]["Dead"][0] == pytest.approx(expected, abs=1e-4)


def test_those_who_would_outlast_the_data_are_counted(fit):
    share = np.mean(fit.data.entry + 15 > fit.data.time.max())
    (warning,) = smp_core.predict(fit, times=[15], cohort=True, draws=0).warnings
    assert float(warning.split()[1].rstrip("%")) == pytest.approx(100 * share, abs=2)


@pytest.mark.parametrize(
    ("spec", "tolerance"),
    [
        (model(ILLNESS), 5e-4),
        (model(ILLNESS, (), "sojourn"), 5e-4),
        (model(ILLNESS, timescale="study"), 5e-4),
        (model(ILLNESS, ["male", "history.entry_time"]), 1e-3),
        (model(ILLNESS, family="cox"), 3e-3),
        (model(ILLNESS, family="cox", timescale="study"), 3e-3),
        (model(ILLNESS, ["male", "history.previous_state"]), 6e-3),
    ],
)
def test_the_cohort_is_the_mean_of_its_subjects(spec, tolerance):
    frame = with_illness(pensioners(400))
    frame["entry"] = np.floor(frame["entry"] / 5) * 5
    for transition in spec["transitions"][:2]:  # the first stay has no history
        transition["covariates"] = transition["covariates"][:1]
    fit = smp_core.fit(in_years(frame), spec)
    expected = 0.0
    for (entry, male), rows in frame[frame["from"] == "Well"].groupby(["entry", "male"]):
        one = smp_core.predict(fit, "Well", entry, {"male": male}, [1, 2.5], draws=0)
        both = [one.quantities[name].estimate for name in ("occupancy", "time_in_state")]
        expected += len(rows) / 400 * np.array(both)
    found = smp_core.predict(fit, times=[1, 2.5], cohort=True, draws=40)
    for name, values in zip(("occupancy", "time_in_state"), expected, strict=True):
        assert found.quantities[name].estimate == pytest.approx(values, abs=tolerance)
    assert np.isfinite(found.quantities["occupancy"].interval).all()


def test_a_standardised_effect_starts_at_entry_too(fit):
    contrast, frame = Contrast.usual(fit.data, "male"), fit.data.to_frame()
    effect = covariate_effect_over_time(fit, contrast, np.array([0, 5.0]))
    women, men = (risks(fit, frame.assign(male=male), 5).mean() for male in (0, 1))
    assert effect.difference("Dead").estimate[-1] == pytest.approx(men - women, abs=5e-4)
    assert effect.attribution.error.max() < 1e-3
    seen = contrast.observed(fit.data, np.array([5.0]))
    assert deaths(seen.to_frame())["estimate"].tolist() == pytest.approx([women, men], abs=0.04)


def test_the_default_question_is_about_someone_who_was_observed():
    work = projects.workspace_on(pensioners(400))
    analysis = Analysis(work.project, work.stays, work.fit)
    question, answer = analysis.question, Answer(analysis)
    assert question.elapsed == round(np.median(work.stays.entry))
    assert question.horizon == usual_horizon(work.stays) == 6  # the workspace counts months
    styles = work.project.state_styles(work.stays)
    assert Exploration(work.stays, Settings(), styles, work.remember).time == question.elapsed + 6
    assert 0.1 < answer.quoted["A"].to_dict()["occupancy"]["Dead"][-1] < 0.35
    assert not analysis.caveats([analysis.leader])
    assert ProjectValidation(answer).outset == Outset()
    work.set_setting("elapsed", 0.0)
    assert Analysis(work.project, work.stays, work.fit).question.elapsed == 0


def test_a_covariate_that_repeats_the_entry_is_not_offered_and_cannot_run_ahead_of_it():
    frame = pensioners(400)
    data = in_years(frame.assign(age=np.floor(frame["entry"])))
    assert offered_covariates(data) == ["male"]
    fit = smp_core.fit(data, model(DEATH, ["age"]))
    asked = {"times": [5], "draws": 0}
    (said,) = smp_core.predict(fit, elapsed=70, profile={"age": 80}, **asked).warnings
    assert says(said, "nobody", "80", "before", "80.5 years")
    assert not smp_core.predict(fit, elapsed=80, profile={"age": 80}, **asked).warnings
    assert not smp_core.predict(fit, cohort=True, **asked).warnings


def on_age(data):
    return smp_core.fit(data, model(DEATH, (), timescale="age") | {"age_covariate": "age"})


@pytest.mark.parametrize(
    "age", [lambda entry: entry, np.floor, lambda entry: entry + 20, lambda entry: 0 * entry + 55]
)
@pytest.mark.parametrize("as_new_stay", [False, True])
def test_age_is_not_added_to_times_that_are_ages(age, as_new_stay):
    frame = pensioners(100)
    data = in_years(frame.assign(age=age(frame["entry"])))
    if as_new_stay:
        data = replace(data, began=data.entry, entry=0 * data.entry, time=data.time - data.entry)
    with pytest.raises(ModelError, match="ages already"):
        on_age(data)


def test_an_age_at_time_zero_may_precede_a_late_entry():
    frame = pensioners(300)
    age = frame["entry"] - np.random.default_rng(3).uniform(0, 5, 300)
    since = frame.assign(age=age, entry=frame["entry"] - age, time=frame["time"] - age)
    by_ages = smp_core.fit(in_years(frame), model(DEATH, ()))
    found, expected = (
        smp_core.predict(each, times=[5], cohort=True, draws=0).to_dict()["occupancy"]["Dead"]
        for each in (on_age(in_years(since)), by_ages)
    )
    assert found == pytest.approx(expected, abs=2e-4)
