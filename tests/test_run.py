import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import run
from smp_core.errors import DataError
from smp_core.execution.executor import run_tasks

LINUX = run.Python("3.12", "linux-x86_64")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder in which commands are recorded rather than run."""
    (tmp_path / ".venv").mkdir()
    for name in (run.DASHBOARD, run.TESTS, "pyproject.toml", ".venv/pyvenv.cfg"):
        (tmp_path / name).write_text("first")
    done = []

    def record(command):
        if "venv" in command:
            (tmp_path / ".venv/installed.sha256").unlink(missing_ok=True)
            done.append(f"venv by {command[0]}")
        done.extend(Path(word).name for word in command if word.startswith("--requirement"))

    monkeypatch.setattr(run, "attempt", record)
    monkeypatch.setattr(run, "describe", lambda _: LINUX)
    monkeypatch.setattr(run, "output_of", lambda _: "")
    return tmp_path, done


@pytest.mark.parametrize("changed", [run.DASHBOARD, "pyproject.toml"])
def test_installing_is_skipped_until_something_changes(checkout, changed):
    root, done = checkout
    run.set_up(root)
    run.set_up(root)
    assert done == [run.DASHBOARD]
    (root / changed).write_text("second")
    run.set_up(root)
    assert len(done) == 2


def test_the_tools_for_tests_are_installed_only_for_tests_and_only_once(checkout):
    root, done = checkout
    for for_tests in (False, True, False, True):
        run.set_up(root, for_tests)
    assert done == [run.DASHBOARD, run.DASHBOARD, run.TESTS]


NO_BUILD = "ERROR: No matching distribution found for scipy==1.17.1"


@pytest.mark.parametrize(
    ("errors", "remedy"),
    [
        (NO_BUILD, "no build of scipy==1.17.1 for this system"),
        (f"Retrying after 'NewConnectionError(...)'\n{NO_BUILD}", "Check the connection"),
        (f"SSLError(SSLCertVerificationError(...))\n{NO_BUILD}", "A proxy or its certificate"),
        ("OSError: [Errno 28] No space left on device", "The disk is full"),
        ("", "delete the folder .venv"),
    ],
)
def test_a_failed_installation_is_explained_and_not_remembered(
    checkout, monkeypatch, errors, remedy
):
    root, done = checkout
    with monkeypatch.context() as failing:
        failing.setattr(run, "attempt", lambda _: errors)
        with pytest.raises(SystemExit, match=remedy):
            run.set_up(root)
    run.set_up(root)
    assert done == [run.DASHBOARD]


UNSUITED = {
    "Python 3.15": LINUX._replace(version="3.15"),
    "Python 3.9": LINUX._replace(version="3.9"),
    "the ARM build": LINUX._replace(platform="win-arm64"),
    "a 32-bit": LINUX._replace(platform="win32", is_64_bit=False),
    "a free-threaded": LINUX._replace(free_threaded=True),
    "PyPy": LINUX._replace(implementation="PyPy"),
}


@pytest.mark.parametrize("what", UNSUITED)
def test_an_unsuited_python_gives_way_to_another_or_says_which_to_get(checkout, monkeypatch, what):
    root, done = checkout
    run.set_up(root)
    pythons = {sys.executable: UNSUITED[what], "broken": None}
    monkeypatch.setattr(run, "describe", lambda python: pythons.get(python, UNSUITED[what]))
    monkeypatch.setattr(run, "installed_pythons", lambda: iter(pythons))
    with pytest.raises(SystemExit, match=rf"cannot run on {what}.*3.11 to 3.14.\nInstall Python 3"):
        run.set_up(root)
    pythons["good"] = LINUX
    run.set_up(root)
    assert done == [run.DASHBOARD, "venv by good", run.DASHBOARD]


def test_a_python_is_described_by_running_it(tmp_path):
    assert run.describe(sys.executable).version == "{}.{}".format(*sys.version_info)
    assert run.describe(str(tmp_path / "absent")) is None


def test_arguments_pass_on_to_streamlit_or_pytest():
    root = Path("a folder")
    start = run.command_for(root, ["--server.port", "9000"])
    assert start[1:] == [str(root / "serve.py"), "--server.port", "9000"]
    assert run.command_for(root, ["test", "-x"])[2:] == [
        "pytest",
        "--numprocesses=2",
        "--dist=worksteal",
        "-x",
    ]


def test_the_interpreter_is_where_each_system_puts_it():
    assert run.interpreter(Path(), "nt").as_posix() == ".venv/Scripts/python.exe"
    assert run.interpreter(Path(), "posix").as_posix() == ".venv/bin/python"


def test_the_launcher_needs_only_the_standard_library():
    command = [sys.executable, "-S", "-c", "import run"]
    assert subprocess.run(command, cwd=run.ROOT, check=False).returncode == 0


def pins_in(name):
    return dict(re.findall(r"^([\w.-]+)==(\S+)", (run.ROOT / name).read_text(), re.MULTILINE))


def test_every_dependency_is_pinned_once_within_its_declared_range():
    dashboard, tests = pins_in(run.DASHBOARD), pins_in(run.TESTS)
    assert not dashboard.keys() & tests.keys()
    assert {"dask", "mypy", "playwright", "pytest"} <= tests.keys()
    project = tomllib.loads((run.ROOT / "pyproject.toml").read_text())["project"]
    extras = [name for group in project["optional-dependencies"].values() for name in group]
    for group, pins in (project["dependencies"], dashboard), (extras, dashboard | tests):
        for wanted in map(Requirement, group):
            assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_readme_names_the_supported_pythons():
    assert f"{min(run.PYTHONS)} to {max(run.PYTHONS)}" in (run.ROOT / "README.md").read_text(
        "utf-8"
    )


def test_a_scheduler_says_how_to_get_dask_when_it_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(DataError, match="-m pip install dask distributed"):
        list(run_tasks([], scheduler="unused"))
