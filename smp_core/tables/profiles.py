"""Profiles and questions: a user's choices, completed with typical values and put into words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smp_core.common.arrays import quantiles, weighted_median
from smp_core.data.stays import Stays
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit
from smp_core.prediction import Prediction, predict
from smp_core.prediction.late_entry import time_followed, usual_elapsed
from smp_core.prediction.request import uses_study_time, usual_start
from smp_core.process.axes import year_length
from smp_core.process.covariates import Covariate, Profile
from smp_core.process.wording import Spoken
from smp_core.text.numerals import UNKNOWN_UNIT, short

_TIMES = 61
_LONGEST_NAME = 48
# In each unit, lengths that people have a name for.
_NAMED_LENGTHS = {
    "hours": {24: "one day", 168: "one week"},
    "days": {7: "one week", 30: "30 days", 90: "90 days", 180: "180 days", 365: "one year"}
    | {730: "two years", 1825: "five years", 3650: "ten years"},
    "weeks": {52: "one year", 104: "two years", 260: "five years"},
    "months": {6: "6 months", 12: "one year", 24: "two years", 60: "five years", 120: "ten years"},
}


def covariates_of(fits: Iterable[Fit]) -> dict[str, Covariate]:
    """Those that any of the fits reads, in the data's order."""
    fits = list(fits)
    used = {name: z for fit in fits for name, z in fit.process.covariates.items()}
    return {
        name: used[name] for name in (*map(str, fits[0].data.covariates), *used) if name in used
    }


def completed(covariates: Mapping[str, Covariate], chosen: Profile) -> dict[str, float | str]:
    """What the user has set, where it still applies; otherwise a rounded typical value."""
    profile: dict[str, float | str] = {}
    for name, covariate in covariates.items():
        value = chosen.get(name)
        if covariate.levels:
            profile[name] = (
                str(value) if value in covariate.levels else covariate.shown(covariate.typical)
            )
        elif isinstance(value, int | float):
            profile[name] = float(value)
        else:
            rounded = round(covariate.typical, decimals(covariate)) + 0.0
            profile[name] = min(max(rounded, covariate.low), covariate.high)
    return profile


def decimals(covariate: Covariate) -> int:
    """Enough for some tens of steps across the covariate's range."""
    span = covariate.high - covariate.low
    return 0 if covariate.whole or not span else max(0, 1 - int(np.floor(np.log10(span))))


def contrasting_values(
    covariate: Covariate, first: float | str, second: float | str
) -> tuple[float | str, float | str]:
    """The two given, if they differ; otherwise two that the data hold."""
    if first != second:
        return first, second
    if covariate.levels:
        return first, next((level for level in covariate.levels if level != first), first)
    if covariate.is_binary:
        return covariate.low, covariate.high
    halfway = ((end + covariate.typical) / 2 for end in (covariate.low, covariate.high))
    low, high = (round(value, decimals(covariate)) for value in halfway)
    return low, high


def profile_title(covariates: Mapping[str, Covariate], profile: Profile) -> str:
    spoken = {name: Spoken.of(z) for name, z in covariates.items() if name in profile}
    parts = [f"{z.label}: {z.text(profile[name])}" for name, z in spoken.items()]
    return "; ".join(parts) or "no covariates set"


def by_difference(
    covariates: Mapping[str, Covariate], profiles: Mapping[str, dict[str, float | str]]
) -> dict[str, dict[str, float | str]]:
    """The profiles under the values that set them apart, if those make short and distinct names."""
    differing = {
        name: z for name, z in covariates.items() if len({p[name] for p in profiles.values()}) > 1
    }
    named = {profile_title(differing, profile): profile for profile in profiles.values()}
    suits = differing and len(named) == len(profiles) and max(map(len, named)) <= _LONGEST_NAME
    return named if suits else dict(profiles)


