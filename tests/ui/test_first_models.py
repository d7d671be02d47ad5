"""From an upload to suggested models, the verdict beside them, and its remedies."""

import pytest

from smp_core.data import DataMapping
from smp_core.project.first_model import after_upload
from tests.core.cases import heart

CONTENT = heart().to_frame().to_csv(index=False).encode()


def uploaded(work):
    work.use_data("stays.csv", CONTENT, DataMapping())
    work.edit(after_upload)


def settled(app, work):
    """Redraw until the work in the background has ended."""
    for _ in range(4):
        for task in list(work.tasks._tasks.values()):
            task.wait()
        app.run()
        assert not app.exception
    return app


def chosen(work, approach):
    return work.project.model(work.project.chosen[approach])


@pytest.mark.slow
def test_an_upload_opens_on_models_with_the_covariates_that_matter(open_page):
    app, work = open_page("data", uploaded)
    app.button_group(key="covariates_that_matter").set_value(["age"]).run()
    project = work.project

    def answered(other):
        uploaded(other)
        other.edit(lambda _: project)

    app, work = open_page("model", answered)
    settled(app, work)
    assert set(work.project.models) == {"I: Suggested", "II: Suggested"}
    assert chosen(work, "sojourn").chain_covariates == (("1", ("age",)),)
    assert [box.value.split(".")[0] for box in app.success] == ["**Agrees with the data"] * 2
    assert any("age acts on every transition" in caption.value for caption in app.caption)

    app.multiselect(key="sojourn_covariates").select("year").run()
    assert {t.covariates for t in chosen(work, "sojourn").transitions} == {("age", "year")}
    assert chosen(work, "sojourn").chain_covariates == (("1", ("age", "year")),)
    app.selectbox(key="transition").select(("2", "3")).run()
    app.multiselect(key="sojourn_covariates").unselect("age").run()
    assert [len(t.covariates) for t in chosen(work, "sojourn").transitions] == [2, 2, 1]
    assert any("only 2 → 3" in text.value for text in app.markdown)

    app.button(key="weibull_everywhere").click().run()
    assert work.project.chosen["intensity"] == "II: Weibull everywhere"
    assert {t.family for t in chosen(work, "intensity").transitions} == {"weibull"}


@pytest.mark.slow
def test_a_poor_fit_is_mended_by_one_click_on_compare(open_page):
    def constant(work):
        plain = chosen(work, "intensity")
        bare = (t.edited(family="exponential", covariates=()) for t in plain.transitions)
        work.set_model("Constant", plain.with_transitions(bare))
        work.choose_model("Constant")

    def folded(app):
        return " ".join(panel.proto.popover.label for panel in app.get("popover"))

    app, work = open_page("compare", constant)
    assert "Does not agree with the data" in folded(settled(app, work))
    app.button(key="remedy_intensity").click().run()
    assert work.project.chosen["intensity"] == "Constant, revised"
    assert "Does not agree with the data" not in folded(settled(app, work))
    assert "Constant" in work.project.models


@pytest.mark.slow
def test_reading_a_file_anew_keeps_the_models(open_page):
    def edited(work):
        work.use_data("stays.csv", CONTENT, DataMapping())
        work.copy_model("I: My model")
        work.edit(after_upload)

    app, work = open_page("model", edited)
    assert app.title[0].value == "Model"
    assert "I: Suggested" not in work.project.models
