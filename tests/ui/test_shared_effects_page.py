"""Shared effects on the Model page."""

from tests.report import projects
from tests.ui.test_first_models import chosen, settled

DEATHS = (("Well", "Dead"), ("Ill", "Dead"))


def aged(work):
    work.take_over(projects.workspace_on(projects.illness_death(60)))
    projects.set_model(work, "intensity", {pair: {"covariates": ["age"]} for pair in DEATHS})


def test_it_is_chosen_tested_and_given_up_with_a_word(open_page):
    app, work = open_page("model", aged)
    app.session_state["intensity_more"] = True
    app.run().multiselect(key="intensity_effects_that_transitions_share").select("age")
    app.session_state["intensity_more"] = True
    settled(app.run(), work)
    (effect,) = chosen(work, "intensity").shared
    assert {*effect.pairs} == {*DEATHS}
    assert any("on 1 df" in each.value for each in (*app.caption, *app.warning))

    app.selectbox(key="transition").select(DEATHS[1]).run()
    app.selectbox(key="intensity_effect").select("aft").run()
    assert not chosen(work, "intensity").shared
    assert any("no longer have one effect" in each.value for each in app.info)
