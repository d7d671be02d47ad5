"""One prediction for each row of a table of patients."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, Integers, Mask, quietly
from smp_core.data.capabilities import Feature
from smp_core.data.mapping import MappingSource
from smp_core.data.readers import Source
from smp_core.errors import ModelError
from smp_core.execution import progress
from smp_core.fitting import Fit
from smp_core.prediction import caveats
from smp_core.prediction.batch import occupancy_of_each, seconds_for_each
from smp_core.prediction.cost import require_time
from smp_core.prediction.methods import ROUGH
from smp_core.prediction.patient_file import PatientFile
from smp_core.prediction.patients import Patients, read_patients
from smp_core.prediction.request import checked_times
from smp_core.prediction.solvers import PATHS, Group
from smp_core.process.timescales import having_lasted
from smp_core.process.unseen import impossible, values_seen

MOST_RESULTS = 10_000_000
# Patients who share their place on every timescale share their Cox steps, which then count
# exactly. That matters, and is affordable, only while places times steps are few.
_MOST_PLACES, _MOST_PLACES_BY_STEPS = 100, 20_000
_FEWEST_PATHS_TO_SCORE = 2000  # their noise adds less than 0.0005 to a Brier score
_NO_NUMBERS = "The model gives no numbers this far from the data."


def predict_each(
    fit: Fit,
    frame: Source,
    start: str | None = None,
    times: Sequence[float] | Floats = (),
    *,
    elapsed: float | str | None = None,
    study_time: float | str | None = None,
    mapping: MappingSource = None,
) -> pd.DataFrame:
    """Each patient's chance of being in each state, at `times` from now.

    Parameters
    ----------
    fit
        From `smp_core.fit`.
    frame
        A table, or a file of one, with a row per patient and a column for each covariate of the
        model. Columns named `start` (or `state`), `elapsed` and `study_time` give each patient's
        present state, the time already spent in it, and the time since the study's start.
        Where the fit's data have delayed entry, a row laid out like theirs starts at its `entry`,
        unless `elapsed` is given.
    start, elapsed, study_time
        The value for rows that have none, as in `predict`; or the name of the column to read.
    times
        When to predict for, in the data's time unit.
    mapping
        Answers to questions about the file, as in `load`: `sheet`, `encoding`, `separator`,
        `header_row` or `decimal`.

    Returns
    -------
    DataFrame
        With `row` (the frame's index, or the file's row number), `state`, `time` and `estimate`.
        A row that cannot be used has no estimates, and `problem` says why. `warning` says where
        one goes beyond the data, or holds an impossible value. `attrs` holds `notes`,
        `numerical_error` and `file_check`.

    Examples
    --------
    >>> import pandas as pd, smp_core
    >>> data = smp_core.example("heart")
    >>> by_age = [{"from": i, "to": j, "covariates": ["age"]} for i, j in data.transition_counts]
    >>> fit = smp_core.fit(data, {"approach": "intensity", "transitions": by_age})
    >>> found = smp_core.predict_each(fit, pd.DataFrame({"age": [0, None]}), "Waiting", [365])
    >>> found.query("state == 'Dead'")[["estimate", "problem"]].round(1).to_numpy().tolist()
    [[0.7, ''], [nan, "'age' is missing."]]
    """
    asked = checked_times(times)
    file = PatientFile.read(fit, frame, mapping, [start, elapsed, study_time])
    file.refuses_impossible = False  # A program may mean 0.5 for a yes or no, as an average.
    patients = read_patients(file, start, elapsed, study_time)
    rows = frame.index.to_flat_index() if isinstance(frame, pd.DataFrame) else file.table.rows
    result = predicted_rows(fit, patients, rows, asked)
    result.attrs["notes"] = [*file.doubts, *file.notes, *result.attrs["notes"]]
    result.attrs["file_check"] = fit.file_check.to_dict() if fit.file_check else None
    return result


def predicted_rows(
    fit: Fit, patients: Patients, rows: "Integers | pd.Index[Any]", asked: Floats
) -> pd.DataFrame:
    """The result of `predict_each`, for patients that have been read."""
    states = fit.process.states
    if (size := len(rows) * len(states) * len(asked)) > MOST_RESULTS:
        raise ModelError(
            f"{len(rows):,} rows in {len(states):,} states at {len(asked):,} times make "
            f"{size:,} results, and the limit is {MOST_RESULTS:,}. Ask for fewer times, or split "
            "the table."
        )
    outside = _outside_the_data(fit, patients)
    found, limits, supported, error = _solved(fit, patients, outside, asked)
    problems = np.array(patients.problems, dtype=object)
    problems[patients.usable & ~np.isfinite(found).all(axis=(1, 2))] = _NO_NUMBERS
    stopped = asked > limits[:, None]
    found[np.broadcast_to((stopped | (problems != "")[:, None])[:, None], found.shape)] = np.nan
    said = _never_seen(fit, patients) + outside + _before_observation(fit, patients)
    doubts = np.where(problems == "", said, "")
    warnings = np.repeat(doubts[:, None], len(asked), axis=1)
    warnings[stopped] += " A Cox transition says nothing past its follow-up."
    warnings[~stopped & (asked > supported[:, None])] += " This time is beyond follow-up."
    result = pd.DataFrame(
        {
            "row": np.repeat(rows, len(states) * len(asked)),
            "state": np.tile(np.repeat(np.array(states, dtype=object), len(asked)), len(rows)),
            "time": np.tile(asked, len(rows) * len(states)),
            "estimate": found.ravel(),
            "problem": np.repeat(problems, len(states) * len(asked)),
            "warning": np.repeat(np.frompyfunc(str.strip, 1, 1)(warnings), len(states), 0).ravel(),
        }
    )
    result.attrs = {"notes": [*fit.warnings, *caveats.assumptions(fit)], "numerical_error": error}
    return result


def _outside_the_data(fit: Fit, patients: Patients) -> np.ndarray:
    """Per patient, the sentences on covariates that the data say nothing about."""
    odd = np.zeros(len(patients.start), dtype=bool)
    for name, covariate in fit.process.covariates.items():
        odd |= (patients.columns[name] < covariate.low) | (patients.columns[name] > covariate.high)
    for name, code in (level for fitted in fit.transitions for level in fitted.eventless_levels):
        odd |= patients.columns[name] == code
    sentences = np.full(len(odd), "", dtype=object)
    for row in np.flatnonzero(odd & patients.usable):
        own = {name: values[[row]] for name, values in patients.columns.items()}
        found = [*caveats.outside_the_data(fit, own), *caveats.levels_without_events(fit, own)]
        sentences[row] = " ".join(found)
    return sentences


def _never_seen(fit: Fit, patients: Patients) -> np.ndarray:
    """Per patient, the sentences on values that are more likely slips than extremes."""
    sentences = np.full(len(patients.start), "", dtype=object)
    for name, covariate in fit.process.covariates.items():
        if (rows := impossible(covariate, patients.columns[name]) & patients.usable).any():
            sentences[rows] += (
                f"{name!r} looks impossible: the data hold {values_seen(covariate)}. "
            )
    return sentences


def _before_observation(fit: Fit, patients: Patients) -> np.ndarray:
    """Per patient, the sentences on starting at a time at which nobody was observed."""
    sentences = np.full(len(patients.start), "", dtype=object)
    for code in np.unique(patients.start):
        rows, start = np.flatnonzero(patients.start == code), fit.process.states[code]
        spent, own = patients.elapsed[rows], {z: v[rows] for z, v in patients.columns.items()}
        for early, sentence in caveats.each_before_observation(fit, start, spent, own):
            sentences[rows[early]] += f" {sentence}"
    return sentences


def occupancy_to_score(fit: Fit, patients: Patients, time: float) -> Floats:
    """(patients, states), also past a Cox transition's follow-up. Paths, if any, are shared out."""
    inside = np.full(len(patients.start), "", dtype=object)
    return _solved(fit, patients, inside, np.array([time]), to_score=True)[0][..., 0]


