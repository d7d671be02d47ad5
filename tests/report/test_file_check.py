"""The File check: what it says, when it passes, and that every answer carries it."""

import json

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.cli import main
from smp_core.data.file_check import FileCheck
from smp_core.project.settings import Settings
from smp_core.report import Report, calculator_html, csv_archive, report_html
from tests.report import projects
from tests.report.reading import Page, csv_tables

DROP = {"remedies": {"bad_times": "drop_subjects"}}


def survival(spoilt=0, deaths=100):
    """200 subjects, of whom the first die and the last have a negative time."""
    number, times = np.arange(200), 1 + np.random.default_rng(1).exponential(100, 200)
    return pd.DataFrame(
        {
            "id": [f"PT{k:04d}" for k in number],
            "from": "Alive",
            "to": np.where(number < deaths, "Dead", "Alive"),
            "time": np.where(number < 200 - spoilt, times.round(), -1),
            "arm": np.where(number % 2, "new", "old"),
        }
    )


def check_of(frame, mapping=None):
    return FileCheck.of(smp_core.load(frame, mapping))


@pytest.mark.parametrize(("spoilt", "passed"), [(0, True), (6, True), (7, False)])
def test_it_passes_with_up_to_three_subjects_in_100_lost(spoilt, passed):
    check = check_of(survival(spoilt), DROP)
    assert (check.passed, check.subjects, check.subjects_in_file) == (passed, 200 - spoilt, 200)
    assert sum(each.subjects for each in check.exclusions) == spoilt
    assert check.text().startswith("All 200") == (not spoilt)


def test_few_subjects_who_hold_many_of_the_events_are_too_many():
    frame = survival(deaths=20)
    frame.loc[0, "time"] = -1
    check = check_of(frame, DROP)
    assert (check.passed, check.subjects, check.events) == (False, 199, 19)
    assert "19 of 20 events" in check.text()


def test_histories_that_were_cut_short_count_as_lost():
    frame = survival().assign(to="Ill")
    later = frame.assign(**{"from": np.where(frame.index < 10, "Alive", "Ill")})
    later["to"] = later["from"]
    check = check_of(pd.concat([frame, later]), {"remedies": {"broken_paths": "truncate"}})
    assert (check.passed, check.subjects, check.events) == (False, 200, 200)
    assert [each.cut_short for each in check.exclusions] == [10]


def test_copies_of_rows_are_no_loss():
    frame = pd.concat([survival(), survival().head(50)]).sort_values("id")
    frame = frame.rename(columns={"time": "stop"}).assign(start=0)
    remedies = {"duplicates": "drop_rows", "after_absorbing": "drop_rows"}
    check = check_of(frame, {"layout": "stays", "remedies": remedies})
    assert (check.passed, check.events, check.exclusions) == (True, 100, ())


def test_stays_of_length_zero_are_a_loss_only_if_they_hold_events():
    first = survival().assign(to="Ill")
    later = first.assign(**{"from": "Ill"}, time=np.where(first.index < 20, 0, 5))
    remedies = {"remedies": {"zero_length": "drop_rows"}}
    assert check_of(pd.concat([first, later]), remedies).exclusions == ()
    check = check_of(pd.concat([first, later.assign(to="Dead")]), remedies)
    assert (check.passed, check.events, check.exclusions[0].events) == (False, 380, 20)


def test_a_subgroup_is_named_and_judged_by_its_own_size():
    mapping = {"subgroup": {"arm": ["new"]}}
    check = check_of(survival(), mapping)
    assert (check.passed, check.subjects, check.subgroup) == (True, 100, "arm is new")
    assert "arm is new" in check.text()
    frame = survival().assign(age=[*range(40, 232), *[None] * 8])
    check = check_of(frame, mapping | {"remedies": {"missing_covariates": "drop_subjects"}})
    assert (check.passed, check.subjects) == (False, 96)


def test_a_question_without_an_answer_never_passes():
    frame = survival().assign(age=[*[40, 50, 60] * 65, *[999] * 5])
    assert not check_of(frame).passed
    assert check_of(frame, {"remedies": {"missing_codes": "keep"}}).passed


