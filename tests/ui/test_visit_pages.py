"""Every page with states that were seen at visits."""

from dataclasses import replace

import numpy as np
import pytest

import smp_core
from pages import compare, explore, predict
from smp_core.data import DataMapping, recommend
from smp_core.examples import load_example
from smp_core.execution import progress
from smp_core.graph import Graph
from smp_core.lessons import visits as lesson
from smp_core.project import snapshot
from smp_core.project.file import project_bytes
from smp_core.project.workspace import Workspace
from smp_core.report import Report
from smp_core.report.elements import Text
from tests.ui.test_result_pages import messages, rerun, tables


def example(work):
    work.use_example("visits")
    for name in work.project.chosen.values():
        smp_core.assess(work.fit(name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "key", "views"),
    [
        ("data", "data_view", ["Overview", "Visits", "Data report", "States and covariates"]),
        ("explore", "explore_view", explore.VIEWS),
        ("model", "nothing", [""]),
        ("compare", "view", compare.VIEWS),
        ("predict", "outlook", predict.VIEWS),
    ],
)
def test_no_view_refuses_visits(open_page, page, key, views):
    app, work = open_page(page, example)
    for view in views:
        assert [e.value for e in rerun(app, work, **{key: view}).error] == [], view


@pytest.mark.slow
def test_the_markov_model_stands_beside_the_others(open_page):
    app, work = open_page("compare", example)
    assert "Is a Markov model enough? No." in messages(rerun(app, work, view="AIC"))
    assert "Tests against the Markov model" in tables(app)


@pytest.mark.slow
def test_a_stopped_fit_stays_stopped_and_the_other_is_compared(open_page, monkeypatch):
    def noting(data, model, **options):
        begun.append(model.approach)
        return smp_core.fit(data, model, **options)

    begun = []

    def stopped(work):
        work.use_example("visits")
        work.set_setting("view", "AIC")
        work.fit(work.project.chosen["intensity"])
        model = work.project.model(work.project.chosen["sojourn"])
        task = work.background("fit_sojourn", model, never_ending)
        task.stop()
        task.wait()

    def never_ending():
        while True:
            progress.report("", 0)

    app, work = open_page("compare", stopped)
    assert f">{work.project.chosen['sojourn']}<" not in tables(app)
    assert f"{work.project.chosen['intensity']}<" in tables(app)
    monkeypatch.setattr(snapshot, "fit", noting)
    for view in compare.VIEWS:
        work.set_setting("view", view)
        assert app.run().button(key="fit_sojourn_again")
        assert not app.exception
    assert "sojourn" not in begun


def test_a_graph_names_the_rows_that_it_makes_impossible(open_page):
    def without_onset(work):
        work.use_example("visits")
        work.edit_graph(Graph.without_transitions, [("Well", "Ill")])

    app, work = open_page("model", without_onset)
    assert "The graph has no path for" in messages(app)
    app.button(key="draw_missing").click().run()
    assert ("Well", "Ill") in work.graph.transitions


@pytest.mark.parametrize("page", ["data", "explore", "model", "compare", "predict"])
def test_visits_read_as_events_carry_their_caution_to_every_page(open_page, page):
    content, mapping = load_example("visits").content, DataMapping(layout="events")
    app, _ = open_page(page, lambda work: work.use_data("log.csv", content, mapping))
    assert any("look like visits" in warning.value for warning in app.warning)


@pytest.mark.slow
def test_an_undetermined_shape_is_one_click_from_a_simpler_model(open_page):
    def too_free(work):
        work.use_example("visits")
        model = work.project.model("II: Markov")
        *others, last = model.transitions
        free = model.with_transitions([*others, replace(last, family="coxian")])
        work.set_model("II: Weibull onset", free)
        for name in work.project.chosen.values():
            work.fit(name)

    app, work = open_page("model", too_free)
    app.button(key="simpler_intensity_0").click().run()
    assert not any(
        t.has_phases for t in work.project.model(work.project.chosen["intensity"]).transitions
    )


@pytest.mark.slow
def test_a_coxian_model_shows_its_chain(open_page):
    def with_phases(work):
        work.use_example("visits")
        model = work.project.model("II: Markov")
        first, *others = model.transitions
        phased = replace(first, family="coxian", effect="aft")
        work.set_model("II: Weibull onset", model.with_transitions([phased, *others]))
        work.set_setting("approach_shown", "intensity")
        work.fit("II: Weibull onset")

    app, work = open_page("compare", with_phases)
    assert "Rate per year" in tables(rerun(app, work, view="Coefficients"))


def test_a_renamed_exact_state_stays_exact_through_a_saved_project():
    work, other = Workspace(), Workspace()
    work.use_example("visits")
    aic = work.fit("II: Markov").aic
    work.rename_state("Dead", "Gone")
    other.open_project(project_bytes(work.project, with_data=True))
    for each in work, other:
        assert each.stays.exact_states == ("Gone",)
        assert each.fit("II: Markov").aic == pytest.approx(aic)


@pytest.mark.slow
def test_the_report_leaves_nothing_out():
    work = Workspace()
    work.use_example("visits")
    sections = Report(work.project, work.stays, work.fit).sections()
    said = [e.text for section in sections for e in section.elements if isinstance(e, Text)]
    assert [text for text in said if "section is left out" in text] == []
    assert any("Entry to “Dead” was timed exactly" in text for text in said)


def test_simulate_takes_a_schedule_of_visits(open_page):
    app, work = open_page("learn")
    app.session_state["part"] = "Simulate"
    app.run().toggle(key="truth_visits").set_value(True).run()
    assert "show a change of state" in messages(app)
    visits = work.drafts["truth"].stays()
    again = smp_core.load(*smp_core.study.export.as_file(visits))
    assert (again.pair_counts, again.exact_states) == (visits.pair_counts, visits.exact_states)


@pytest.mark.parametrize(
    ("name", "exact"), [("cav", ("4",)), ("psor", ()), ("paquid_wide", ("death",))]
)
def test_the_recommended_reading_knows_which_states_are_exact(reference_file, name, exact):
    assert recommend(reference_file(f"{name}.csv")).found.stays.exact_states == exact


def test_the_lesson_agrees_with_simulated_visits():
    laws = [
        {"from": i, "to": j, "family": "weibull", "parameters": {"shape": 1, "scale": scale}}
        for i, j, scale in [("Well", "Ill", lesson.MEAN_WELL), ("Ill", "Well", 0.5)]
    ]
    truth = {"approach": "intensity", "transitions": laws}
    pairs = smp_core.simulate(truth, 2000, follow_up=20, visits=1, seed=1).pair_counts
    apparent = 1 + pairs["Ill", "Ill"] / pairs["Ill", "Well"]
    assert lesson.apparent_stay(1, 0.5) == pytest.approx(apparent, rel=0.03)
    assert lesson.share_unseen(1, 0.5) == pytest.approx(1 - (1 - np.exp(-2)) / 2)
