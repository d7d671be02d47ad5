"""Model, Compare and Predict under AppTest."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from pages import compare, predict
from smp_core import ModelError, assess
from smp_core.charts.theme import Figure, group_colour
from smp_core.data import DataMapping
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.graph import Graph
from smp_core.model import ElasticNet
from smp_core.prediction.solvers import Group
from smp_core.process.covariates import EARLIER_VISITS
from smp_core.tables.profiles import Question
from tests.core.cases import heart
from tests.wording import says

CHECKS = ["Proportional hazards", "Optima"]
HOSTILE = {"1": "<img src=x>", "2": "![a](b)", "3": '=1+1 "q"'}


def tables(app):
    return " ".join(element.proto.body for element in app.get("html"))


def figures(app):
    mounted = [e.proto for e in app.get("bidi_component") if e.proto.component_name == "chart"]
    return [json.loads(json.loads(chart.json)["figure"]) for chart in mounted]


def messages(app):
    return " ".join(
        e.value
        for kind in ("error", "warning", "info", "caption", "markdown")
        for e in getattr(app, kind)
    )


def rerun(app, work, **settings):
    for key, value in settings.items():
        work.set_setting(key, value)
    app.run()
    assert not app.exception, app.exception
    return app


def upload(work, rows):
    work.use_data("rows.csv", rows.to_csv(index=False).encode(), DataMapping())


def edit(work, approach, *changes):
    """One dictionary of changes for each transition in turn."""
    name = work.project.chosen[approach]
    model = work.project.model(name)
    transitions = [
        replace(transition, **change)
        for transition, change in zip(model.transitions, changes, strict=False)
    ]
    work.set_model(
        name, model.with_transitions([*transitions, *model.transitions[len(transitions) :]])
    )


def hostile_names(work):
    rows = heart().to_frame().rename(columns={"age": "<b>age</b>"})
    rows["[w](x)"] = np.where(rows["surgery"] == 1, "<i>y</i>", "%{x} $n$")
    upload(work, rows.assign(**{end: rows[end].map(HOSTILE) for end in ("from", "to")}))
    for approach in ("sojourn", "intensity"):
        edit(work, approach, *[{"covariates": ("<b>age</b>", "[w](x)")}] * 3)
    work.set_profile("B", {"[w](x)": "<i>y</i>"})
    work.set_setting("two_profiles", True)


def whole_toolbox(work):
    upload(work, heart().to_frame())
    net = {"family": "cox", "covariates": ("age", "year"), "elastic_net": ElasticNet()}
    curved = {"family": "spline", "splines": (("age", 2),), "interactions": (("age", "surgery"),)}
    edit(work, "intensity", net, {"family": "gompertz", "frailty": True}, curved)
    edit(work, "sojourn", {"family": "exponential"}, {"family": "exponential"}, curved)
    name = work.project.chosen["sojourn"]
    work.set_model(
        name, replace(work.project.model(name), robust=True, chain_covariates=(("1", ("year",)),))
    )
    work.set_setting("window", "log")


def too_little_data(work):
    work.use_data(
        "few.csv", b"id,from,to,time,z\n1,a,a,1,0\n2,a,b,5,1\n3,a,c,2,1\n4,b,b,1,0\n", DataMapping()
    )
    work.edit_graph(Graph.with_transition, "b", "c")
    edit(work, "intensity", {"covariates": ("z",)})


@pytest.mark.slow
@pytest.mark.parametrize("scene", [hostile_names, whole_toolbox, too_little_data])
def test_every_view_draws_valid_charts_and_keeps_text_as_text(open_page, scene):
    seen = []

    def look(app):
        # A poor verdict, or a refusal to validate, may arrive from the background at any moment.
        expected = "Does not agree with the data|There are too few subjects to test on"
        assert not [error.value for error in app.error if not re.search(expected, error.value)]
        for figure in figures(app):
            seen.append(Figure(figure))
        charts = json.dumps(figures(app))
        shown = tables(app) + charts + re.sub(r"\\.", "", messages(app))
        assert not any(text in shown for text in ("<img src=x>", "<b>age", "<i>y"))
        assert "%{x} $n$" not in charts

    app, work = open_page("compare", scene)
    for view in compare.VIEWS:
        look(rerun(app, work, view=view))
    for check in CHECKS:
        look(rerun(app, work, check=check))
    app, work = open_page("predict", scene)
    for view in predict.VIEWS:
        look(rerun(app, work, outlook=view))
    app, _ = open_page("model", scene)
    look(app)
    assert all(html.escape(state) in tables(app) for state in work.stays.states)
    assert len(seen) >= 6


def test_the_example_opens_fitted_with_the_papers_twelve_models(open_page):
    app, work = open_page("compare")
    assert "AIC 1698.02" in messages(app)
    assert "AIC 1701.03" in messages(app)
    ranking = tables(rerun(app, work, view="AIC"))
    assert ranking.partition("Simpler model")[0].count("<tr class=") == 24
    assert "the fuller model fits better" in ranking
    assert "★ I: Exponentiated Weibull" in ranking
    assert "⚠ weakly identified" in ranking


@pytest.mark.slow
def test_a_profile_or_a_view_never_refits(open_page, monkeypatch):
    app, work = open_page(
        "compare",
        lambda work: (
            upload(work, heart().to_frame()) or edit(work, "intensity", {"covariates": ("age",)})
        ),
    )
    before = figures(rerun(app, work, view="Cumulative intensities"))
    monkeypatch.setattr(Fitter, "_solve", lambda *_: pytest.fail("refitted"))
    app.number_input(key="profile_A_age").set_value(10.0).run()
    assert figures(app) != before
    for view in compare.VIEWS:
        rerun(app, work, view=view, two_profiles=True)


def pick_first_transition(work):
    work.drafts["transition"] = work.graph.transitions[0]


@pytest.mark.slow
def test_an_edit_of_an_examples_model_goes_to_a_copy(open_page):
    app, work = open_page("model", pick_first_transition)
    app.selectbox(key="sojourn_distribution").select("weibull").run()
    assert work.project.chosen["sojourn"] == "I: Weibull/exponential, selected (edited)"
    assert "AIC 1699.96" in tables(app)
    assert work.fit("I: Weibull/exponential, selected").aic == pytest.approx(1698.02, abs=0.005)
    app.button(key="sojourn_apply_to_all").click().run()
    transitions = work.project.model(work.project.chosen["sojourn"]).transitions
    assert {(transition.family, transition.covariates) for transition in transitions} == {
        ("weibull", ("year",))
    }
    assert len(work.project.models) == 13


@pytest.mark.slow
def test_more_options_reach_the_model_and_drop_what_no_longer_applies(open_page):
    app, work = open_page("model", pick_first_transition)

    def change(kind, key, value):
        app.session_state["intensity_more"] = True
        app.run()
        getattr(app, kind)(key=f"intensity_{key}").set_value(value)
        app.session_state["intensity_more"] = True
        app.run()
        assert not app.exception
        return work.project.model(work.project.chosen["intensity"]).transitions[0]

    assert change("checkbox", "shared_frailty", True).frailty
    assert change("multiselect", "curved_effects", ["age"]).splines == (("age", None),)
    assert change("multiselect", "covariates_from_the_history", [EARLIER_VISITS]).variables == (
        "age",
        EARLIER_VISITS,
    )
    transition = change("radio", "shape_of_the_risk_over_time", "cox")
    assert (transition.family, transition.effect, transition.frailty) == ("cox", "ph", False)
    assert "no comparable AIC" in tables(app)
    assert change("multiselect", "covariates", ["year"]).splines == ()


@pytest.mark.slow
def test_another_optimum_can_be_adopted(open_page):
    app, work = open_page(
        "compare", lambda work: work.choose_model("I: Exponential, no covariates")
    )
    assert "several optima" in messages(app)
    rerun(app, work, view="Checks of fit", check="Optima")
    assert "−564.97" in tables(app)
    app.segmented_control(key="optimum").set_value(2).run()
    assert "optimum 2 was adopted" in messages(app)
    assert work.fit("I: Exponential, no covariates").loglik == pytest.approx(-896.13, abs=0.01)


@pytest.mark.parametrize("name", ["compare", "predict"])
def test_a_missing_transition_is_named_and_nothing_is_shown(open_page, name):
    app, _ = open_page(
        name, lambda work: work.edit_graph(Graph.without_transitions, [("Waiting", "Dead")])
    )
    assert "Waiting → Dead (30)" in app.error[0].value
    assert not figures(app)


def test_predict_flags_what_lies_beyond_the_data(open_page):
    app, work = open_page("predict")
    assert says(messages(app), "one year", "73 in 100", "like A")
    assert "not validated medical advice" in messages(app)
    app.number_input(key="profile_B_age").set_value(103.0).run()
    assert says(messages(app), "Age (years) = 103", "outside", "8.786", "64.41")
    app.number_input(key="horizon").set_value(0.0).run()
    assert "more than zero" in app.error[0].value
    rerun(app, work, horizon=3000.0, outlook="Over time")
    assert "beyond follow-up" in messages(app)
    assert {shape["x0"] for shape in figures(app)[-1]["layout"]["shapes"]} == {1800}


def test_only_the_quoted_model_is_drawn_from_until_the_other_is_asked_for(open_page, monkeypatch):
    drawn, deviations = [], Group.deviations

    def recording(group, *arguments):
        drawn.append(group.process.approach)
        return deviations(group, *arguments)

    monkeypatch.setattr(Group, "deviations", recording)
    app, work = open_page("predict", lambda work: work.set_setting("quoted_approach", "sojourn"))
    assert drawn == ["sojourn"] * 2
    app.segmented_control(key="outlook").set_value("Both approaches").run()
    assert drawn[2:] == ["intensity"] * 2
    assert re.search(r"Dead</td>(<td[^>]*>[\d.]+% \([\d.]+% to [\d.]+%\)</td>){2}", tables(app))
    assert work.project.settings["outlook"] == "Both approaches"


@pytest.mark.slow
def test_the_cohort_can_have_one_covariate_set_each_way(open_page):
    app, work = open_page("predict", lambda work: work.choose_model("II: Weibull, selected"))
    shown = tables(rerun(app, work, outlook="Validation", contrast="surgery"))
    assert "Everyone at “No”" in shown
    assert "“Yes” minus “No”: chance after one year" in shown


def search(app, work):
    app.button(key="start_search").click().run()
    work.tasks.find("search", None).wait()
    app.run()


@pytest.mark.slow
def test_the_search_keeps_and_chooses_its_winners(open_page):
    app, work = open_page("model", lambda work: upload(work, heart().to_frame().iloc[:, :4]))
    plain = work.fit(work.project.chosen["intensity"]).aic
    search(app, work)
    assert work.project.chosen == {"sojourn": "I: Best by AIC", "intensity": "II: Best by AIC"}
    assert work.fit("II: Best by AIC").aic < plain - 10
    assert "optimistic" in app.success[0].value
    assert "tried, all of them" in tables(app)
    kept = dict(work.project.models)
    search(app, work)
    assert says(app.info[0].value, "Nothing better", "“II: Best by AIC”")
    assert work.project.models == kept


@pytest.mark.slow
def test_the_search_does_not_choose_a_model_that_a_kept_covariate_makes_worse(open_page):
    app, work = open_page("model", lambda work: upload(work, heart().to_frame().iloc[:, :5]))
    work.set_setting("search_keep", [])
    search(app.run(), work)
    best = dict(work.project.chosen)
    work.set_setting("search_keep", ["surgery"])
    search(app.run(), work)
    assert work.project.chosen == best
    assert re.search("“I: Best by AIC” stays chosen: its AIC is .* lower", app.info[0].value)


def test_a_centred_covariate_is_set_in_its_own_units(open_page):
    app, work = open_page("predict")
    age = app.number_input(key="profile_B_age")
    assert (age.label, age.value) == ("Age (years)", 48)
    age.set_value(60.1).run()
    assert work.project.profiles["B"] == {"age": 12.1}
    assert app.number_input(key="profile_B_age").value == 60.1


def test_one_patient_without_an_answer_leaves_the_other_on_show(open_page, monkeypatch):
    answer = Question.answer_at_horizon

    def refuse_the_old(question, fit, profile, cache):
        if profile["age"] > 10:
            raise ModelError("Too far from the data.")
        return answer(question, fit, profile, cache)

    monkeypatch.setattr(Question, "answer_at_horizon", refuse_the_old)
    app, _ = open_page("predict", lambda work: work.set_profile("B", {"age": 12}))
    assert "gives no prediction for patient B" in messages(app)
    assert "in 100 patients like A" in messages(app)


def test_one_approach_can_be_shown_alone_with_two_groups_overlaid(open_page):
    app, work = open_page("compare")
    rerun(app, work, approach_shown="intensity", rates="α̃ only")
    profiles = work.project.profiles
    app.toggle(key="two_profiles").set_value(True).run()
    assert work.project.profiles == profiles
    lines = {t["name"]: t["line"]["color"] for t in figures(app)[0]["data"] if "line" in t}
    assert [name.rpartition(": ")[2] for name in lines] == ["No", "Yes"]
    assert all("Approach II" in name for name in lines)
    assert list(lines.values()) == [group_colour(0), group_colour(1)]
    for view in compare.VIEWS:
        assert "Approach I<" not in tables(rerun(app, work, view=view))


def test_icons_follow_the_states_colours_and_order(open_page):
    app, work = open_page("predict")
    order = ["Dead", "Waiting", "Transplanted"]
    icons = figures(rerun(app, work, state_order=order, state_colours={"Dead": "#123456"}))[0]
    assert [re.sub("<.*?>|: .*", "", trace["name"]) for trace in icons["data"]] == order
    assert icons["data"][0]["marker"]["color"] == "#123456"


def test_predict_says_plainly_that_the_model_it_quotes_is_poor(open_page):
    app, work = open_page("predict", lambda work: work.choose_model("II: Exponential"))
    for name in work.project.chosen.values():
        assess(work.fit(name))
    assert "which alone agrees with the data" in app.run().expander[0].label
    assert "Agrees with the data" in app.success[0].value
    app.segmented_control(key="quoted_approach").set_value("intensity").run()
    assert "Does not agree with the data" in app.error[0].value
    assert not app.success


def test_study_time_is_asked_only_past_the_first_state_of_a_model_that_uses_it(open_page):
    def asked():
        return [field for field in app.number_input if field.key == "study_time"]

    app, work = open_page("predict", lambda work: work.set_setting("start", "Transplanted"))
    assert not asked()
    edit(work, "intensity", {}, {}, {"timescale": "study"})
    rerun(app, work, elapsed=10.0)
    asked()[0].set_value(5.0).run()
    assert "less than the time already spent" in app.error[0].value
    asked()[0].set_value(90.0).run()
    assert work.project.settings["study_time"] == 90
    rerun(app, work, start="Waiting")
    assert not asked()
