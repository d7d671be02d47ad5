"""Projects that the release 2444d5c wrote, after taking its recommendations for made-up files."""

from pathlib import Path

import pytest

from smp_core.cli import main
from smp_core.project import Workspace, intake, read_project
from smp_core.project.outline import Counts
from smp_core.project.workspace import INTAKE
from tests.wording import says

FILES = Path(__file__).parent / "files"


def released(name):
    return (FILES / f"released_{name}.smp").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "counts"), [("clean", (120, 123)), ("nurse", (117, 119))])
def test_a_sound_project_opens_as_before_and_in_silence(name, counts):
    (work := Workspace()).open_project(released(name))
    found = Counts.of(work.stays)
    assert (found.subjects, found.events) == counts
    assert work.project.models == read_project(released(name)).project.models
    assert (work.revision, work.notices, work.drafts) == (None, [], {})


@pytest.mark.slow
def test_the_page_and_the_command_say_that_the_censored_were_dropped(open_page, tmp_path, capsys):
    app, _ = open_page("data", lambda work: work.open_project(released("causes")))
    assert "187 of 300" in app.warning[0].value
    path, output = FILES / "released_causes.smp", tmp_path / "report.html"
    assert main(["report", str(path), "--summary", "-o", str(output)]) == 0
    assert "187 of 300" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sign"),
    [
        ("no", "“Date of relapse” looks like an event"),
        ("status", "tells the outcome as a covariate: 'Status'"),
        ("totals", "median follow-up would be 25.4, not 45.6"),
    ],
)
def test_a_wrong_reading_is_named(name, sign):
    (work := Workspace()).open_project(released(name))
    assert work.revision.is_doubt
    assert sign in " ".join(work.revision.remarks)


@pytest.mark.slow
def test_survivors_who_were_dropped_are_counted_with_a_note():
    (work := Workspace()).open_project(released("alive"))
    assert work.stays.n_subjects == 120
    assert says(work.revision.remarks[0], "left out", "counted now")


@pytest.mark.slow
def test_reading_anew_mends_the_project_and_keeps_its_work():
    (work := Workspace()).open_project(released("no"))
    work.rename_state("Start", "Diagnosed")
    work.copy_model(work.project.chosen["intensity"], "Mine")
    intake.read_anew(work)
    pending = work.drafts[INTAKE]
    pending.mapping = pending.recommended.mapping
    assert intake.use_pending(work, pending)
    assert (work.revision.before.events, work.revision.after.events) == (68, 123)
    assert {
        t.pair: work.stays.transition_counts[t.pair] for t in work.project.model("Mine").transitions
    } == {
        ("Diagnosed", "Relapse"): 55,
        ("Diagnosed", "Death"): 31,
        ("Relapse", "Death"): 37,
    }
