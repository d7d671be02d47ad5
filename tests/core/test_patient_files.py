"""A file of patients is read like any other, and a fault in it spoils only its own row."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import smp_core
from smp_core.cli import main
from smp_core.data import AmbiguityError, DataMapping
from smp_core.graph import StateStyles
from smp_core.project.many import MODEL, NOTES, ROW, START, predict_many
from smp_core.tables.profiles import Question
from smp_core.text.spreadsheet import csv_bytes, xlsx_bytes
from tests.core.cases import model
from tests.wording import says

PAIRS = ("Well", "Ill"), ("Well", "Dead"), ("Ill", "Dead")


def stays():
    random, rows = np.random.default_rng(1), []
    for subject in range(200):
        age, nodes, treated = random.integers([30, 0, 0], [80, 12, 2])
        own = age, nodes, treated, "+ve" if subject % 2 else "Negative", random.uniform(0, 2000)
        first = random.choice(["Ill", "Dead", "Well"])
        rows.append((subject, "Well", first, 200 / age * random.weibull(0.6), *own))
        if first == "Ill":
            rows.append((subject, "Ill", "Dead", random.weibull(1.5), *own))
    names = "id from to time age nodes treated marker dose"
    return pd.DataFrame(rows, columns=names.split())


def fitted(*covariates, unit="years", **options):
    data = smp_core.load(stays(), {"time_unit": unit})
    return smp_core.fit(data, model("intensity", PAIRS, list(covariates), **options))


@pytest.fixture(scope="module")
def fit():
    return fitted("age")


def deaths(fit, source, *more, **options):
    found = smp_core.predict_each(fit, source, *more, times=[1], **options)
    return found.query("state == 'Dead'")


def risk(fit, start="Well", elapsed=0, study_time=None, **profile):
    found = smp_core.predict(fit, start, elapsed, profile, [1], study_time=study_time, draws=0)
    return pytest.approx(found.to_dict()["occupancy"]["Dead"][0], abs=1e-3)


def on_page(fit, content, question=None, **answers):
    question, styles = question or Question("Well", 0, 1), StateStyles.for_data(fit.data)
    return predict_many(fit, question, content, styles, DataMapping(**answers))


@pytest.mark.parametrize(
    "content",
    [
        b"age\n50.5\n\n60\n",
        b"Age\n50,5\n\n60",
        b'"age"\r\n"50,5"\r\nNA\r\n60\r\n',
        b"My patients, May\nage\n50.5\n\n60",
        xlsx_bytes({"May": pd.DataFrame({"age": [50.5, None, 60]})}),
    ],
    ids=range(5),
)
def test_a_file_may_have_one_column(fit, content):
    first, missing, last = deaths(fit, content).itertuples()
    assert (first.estimate, last.estimate) == (risk(fit, age=50.5), risk(fit, age=60))
    assert missing.problem.lower() == "'age' is missing."


def test_a_model_without_covariates_takes_a_list_of_names():
    fit = fitted()
    assert deaths(fit, b"name\nAnn Lee\nBob Ray")["estimate"].tolist() == [risk(fit)] * 2
    assert len(deaths(fit, pd.DataFrame(index=range(3)))) == 3


def test_durations_are_turned_into_the_unit_of_the_data(fit):
    frame = pd.DataFrame({"age": [50], "elapsed": pd.to_timedelta([5], "D")})
    for source in frame, frame.to_parquet(), b"age,Elapsed (days)\n50,5":
        found = deaths(fit, source)
        assert found["estimate"].tolist() == [risk(fit, elapsed=5 / 365.25, age=50)]
        assert "are turned into years" in " ".join(found.attrs["notes"])
    with pytest.raises(smp_core.DataError, match="unit is not known"):
        deaths(fitted("age", unit=None), frame)


def test_its_questions_can_be_answered(tmp_path, capsys):
    fit = fitted("dose")
    months = {"May": pd.DataFrame({"dose": [100]}), "June": pd.DataFrame({"dose": ["1,200"]})}
    book = xlsx_bytes({"Read me": pd.DataFrame({"id": [1], "time": [2]})} | months)
    with pytest.raises(AmbiguityError, match="Which sheet"):
        deaths(fit, book)
    with pytest.raises(AmbiguityError, match="1,200"):
        deaths(fit, book, mapping={"sheet": "June"})
    for mark, dose in (".", 1200), (",", 1.2):
        found = deaths(fit, book, mapping={"sheet": "June", "decimal": mark})
        assert found["estimate"].tolist() == [risk(fit, dose=dose)]
    with pytest.raises(smp_core.DataError, match="Leave out 'layout'"):
        deaths(fit, book, mapping={"layout": "wide"})

    data, spec, table = (tmp_path / name for name in ("data.csv", "model.json", "list.xlsx"))
    stays().to_csv(data, index=False)
    spec.write_text(json.dumps(model("intensity", PAIRS, ["dose"])))
    table.write_bytes(book)
    words = ["predict", str(data), str(spec), "--patients", str(table), "--times", "1"]
    assert main(words) == 2
    assert "--patients-mapping" in capsys.readouterr().err
    for more, dose in ([], 100), (["--patients-mapping", '{"sheet": "June"}'], 1200):
        assert main([*words, "--recommended", *more]) == 0
        printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
        assert printed.query("state == 'Dead'")["estimate"].tolist() == [risk(fit, dose=dose)]


def test_a_start_of_na_is_an_empty_one():
    fit = fitted("age", timescale="study")
    content = b"age,start\n50,NA\n50,\n50,Ill\n50,ill\n50,?"
    found = on_page(fit, content, Question("Ill", 0.5, 1, 4))
    assert found.results["In “Dead”"][:4].tolist() == [risk(fit, "Ill", 0.5, 4, age=50)] * 4
    assert found.problems[ROW].tolist() == [6]
    assert "'start' is empty in 2 rows" in " ".join(found.notes)


def test_a_state_may_go_by_the_label_in_the_data_file():
    data = smp_core.load(stays(), {"state_names": {"Ill": "Relapsed"}})
    fit = smp_core.fit(data, model("intensity", data.transition_counts))
    found = deaths(fit, b"start\nIll\nRelapsed")
    assert found["estimate"].tolist() == [risk(fit, "Relapsed")] * 2


def test_impossible_values_are_counted_wherever_they_lie():
    fit = fitted("age", "nodes", "treated")
    odd = ["999,1,0", "50,1,9", "50,1,0.5", "50,-1,1", "85,1,Yes"]
    found = on_page(fit, "\n".join(["age,nodes,treated", *["50,1,0"] * 300, *odd]).encode())
    assert found.faults["Where in the file"].tolist() == ["302", "305", "303 and 304"]
    assert says(found.faults.iloc[2, 0], "'9' and '0.5'", "only 0 and 1")
    assert found.results["In “Dead”"].isna().sum() == len(found.problems) == 4
    assert found.cautions[ROW].tolist() == [306]
    assert found.results["In “Dead”"].iloc[-1] == risk(fit, age=85, nodes=1, treated=1)


def test_a_program_gets_its_estimate_for_an_impossible_value_with_a_warning():
    fit = fitted("age", "treated")
    rows = pd.DataFrame({"age": [50, 50, 999], "treated": [0.5, 1, 1]})
    found = smp_core.predict_each(fit, rows, times=[2]).query("state == 'Dead'")
    halfway = smp_core.predict(fit, profile={"age": 50, "treated": 0.5}, times=[2], draws=0)
    assert found["estimate"].iloc[0] == pytest.approx(
        halfway.to_dict()["occupancy"]["Dead"][0], abs=1e-3
    )
    assert found["warning"].str.contains("impossible").tolist() == [True, False, True]


def test_unrelated_columns_called_state_or_start_are_passed_over(fit):
    found = on_page(fit, b"age,state,start\n50,Ohio,2020-01-01\n50,Utah,2020-02-01")
    assert found.results["In “Dead”"].tolist() == [risk(fit, age=50)] * 2
    assert "Every row starts in “Well”" in found.doubts[0]
    found = on_page(fit, b"age,start,state\n50,2020-01-01,Ill\n50,,Sick\n50,,Sick")
    assert found.results["In “Dead”"][0] == risk(fit, "Ill", age=50)
    assert found.problems[ROW].tolist() == [3, 4]


def test_a_ragged_row_spoils_no_other(fit):
    found = on_page(fit, b"name,age,ward\nAnn,50,a\nLee, Bob,60,b\nCy,70\nDi,55,c\nEd,,")
    assert found.results["In “Dead”"].dropna().tolist() == [risk(fit, age=50), risk(fit, age=55)]
    assert found.problems[ROW].tolist() == [3, 4, 6]
    assert found.faults.iloc[0, 0].startswith("The row has 4 cells")
    assert found.given["name"][1] == "Lee | Bob | 60 | b"


def test_no_message_names_a_column_that_the_user_did_not_write():
    fit = fitted("age", timescale="study")
    with pytest.raises(smp_core.ModelError, match=r"no column 'age'.* It has 'years'\.$"):
        deaths(fit, pd.DataFrame({"years": [50]}))
    with pytest.raises(smp_core.ModelError, match=r"no column 'age'.* It has 'who' and 'years'\.$"):
        on_page(fit, b",who,years\n1,Ann,50")


STORED = {"marker": ["+ve"], "dose": [1.125], "elapsed": pd.to_timedelta([50], "D")}


@pytest.mark.parametrize(
    ("content", "answers"),
    [
        (pd.DataFrame(STORED).to_parquet(), {}),
        (b"Caution;marker;dose;kg\nx;+ve;1,125;70,5\ny;negative;;80,5\nz;+ve;3;4;5", {}),
        (b'marker,dose,start\n+ve,"1,200",Ill\n+ve,7,Gone', {"decimal": ","}),
    ],
    ids=range(3),
)
def test_the_download_says_what_was_asked_and_can_be_uploaded_again(content, answers):
    fit = fitted("marker", "dose", timescale="study")
    question = Question("Ill", 0.25, 2, 1)
    first = on_page(fit, content, question, **answers)
    saved = first.download("My model", ["It agrees."])
    assert saved.loc[0, [START, "Looking ahead (years)", MODEL]].tolist() == ["Ill", 2, "My model"]
    assert saved[NOTES][0].endswith("It agrees.")
    again = on_page(fit, csv_bytes(saved), question)
    assert list(again.download("")) == list(saved)
    assert again.asked.equals(first.asked)
    assert again.results["In “Dead”"].equals(first.results["In “Dead”"])
