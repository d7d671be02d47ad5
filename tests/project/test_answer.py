"""The sentence that Predict and the summary lead with, its source and its cautions."""

import io
import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import smp_core
from smp_core.data import DataMapping
from smp_core.project import Workspace, project_bytes
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.effect_question import EffectQuestion
from smp_core.project.first_model import offered_covariates, with_weibull_everywhere
from smp_core.project.many import PROBLEM, ROW, example_file, predict_many
from smp_core.project.settings import Settings, UserQuestion
from smp_core.project.subjects import with_name
from smp_core.report import Report, python_script, report_html
from smp_core.tables.cautions import of_fits, of_predictions
from smp_core.tables.effect import further_sentences, lead_sentence
from smp_core.tables.nouns import Noun
from smp_core.text.spreadsheet import csv_bytes
from tests.report import projects
from tests.report.reading import Page
from tests.wording import says

PAIRS = ("Well", "Ill"), ("Well", "Dead"), ("Ill", "Well"), ("Ill", "Dead")
ARM = {"covariates": ["arm"]}


def answer_of(work, **options):
    return Answer(Analysis(work.project, work.stays, work.fit, **options))


def trial(first, second, **options):
    work = projects.workspace_on(projects.illness_death())
    projects.set_model(work, "sojourn", first, **options)
    projects.set_model(work, "intensity", second)
    return work


def reopened(work, change=lambda spec: None):
    with zipfile.ZipFile(io.BytesIO(project_bytes(work.project, with_data=True))) as saved:
        spec, data = json.loads(saved.read("project.json")), saved.read("data")
    change(spec)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as changed:
        changed.writestr("project.json", json.dumps(spec))
        changed.writestr("data", data)
    (other := Workspace()).open_project(file.getvalue())
    return other


@pytest.mark.slow
def test_the_sentence_holds_the_predictions_of_the_gravest_outcome():
    work = trial({}, dict.fromkeys(PAIRS, ARM))
    work.set_setting(Settings.quoted_approach, "intensity")
    work.set_setting("horizon", 12)
    fit = work.fit("II: My model")
    dead = [
        smp_core.predict(fit, profile={"arm": arm}, times=[12]).to_dict()["occupancy"]["Dead"][0]
        for arm in work.stays.covariates["arm"].cat.categories
    ]
    new, old = (round(100 * share) for share in dead)
    assert answer_of(work).sentence.startswith(
        f"After one year, about {new} in 100 patients like A (arm: new) have died, "
        f"against {old} like B (arm: old): {old - new} more (95% range "
    )
    work.set_setting(UserQuestion.outcome, "Ill")
    assert "are in “Ill”" in answer_of(work).sentence


@pytest.mark.slow
def test_a_covariate_that_cannot_act_in_full_is_said_to_and_the_approaches_disagree():
    work = trial({("Well", "Dead"): ARM}, dict.fromkeys(PAIRS, ARM))
    work.set_setting(Settings.quoted_approach, "sojourn")
    assert answer_of(work).sentence.endswith(
        "; but in this model “arm” acts on only 1 of 4 transitions and cannot change which "
        "state comes next."
    )
    projects.set_model(work, "sojourn", {})
    answer = answer_of(work)
    assert says(answer.sentence, "about the same", "“arm”", "no transition")
    assert says(answer.cautions.pressing[0], "disagree", "per 100: none")
    work.set_setting(Settings.quoted_approach, "intensity")
    assert "; but" not in answer_of(work).sentence


@pytest.mark.slow
def test_a_model_that_agrees_is_quoted_before_one_with_the_lower_aic():
    work = Workspace()
    better = work.fit(work.project.chosen["sojourn"])
    assert better.aic < work.fit(work.project.chosen["intensity"]).aic

    def judge(fit):
        return replace(smp_core.assess(fit), verdict="poor" if fit is better else "agrees")

    answer = answer_of(work, judge=judge)
    assert answer.analysis.leader == "intensity"
    assert answer.source.endswith("which alone agrees with the data.")
    assert len(answer.doubts) == 1
    assert says(answer.doubts, "Approach I ", "not agree")
    unchecked = answer_of(work, judge=lambda fit: None)
    assert unchecked.analysis.leader == "sojourn"
    assert unchecked.source.endswith("while the models are checked against the data.")
    work.set_setting(Settings.quoted_approach, "sojourn")
    assert answer_of(work, judge=judge).analysis.leader == "sojourn"


