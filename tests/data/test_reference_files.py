"""Real files in each layout give the stays that their authors' software makes of them."""

import importlib.util
from pathlib import Path

import pytest

import smp_core
from smp_core.data import UnsettledError, load
from smp_core.errors import DataError

EBMT_STATES = {"Start": "1", "rec": "2", "ae": "3", "recae": "4", "rel": "5", "srv": "6"}
EBMT_GRAPH = [
    [origin, destination]
    for origin, onward in {
        "Start": ["rec", "ae"],
        "rec": ["recae"],
        "ae": ["recae"],
        "recae": [],
    }.items()
    for destination in [*onward, "rel", "srv"]
]
PROTHR_EVENTS = {("1", "2"): 274, ("1", "3"): 104, ("2", "1"): 314, ("2", "3"): 188}


@pytest.mark.parametrize("name", ["heart.csv", "heart_mstate.csv"])
def test_heart_files_load_unaided(reference_file, heart_stays, same_stays, name):
    stays = load(reference_file(name))
    assert stays.n_stays == 172
    assert not stays.report.findings
    same_stays(stays, heart_stays)


def test_heart_with_one_row_per_subject(reference_file, heart_stays, same_stays):
    mapping = {
        "state_columns": {
            "2": {"time": "times1", "status": "delta"},
            "3": {"time": "time", "status": "status"},
        },
        "transitions": [["1", "2"], ["1", "3"], ["2", "3"]],
    }
    same_stays(load(reference_file("heart_wide.csv"), mapping), heart_stays)
    guessed = load(reference_file("heart_wide.csv"), {"layout": "wide"})
    same_stays(guessed, heart_stays, {"Start": "1", "delta": "2", "status": "3"})


def test_heart_as_lifelines_ships_it(heart_stays, same_stays):
    path = Path(importlib.util.find_spec("lifelines").origin).parent / "datasets/stanford_heart.csv"
    stays = load(path, {"layout": "start_stop", "columns": {"state": "transplant"}})
    same_stays(stays, heart_stays, {"0": "1", "1": "2", "event": "3"})


def test_asthma_is_the_same_from_r_and_from_csv(reference_file, same_stays):
    stays = load(reference_file("asthma.rda"))
    assert (stays.n_stays, stays.n_subjects) == (928, 371)
    same_stays(stays, load(reference_file("asthma.csv")))


def test_ebmt_along_its_graph_equals_msprep(reference_file, same_stays):
    assert len(EBMT_GRAPH) == 12
    stays = load(reference_file("ebmt4_wide.csv"), {"transitions": EBMT_GRAPH})
    same_stays(stays, load(reference_file("ebmt4.csv")), EBMT_STATES)
    (deaths_after_relapse,) = stays.report.findings
    assert (deaths_after_relapse.key, len(deaths_after_relapse.rows)) == ("after_absorbing", 305)


@pytest.mark.slow
def test_a_wide_file_is_not_read_on_a_guess_alone(reference_file):
    with pytest.raises(DataError, match=r'one row per subject.*"layout": "wide"'):
        load(reference_file("ebmt4_wide.csv"))


def test_prothr_reports_its_stays_of_length_zero(reference_file):
    with pytest.raises(UnsettledError, match=r'32 stays take no time.*"zero_length"') as caught:
        load(reference_file("prothr_mstate.csv"))
    (finding,) = caught.value.findings
    assert len(finding.rows) == 32
    assert finding.rows[0] == 216


def test_prothr_keeps_its_events_and_fits_after_a_remedy(reference_file):
    stays = load(reference_file("prothr_mstate.csv"), {"remedies": {"zero_length": "lengthen"}})
    assert stays.transition_counts == PROTHR_EVENTS
    transitions = [{"from": a, "to": b, "covariates": ["treat"]} for a, b in PROTHR_EVENTS]
    model = smp_core.Model.from_dict({"approach": "intensity", "transitions": transitions})
    assert smp_core.fit(stays, model).to_dict()["converged"]
