"""Every export says what the page says against an answer."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from pages.ui.text import plain
from smp_core.project.answer import Answer
from smp_core.project.checks import Checks
from smp_core.project.second_file import SecondFile
from smp_core.project.settings import Settings
from smp_core.report import Report, calculator_html, csv_archive, python_script, report_html
from tests.report import projects
from tests.report.reading import Page, csv_tables
from tests.wording import says


def lifetimes(mean, first_id):
    times = np.random.default_rng(first_id).exponential(mean, 300)
    ends = {"to": np.where(times < 20, "Dead", "Alive"), "time": times.clip(0.01, 20).round(3)}
    return pd.DataFrame({"id": first_id + np.arange(300), "from": "Alive", **ends})


def in_the_script(report):
    assigned = (n for n in ast.parse(python_script(report)).body if isinstance(n, ast.Assign))
    return next(ast.literal_eval(n.value) for n in assigned if n.targets[0].id == "CAUTIONS")


@pytest.mark.slow
def test_a_failed_validation_comes_before_the_answer_of_a_model_that_agrees():
    work = projects.workspace_on(lifetimes(20, 0))
    second = SecondFile.of("other.csv", lifetimes(5, 1000).to_csv(index=False).encode())
    report = Report(work.project, work.stays, work.fit, second)
    summary = Page(report_html(report, summary=True)).text
    answer = Answer(report.analysis)
    checks = Checks(answer)
    assert (checks.model.warns, checks.validation.warns) == (False, True)
    failure = checks.validation.text
    assert failure in summary.partition(answer.sentence)[0]
    assert failure in Page(calculator_html(report)).text
    assert failure in " ".join(in_the_script(report))
    text = csv_tables(csv_archive(report))["text-and-cautions.csv"]
    assert failure in " ".join(text.query("Kind == 'Caution'")["Text"])


@pytest.mark.slow
def test_the_page_s_cautions_are_in_the_summary_and_the_script():
    report = projects.shared_report(projects.every_option)
    shown = Answer(report.analysis).cautions
    assert shown.pressing
    assert shown.rest
    for text in Page(report_html(report, summary=True)).text, " ".join(in_the_script(report)):
        assert [each for each in (*shown.pressing, *shown.rest) if each not in text] == []


@pytest.mark.slow
def test_every_export_names_the_test_and_its_doubts_before_the_finding():
    first = lifetimes(20, 0)
    work = projects.workspace_on(first)
    both = pd.concat([first.head(250), lifetimes(20, 1000).head(150)])
    report = Report(
        work.project,
        work.stays,
        work.fit,
        SecondFile.of("b.csv", both.to_csv(index=False).encode()),
    )
    for text in Page(report_html(report, summary=True)).text, " ".join(in_the_script(report)):
        assert re.search(
            r"Validation: \d+ of the 400 .* flatters .* held up.* second data set", text
        )
    assert says(Page(calculator_html(report)).text, "held up", "second data set", "shares")


@pytest.mark.slow
def test_every_warning_on_predict_is_in_the_summary(open_page):
    frame = lifetimes(20, 0).head(40)
    frame.loc[:2, "time"], frame.loc[3:4, "to"] = -1, "Ill"

    def prepare(work):
        loaded = projects.workspace_on(frame, remedies={"bad_times": "drop_subjects"}).project
        work.use_data(loaded.file_name, loaded.content, loaded.mapping)
        work.set_setting(Settings.suggestion_due, False)
        work.set_setting("horizon", 60.0)

    app, work = open_page("predict", prepare)
    lines = [line for box in app.warning for line in box.value.splitlines()]
    shown = [line.removeprefix("- ").removeprefix("**File.** ") for line in lines]
    assert len(shown) >= 3
    report = Report(work.project, work.stays, work.fit)
    summary = plain(Page(report_html(report, summary=True)).text)
    assert [line for line in shown if line not in summary] == []