@pytest.mark.slow
def test_the_summary_opens_by_saying_that_a_poor_model_is_poor():
    work = Workspace()
    work.choose_model("II: Exponential")
    work.set_setting(Settings.quoted_approach, "intensity")
    first = Report(work.project, work.stays).sections(summary=True)[0].elements[0]
    assert (first.style, first.text[:39]) == ("caution", "The model does not agree with the data.")


def test_time_beyond_follow_up_is_a_caution_only_for_an_answer_that_reaches_it():
    rows = projects.illness_death(300).drop_duplicates("id")
    rows = rows.assign(to=rows["to"].where(rows["time"] < 4, "Well"), time=rows["time"].clip(0, 4))
    work = projects.workspace_on(rows)
    fit = work.fit("II: My model")
    beyond = [flag.sentence for flag in fit.flags if flag.status == "extrapolated"]
    assert beyond
    early, late = (of_predictions(fit, [smp_core.predict(fit, times=[t])]) for t in (2, 20))
    assert not early.pressing
    assert not of_fits([fit]).pressing
    assert set(early.rest) == set(fit.warnings)
    assert set(beyond) <= set(late.pressing)


def test_a_state_that_lies_behind_gives_no_caution():
    rows = projects.illness_death(300).groupby("id").head(2)
    rows = rows.assign(to=rows["to"].where(rows["from"] + rows["to"] != "IllWell", "Ill"))
    rows.loc[rows["from"] == "Well", "time"] = np.ceil(rows["time"] / 6) * 6
    fit = projects.workspace_on(rows).fit("II: My model")
    coarse = {flag.sentence for flag in fit.flags if flag.status == "coarse_times"}
    well, ill = (of_predictions(fit, [smp_core.predict(fit, s, times=[12])]) for s in PAIRS[0])
    assert coarse
    assert coarse <= set(well.pressing)
    assert coarse <= set(ill.rest)


@pytest.mark.parametrize(
    ("column", "states", "many"),
    [
        ("pump", "ab", "pumps"),
        ("LoanID", "ab", "loans"),
        ("boiler_no", "ab", "boilers"),
        ("battery", ("charged", "dead"), "batteries"),
        ("Patient no.", "ab", "patients"),
        ("id", ("running", "dead"), "machines"),
        ("id", ("well", "dead"), "patients"),
        ("record_id", "ab", "subjects"),
    ],
)
def test_the_noun_is_guessed(column, states, many):
    content = f"{column},from,to,time\n1,{states[0]},{states[1]},2\n2,{states[0]},{states[1]},3\n"
    columns = {"id": column, "from": "from", "to": "to", "time": "time"}
    assert Noun.guessed(smp_core.load(content.encode(), {"columns": columns})).many == many


@pytest.mark.slow
def test_an_engineer_reads_neither_patients_nor_time_units():
    states = {"Well": "running", "Ill": "worn", "Dead": "scrapped"}
    rows = projects.illness_death(60).replace(states).rename(columns={"id": "pump"})
    columns = {"id": "pump", "from": "from", "to": "to", "time": "time"}
    work = Workspace()
    content = rows.to_csv(index=False).encode()
    work.use_data("log.csv", content, DataMapping.from_dict({"columns": columns}))
    projects.set_model(work, "intensity", {("running", "worn"): ARM})
    work.set_setting("horizon", 200)
    report = Report(work.project, work.stays)
    text = Page(report_html(report, rows=True)).text + python_script(report)
    assert "After a time of 200, " in text
    assert "100 pumps like B" in text
    assert not re.findall(r".{0,40}(?:patient|medical|\d time units)", text, re.IGNORECASE)


@pytest.mark.slow
def test_names_and_the_noun_are_saved_and_an_older_project_keeps_its_profiles():
    work = Workspace()
    work.edit(lambda project: with_name(project, "B", " Mrs  Lee "))
    work.set_setting(Settings.noun, "people")
    with pytest.raises(smp_core.ModelError, match="Choose another name"):
        with_name(work.project, "A", "Mrs Lee")
    answer = answer_of(reopened(work))
    assert "people like A" in answer.sentence
    assert "like Mrs Lee:" in answer.sentence
    assert [profile["surgery"] for profile in answer.analysis.profiles.values()] == [0, 1]
    older = answer_of(reopened(work, lambda spec: spec.pop("profiles_start_apart")))
    assert not older.analysis.profiles_differ


@pytest.fixture(scope="module")
def timed():
    work = trial({}, {("Ill", "Dead"): {"timescale": "study", **ARM}})
    work.set_setting("start", "Ill")
    work.set_setting("elapsed", 1.0)
    return work


