"""What releases 51f2c23 and 2444d5c offer, which every later release must go on offering.

The first wrote the files in `fixtures`, and the second those in `fixtures/2444d5c`. Never write
them anew to make a test pass: users hold files like them. In recorded results, "..." stands for
wording or timing that is free to change.
"""

import json
import shutil
from importlib.metadata import entry_points
from pathlib import Path

import pytest

from smp_core.examples import load_example


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a copy of the fixtures and heart.csv."""
    shutil.copytree(Path(__file__).parent / "fixtures", tmp_path, dirs_exist_ok=True)
    (tmp_path / "heart.csv").write_bytes(load_example("heart").content)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def stored(folder):
    return lambda name: json.loads((folder / name).read_bytes())


@pytest.fixture
def smp(folder, capsys):
    """`smp("check heart.csv")` runs the installed command, checks its status, gives its output."""
    main = entry_points(group="console_scripts")["smp"].load()

    def run(command, status=0):
        try:
            code = main(command.split())
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run


@pytest.fixture
def holds():
    """`holds(found, released)` asserts every released key and value. Keys may be added."""

    def check(found, released, where="result"):
        if isinstance(released, dict):
            for key, value in released.items():
                assert key in found, f"{where} has lost {key!r}"
                check(found[key], value, f"{where}[{key!r}]")
        elif isinstance(released, list):
            assert len(found) == len(released), where
            for index, value in enumerate(released):
                check(found[index], value, f"{where}[{index}]")
        elif isinstance(released, float):
            assert found == pytest.approx(released, rel=1e-4, abs=1e-4), where
        elif released != "...":
            assert found == released, where

    return check
