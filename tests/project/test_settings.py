"""Typed settings: what is stored stays as it is, and a wrong value counts as unset."""

import io
import json
import math
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from smp_core.project.file import project_bytes, read_project
from smp_core.project.setting import Holds
from smp_core.project.settings import DECLARED, Settings, UserQuestion

STORED = sorted(Path(__file__).parents[1].rglob("*.smp"))
VIEW_KEYS = ("view", "check", "rates", "criterion", "data_view", "explore_view", "explore_sample")
WRONG = [[[1], {}], {"A": [], "Dead": 2}, math.nan, 10**400]


def stored_settings(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return json.loads(archive.read("project.json"))["settings"]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_released_project_is_saved_with_the_same_settings(path):
    project = read_project(path.read_bytes()).project.with_setting("of_a_later_version", [1])
    expected = stored_settings(path.read_bytes()) | {"of_a_later_version": [1]}
    assert stored_settings(project_bytes(project, with_data=False)) == expected


def test_the_question_is_read_from_its_released_keys():
    stored = {
        "effect_covariate": "arm",
        "effect_other:arm": "New",
        "covariates_that_matter": ["age"],
        "outcome_state": "Dead",
        "horizon": 12,
    }
    asked = Settings(stored).question
    assert (asked.compare, asked.adjust_for, asked.outcome) == ("arm", ["age"], "Dead")
    assert (asked.read(UserQuestion.compared_level.of("arm")), asked.horizon) == ("New", 12.0)


@pytest.mark.parametrize("wrong", [*WRONG, True, -1, "12", math.inf], ids=type)
def test_what_is_no_length_of_time_counts_as_unset(wrong):
    times = [setting for setting in DECLARED if setting.holds is Holds.TIME]
    settings = Settings({setting.key: wrong for setting in times})
    assert {settings.read(setting) for setting in times} == {None}
    assert settings.with_times(lambda time: 2 * time).stored == settings.stored


def test_a_renamed_covariate_takes_its_choices_along_and_leaves_its_namesakes():
    before = {"explore_by": "age", "explore_cuts:age": "40", "search_keep": ["age", "sex"]}
    after = {"explore_by": "Age", "explore_cuts:Age": "40", "search_keep": ["Age", "sex"]}
    namesakes = {"start": "age", "explore_pool_name": "age"}
    renamed = Settings(before | namesakes).with_covariates_renamed({"age": "Age"})
    assert renamed == after | namesakes


@pytest.mark.parametrize("page", ["data", "explore", "model", "compare", "predict"])
def test_settings_of_the_wrong_type_break_no_page(open_page, page):
    app, work = open_page(page)
    for wrong in WRONG:
        settings = Settings(dict.fromkeys([*map(str, DECLARED), *VIEW_KEYS], wrong))
        work.edit(lambda project, settings=settings: replace(project, settings=settings))
        app.run()
        assert not app.exception
        assert not app.error
