"""From a question to a `Prediction`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smp_core.common.arrays import Floats
from smp_core.common.json_values import MODEL
from smp_core.errors import ModelError, listing
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit
from smp_core.prediction import caveats
from smp_core.prediction.cohort import MOST_PROFILES, cohort_groups
from smp_core.prediction.forecast import Forecast
from smp_core.prediction.quantities import QUANTITIES, Quantities
from smp_core.prediction.result import Prediction
from smp_core.prediction.solvers import Group
from smp_core.prediction.uncertainty import Draws
from smp_core.process.covariates import ENTRY_TIME, Profile
from smp_core.process.profiles import ProfileLike
from smp_core.text.numerals import with_unit

MOST_TIMES = 2000
_NOTICEABLE_ERROR = 2e-3
_FROM_ENTRY = (
    "Times count from when each subject came under observation, with the time that they had "
    "already spent in their state."
)


def predict(
    fit: Fit,
    start: str | None = None,
    elapsed: float = 0.0,
    profile: ProfileLike | None = None,
    times: Sequence[float] | Floats = (),
    *,
    study_time: float | None = None,
    cohort: bool = False,
    draws: int = 200,
    seed: int = 0,
    cache: ResultCache | None = None,
) -> Prediction:
    """What happens to a subject who has been in `start` for `elapsed`; `times` count from now.

    Parameters
    ----------
    fit
        From `smp_core.fit`.
    start
        The present state; by default the commonest first state.
    elapsed
        The time already spent in it.
    profile
        A value for each covariate of the model, as a dictionary or a pandas row; by default,
        typical values.
    times
        When to predict for, in the data's time unit.
    study_time
        The present time since the study's start, for a model in which that matters. By default
        `elapsed`, or that plus the profile's "history.entry_time".
    cohort
        Average over the data's subjects, each from their own first state unless `start` is given,
        with `profile` set for all of them. Without `elapsed` or `study_time`, each starts as they
        came under observation, with any time that they had spent in the state by then.
    draws, seed
        The parameter draws behind the 95% intervals; 0 draws for none.
    cache
        Internal: makes other times for the same profile quicker, and puts off the draws until
        an interval is read.

    Returns
    -------
    Prediction
        With `to_frame()`, `to_dict()`, `plot(kind)` and `minus(other)`.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> by_age = [{"from": i, "to": j, "covariates": ["age"]} for i, j in data.transition_counts]
    >>> fit = smp_core.fit(data, {"approach": "intensity", "transitions": by_age})
    >>> outlook = smp_core.predict(fit, "Waiting", profile={"age": 0}, times=[365])
    >>> round(outlook.to_dict()["occupancy"]["Dead"][0], 1)
    0.7
    """
    asked, start = checked_times(times), None if start is None else str(start)
    _check(fit, start, elapsed, draws, seed)
    elapsed, draws, seed, cohort = float(elapsed), int(draws), int(seed), bool(cohort)
    profile = None if profile is None else fit.profile(profile)
    notes = list(caveats.assumptions(fit))
    pairing = fit.data.fingerprint, fit.model, draws, seed
    if study_time is not None:
        entered = time_of_entry(study_time, elapsed)
        notes += _study_time_notes(fit, profile or {}, entered)
        if uses_study_time(fit):
            unset = {} if cohort else fit.typical_profile
            profile = {**(unset if profile is None else profile), ENTRY_TIME: entered}
    from_entry = False
    if cohort:
        fixed = {fit.data.spelling(name) for name in profile or {}}
        rest = {z: v for z, v in fit.typical_profile.items() if fit.data.spelling(z) not in fixed}
        everything = fit.columns({**rest, **(profile or {})})
        columns = {z: v for z, v in everything.items() if fit.data.spelling(z) in fixed}
        at_entry = not elapsed and (study_time is None or not uses_study_time(fit))
        groups, sampled = cohort_groups(fit, columns, start, None if at_entry else elapsed, seed)
        if from_entry := at_entry and any(group.spent.any() for _, group in groups):
            notes.append(_FROM_ENTRY)
        if sampled:
            notes.append(f"The average is over {MOST_PROFILES} profiles spread across the cohort.")
    else:
        columns, start = dict(fit.columns(profile)), start or usual_start(fit)
        group = Group(fit.process, start, elapsed, columns, np.ones(1), seed)
        if cache is not None:
            codes = tuple((name, float(code[0])) for name, code in columns.items())
            key = *pairing, start, codes
            group = replace(group, keep=lambda drawn, make: cache.get((*key, drawn), make))
        groups = [(1.0, group)]
    members = [group for _, group in groups]
    supported, limit = caveats.supported_until(fit, members), caveats.cox_limit(fit, members)
    kept = ResultCache() if cache is None else cache
    drawn = kept.get(pairing, lambda: Draws.of(fit, draws, seed))
    forecast = Forecast(groups, asked, drawn, max(supported, asked.max()) or 1.0, limit)
    error = forecast.numerical_error
    if cache is None:
        forecast.drawn()  # now, while the caller's progress bar and Stop are listening
    warnings = [
        *caveats.outside_the_data(fit, columns),
        *caveats.levels_without_events(fit, columns),
        *dict.fromkeys(caveats.before_observation(fit, members)),
        *caveats.before_own_entry(fit, columns, members),
        *caveats.past_the_longest_stay(fit, members, min(asked.max(), supported)),
        *dict.fromkeys(caveats.off_the_timescale(fit, members, min(asked.max(), supported))),
    ]
    unit = fit.data.time_unit
    if asked.max() > limit:
        warnings.append(
            f"A Cox transition says nothing past its follow-up, so predictions stop "
            f"at {with_unit(limit, unit)}."
        )
    elif asked.max() > supported and any(group.start in fit.process.exits for group in members):
        warnings.append(
            f"Times after {with_unit(supported, unit)} are beyond follow-up, "
            "and rest on the assumed distributions."
        )
    if error > _NOTICEABLE_ERROR:
        notes.append(f"Probabilities are computed to within about {error:.3f}.")
    shown = {z: c.shown(columns[z][0]) for z, c in fit.process.covariates.items() if z in columns}
    request = {"start": start, "elapsed": elapsed, "profile": shown, "cohort": cohort}
    if from_entry:
        request["from_entry"] = True
    elif uses_study_time(fit) and (ENTRY_TIME in columns or not cohort):
        request["study_time"] = float(columns.get(ENTRY_TIME, [0.0])[0]) + elapsed
    return Prediction(
        fit.process.states,
        tuple(s for s in fit.process.states if any(s in group.states for group in members)),
        asked,
        Quantities(lambda name: QUANTITIES[name](forecast)),
        request,
        supported,
        error,
        (*warnings, *fit.warnings),
        tuple(notes),
        pairing,
        unit,
        tuple(transition.pair for transition in fit.model.transitions),
        caveats.kind_of_intervals(fit, draws),
        fit.file_check,
    )


def uses_study_time(fit: Fit) -> bool:
    return ENTRY_TIME in fit.process.covariates or bool(fit.process.timescales - {"stay"})


def time_of_entry(study_time: object, elapsed: float) -> float:
    """The study time at which the present state was entered."""
    now = MODEL.number(study_time, "The study time", 0)
    if now < elapsed * (1 - 1e-12):
        raise ModelError(
            f"The study time, {now:g}, is less than the time already spent in the state, "
            f"{elapsed:g}, so the stay would have begun before the study. Change one of them."
        )
    return max(now - elapsed, 0.0)


def _study_time_notes(fit: Fit, profile: Profile, entered: float) -> list[str]:
    if not uses_study_time(fit):
        return ["The study time changes nothing here: this model goes by the time in a state."]
    if ENTRY_TIME in profile and profile[ENTRY_TIME] != entered:
        sentence = (
            f"By the study time, the present state was entered at {entered:,.4g} "
            f"{fit.data.time_unit}. That replaces the profile's {ENTRY_TIME}."
        )
        return [sentence]
    return []


def usual_start(fit: Fit) -> str:
    return fit.data.usual_start


def checked_times(times: Sequence[float] | Floats) -> Floats:
    try:
        asked = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise ModelError(f"The times must be numbers, such as [30, 365], not {times!r}.") from None
    if asked.ndim > 1 or not 0 < len(asked) <= MOST_TIMES:
        raise ModelError(f"Give from 1 to {MOST_TIMES:,} times to predict at, such as [30, 365].")
    if len(bad := asked[~((asked == 0) | ((asked >= 1e-30) & (asked <= 1e30)))]):
        raise ModelError(
            f"Times count from now, so they must be finite and not negative: {bad[0]:g}."
        )
    return asked


def _check(fit: Fit, start: str | None, elapsed: float, draws: int, seed: int) -> None:
    if start is not None and start not in fit.process.states:
        known = listing(map(repr, fit.process.states), 20)
        raise ModelError(f"There is no state {start!r} to start from. Use one of {known}.")
    if not isinstance(elapsed, int | float | np.number) or not 0 <= elapsed < math.inf:
        raise ModelError(f"The time already spent must be a number, zero or more, not {elapsed!r}.")
    are_numbers = all(isinstance(each, int | float | np.number) for each in (draws, seed))
    if not (are_numbers and (draws == 0 or 40 <= draws <= 10_000) and 0 <= seed < math.inf):
        raise ModelError(
            f"Use from 40 to 10,000 draws, or 0 for no intervals, and a seed of zero or more; "
            f"not {draws!r} and {seed!r}."
        )