def duration(length: float, unit: str) -> str:
    """
    >>> duration(365, "days"), duration(1, "years"), duration(2.5, "cycles")
    ('one year', 'one year', '2.5 cycles')
    >>> duration(14600, "days"), duration(200, "time units")
    ('40 years', 'a time of 200')
    """
    if unit == UNKNOWN_UNIT:
        return f"a time of {short(length)}"
    if length == 1 and unit.endswith("s"):
        return f"one {unit[:-1]}"
    named: Mapping[Any, str] = _NAMED_LENGTHS.get(unit, {})
    read_in, size = unit_for_reading(length, unit)
    count = length if read_in == unit else round(length / size, 1)
    return named.get(length) or f"{short(count)} {read_in}"


def unit_for_reading(length: float, unit: str) -> tuple[str, float]:
    """Years for a long time, and how many units make one. Hours of running are no calendar time."""
    if unit in ("days", "weeks", "months") and length > 2 * year_length(unit):
        return "years", year_length(unit)
    return unit, 1.0


def usual_entry(fit: Fit, state: str) -> float:
    """The median study time at which a state is entered; for the first state, at the outset."""
    data = fit.data.for_counting()
    entering = data.first_of_subject if state == usual_start(fit) else ~data.continues
    if not (rows := entering & (data.origin == data.states.index(state))).any():
        return 0.0
    return float(f"{weighted_median(data.began[rows], data.weight[rows]):.3g}")


def usual_horizon(data: Stays) -> float:
    """A round length that about a quarter of the subjects were followed beyond."""
    data = data.for_counting()
    followed = float(quantiles(time_followed(data), 0.75, data.copies[data.first_of_subject]))
    named = [n for n in _NAMED_LENGTHS.get(data.time_unit, {}) if followed / 2.5 <= n <= followed]
    power = 10.0 ** np.floor(np.log10(followed))
    return float(max(named or [k * power for k in (1, 2, 5) if k * power <= followed * 1.000001]))


def usual_moment(data: Stays) -> float:
    """Where to read curves that count from the first stay's beginning, which may precede entry."""
    spent = usual_elapsed(data, data.usual_start)
    return spent + usual_horizon(data)


@dataclass(frozen=True)
class Question:
    """Where a subject is now, and how far to look ahead."""

    start: str
    elapsed: float
    horizon: float
    study_time: float | None = None  # None where no model depends on it

    @classmethod
    def asked_of(
        cls,
        fit: Fit,
        timed: bool,
        start: str | None,
        elapsed: float | None,
        horizon: float | None,
        study_time: float | None,
    ) -> "Question":
        """None takes the usual. `timed` asks for a study time, which the first state fixes."""
        start = start if start and start in fit.process.exits else usual_start(fit)
        elapsed = usual_elapsed(fit.data, start) if elapsed is None else elapsed
        now = usual_entry(fit, start) + elapsed if timed else None
        if now is not None and start != usual_start(fit):
            now = max(now if study_time is None else study_time, elapsed)
        return cls(start, elapsed, horizon or usual_horizon(fit.data), now)

    @property
    def times(self) -> np.ndarray:
        """From now to the horizon, closest together at first, where curves change fastest."""
        return self.horizon * np.linspace(0, 1, _TIMES) ** 1.5

    def study_time_for(self, fit: Fit) -> float | None:
        return self.study_time if uses_study_time(fit) else None

    def answer(self, fit: Fit, profile: Profile) -> Prediction:
        return self._predict(fit, profile, self.times)

    def answer_at_horizon(self, fit: Fit, profile: Profile, cache: ResultCache) -> Prediction:
        """Several times quicker than the whole curve."""
        return self._predict(fit, profile, np.array([self.horizon]), cache=cache)

    def answer_without_intervals(self, fit: Fit, profile: Profile) -> Prediction:
        return self._predict(fit, profile, self.times, draws=0)

    def _predict(self, fit: Fit, profile: Profile, times: np.ndarray, **more: Any) -> Prediction:
        now = self.study_time_for(fit)
        return predict(fit, self.start, self.elapsed, profile, times, study_time=now, **more)

    def cohort_answer(self, fit: Fit, fixed: Profile | None = None) -> Prediction:
        """From each subject's own first state."""
        return predict(fit, profile=fixed, times=self.times[::3], cohort=True)