@pytest.mark.slow
def test_study_time_has_a_default_and_reaches_the_model_that_uses_it(timed):
    stays = timed.stays
    usual = np.median(stays.began[stays.origin == stays.states.index("Ill")])
    assert answer_of(timed).analysis.question.study_time == pytest.approx(usual + 1, abs=0.05)
    work = reopened(timed, lambda spec: spec["settings"].update(study_time=9))
    report = Report(work.project, work.stays)
    found = report.analysis.answers_for("A")
    assert found["intensity"].request["study_time"] == 9
    assert "study time" not in " ".join(found["sojourn"].notes)
    assert "STUDY_TIMES = {'I: My model': None, 'II: My model': 9.0}" in python_script(report)
    assert "9 months after the study's start" in Page(report_html(report, summary=True)).text
    work.set_setting("start", "Well")
    assert answer_of(work).analysis.question.study_time == 1


@pytest.mark.slow
def test_a_file_gives_a_row_each_and_reports_the_bad_ones(timed):
    analysis, fit = answer_of(timed).analysis, timed.fit("II: My model")
    expected = [
        p.to_dict()["occupancy"]["Dead"][-1] for p in analysis.answers["intensity"].values()
    ]
    example = csv_bytes(example_file(analysis, fit))
    for content in example, b"who,arm\nAnn,new\nBob,old\nCy,other\nDi,\n":
        found = predict_many(fit, analysis.question, content, analysis.state_styles)
        assert found.results["In “Dead”"][:2].tolist() == pytest.approx(expected, abs=2e-3)
    assert found.given["who"].tolist() == ["Ann", "Bob", "Cy", "Di"]
    assert found.problems[ROW].tolist() == [4, 5]
    assert found.problems[PROBLEM].iloc[1] == "'arm' is missing."
    assert "no column “study_time”" in found.notes[-1]


@pytest.mark.slow
def test_a_rare_state_that_comes_and_goes_is_told_by_its_stays_and_with_a_decimal():
    random, rows = np.random.default_rng(0), ["id,from,to,time,make,plant"]
    for pump in range(60):
        for _ in range(40):
            up, down = random.exponential([99 if pump % 2 else 49, 1])
            rows += [f"{pump},up,down,{up},{pump % 2},1", f"{pump},down,up,{down},{pump % 2},1"]
    work = Workspace()
    work.use_data("log.csv", "\n".join(rows).encode(), DataMapping(time_unit="hours"))
    assert offered_covariates(work.stays) == ["make"]
    work.edit(lambda project: with_weibull_everywhere(project, work.stays, ["make"]))
    for key, value in {
        "horizon": 1000,
        "outcome_state": "down",
        "effect_time": 1000,
        "effect_state": "down",
    }.items():
        work.set_setting(key, value)
    answer = answer_of(work)
    # A cycle of 50 hours, with one of them down.
    said = re.search(r"about (\d+) stays there and (\d+) hours in all", answer.lines("A")[1])
    assert list(map(float, said.groups())) == pytest.approx([20, 20], abs=2)
    effect = EffectQuestion(answer.analysis, answer.analysis.fits).answer().quoted
    sentence = lead_sentence(effect, "down")
    gap, near, far = map(float, re.findall(r"\d\.\d", sentence))
    assert near < gap < far
    assert near <= 1 <= far


@pytest.mark.slow
def test_the_words_for_a_single_event_that_is_not_only_death():
    times = np.random.default_rng(3).exponential(1, 80)
    rows = [f"{n},Well,Relapse or death,{t},{n % 2},{n // 4 + 1}" for n, t in enumerate(times)]
    work = Workspace()
    work.use_data(
        "pfs.csv", "\n".join(["id,from,to,time,arm,litter", *rows]).encode(), DataMapping()
    )
    assert offered_covariates(work.stays) == ["arm"]
    work.edit(lambda project: with_weibull_everywhere(project, work.stays, []))
    assert answer_of(work).next_transitions[0].startswith("Half of patients leave “Well”")
    work.edit(lambda project: with_weibull_everywhere(project, work.stays, ["arm"]))
    analysis = answer_of(work).analysis
    effect = EffectQuestion(analysis, analysis.fits).answer()
    assert "have reached “Relapse or death”" in lead_sentence(effect.quoted, "Relapse or death")
    assert "largest part" not in further_sentences(effect, effect.quoted, "Relapse or death")
