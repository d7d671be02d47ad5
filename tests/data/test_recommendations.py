"""Every question recommends an answer, every answer works, and the defaults are right."""

import json
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from smp_core.cli import main
from smp_core.data import AmbiguityError, DataMapping, inspect, load, read_table
from smp_core.data.hints import for_page
from smp_core.data.pending_file import PendingFile
from smp_core.data.recommending import follow_recommendations
from smp_core.data.remedies import PROBLEMS

FILES = Path(__file__).parent / "files"
STAYS = "id,from,to,time,z / 8,a,b,1,1 / 8,b,c,1.5,1 / 9,a,a,2,2 / "
WIDE = "id,ill_time,ill,death_time,death / 8,1,1,3,1 / 9,4,0,4,1 / 7,5,0,5,0 / "
LOG = "id,time,state / 8,0,a / 8,1,b / 9,0,a / 9,2,a / "
TROUBLED = [
    *(STAYS + rows for rows in ("1,,b,2,1", "1,a,b,-2,1", "1,A,b,2,1", "1,a,b,0,1", "1,a,b,2,")),
    *(STAYS + rows for rows in ("1,a,b,2,1 / 1,a,b,2,1", "1,a,a,2,1 / 1,a,b,1,1", "1,a,0,999,1")),
    *(STAYS + rows for rows in ("1,a,dead,2,1 / 1,dead,a,1,1", "1,a,b,2,1 / 1,a,c,3,1")),
    *(STAYS + rows for rows in ("1,a,UNK,2,1", "1,a,lost,2,1", '1,a,b,"1,234",1')),
    *(WIDE + rows for rows in ("1,2,1,2,1", "1,2,9,3,1", "1,UNK,0,3,1", "1,5,1,3,1")),
    "id,ill_time,ill,death_time,death / 1,2,1,2,1 / 2,4,0,4,1 / 3,5,1,6,0",
    *(LOG + rows for rows in ("1,0,a / 1,0,b", "1,-1,a / 1,3,b", "1,0,a / 1,1,? / 1,2,b")),
    "id,start,stop,event / 1,2,3,x / 1,3,5,x / 1,5,6,0 / 2,0,4,0",
    "id,start,stop,status / 1,0,5,2 / 2,0,4,1",
    "id,state,start,stop / 1,a,1,2 / 1,b,3,4 / 1,a,5,7 / 2,a,1,4 / 2,b,5,9",
    "id,time,status / 1,2,1 / 1,5,1 / 1,9,0 / 2,6,0",
    "id,state,duration / 1,a,2 / 1,b,1 / 2,a,6",
    "id,start_date,end_date / 1,2020-01-01, / 2,2020-01-02,2020-01-09",
    "id,from,to,start,stop / 1,a,a,01/02/2020,31/12/9999 / 2,a,b,01/02/2020,01/03/2020",
    "id,from,to,start,stop / 1,a,b,01/02/2020,01/03/2020",
    "id,from,to,time,z / " + " / ".join(f"{n},a,b,{n + 1},{n or 'x'}" for n in range(15)),
    "time,status,count / 1,1,4 / 2,0,3 / 3,1,9 / 4,0,7 / 5,1,-2",
    "id,ill_time,ill,end / 1,,1,4 / 2,3,0,5 / 3,2,1,6"
    + "".join(f" / {n},,0,7" for n in range(4, 9)),
    "id,start_date,death_date,last_seen / 0,2020-01-01,2120-01-05,2020-01-05"
    + "".join(f" / {n},2020-01-0{n},2020-02-0{n},2020-02-0{n}" for n in range(1, 9)),
    "id,from,to,time,z / 1,a,b,1,Yes / 2,a,b,2,yes / 3,a,b,3,No",
]
CONTENTS = [text.replace(" / ", "\n").encode() for text in TROUBLED]
CONTENTS += [path.read_bytes() for path in sorted(FILES.glob("*/*.csv"))]


def decided(look, mapping):
    """As recommended, and with the first choice where nothing is."""
    for _ in range(5):
        advice = follow_recommendations(look, mapping)
        if isinstance(error := advice.found.error, AmbiguityError):
            mapping = advice.mapping.with_changes(error.answers[error.best_first[0]])
        elif advice.undecided:
            remedies = {finding.remedy_key: finding.options[0] for finding in advice.undecided}
            mapping = advice.mapping.with_changes({"remedies": remedies})
        else:
            break
    return advice


