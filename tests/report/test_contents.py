"""What the report says, for models with every option and for models that give no answer."""

from dataclasses import replace

import numpy as np
import pytest

import smp_core
from smp_core.assessment.bands import Band
from smp_core.execution import progress
from smp_core.graph import Graph
from smp_core.project.answer import Answer
from smp_core.report import Report, csv_archive, report_html
from smp_core.report.elements import Chart, ReportTable
from smp_core.report.sections.curves import MOST_PANELS, in_figures
from smp_core.report.sections.methods import versions
from smp_core.tables.curves import Curve
from tests.report import projects
from tests.report.reading import Page, csv_tables
from tests.wording import says


def text_of(work, **options):
    return Page(report_html(Report(work.project, work.stays), **options)).text


def blocks_of(report, kind):
    found = (element for section in report.sections() for element in section.elements)
    return {element.title: element for element in found if isinstance(element, kind)}


@pytest.fixture(scope="module")
def report():
    return projects.shared_report(projects.every_option)


@pytest.fixture(scope="module")
def text(report):
    return Page(report_html(report)).text


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "Royston–Parmar spline for the log cumulative hazard, with 1 inner knot at",
        "A Cox model, whose baseline is left unspecified, was used for Well → Dead and Ill → Dead",
        "(delayed entry)",
        "“Earlier visits to the state” came from each subject's own history",
        "“age” (as a natural cubic spline, 2 df)",
        "chosen by AIC from 1 to 5",
        "the interaction of “age” with “arm”",
        "For Ill → Dead, “age” acted through accelerated failure time",
        "clustered by subject",
        "clustered by “centre”",
        "For Well → Ill, a subject's stays shared a gamma frailty",
        "The coefficients of Ill → Dead were shrunk by an elastic net",
        "5-fold cross-validation over clusters",
        "The next state after “Ill” followed a multinomial logistic regression on “arm”",
        "For “Well”, optimum 2 of the 2 found was adopted",
        "Predictions under Approach I solve the Markov renewal equation",
        "Predictions under Approach II come from 100,000 simulated paths",
    ],
)
def test_the_methods_describe_each_option(text, words):
    assert words in text.split("Methods The ")[1].split("Models compared")[0]


@pytest.mark.slow
def test_each_option_has_its_results(report, text):
    tables, charts = blocks_of(report, ReportTable), blocks_of(report, Chart)
    assert {"Frailty", "Effects on where a stay ends, as odds ratios"} <= set(tables)
    assert {
        "Curved effects, Approach I",
        "Curved effects, Approach II",
        "Elastic-net path of Ill → Dead",
        "Cumulative incidence out of “Well” under each optimum",
    } <= set(charts)
    assert says(text, "not ranked", "Cox", "AIC")
    assert "typical subject (frailty 1)" in text
    warnings = [sentence for fit in report.analysis.fits.values() for sentence in fit.warnings]
    assert warnings
    assert all(sentence in text for sentence in warnings)
    assert f"scipy {versions()['scipy']}" in text


def test_the_summary_comes_first_and_can_stand_alone(report):
    titles = [section.title for section in report.sections()]
    assert titles[:3] == ["What to expect", "Other notes on the models", "Data"]
    summary = Page(report_html(report, summary=True, rows=True)).text
    assert says(summary, "100 patients", "like B", "6 months")
    assert "not validated medical advice" in summary
    assert "Other notes on the models" in summary
    assert "Methods" not in summary
    assert "PT0" not in summary


@pytest.mark.slow
def test_the_report_opens_with_the_answer_and_draws_only_the_quoted_model():
    work = projects.small()
    report = Report(work.project, work.stays)
    first, second, *_ = elements = report.sections(summary=True)[0].elements
    assert first.text == Answer(report.analysis).sentence
    assert "The model agrees with the data." in second.text
    (chart,) = (element for element in elements if isinstance(element, Chart))
    assert "Approach" not in str(chart.figure["layout"])


@pytest.mark.slow
def test_exported_numbers_are_those_of_the_public_calls(report):
    project, tables = report.analysis.project, csv_tables(csv_archive(report))
    data = smp_core.load(project.content, project.mapping)
    fit = smp_core.fit(data, project.models[project.chosen["sojourn"]])
    assert tables["aic-i.csv"]["AIC"].tolist() == pytest.approx([fit.aic], rel=1e-12)
    profile = report.analysis.profiles["B"]
    assert profile["age"] == 72
    expected = smp_core.predict(fit, "Well", 1.0, profile, [6.0]).to_dict()["occupancy"]
    rows = tables["occupancy.csv"].query("Approach == 'Approach I'").set_index("State")
    assert rows["Patient B (%)"].to_dict() == pytest.approx(
        {state: 100 * chance for state, (chance,) in expected.items()}, abs=0.01
    )
    gaps = rows["Patient B (%)"] - rows["Patient A (%)"]
    assert rows["B minus A (%)"].tolist() == pytest.approx(gaps.tolist())
    assert set(tables["curves.csv"]["Profile"]) == {"A", "B"}
    assert len(tables["contents.csv"]) == len(tables) - 1


