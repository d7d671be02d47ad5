"""How far a prediction can be taken, and what it assumes."""

from collections.abc import Iterator, Sequence

import numpy as np

from smp_core.common.arrays import Floats, Mask, quietly
from smp_core.data.capabilities import Feature
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.model import Transition
from smp_core.prediction.late_entry import entry_told_by, usual_elapsed
from smp_core.prediction.methods import Method
from smp_core.prediction.solvers import PATHS, Group
from smp_core.process.axes import moment_text
from smp_core.process.covariates import ENTRY_TIME, HISTORY, Columns, column
from smp_core.process.wording import Spoken
from smp_core.text.numerals import with_unit

# With fewer than this still in a state when its follow-up ends, nothing is left to know.
NEGLIGIBLE = 0.002
# Of a state's follow-up. Even scattered entries leave a moment before the first.
_UNSEEN_SHARE = 0.05
_NOTICEABLE_SHARE = 0.02  # of a cohort


def followed_from(fit: Fit, state: str) -> float:
    """The longest time for which anyone was followed after reaching the state."""
    return fit.data.followed_after(state) if state in fit.data.states else 0.0


def supported_until(fit: Fit, groups: Sequence[Group]) -> float:
    """The time from now after which nobody like these groups was followed."""
    spans = [followed_from(fit, group.start) - _middle(group.spent, group) for group in groups]
    ends = [
        fit.coverage[t.pair].last_anywhere - _middle(now, g) for t, now, g in _ahead(fit, groups)
    ]
    return max(0.0, min([float(max(spans, default=0)), *ends]))


def _ahead(fit: Fit, groups: Sequence[Group]) -> Iterator[tuple[Transition, Floats, Group]]:
    """The transitions on study time or age that a group can meet, and where that stands now."""
    transitions = {transition.pair: transition for transition in fit.model.transitions}
    for group in groups:
        for state in group.states:
            for exit_ in fit.process.exits.get(state, ()):
                if exit_.clock != "stay":
                    entered = fit.process.reading_at_entry(exit_.clock, group.columns).ravel()
                    yield transitions[state, exit_.destination], entered + group.spent, group


def _middle(values: Floats, group: Group) -> float:
    values = np.broadcast_to(values, len(group.weights))
    return float(np.quantile(values, 0.5, weights=group.weights, method="inverted_cdf"))


def off_the_timescale(fit: Fit, groups: Sequence[Group], horizon: float) -> Iterator[str]:
    """Study times and ages at which nobody was at risk, though the prediction passes them."""
    for transition, now, group in _ahead(fit, groups):
        seen, ends = fit.coverage[transition.pair], not transition.supports(Feature.EXTRAPOLATION)
        where, there = _unseen_words(transition)
        earliest, sentence = _earliest_reading(fit, transition, group.start)
        if now.min() < earliest:
            yield sentence
        margin = 0.0 if ends else _UNSEEN_SHARE * (seen.last - seen.first)
        if now.max() + horizon > seen.last + margin:
            last = moment_text(transition.timescale, seen.last, fit.data.time_unit)
            yield f"{where} after {last}. From then on {there}."
        passed = (_middle(now, group) + np.array([0, horizon])).clip(seen.first, seen.last)
        unseen = np.ptp(passed) - np.ptp(seen.gathered(np.asarray, passed))
        if ends and unseen > _UNSEEN_SHARE * horizon:
            yield f"{where} for {unseen / horizon:.0%} of the time ahead. Meanwhile {there}."


def _unseen_words(transition: Transition) -> tuple[str, str]:
    ends = not transition.supports(Feature.EXTRAPOLATION)
    return (
        f"{transition.label} runs on {transition.axis_name}, and nobody was at risk of it",
        "its intensity is taken as zero" if ends else "it rests on the assumed distribution",
    )


