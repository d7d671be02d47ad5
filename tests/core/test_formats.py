"""A column's format is what it states, whatever its title says."""

import pickle
import re

import pandas as pd
import pytest

from smp_core.report.elements import stacked
from smp_core.tables.formats import (
    P_VALUE,
    Format,
    Header,
    html_table,
    readable,
    table,
    unrounded,
    with_limits,
)


@pytest.mark.parametrize("title", ["AIC", "χ²", "p-value", "Share (%)", "x, lower 95%"])
def test_a_title_decides_nothing(title):
    frame = table({"x": [1.0], title: [0.00012345]})
    assert readable(frame).to_dict("records") == [{"x": "1.00", title: "0.000123"}]
    assert f">{title}</th>" in html_table(frame)
    assert unrounded(frame)[title].tolist() == [0.00012345]


def test_formats_survive_selecting_joining_and_pickling():
    row = {Header("a", Format.TWO_DECIMALS): -1234.567, Header("b", Format.P_VALUE): 1e-5}
    frame = table([row | with_limits("c", 0.5, 0.25, 0.75, Format.PERCENT)])
    shown = {"a": "−1234.57", "b": "< 0.001", "c": "50.0% (25.0% to 75.0%)"}
    for other in frame.iloc[:1], pd.concat([frame, frame]), pickle.loads(pickle.dumps(frame)):
        assert readable(other).iloc[0].to_dict() == shown
    assert readable(stacked("Of", {"one": frame})).iloc[0].to_dict() == {"Of": "one", **shown}


def test_a_spreadsheet_gets_percentages_under_titles_that_say_so():
    frame = table([{"n": 3, **with_limits("c", 0.5, 0.25, 0.75, Format.PERCENT)}])
    assert unrounded(frame).to_dict("records") == [
        {"n": 3, "c (%)": 50, "c (%), lower 95%": 25, "c (%), upper 95%": 75}
    ]


def test_a_cell_carries_its_numbers_for_the_csv_button():
    share = with_limits("Share", 0.67812, 0.5, float("nan"), Format.PERCENT)
    markup = html_table(table([{"State": "Dead", "Stays": 1200, P_VALUE: 2e-5} | share]))
    assert re.findall(r'data-numbers="(.*?)"', markup) == ["1200", "2e-05", "67.812,50,"]
    assert markup.count("data-percent data-limits") == 1