@pytest.mark.slow
def test_every_offered_answer_leads_to_stays():
    met = set()
    wide = WIDE.removesuffix(" / ").replace(" / ", "\n").encode()
    off_graph = wide + b"\n1,2,1,6,0", {"transitions": [["Start", "death"]]}
    for content, given in [*((content, {}) for content in CONTENTS), off_graph]:
        plan = DataMapping.from_dict(given)
        look = partial(inspect, read_table(content, plan))
        found = look(plan)
        changes = [{"remedies": {f.remedy_key: x}} for f in found.findings for x in f.options]
        assert all(f.recommended in f.options or f.objections for f in found.findings)
        if isinstance(found.error, AmbiguityError):
            assert found.error.recommended in ("", *found.error.answers)
            changes += found.error.answers.values()
        for change in [{}, *changes]:
            advice = decided(look, plan.with_changes(change))
            assert advice.found.stays is not None, (content, change, advice.found.error)
            for key, remedy in change.get("remedies", {}).items():
                assert advice.mapping.remedies[key] == remedy, (content, change)
            notes = for_page(" ".join(advice.found.stays.notes))
            assert "mapping" not in notes
            met |= {finding.key for finding in (*found.findings, *advice.found.findings)}
    assert met == set(PROBLEMS)


def by_default(content):
    return PendingFile.uploaded("file.csv", content).recommended


def test_myeloid_by_default(reference_file, same_stays):
    advice = by_default(reference_file("myeloid_wide.csv").read_bytes())
    same_stays(advice.found.stays, load(reference_file("myeloid.csv")))
    assert list(advice.mapping.remedies.values()) == ["in_order", "lengthen", "keep"]


@pytest.mark.slow
def test_rotterdam_by_default(reference_file):
    rows = pd.read_csv(reference_file("rotterdam_wide.csv"))
    stays = by_default(reference_file("rotterdam_wide.csv").read_bytes()).found.stays
    deaths = rows.groupby("recur")["death"].sum()
    assert stays.transition_counts == {
        ("Start", "recur"): rows["recur"].sum(),
        ("Start", "death"): deaths[0],
        ("recur", "death"): deaths[1],
    }
    assert list(stays.covariates) == list(rows.columns[1:11])


@pytest.mark.slow
def test_ebmt_by_default_adds_only_the_deaths_after_relapse(reference_file):
    stays = by_default(reference_file("ebmt4_wide.csv").read_bytes()).found.stays
    number = dict(zip(["Start", "rec", "ae", "recae", "rel", "Death"], "123456", strict=True))
    counts = {(number[a], number[b]): n for (a, b), n in stays.transition_counts.items()}
    assert counts == load(reference_file("ebmt4.csv")).transition_counts | {("5", "6"): 305}


@pytest.mark.parametrize("thing", ["pump", "kit"])
def test_a_log_of_machines(thing, transitions):
    rows = "P1,0,running / P1,120,failed / P1,130,running / P1,400,running"
    rows += " / P2,0,running / P2,90,failed / P2,95,failed"
    found = by_default(f"{thing},hours,status / {rows}".replace(" / ", "\n").encode()).found
    assert (found.mapping.layout, found.stays.time_unit) == ("events", "hours")
    assert transitions(found.stays) == (
        "P1:running>failed@120 P1:failed>running@10 P1:running>@270 "
        "P2:running>failed@90 P2:failed>@5"
    )


def test_an_upload_offers_no_outcome_as_a_covariate(heart):
    subjects = heart.groupby("id")
    frame = heart.assign(
        died=subjects["to"].transform(lambda to: int(3 in to.to_numpy())),
        total=subjects["time"].transform("sum"),
    )
    frame["cause"] = frame["died"].map({1: "Rejection"})
    stays = by_default(frame.to_csv(index=False).encode()).found.stays
    assert list(stays.covariates) == ["surgery", "age", "year"]
    assert load(frame).report.outcomes == ("died", "total", "cause")


@pytest.mark.slow
def test_the_command_takes_the_recommendations(capsys):
    path = str(FILES / "excel-serial-dates/data.csv")
    assert main(["check", path, "--json", "--mapping", '{"layout": "wide"}'])
    printed = capsys.readouterr()
    assert json.loads(printed.out)["recommended"].startswith("Dates: it is 2018-06-20")
    assert "--recommended" in printed.err
    assert main(["check", path, "--json", "--recommended"]) == 0
    assert json.loads(capsys.readouterr().out)["time_observed"] == 3387
