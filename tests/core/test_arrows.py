"""A transition points from its origin to its destination, in any script."""

import json

import pandas as pd
import pytest

import smp_core
from smp_core.cli import main
from smp_core.graph import StateStyles
from smp_core.model import arrow
from smp_core.project.exploration import Exploration
from smp_core.project.settings import Settings
from smp_core.tables.observed import route_table
from smp_core.text.arrows import without_isolates

WELL, ILL = "בריא", "مريض"


def isolated(*names):
    return " → ".join(f"\u2068{name}\u2069" for name in names)


@pytest.mark.parametrize("names", [(WELL, ILL), (WELL, "2"), ("1", "٢"), ("a", "b", ILL)])
def test_names_are_isolated_if_any_runs_leftwards(names):
    assert arrow(*names) == isolated(*names)
    assert without_isolates({"said": [arrow(*names)]}) == {"said": [" → ".join(names)]}


def test_other_names_are_left_as_they_are():
    assert arrow("Décès", "死亡") == "Décès → 死亡"
    assert without_isolates("\u2068Ann\u2069") == "\u2068Ann\u2069"


def test_tables_isolate_names_and_json_does_not(tmp_path, capsys):
    frame = pd.DataFrame({"id": range(9), "from": WELL, "to": ILL, "time": range(1, 10)})
    stays = smp_core.load(frame)
    explored = Exploration(
        stays, Settings(), StateStyles.for_data(stays), lambda _, compute: compute()
    )
    assert route_table(explored.routes, None)["Path"][0] == isolated(WELL, ILL)
    assert explored.rate_table()["Transition"][0] == isolated(WELL, ILL)
    data, model = tmp_path / "data.csv", tmp_path / "model.json"
    frame.to_csv(data, index=False)
    law = {"from": WELL, "to": ILL}
    model.write_text(json.dumps({"approach": "intensity", "transitions": [law]}))
    words = ["study", str(model), "--data", str(data), "--bootstrap", "--replicates", "2"]
    assert main([*words, "--workers", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["intervals"][0]["transition"] == f"{WELL} → {ILL}"