def _earliest_reading(fit: Fit, transition: Transition, start: str) -> tuple[float, str]:
    """The study time or age from which the data speak of it, and what to say of one before."""
    seen, (where, there) = fit.coverage[transition.pair], _unseen_words(transition)
    first = moment_text(transition.timescale, seen.first, fit.data.time_unit)
    # Nobody can be in a later state at the very start, so that much is no gap.
    spare = _UNSEEN_SHARE * (seen.last - seen.first) * (1 if transition.origin == start else 5)
    return seen.first - spare, f"{where} before {first}. Until then {there}."


@quietly
def cox_limit(fit: Fit, groups: Sequence[Group]) -> float:
    """The time after which a stay could outlast the follow-up of a Cox transition."""
    limit = np.inf
    for transition, now, group in _ahead(fit, groups):
        if not transition.supports(Feature.EXTRAPOLATION):
            left = fit.coverage[transition.pair].last_anywhere - _middle(now, group)
            limit = min(limit, max(left, 0.0) * (1 + 1e-12))
    for group in groups:
        for state in set(group.states) & set(fit.process.exits):
            exits = fit.process.exits[state]
            if any(e.ends_with_stays for e in exits):
                law = fit.process.stay(state, group.columns)
                spent = _middle(group.spent, group) if state == group.start else 0.0
                end = fit.follow_up[state]
                log_survival = law.log_survival(np.array([spent, end]))
                if np.exp(np.diff(log_survival)).mean() > NEGLIGIBLE:
                    limit = min(limit, max(end - spent, 0.0))
    return float(limit)


def outside_the_data(fit: Fit, columns: Columns) -> Iterator[str]:
    for name, values in columns.items():
        covariate = fit.process.covariates.get(name)
        if covariate and not covariate.levels and not covariate.low <= values[0] <= covariate.high:
            spoken = Spoken.of(covariate)
            yield (
                f"{spoken.label} = {spoken.text(values[0])} is outside the data, which run from "
                f"{spoken.text(covariate.low, 4)} to {spoken.text(covariate.high, 4)}. "
                "The prediction is an extrapolation."
            )


def before_observation(fit: Fit, groups: Sequence[Group]) -> Iterator[str]:
    """With delayed entry, the early part of a stay may have been seen in nobody."""
    for group in groups:
        for rows, sentence in _early_in_a_stay(fit, group.start, group.spent):
            if rows.any():
                yield sentence


def before_own_entry(fit: Fit, columns: Columns, groups: Sequence[Group]) -> Iterator[str]:
    """Where a covariate repeats the time of entry, it cannot lie ahead of the time spent."""
    for name, values in columns.items():
        if name not in fit.process.covariates or not (line := entry_told_by(fit.data, name)):
            continue
        covariate, entry = fit.process.covariates[name], line[0] * values[0] + line[1]
        slack = _UNSEEN_SHARE * line[0] * (covariate.high - covariate.low)
        starting = (g for g in groups if fit.data.states.index(g.start) in fit.data.start_states)
        if any(group.spent.min() < entry - slack for group in starting):
            spoken = Spoken.of(covariate)
            yield (
                f"{spoken.label} repeats the time at which subjects came under observation, so "
                f"nobody with {spoken.text(values[0])} was seen before about "
                f"{with_unit(float(f'{entry:.3g}'), fit.data.time_unit)}. Set the time already "
                "spent to that or more, or leave this covariate out of the model."
            )


def each_before_observation(
    fit: Fit, start: str, spent: Floats, columns: Columns
) -> Iterator[tuple[Mask, str]]:
    """Of patients in one state: those whose prediction begins before the data do, and why."""
    yield from _early_in_a_stay(fit, start, spent)
    transitions = {transition.pair: transition for transition in fit.model.transitions}
    for state in fit.process.reachable(start):
        for exit_ in fit.process.exits.get(state, ()):
            if exit_.clock != "stay":
                now = fit.process.reading_at_entry(exit_.clock, columns).ravel() + spent
                transition = transitions[state, exit_.destination]
                earliest, sentence = _earliest_reading(fit, transition, start)
                yield now < earliest, sentence


