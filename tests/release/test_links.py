"""Addresses that people have shared. Each must go on opening what it opened."""

from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

APP = Path(__file__).parents[2] / "app.py"
PAGES = {"": "Data"} | {n: n.title() for n in ("model", "compare", "predict", "learn", "report")}
# Spelt out, because a link holds the lesson's name of the day, number included.
LESSONS = {
    "1+Two+stories": "Is the destination chosen first, or won in a race?",
    "2+Markov+chains": "What are the two approaches for a Markov chain?",
    "3+Exponential": "Do exponential stays give constant intensities?",
    "4+Weibull": "When does a Weibull distribution stay Weibull?",
    "5+Covariates": r"Why is $\beta$ not $\tilde\beta$?",
    "6+Optima": "Why does Approach I have several optima?",
    "7+The+paper": "Can the paper's results be reproduced?",
}
SLIDERS = {
    "1+Two+stories": {"l1_p": 0.3, "l1_shape_B": 2.5, "l1_scale_C": 4.5},
    "2+Markov+chains": {"q_AB": 0.17},
    "3+Exponential": {"l3_p": 0.7, "l3_mean_B": 40, "l3_mean_C": 150},
    "4+Weibull": {"l4_shape_C": 2.5, "l4_scale_B": 4.5},
    "5+Covariates": {"l5_beta": -0.4, "l5_p": 0.3, "l5_mean": 4},
    "6+Optima": {"l6_follow_up": 5, "l6_stayers": 0.1, "l6_p": 0.3},
}


@pytest.fixture
def visit(monkeypatch):
    """`visit("/learn?part=Study")` runs app.py at that address."""

    def run(address):
        parts = urlsplit(address)

        # AppTest cannot be given a path, so the page that has it is made the only one.
        def navigation(pages, **options):
            if isinstance(pages, dict):
                pages = [page for section in pages.values() for page in section]
            [page] = [page for page in pages if page.url_path == parts.path.strip("/")]
            return real([page], **options)

        monkeypatch.setattr(st, "navigation", navigation)
        app = AppTest.from_string(
            f"import runpy\nrunpy.run_path({str(APP)!r}, run_name='__main__')", default_timeout=60
        )
        app.query_params.update(parse_qsl(parts.query))
        assert not app.run().exception
        return app

    real = st.navigation
    return run


@pytest.mark.slow
@pytest.mark.parametrize("path", PAGES)
def test_a_page_keeps_its_address(visit, path):
    assert visit(f"/{path}").title[0].value == PAGES[path]


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS)
def test_a_link_opens_its_own_lesson_with_its_settings(visit, lesson):
    settings = SLIDERS.get(lesson, {})
    app = visit(f"/learn?lesson={lesson}" + "".join(f"&{k}={v}" for k, v in settings.items()))
    assert app.subheader[0].value == LESSONS[lesson]
    assert {key: app.slider(key=key).value for key in settings} == pytest.approx(settings)


@pytest.mark.slow
def test_a_link_without_a_lesson_opens_the_first_of_the_release(visit):
    """The address leaves out a default, so links to this lesson do not name it."""
    app = visit("/learn?l1_p=0.3")
    assert app.subheader[0].value == LESSONS["1+Two+stories"]
    assert app.slider(key="l1_p").value == pytest.approx(0.3)


@pytest.mark.slow
@pytest.mark.parametrize("part", ["Lessons", "Simulate", "Study"])
def test_a_link_opens_its_part_of_learn(visit, part):
    assert visit(f"/learn?part={part}").session_state["part"] == part


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "choices"),
    [
        ("lesson=1+Two+stories&story=II%3A+let+clocks+race", {"story": "II: let clocks race"}),
        (
            "lesson=4+Weibull&given=Intensities+%28II+%E2%86%92+I%29",
            {"given": "Intensities (II → I)"},
        ),
        (
            "lesson=5+Covariates&acts_on=The+risk+%28%CE%B2%CC%83%2C+Approach+II%29",
            {"acts_on": "The risk (β̃, Approach II)"},
        ),
        (
            "lesson=7+The+paper&result=Heart%3A+figures&l7_days=500&row_error=true",
            {"result": "Heart: figures", "l7_days": 500, "row_error": True},
        ),
        (
            "lesson=7+The+paper&result=Heart%3A+coefficients&paper_model=I%3A+Weibull%2Fexponential%2C+selected",
            {"result": "Heart: coefficients", "paper_model": "I: Weibull/exponential, selected"},
        ),
    ],
)
def test_a_link_keeps_its_choices(visit, query, choices):
    app = visit(f"/learn?{query}")
    assert {key: app.session_state[key] for key in choices} == choices