@pytest.mark.slow
def test_patient_rows_appear_only_when_asked_for(report, text):
    assert "PT0" not in text
    without, with_rows = (csv_tables(csv_archive(report, rows)) for rows in (False, True))
    assert not any("PT0" in table.to_csv() for table in without.values())
    assert len(with_rows["stays.csv"]) == len(report.analysis.stays)
    assert "PT0007" in Page(report_html(report, rows=True)).text


def test_unfitted_models_give_their_reason_and_name_no_subject():
    frame = projects.illness_death(60)
    frame.loc[frame["id"] == "PT0003", "age"] = np.nan
    frame.loc[frame["id"] == "PT0005", "time"] = -1
    work = projects.workspace_on(frame, remedies={"bad_times": "drop_subjects"})
    for approach in ("sojourn", "intensity"):
        projects.set_model(work, approach, {("Well", "Ill"): {"covariates": ["age"]}})
    with pytest.raises(smp_core.DataError, match="PT0003"):
        work.fit(work.project.chosen["sojourn"])
    text = text_of(work)
    assert says(text, "no predictions", "neither", "fitted")
    assert says(text, "“I: My model”", "not be fitted", "'age'", "missing")
    assert "Leave out these subjects" in text
    assert "PT0" not in text


def test_a_graph_without_arrows_still_gives_a_report():
    work = projects.small()
    work.set_graph(Graph.laid_out(work.stays.states, ()))
    assert says(text_of(work), "not be fitted", "no transitions")


@pytest.mark.slow
def test_a_prediction_past_cox_follow_up_gives_its_reason():
    frame = projects.illness_death(60).drop_duplicates("id")
    frame.loc[frame["time"].idxmax(), "to"] = "Well"  # so some outlast follow-up
    work = projects.workspace_on(frame)
    projects.set_model(work, "intensity", {("Well", "Ill"): {"family": "cox"}})
    work.set_setting("horizon", 500.0)
    text = text_of(work, summary=True)
    assert says(text, " Approach II: ", "Cox", "past its follow-up")
    assert "The answer quotes Approach I:" in text
    first = work.project.chosen["sojourn"]
    work.set_model(first, replace(work.project.models[first], optima=(("Well", 99),)))
    text = text_of(work)
    assert says(text, "Neither model", "after 41.7 years")
    assert says(text, "Cox", "past its follow-up")
    assert "100 patients like" not in text


def test_a_subgroup_and_a_faulty_fit_are_named_before_any_number():
    frame = projects.illness_death(30).query("`from` == 'Well'").drop_duplicates("id")
    # With every event at one time, the likelihood has no maximum.
    work = projects.workspace_on(frame.assign(to="Ill", time=3.0), subgroup={"arm": ["new"]})
    opening = text_of(work, summary=True).split("Patient A")[0]
    assert says(opening, "subgroup", "arm is new")
    assert says(opening, "fault", "do not rely")


def test_progress_runs_forward_and_names_each_step(report):
    seen = []
    with progress.reporting(lambda doing, share: seen.append((share, doing))):
        report.sections()
    shares = [share for share, _ in seen]
    assert np.diff(shares).min() > -1e-9
    assert shares[-1] > 0.9
    assert seen[0] == (0, "Fitting I: My model")


def test_many_transitions_are_drawn_a_few_at_a_time_with_each_state_together():
    exits = {"a": 4, "b": 3, "c": 3, "d": 2, "e": 7}
    band = Band.bare(np.ones(1), np.ones(1))
    curves = [
        Curve((state, str(to)), "intensity", approach, "A", band)
        for approach in ("sojourn", "intensity")
        for state, count in exits.items()
        for to in range(count)
    ]
    figures = [dict.fromkeys(curve.pair for curve in part) for part in in_figures(curves)]
    origins = ["".join(origin for origin, _ in pairs) for pairs in figures]
    assert origins == ["aaaa", "bbbccc", "dd", "e" * MOST_PANELS, "e"]
    assert sum(map(len, in_figures(curves))) == len(curves)