def _early_in_a_stay(fit: Fit, start: str, spent: Floats) -> Iterator[tuple[Mask, str]]:
    process, unit = fit.process, fit.data.time_unit
    later = process.entered(start)
    for state in dict.fromkeys([start, *later]):
        if all(exit_.timescale != "stay" for exit_ in process.exits.get(state, ())):
            continue
        first = fit.first_entry[state]
        begins = np.zeros(len(spent)) if state in later else spent
        # Of the stretch that was observed: with ages as times, the rest is most of a life.
        if (early := first - begins > _UNSEEN_SHARE * (fit.follow_up[state] - first)).any():
            sentence = (
                f"Nobody was observed in {state} before {with_unit(first, unit)} there, so the "
                "data say nothing about the earlier part of a stay, which this prediction includes."
            )
            if state == start and (usual := usual_elapsed(fit.data, state)):
                sentence += f" Set the time already spent: {with_unit(usual, unit)} is usual."
            yield early, sentence


def past_the_longest_stay(fit: Fit, groups: Sequence[Group], horizon: float) -> Iterator[str]:
    """Those of a cohort who came late may outlast the data, though most do not."""
    for group in groups:
        exits = [e for e in fit.process.exits.get(group.start, ()) if e.clock == "stay"]
        if group.passed is None or not exits:
            continue
        longest = fit.follow_up[group.start]
        if (share := group.weights @ (group.passed + horizon > longest)) >= _NOTICEABLE_SHARE:
            then = "their prediction rests on the assumed distributions"
            if not all(exit_.law.supports(Feature.EXTRAPOLATION) for exit_ in exits):
                then = "a Cox intensity is taken as zero"
            yield (
                f"For {share:.0%} of those who start in {group.start}, the time ahead passes the "
                f"longest stay observed there, {with_unit(longest, fit.data.time_unit)}. From then "
                f"on {then}."
            )


def levels_without_events(fit: Fit, columns: Columns) -> Iterator[str]:
    """Such an effect is infinite, and the parameter draws hold it fixed."""
    for fitted in fit.transitions:
        for name, code in fitted.eventless_levels:
            if name in columns and columns[name][0] == code:
                yield (
                    f"Nobody with {fit.process.covariates[name].setting(code)} made the transition "
                    f"{fitted.transition.label}, so it is predicted almost never to happen. The "
                    "intervals leave out the doubt about that, and are too narrow."
                )


def assumptions(fit: Fit) -> Iterator[str]:
    covariates = fit.process.covariates
    if Method.of(fit.process, fit.process.states[0]) is Method.SIMULATED:
        derived = [HISTORY[name].lower() for name in covariates if name in HISTORY]
        yield (
            f"These follow each of {PATHS:,} simulated paths as it unfolds, up to the largest "
            f"value in the data: {'; '.join(derived)}."
        )
    elif ENTRY_TIME in covariates:
        yield (
            "Each later stay depends on when it begins, up to the latest entry in the data "
            f"({with_unit(covariates[ENTRY_TIME].high, fit.data.time_unit)})."
        )
    same_subject = ~fit.data.first_of_subject[1:]
    changing = [
        covariate.label
        for name, covariate in covariates.items()
        if name not in HISTORY and (np.abs(np.diff(column(fit.data, name)))[same_subject] > 0).any()
    ]
    if changing:
        names = listing(changing)
        yield f"Changes over time in the data, but is assumed to stay as it is now: {names}."
    if fit.has_frailty:
        yield "This is for a typical subject (frailty 1), not an average over subjects."
    if fit.penalised:
        yield "There are no intervals, since penalised coefficients have no standard errors."
    elif bent := [t.transition.label for t in fit.transitions if t.intervals == "profile"]:
        yield (
            f"The intervals follow the profile likelihood for {listing(bent)}, where the usual "
            "normal approximation would be poor."
        )


def kind_of_intervals(fit: Fit, draws: int) -> str | None:
    if fit.penalised or not draws:
        return None
    return "profile" if fit.maximum.regions else "normal"
