"""A project's validation, on Predict and in the report."""

from dataclasses import replace

import pytest

from pages.ui.second_file import offer_file, offered_file, second_file
from smp_core.assessment.validation.cases import Outset
from smp_core.errors import DataError
from smp_core.project import Workspace, project_bytes
from smp_core.project.analysis import Analysis
from smp_core.project.answer import Answer
from smp_core.project.second_file import SecondFile
from smp_core.project.settings import Settings
from smp_core.project.validating import ProjectValidation
from smp_core.report.elements import Text
from smp_core.report.sections.validation import validation
from tests.report import projects
from tests.wording import says


def validation_of(work, second_file=None):
    analysis = Analysis(work.project, work.stays, work.fit, second_file=second_file)
    return ProjectValidation(Answer(analysis))


def test_it_follows_the_question_or_the_landmark():
    work = projects.small()
    assert validation_of(work).outset == Outset()
    work.set_setting("start", "Ill")
    work.set_setting("elapsed", 2.0)
    assert validation_of(work).outset == Outset(None, "Ill", 2.0)
    work.set_setting(Settings.landmark, 3)
    work.set_setting(Settings.landmark_state, "Well")
    assert validation_of(work).outset == Outset(3.0, "Well")


@pytest.mark.slow
def test_a_saved_project_remembers_that_the_data_chose_its_model():
    work, opened = projects.small(), Workspace()
    name = work.project.chosen["intensity"]
    work.set_model(name, replace(work.project.model(name), chosen_by="search"))
    opened.open_project(project_bytes(work.project, with_data=True))
    found = validation_of(opened).result()
    assert list(found.performances) == ["Approach I", "Approach II"]
    assert "not itself cross-validated" in found.notes[0]
    assert validation_of(opened).already() is found


@pytest.mark.slow
def test_the_report_uses_a_second_file_and_the_noun():
    work = projects.small()
    work.set_setting("noun", "machines")
    content = projects.illness_death(80, seed=5).to_csv(index=False).encode()
    test = validation_of(work, SecondFile.of("plant.csv", content))
    said = " ".join(x.text for x in validation(test.answer.analysis) if isinstance(x, Text))
    assert says(said, "80 machines", "second data set")
    assert "plant.csv" in said
    with pytest.raises(DataError, match=r"notes\.csv cannot be read as the first file was"):
        validation_of(work, SecondFile.of("notes.csv", b"a,b\n1,2")).result()


def test_a_cox_model_that_stops_short_gives_way_to_the_other():
    rows = projects.illness_death(60)
    rows.loc[rows["from"] == "Ill", "time"] /= 20
    rows.loc[rows["from"].eq("Ill") & rows["to"].eq("Ill"), "time"] = 3
    work = projects.workspace_on(rows)
    cox = {pair: {"family": "cox"} for pair in work.graph.transitions}
    projects.set_model(work, "intensity", cox)
    work.set_setting("horizon", 8.0)
    found = validation_of(work).result()
    assert list(found.performances) == ["Approach I"]
    assert "says nothing past its follow-up" in found.warnings[0]


@pytest.mark.slow
def test_the_page_shows_the_finding_and_the_most_similar(open_page):
    app, work = open_page("predict", lambda work: work.set_setting("outlook", "Validation"))
    validation_of(work).result()
    app.run()
    shown = " ".join(element.value for element in [*app.markdown, *app.caption])
    assert "**Validation.** Among patients given" in shown
    assert "most similar patients in the data" in shown
    assert "Tested on 103 patients" in shown


@pytest.mark.slow
def test_a_second_file_takes_over_only_once_it_has_given_a_result(open_page):
    app, work = open_page("predict", lambda work: work.set_setting("outlook", "Validation"))
    validation_of(work).result()

    def offered(name, rows):
        offer_file(work, name, rows.to_csv(index=False).encode())
        app.run()
        key = validation_of(work, second_file(work)).key
        if waiting := offered_file(work):
            key = validation_of(work, waiting).key
        work.tasks.find("second_file", key).wait()
        app.run()
        return next(each.value for each in app.markdown if "**Validation.**" in each.value)

    rows = work.stays.to_frame()
    assert "cross-validation" in offered("bad.csv", rows.replace("Dead", "Gone"))
    assert "states that the model lacks" in app.error[0].value
    line = offered("own.csv", rows)
    assert line.index("flatters") < line.index("Among") < line.index("own")
    assert not app.error
    assert offered("bad.csv", rows.assign(time=rows["time"] / 1000)) == line
    assert "Nobody is followed" in app.error[0].value
    assert second_file(work).name == "own.csv"
