"""The Learn page and the bootstrap section, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

from pages.ui.learn.lessons import LESSONS
from pages.ui.workspace import TOKEN


def opened(open_page, **state):
    app, work = open_page("learn")
    for key, value in state.items():
        app.session_state[key] = value
    return app.run(), work


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception


def words(app):
    return " ".join(text.value for text in (*app.markdown, *app.warning, *app.error))


@pytest.mark.slow
@pytest.mark.parametrize("lesson", [name for name in LESSONS if name != "7 The paper"])
def test_a_lesson_draws_at_the_ends_of_its_sliders(open_page, lesson):
    app, _ = opened(open_page, lesson=lesson)
    for story in app.radio[0].options if app.radio else [None]:
        if story:
            app.radio[0].set_value(story).run()
        for ends in ("min", "min"), ("max", "max"), ("min", "max"), ("max", "min"):
            for index, slider in enumerate(app.slider):
                if not slider.disabled:
                    slider.set_value(getattr(slider, ends[index // 2 % 2]))
            assert not app.run().exception
            assert app.get("bidi_component")


@pytest.mark.slow
def test_an_impossible_value_is_refused_and_nothing_is_lost(open_page):
    app, work = opened(open_page, part="Simulate")
    before = work.drafts["truth"].draft
    next(box for box in app.number_input if box.label == "Probability p").set_value(1.5).run()
    assert "between 0 and 1" in words(app)
    assert work.drafts["truth"].draft is before


@pytest.mark.slow
def test_a_fit_goes_when_its_data_change(open_page):
    app, _ = opened(open_page, part="Simulate")
    press(app, "Fit and compare with the truth")
    assert "intervals hold the truth" in words(app)
    app.number_input(key="truth_seed").set_value(2).run()
    assert "intervals hold the truth" not in words(app)


@pytest.mark.slow
def test_a_fitted_model_can_be_the_truth(open_page):
    app, work = opened(open_page, part="Simulate")
    press(app, "Use it as the truth")
    assert work.drafts["truth"].graph.transitions == work.graph.transitions
    press(app, "Load into the dashboard")
    assert work.stays.n_subjects == 500
    assert set(work.project.models) == {"I: True model", "II: Same distributions"}
    assert work.fit("I: True model").converged


@pytest.mark.slow
def test_the_bootstrap_shows_intervals_for_the_present_model_only(open_page):
    page, work = open_page("learn")
    app = AppTest.from_string(
        "from pages.ui.bootstrap import render_bootstrap\n"
        "from pages.ui.workspace import workspace\n"
        "render_bootstrap(workspace(), 'II: Exponential')",
        default_timeout=60,
    )
    app.session_state[TOKEN] = page.session_state[TOKEN]
    app.run().number_input[0].set_value(50).run()
    press(app, "Run the bootstrap")
    work.remember(("bootstrap", work.project.model("II: Exponential")), object).job.wait()
    assert "Percentile intervals from 50 resamples" in app.run().get("html")[0].proto.body
    work.set_model("II: Exponential", work.project.model("II: Weibull"))
    assert not app.run().get("html")