def cox_limits(fit: Fit, patients: Patients) -> Floats:
    """Per patient, the time past which a Cox transition says nothing."""
    limits = np.full(len(patients.start), np.inf)
    for rows in _alike(fit, patients, np.zeros(len(limits), dtype=bool)):
        group, index = _distinct(fit, patients, rows)
        limits[rows] = _ends(fit, group)[0][index]
    return limits


def _solved(
    fit: Fit, patients: Patients, outside: np.ndarray, asked: Floats, to_score: bool = False
) -> tuple[Floats, Floats, Floats, float]:
    """Occupancy; per patient, when it stops and when it passes follow-up; and its error."""
    process, count = fit.process, len(patients.start)
    times = np.union1d(asked, asked.max() or 1.0)
    found = np.zeros((count, len(process.states), len(asked)))
    limits, supported = np.full((2, count), np.inf)
    groups = [(r, *_distinct(fit, patients, r)) for r in _alike(fit, patients, outside != "")]
    paths = None
    if to_score:
        paths = max(PATHS // sum(len(group) for _, group, _ in groups), _FEWEST_PATHS_TO_SCORE)
        groups = [(r, replace(group, seed=int(r[0]) * count), index) for r, group, index in groups]
    require_time(sum(seconds_for_each(group, times, paths) for _, group, _ in groups), 0.0, 0)
    done, error = 0, 0.0
    for rows, group, index in groups:
        with progress.part(None, done / count, (done + len(rows)) / count):
            occupancy, own_error = occupancy_of_each(group, times, paths)
        found[rows] = occupancy[..., np.searchsorted(times, asked)][index]
        limits[rows], supported[rows] = (ends[index] for ends in _ends(fit, group))
        done, error = done + len(rows), max(error, own_error)
    return found, limits, supported, error


def _alike(fit: Fit, patients: Patients, outside: Mask) -> Iterator[Integers]:
    """Rows to solve together. Those outside the data go apart, as they may need a finer lattice."""
    usable = np.flatnonzero(patients.usable)
    keys = [patients.start, outside]
    exits = [exit_ for found in fit.process.exits.values() for exit_ in found]
    if clocks := {exit_.clock for exit_ in exits if len(exit_.law.jumps)}:
        steps = sum(len(exit_.law.jumps) for exit_ in exits)
        most = np.clip(_MOST_PLACES_BY_STEPS / steps, 1, _MOST_PLACES)
        readings = (fit.process.reading_at_entry(c, patients.columns)[:, 0] for c in clocks)
        places = np.broadcast_arrays(patients.elapsed, *readings)
        if np.unique(np.array(places)[:, usable], axis=1).shape[1] <= most:
            keys += places
    kinds, kind = np.unique(np.array(keys)[:, usable], axis=1, return_inverse=True)
    return (usable[kind == k] for k in range(kinds.shape[1]))


def _distinct(fit: Fit, patients: Patients, rows: Integers) -> tuple[Group, Integers]:
    """The different patients among these rows, and which of them each row is."""
    values = np.array([patients.elapsed, *patients.columns.values()])[:, rows]
    (elapsed, *columns), index = np.unique(values, axis=1, return_inverse=True)
    start = fit.process.states[patients.start[rows[0]]]
    named = dict(zip(patients.columns, columns, strict=True))
    return Group.of(fit.process, start, elapsed, named), index


def _ends(fit: Fit, group: Group) -> tuple[Floats, Floats]:
    """Per patient, the time past which nothing is known, and that past which nobody was seen."""
    process = fit.process
    limits, supported = np.full((2, len(group)), np.inf)
    if group.start in process.exits:
        supported[:] = np.maximum(caveats.followed_from(fit, group.start) - group.spent, 0)
    for state in set(process.reachable(group.start)) & set(process.exits):
        limits = np.minimum(limits, _outlasting(group, state, fit.follow_up[state]))
        for exit_ in process.exits[state]:
            if exit_.clock != "stay":
                now = process.reading_at_entry(exit_.clock, group.columns)[:, 0] + group.spent
                left = np.maximum(fit.coverage[state, exit_.destination].last_anywhere - now, 0)
                supported = np.minimum(supported, left)
                if not exit_.law.supports(Feature.EXTRAPOLATION):
                    limits = np.minimum(limits, left * (1 + 1e-12))
    return limits, supported


@quietly
def _outlasting(group: Group, state: str, follow_up: float) -> Floats:
    """Per patient, the time after which a stay there could outlast a Cox exit's follow-up."""
    limits = np.full(len(group), np.inf)
    if any(exit_.ends_with_stays for exit_ in group.process.exits[state]):
        for piece in group.cost(ROUGH, np.ones(1)).pieces(len(group)):
            some = group.take(np.arange(piece.start, piece.stop))
            spent = some.spent[:, None] if state == group.start else np.zeros((1, 1))
            law = having_lasted(group.process.stay(state, some.columns), spent)
            left = np.maximum(follow_up - spent, 0)
            staying = np.exp(law.log_survival(left))
            limits[piece] = np.where(staying > caveats.NEGLIGIBLE, left, np.inf)[:, 0]
    return limits
