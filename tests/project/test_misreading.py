"""Projects that the release 2444d5c wrote, after taking its recommendations for made-up files."""

from pathlib import Path

import pytest

from smp_core.cli import main
from smp_core.project import Workspace, read_project
from smp_core.project.outline import Counts

FILES = Path(__file__).parent / "files"


def released(name):
    return (FILES / f"released_{name}.smp").read_bytes()


@pytest.mark.parametrize(("name", "counts"), [("clean", (120, 123)), ("nurse", (117, 119))])
def test_a_sound_project_opens_as_before_and_in_silence(name, counts):
    (work := Workspace()).open_project(released(name))
    found = Counts.of(work.stays)
    assert (found.subjects, found.events) == counts
    assert work.project.models == read_project(released(name)).project.models
    assert (work.revision, work.notices, work.drafts) == (None, [], {})


def test_the_page_and_the_command_say_that_the_censored_were_dropped(open_page, tmp_path, capsys):
    app, _ = open_page("data", lambda work: work.open_project(released("causes")))
    assert "187 of 300" in app.warning[0].value
    path, script = FILES / "released_causes.smp", tmp_path / "s.py"
    assert main(["report", str(path), "--summary", "--script", str(script)]) == 0
    assert "187 of 300" in capsys.readouterr().err
