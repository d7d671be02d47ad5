"""`smp fit` and `smp predict`."""

import json

import pytest

from smp_core.cli import main
from tests.core.cases import FITS, HEART_PAIRS, PREDICTIONS, heart, model
from tests.wording import says


@pytest.fixture
def files(tmp_path):
    heart().to_frame().to_csv(tmp_path / "heart.csv", index=False)
    (tmp_path / "model.json").write_text(json.dumps(FITS["heart II Weibull, selected"]["model"]))
    return [str(tmp_path / "heart.csv"), str(tmp_path / "model.json")]


@pytest.mark.slow
def test_fit_prints_tables_or_json(files, capsys):
    assert main(["fit", *files]) == 0
    assert "AIC 1709.44 · log-likelihood −844.72" in capsys.readouterr().out
    assert main(["fit", *files, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["aic"] == pytest.approx(1709.438, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    "profile", [["age=0", "year=3", "surgery=0"], ['{"age": 0, "year": 3, "surgery": 0}']]
)
def test_predict_prints_tables_or_json(files, profile, capsys):
    words = [
        "predict",
        *files,
        "--start",
        "1",
        "--elapsed",
        "30",
        "--times",
        "30,180",
        "365",
        "1000",
    ]
    words += ["--profile", *profile, "--versus", "surgery=1"]
    assert main([*words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["occupancy"]["2"] == pytest.approx(PREDICTIONS[1]["occupancy"]["2"], abs=0.002)
    assert found["difference"]["occupancy"]["2"][2] > 0.1
    assert main(words) == 0
    assert "0.419 (" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("words", [["fit"], ["predict", "--times", "30"]])
def test_both_commands_give_the_verdict(files, words, capsys, tmp_path):
    constant = model("intensity", HEART_PAIRS, family="exponential")
    (tmp_path / "model.json").write_text(json.dumps(constant))
    assert main([words[0], *files, *words[1:]]) == 0
    assert says(capsys.readouterr().out, "Verdict: poor", "not agree")
    assert main([words[0], *files, *words[1:], "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["verdict"], found["assessment"]["findings"][0]["cause"]) == ("poor", "law")


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        ("{", ["fit"], "line 1, column 2"),
        ('{"approach": "sojourn"}', ["fit"], "transitions"),
        (None, ["predict", "--profile", "age", "--times", "3"], "NAME=VALUE"),
        (None, ["predict", "--times", "soon"], "must be numbers"),
    ],
)
def test_bad_input_exits_2_with_a_message(files, content, words, message, capsys, tmp_path):
    if content:
        (tmp_path / "model.json").write_text(content)
    assert main([words[0], *files, *words[1:]]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_file_is_named(files, capsys):
    assert main(["fit", files[0], "nowhere.json"]) == 2
    assert "nowhere.json" in capsys.readouterr().err
