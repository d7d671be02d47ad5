"""Compare's "Does it help?" and Timescales, and the timescale's controls on Model and Simulate."""

from dataclasses import replace

import pytest

from smp_core.process.covariates import ENTRY_TIME
from tests.core.cases import heart
from tests.ui.test_result_pages import edit, figures, hostile_names, messages, rerun, tables, upload
from tests.wording import says


def finished(app, work, **settings):
    """Once the view's work in the background is done."""
    started, start = [], work.background

    def recording(*arguments):
        started.append(start(*arguments))
        return started[-1]

    work.background = recording
    rerun(app, work, **settings)
    del work.background
    for task in started:
        task.wait()
    return rerun(app, work)


def chosen(work, approach):
    return work.project.model(work.project.chosen[approach])


@pytest.mark.slow
def test_a_covariate_in_neither_model_goes_in_with_one_click(open_page):
    def prepare(work):
        upload(work, heart().to_frame())
        work.set_setting("view", "Does it help?")

    app, work = open_page("compare", prepare)
    assert says(messages(app), "surgery", "not in the models")
    app.button(key="effect_add").click().run()
    assert all("surgery" in chosen(work, a).variables for a in ("sojourn", "intensity"))
    assert "1 rather than 0" in messages(finished(app, work))
    assert "likelihood ratio" in tables(app)
    assert len(figures(app)) == 2
    app.selectbox(key="effect_other:surgery").set_value(0.0).run()
    assert "0 rather than 1" in messages(finished(app, work))


@pytest.mark.slow
def test_names_stay_text_in_the_view(open_page):
    app, work = open_page("compare", hostile_names)
    finished(app, work)
    assert "rather than" in messages(app)
    assert "<img" not in tables(app) + str(figures(app))
    assert "](x)" not in messages(app).replace(r"\](x)", "")


def test_a_project_saved_on_the_semi_markov_check_opens_on_timescales(open_page):
    app, work = open_page("compare")
    finished(app, work, view="Checks of fit", check="Semi-Markov assumption")
    assert work.project.settings["check"] == "Timescales"
    assert "What matters" in tables(app)
    assert "Entering later by" in tables(app)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "saved", "shown"),
    [
        ("compare", {"view": "Optima"}, "could be bound for any exit"),
        ("compare", {"view": "Checks of fit", "check": "Nested models"}, "Simpler model"),
        ("predict", {"outlook": "What happens next"}, "Half of patients like A leave"),
        ("predict", {"outlook": "Check against the data"}, "beside what happened to them"),
        ("explore", {"explore_view": "Rates"}, "Events and rates"),
    ],
)
def test_a_project_saved_on_a_merged_view_opens_where_that_now_is(open_page, page, saved, shown):
    app, _ = open_page(page, lambda work: [work.set_setting(*item) for item in saved.items()])
    assert shown in messages(app) + tables(app)


@pytest.mark.slow
def test_curves_are_drawn_at_a_states_median_time_of_entry_unless_one_is_set(open_page):
    def titles():
        return [note["text"] for note in figures(app)[0]["layout"]["annotations"]]

    def prepare(work):
        edit(work, "intensity", {}, {}, {"covariates": (ENTRY_TIME,)})

    app, work = open_page("compare", prepare)
    rows = heart().to_frame()
    waits = rows.loc[(rows["from"] == "1") & (rows["to"] == "2"), "time"]
    assert f"(entered at {waits.median():g} days)" in titles()[2].replace("<br>", " ")
    assert "entered" not in titles()[0]
    usual = figures(app)
    assert figures(rerun(app, work, entered_at=float(waits.median()))) == usual
    app.number_input(key="entered_at").set_value(100.0).run()
    assert "(entered at 100 days)" in titles()[2].replace("<br>", " ")
    assert figures(app)[0]["data"] != usual[0]["data"]


def more_options(open_page, prepare=None):
    app, work = open_page("model", prepare)

    def choose(key, value):
        for act in (lambda: None, lambda: app.selectbox(key=key).set_value(value)):
            act()
            app.session_state["sojourn_more"] = app.session_state["intensity_more"] = True
            assert not app.run().exception

    return app, work, choose


@pytest.mark.slow
def test_age_asks_for_its_covariate_and_approach_i_has_the_counterpart(open_page):
    app, work, choose = more_options(open_page)
    before = chosen(work, "intensity")
    choose("intensity_timescale", "age")
    assert chosen(work, "intensity") == before
    choose("intensity_age_covariate", "year")
    assert "cannot be an age" in messages(app)
    choose("intensity_age_covariate", "age")
    assert {t.age_covariate for t in chosen(work, "intensity").transitions} == {"age"}
    choose("sojourn_time_of_entry_to_the_state", True)
    assert ENTRY_TIME in chosen(work, "sojourn").variables


@pytest.mark.slow
def test_age_says_that_the_time_unit_is_missing(open_page):
    app, _, choose = more_options(open_page, lambda work: upload(work, heart().to_frame()))
    choose("intensity_timescale", "age")
    assert "Set the time unit" in messages(app)


def test_simulate_carries_a_timescale(open_page):
    app, work = open_page("learn")
    app.session_state["part"] = "Simulate"
    app.run()
    bench = work.drafts["truth"]
    bench.draft = replace(bench.draft, approach="intensity")
    box = next(box for box in app.run().selectbox if box.label == "Timescale")
    assert not box.set_value(("study", None)).run().exception
    assert bench.draft.to_dict()["transitions"][0]["timescale"] == "study"
    assert "study" in bench.fit().process.timescales
