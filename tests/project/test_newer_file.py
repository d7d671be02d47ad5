"""A corrected file keeps the work, says what changed, and asks what is new."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from smp_core.cli import main
from smp_core.errors import DataError
from smp_core.project import Workspace, intake, read_project
from smp_core.project.saving import download_of
from smp_core.project.shelf import MOST_WITH_DATA
from smp_core.project.workspace import INTAKE, REOPENING, UNPLACED
from tests.project.versions import choose, csv, saved, spoilt, study, worked_on
from tests.wording import says

FILES = Path(__file__).parent / "files"
DROP = {"remedies": {"bad_times": "drop_subjects"}}
FIRST, LONGER = study(), study(subjects=150)


def counts(frame):
    frame = frame[frame["age"] >= 45]
    return frame["id"].nunique(), int((frame["from"] != frame["to"]).sum())


def workbook(frame):
    frame.to_excel(file := io.BytesIO(), index=False, startrow=2)
    return file.getvalue()


VERSIONS = {
    "more subjects": csv(LONGER),
    "another order": csv(LONGER.sort_values(["age", "id"], kind="stable")),
    "padded identifiers": csv(LONGER.assign(id=LONGER["id"].map("{:04}".format))),
    "semicolons": csv(LONGER, sep=";", decimal=","),
    "a workbook": workbook(LONGER),
    "a further column": csv(LONGER.assign(site=LONGER["id"] % 3)),
}


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_a_newer_version_keeps_everything(version):
    work = worked_on(FIRST)
    then = work.project
    intake.receive(work, "new.xlsx" if version == "a workbook" else "new.csv", VERSIONS[version])
    now, stays = work.project, work.stays
    assert not work.drafts
    assert (now.models, now.chosen, now.graph) == (then.models, then.chosen, then.graph)
    assert now.profiles == then.profiles
    assert (stays.states, stays.time_unit) == (("Well", "Ill", "Dead"), "days")
    assert (stays.label("age"), stays.covariates["arm"].cat.categories[0]) == ("Age at entry", "b")
    sides = work.revision.before, work.revision.after
    assert [(x.subjects, x.events) for x in sides] == [counts(FIRST), counts(LONGER)]
    assert work.replaced == then


@pytest.mark.slow
def test_the_headlines_are_those_of_predict_before_and_after(open_page):
    def predicted(project):
        app, _ = open_page("predict", lambda work: work.open_project(project))
        return " ".join(x.value for x in app.markdown).replace("*", "").replace("\\", "")

    work = worked_on(FIRST)
    first = saved(work, True)
    intake.receive(work, "new.csv", csv(LONGER))
    before, after = work.revision.headlines()
    assert before != after
    assert before in predicted(first)
    assert after in predicted(saved(work, True))


@pytest.mark.slow
def test_other_pages_say_that_the_newer_file_is_not_in_use_yet(open_page):
    def prepare(work):
        work.take_over(worked_on(FIRST))
        intake.receive(work, "study.csv", csv(spoilt(LONGER, 7)))

    app, _ = open_page("explore", prepare)
    assert "not in use yet" in app.warning[0].value


def test_a_renamed_column_is_followed_into_the_models():
    work = worked_on(FIRST)
    intake.receive(work, "study.csv", csv(LONGER.rename(columns={"age": "years"})))
    choose(work)
    assert work.project.model("Mine").transitions[0].covariates == ("years", "arm")
    assert work.project.profiles["A"] == {"years": 50.0}
    assert (work.stays.n_subjects, work.stays.label("years")) == (counts(LONGER)[0], "Age at entry")


def test_what_one_version_lacked_comes_back_with_the_next():
    work = worked_on(FIRST)
    then = work.project
    intake.receive(work, "second.csv", csv(LONGER.drop(columns="age")))
    assert "subgroup" in work.drafts[REOPENING].file.questions[0]
    choose(work)
    assert work.project.model("Mine").variables == ("arm",)
    assert any("left out of the models: age" in said for said in work.revision.remarks)
    intake.receive(work, "third.csv", csv(LONGER))
    assert (work.project.models, work.project.profiles) == (then.models, then.profiles)
    assert (work.stays.n_subjects, work.stays.label("age")) == (counts(LONGER)[0], "Age at entry")


def test_times_on_another_scale_are_asked_about():
    work = worked_on(FIRST)
    work.set_setting("horizon", 730.5)
    intake.receive(work, "months.csv", csv(FIRST.assign(time=FIRST["time"] / 30)))
    assert "Check the time unit" in work.drafts[REOPENING].file.questions[0]
    assert work.project.file_name == "study.csv"
    work.drafts[INTAKE].set("time_unit", "months")
    choose(work)
    assert work.project.settings["horizon"] == pytest.approx(24)


def test_another_study_with_the_same_columns_and_numbers_is_asked_about():
    work = worked_on(FIRST)
    then = work.project
    intake.receive(work, "study.csv", csv(study(seed=1)))
    assert work.project is then
    intake.as_version(work, work.drafts[UNPLACED])
    assert (work.project.models, work.stays.n_subjects) == (then.models, counts(study(1))[0])

    intake.receive(work, "other.csv", csv(study(seed=2)))
    intake.as_new_study(work, work.drafts[UNPLACED])
    assert ("Mine" in work.project.models, work.stays.n_subjects) == (False, 120)
    assert work.set_aside[-1] == then


def test_a_new_study_of_the_same_name_inherits_nothing():
    work = worked_on(FIRST)
    then = work.project
    intake.receive(work, "study.csv", csv(study(seed=1)))
    intake.as_new_study(work, work.drafts[UNPLACED])
    assert ("Mine" in work.project.models, work.replaced) == (False, then)


@pytest.mark.slow
def test_no_number_of_uploads_loses_work():
    work = worked_on(FIRST)
    then = work.project
    for seed in range(1, MOST_WITH_DATA + 2):
        intake.receive(work, f"{seed}.csv", csv(study(seed)))
        intake.as_new_study(work, work.drafts[UNPLACED])
    work.restore_replaced(work.set_aside[-1])
    work.supply_data("study.csv", csv(FIRST))
    assert (work.project.models, work.project.mapping) == (then.models, then.mapping)


def test_a_file_that_cannot_be_read_changes_nothing():
    work = worked_on(FIRST)
    then = work.project
    with pytest.raises(DataError):
        intake.receive(work, "empty.csv", b"")
    assert (work.project, work.drafts) == (then, {})


def test_a_file_corrected_in_the_mapper_keeps_the_work_and_the_edits_made_meanwhile():
    work = worked_on(FIRST)
    intake.receive(work, "second.csv", csv(spoilt(LONGER, 7)))
    pending = work.drafts[INTAKE]
    pending.mapping = pending.mapping.with_entry("covariate_labels", "arm", "Treatment")
    work.copy_model("Mine", "Later")
    work.rename_state("Ill", "Relapsed")
    intake.receive(work, "third.csv", csv(LONGER))
    assert {"Mine", "Later"} <= set(work.project.models)
    assert (work.stays.states[1], work.stays.label("arm")) == ("Relapsed", "Treatment")
    with pytest.raises(DataError, match="replaced meanwhile"):
        intake.use_pending(work, pending)


@pytest.mark.slow
def test_a_leave_out_holds_for_its_own_subjects_alone():
    work = worked_on(spoilt(FIRST, 1, 2), **DROP)
    intake.receive(work, "second.csv", csv(spoilt(LONGER, 2)))
    assert (work.project.file_name, work.drafts) == ("second.csv", {})
    intake.receive(work, "third.csv", csv(spoilt(LONGER, 1)))
    assert work.project.file_name == "second.csv"
    assert not work.drafts[INTAKE].mapping.remedies
    assert "other subjects" in work.drafts[REOPENING].file.questions[0]
    intake.receive(work, "fourth.csv", csv(LONGER))
    assert (work.project.file_name, work.project.mapping.remedies) == ("fourth.csv", {})


@pytest.mark.slow
def test_the_nurses_project_asks_about_her_newer_file():
    work = Workspace()
    work.open_project((FILES / "released_nurse.smp").read_bytes())
    assert work.stays.n_subjects == 117
    (later := Workspace()).open_project(saved(work, False))
    newer = "nurse_newer.xlsx", (FILES / "nurse_newer.xlsx").read_bytes()
    later.supply_data(*newer)
    intake.receive(work, *newer)
    for each in work, later:
        asked = [f for f in each.drafts[INTAKE].found.findings if f.remedy is None]
        assert len({subject for finding in asked for subject in finding.subjects}) == 15
        assert each.project.file_name != "nurse_newer.xlsx"


def test_a_project_takes_in_a_new_transition_and_leaves_a_deleted_one_out():
    work = worked_on(FIRST)
    work.set_graph(work.graph.without_transitions([("Well", "Dead")]))
    (later := Workspace()).open_project(saved(work, False))
    recovers = pd.DataFrame([(999, 2, 1, 5, 60, "a", "f"), (999, 1, 1, 9, 60, "a", "f")])
    later.supply_data("new.csv", csv(pd.concat([FIRST, recovers.set_axis(FIRST.columns, axis=1)])))
    arrows = {t.pair: t.family for t in later.project.model("Mine").transitions}
    assert set(arrows) == {("Well", "Ill"), ("Ill", "Dead"), ("Ill", "Well")}
    assert arrows["Well", "Ill"] == "exponential"
    assert says(" ".join(later.revision.remarks), "gains Ill → Well", "no covar")
    assert later.revision.before.subjects == counts(FIRST)[0]


WIDE = "id,relapse_time,relapse,death_time,death\n" + "".join(
    f"{n},{n + 3},{n % 2},{n + 3 + 20 * (n % 2)},{n % 2 and n % 3 == 0:d}\n" for n in range(1, 41)
)


def test_an_arrow_that_a_wide_file_newly_shows_loses_no_event():
    work = Workspace()
    intake.receive(work, "wide.csv", WIDE.encode())
    pending = work.drafts[INTAKE]
    pending.mapping = pending.recommended.mapping
    choose(work)
    events = sum(work.stays.transition_counts.values())
    intake.receive(work, "wide.csv", WIDE.encode() + b"41,9,0,9,1\n")
    assert sum(work.stays.transition_counts.values()) == events + 1 == 28
    assert len(work.graph.transitions) == 3


@pytest.mark.slow
def test_a_project_refuses_a_file_without_its_columns():
    (work := Workspace()).open_project(saved(worked_on(FIRST), False))
    with pytest.raises(DataError, match="does not have the columns"):
        work.supply_data("prices.csv", b"fruit,price\napple,3\npear,4\n")
    assert work.waiting


@pytest.mark.slow
@pytest.mark.parametrize("with_data", [True, False])
def test_the_command_asks_and_tells_like_the_page(with_data, tmp_path, capsys):
    (project := tmp_path / "p.smp").write_bytes(
        saved(worked_on(spoilt(FIRST, 1), **DROP), with_data)
    )
    (data := tmp_path / "new.csv").write_bytes(csv(spoilt(LONGER, 5, 6)))
    script = tmp_path / "s.py"
    command = ["report", str(project), "--data", str(data), "--script", str(script), "--summary"]
    assert main(command)
    assert "is asked again" in capsys.readouterr().err
    assert not script.exists()
    assert main([*command, "--mapping", '{"remedies": {"bad_times": "drop_subjects"}}']) == 0
    told = capsys.readouterr().err
    for side, frame in (
        ("Before", FIRST.query("id != 1")),
        ("After", LONGER.query("id not in [5, 6]")),
    ):
        assert "{}: {} patients, {} events. After".format(side, *counts(frame)) in told


@pytest.mark.slow
def test_a_download_holds_the_edits_made_since_it_was_offered():
    work = worked_on(FIRST)
    download = download_of(work, with_data=True)
    work.copy_model("Mine", "Later")
    intake.receive(work, "new.csv", csv(LONGER))
    project = read_project(download()).project
    assert ("Later" in project.models, project.content) == (True, csv(LONGER))
    work.use_example("heart")
    assert read_project(download()).project.file_name == "new.csv"


def uploaded(name, frame):
    intake.receive(work := Workspace(), name, csv(frame))
    if pending := work.drafts.get(INTAKE):
        pending.mapping = pending.recommended.mapping
        choose(work)
    return work


def test_a_further_month_is_further_follow_up():
    moves = (np.random.default_rng(0).random((60, 6)) < 0.25).cumsum(axis=1)
    states = np.array(["school", "work", "home"])[moves % 3]
    months = pd.DataFrame(states, columns=[f"2020-0{n}" for n in range(1, 7)])
    months.insert(0, "id", range(1, 61))
    work = uploaded("may.csv", months.iloc[:, :-1])
    intake.receive(work, "june.csv", csv(months))
    choose(work)
    assert work.revision.after.events == (states[:, 1:] != states[:, :-1]).sum()


def test_a_new_column_that_tells_the_outcome_is_no_covariate():
    work = worked_on(FIRST)
    ends = FIRST.groupby("id")["to"].transform("last").map({1: "Alive", 2: "Alive", 3: "Dead"})
    intake.receive(work, "new.csv", csv(FIRST.assign(**{"Vital status": ends})))
    if INTAKE in work.drafts:
        choose(work)
    assert (work.project.file_name, list(work.stays.covariates)) == (
        "new.csv",
        ["age", "arm", "sex"],
    )


def test_a_columns_own_leave_out_is_asked_again():
    def with_gaps(*subjects):
        return FIRST.assign(sex=FIRST["sex"].mask(FIRST["id"].isin(subjects)))

    work = worked_on(with_gaps(2), remedies={"missing_covariates:sex": "drop_subjects"})
    intake.receive(work, "new.csv", csv(with_gaps(2, 5, 6)))
    assert says(work.drafts[REOPENING].file.questions[0], "'sex'", "other subjects")


@pytest.mark.slow
def test_the_mapper_waits_where_nothing_is_safe_to_recommend(open_page):
    dead = FIRST.query("`from` == 1 and to == 3")["id"]
    content = csv(spoilt(FIRST, *dead))
    app, work = open_page("data", lambda work: intake.receive(work, "study.csv", content))
    assert (app.button(key="use").label, app.button(key="use").disabled) == (
        "Waiting for your choice",
        True,
    )
    assert not intake.use_pending(work, work.drafts[INTAKE])
    app.radio(key="mapper_remedy_bad_times").set_value("drop_subjects").run()
    app.button(key="use").click().run()
    assert work.stays.n_subjects == 120 - len(dead)