def test_an_unused_event_never_passes():
    times = survival()["time"]
    frame = pd.DataFrame({"id": range(200), "rtime": times, "relapse": times % 2})
    frame = frame.assign(dtime=times + 5, death=times // 2 % 2)
    columns = {"Relapse": {"time": "rtime", "status": "relapse"}}
    check = check_of(frame, {"layout": "wide", "state_columns": columns})
    assert not check.passed
    assert "“death”" in check.text()


def test_visits_that_were_read_as_exact_times_never_pass():
    rows = [(k, t, "Ill" if t > k % 7 else "Well") for k in range(40) for t in range(5)]
    frame = pd.DataFrame(rows, columns=["id", "time", "state"])
    assert not check_of(frame, {"layout": "events"}).passed
    assert check_of(frame, {"layout": "visits"}).passed


def test_a_part_taken_after_loading_does_not_claim_to_be_everyone():
    check = FileCheck.of(smp_core.load(survival()).take(np.arange(50)))
    assert check.subjects_used == 50
    assert "50" in check.text()


def test_printed_results_carry_it():
    data = smp_core.load(survival(20), DROP)
    model = {"approach": "intensity", "transitions": [{"from": "Alive", "to": "Dead"}]}
    fit = smp_core.fit(data, model)
    with_json = [
        fit,
        smp_core.observed(data),
        smp_core.predict(fit, times=[50], draws=0),
        smp_core.validate(fit, 50, folds=2),
        smp_core.suggest(data),
        smp_core.search(data, families=["exponential"]),
    ]
    assert [result.to_dict()["file_check"]["subjects"] for result in with_json] == [180] * 6
    chain = smp_core.markov_chain(smp_core.fit(data, with_json[-1].best("intensity")))
    for result in *with_json, smp_core.assess(fit), smp_core.compare([fit]), chain:
        assert "File (warning): 180 of 200" in repr(result)
        assert "180 of 200" in result._repr_html_()
    assert "File" not in repr(smp_core.fit(smp_core.simulate(fit, 50, seed=1), model))


def test_the_command_carries_it(tmp_path, capsys):
    data, model = tmp_path / "data.csv", tmp_path / "model.json"
    survival(20).to_csv(data, index=False)
    model.write_text('{"approach": "sojourn", "transitions": [{"from": "Alive", "to": "Dead"}]}')
    words = ["fit", str(data), str(model), "--mapping", json.dumps(DROP)]
    assert main(words) == 0
    assert "File (warning): 180 of 200" in capsys.readouterr().out
    assert main([*words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["file_check"]
    assert (found["passed"], found["subjects"]) == (False, 180)
    for command, *options in ["predict", "--times", "50"], ["validate", "--horizon", "50"]:
        assert main([command, *words[1:], *options]) == 0
        assert "File (warning): 180 of 200" in capsys.readouterr().out


@pytest.mark.slow
def test_exports_carry_it_before_the_answer():
    work = projects.workspace_on(survival(20), **DROP)
    report, said = Report(work.project, work.stays), "File: 180 of 200"
    assert said in Page(report_html(report, summary=True)).text.partition(" in 100 ")[0]
    assert said in Page(calculator_html(report)).text
    tables = csv_tables(csv_archive(report))
    assert said in tables["contents.csv"]["Note"][0]
    kind, text = tables["text-and-cautions.csv"].iloc[0, 1:]
    assert (kind, text[: len(said)]) == ("Caution", said)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["data", "explore", "model", "compare", "predict", "report"])
def test_pages_carry_it_and_show_no_green_tick(open_page, page):
    def prepare(work):
        loaded = projects.workspace_on(survival(20), **DROP).project
        work.use_data(loaded.file_name, loaded.content, loaded.mapping)
        work.set_setting(Settings.suggestion_due, False)
        for name in work.project.chosen.values():
            assert smp_core.assess(work.fit(name)).verdict == "agrees"

    app, _ = open_page(page, prepare)
    assert any("180 of 200" in warning.value for warning in app.warning)
    assert not app.success
    assert not any("check_circle" in line.value for line in app.markdown)
