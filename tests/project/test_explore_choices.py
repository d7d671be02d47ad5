"""What a user has set on Explore means what was typed, and keeps its meaning."""

import pytest

from smp_core.data import DataMapping
from smp_core.errors import DataError
from smp_core.project.cuts import read_cuts, written
from smp_core.project.settings import Settings
from smp_core.project.workspace import Workspace

AGES, COUNTS = (18, 90), (0, 5000)
DATED = b"id,from,to,start,stop\n1,a,b,2020-01-01,2020-09-15\n2,a,a,2020-02-01,2022-01-20"
PLAIN = b"id,from,to,time\n1,a,b,258\n2,a,a,719"


@pytest.mark.parametrize(
    ("text", "span", "cuts"),
    [
        ("60,5", AGES, (60.5,)),
        ("40,5; 60,5", AGES, (40.5, 60.5)),
        ("40,60", AGES, (40, 60)),
        ("30,45,60", AGES, (30, 45, 60)),
        ("60, 40,", AGES, (60, 40)),
        ("37,50", (35, 42), (37.5,)),
        ("1,000", COUNTS, (1000,)),
        ("1 000", COUNTS, (1000,)),
        ("1,000, 2,000.5", COUNTS, (1000, 2000.5)),
        ("1,500", (300, 5000), (1500,)),
        ("1.500", (300, 5000), (1500,)),
        ("1.500", COUNTS, (1.5,)),
        ("100,200", COUNTS, (100, 200)),
        ("−0,5 1e0", (-3, 3), (-0.5, 1)),
        ("", AGES, ()),
    ],
)
def test_a_comma_is_read_as_the_covariate_allows(text, span, cuts):
    assert read_cuts(text, span) == cuts
    assert read_cuts(written(read_cuts(text, span)), span) == cuts


@pytest.mark.parametrize("text", ["1,5", "1,250", "old", "nan", "4,x"])
def test_cuts_are_not_guessed(text):
    with pytest.raises(DataError, match=text):
        read_cuts(text, COUNTS)


def test_cuts_that_a_project_holds_are_not_asked_about():
    assert read_cuts("1,5", COUNTS, ask=False) == (1, 5)


@pytest.mark.parametrize(("content", "in_months"), [(DATED, 30 / 30.4375), (PLAIN, 30)])
def test_times_follow_a_change_of_unit_if_the_data_do(content, in_months):
    work = Workspace()
    work.use_data("f.csv", content, DataMapping(time_unit="days"))
    for key in "explore_time", "horizon", "explore_sample":
        work.set_setting(key, 30)
    before = work.project.settings
    work.use_data("f.csv", content, DataMapping(time_unit="months"))
    changed = work.project.settings
    assert changed["explore_time"] == changed["horizon"] == pytest.approx(in_months)
    assert changed["explore_sample"] == 30
    work.use_data("f.csv", content, DataMapping(time_unit="days"))
    assert work.project.settings == before


def test_a_pool_follows_a_state_that_is_renamed():
    work = Workspace()
    work.set_setting(Settings.explore_pool, ["Waiting", "Transplanted"])
    work.rename_state("Waiting", "Listed")
    assert work.project.settings[Settings.explore_pool] == ["Listed", "Transplanted"]
    work.undo()
    assert work.project.settings[Settings.explore_pool] == ["Waiting", "Transplanted"]
