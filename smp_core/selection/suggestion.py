"""A good first model under each approach, with the reason for each choice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from smp_core.assessment.revising.events_per_parameter import (
    EVENTS_PER_EFFECT,
    enough_to_choose_on,
    with_room_for,
)
from smp_core.assessment.revising.revision import Change, Revision
from smp_core.assessment.revising.trials import Trials
from smp_core.assessment.visits.choosing import Chooser
from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.data.stays import Stays
from smp_core.data.visits.paths import guessed_graph
from smp_core.data.visits.visits import Visits
from smp_core.errors import listing
from smp_core.execution.cache import ResultCache
from smp_core.execution.progress import part
from smp_core.families import FAMILIES
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import APPROACHES, Model, Pair, Transition
from smp_core.process.covariates import ENTRY_TIME, changes_within_stays, label_of
from smp_core.selection.arguments import (
    check_approach,
    check_choosable,
    checked_pairs,
    covariate_names,
)
from smp_core.selection.visit_suggestion import suggested_for_visits
from smp_core.text.numerals import counted

# Below this Wald statistic, effects are too faint for their form to matter.
_STRONG_EFFECTS = 10.0
_CAVEAT = "The same data chose the model and fitted it, so its intervals are a little too narrow."


@dataclass(frozen=True)
class Suggested:
    model: Model
    summary: tuple[str, ...]
    reasons: tuple[str, ...]  # one per transition


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion(Result):
    """The result of `suggest`."""

    covariates: tuple[str, ...]
    by_approach: Mapping[str, Suggested]
    notes: tuple[str, ...]
    file_check: FileCheck | None = None

    def best(self, approach: str) -> Model:
        """The model for "sojourn" (Approach I) or "intensity" (Approach II)."""
        return self.by_approach[check_approach(approach)].model

    def to_frame(self) -> pd.DataFrame:
        """A row per approach and transition: what was chosen, and the `reason`."""
        return pd.DataFrame(
            {
                "approach": approach,
                "from": transition.origin,
                "to": transition.destination,
                "family": transition.family,
                "knots": transition.knots if transition.has_knots else None,
                "effect": transition.effect,
                "timescale": transition.timescale,
                "covariates": ", ".join(transition.covariates),
                "reason": reason,
            }
            for approach, each in self.by_approach.items()
            for transition, reason in zip(each.model.transitions, each.reasons, strict=True)
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON."""
        return {
            "covariates": list(self.covariates),
            "best": {name: each.model.to_dict() for name, each in self.by_approach.items()},
            "summary": {name: list(each.summary) for name, each in self.by_approach.items()},
            "reasons": {name: list(each.reasons) for name, each in self.by_approach.items()},
            "notes": list(self.notes),
            **self._file_entry(),
        }

    def _headline(self) -> str:
        return f"Suggested models, with {listing(self.covariates) or 'no covariates'}"

    def _cautions(self) -> Sequence[str]:
        return self.notes

    def _shown(self) -> pd.DataFrame:
        return self.to_frame().drop(columns="reason")


def suggest(
    data: Stays,
    covariates: Sequence[str] = (),
    *,
    age_covariate: str | None = None,
    transitions: Sequence[Pair] | None = None,
    cache: ResultCache | None = None,
) -> Suggestion:
    """Build a model that follows the data, under each approach.

    Each transition gets the distribution that suits it, splines included. The covariates go on
    every transition with enough events, and under Approach I on p_ij too. A curved effect, the
    time of entry to a state or another timescale is added where the data clearly call for it.

    For visits, each trial is a whole fit, so few are made: the Markov model is kept unless Weibull
    intensities reject it, and no transition keeps a shape that the visits cannot determine.

    Parameters
    ----------
    data
        From `smp_core.load`.
    covariates
        Those that matter to you, most important first.
    age_covariate
        The covariate that holds age in years at time zero. With it, age is tried as a timescale.
    transitions
        For visits, the direct transitions as (from, to). By default they are guessed.
    cache
        Internal: keeps the fits that were made along the way.

    Returns
    -------
    Suggestion
        `best("sojourn")` and `best("intensity")` are the models; `to_frame()` gives the reasons.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> model = smp_core.suggest(data, covariates=["age"]).best("sojourn")
    >>> smp_core.assess(smp_core.fit(data, model)).verdict
    'agrees'
    """
    if isinstance(data, Visits):
        names = covariate_names(data, covariates, "covariates")
        pairs = guessed_graph(data) if transitions is None else transitions
        chooser = Chooser(data, ResultCache() if cache is None else cache)
        made = suggested_for_visits(chooser, checked_pairs(pairs), names, age_covariate)
        by_approach = {a: Suggested(*made[a]) for a in APPROACHES}
        return Suggestion(names, by_approach, (_CAVEAT,), FileCheck.of(data))
    check_choosable(data, age_covariate)
    names = covariate_names(data, covariates, "covariates")
    kept = ResultCache() if cache is None else cache
    wording = data.states, data.time_unit, tuple(data.covariate_labels.items())
    return Fitter(data, kept).cached(
        ("suggestion", names, age_covariate, wording),
        lambda: _for_stays(data, names, age_covariate, kept),
    )


def _for_stays(
    data: Stays, names: tuple[str, ...], age_covariate: str | None, cache: ResultCache
) -> Suggestion:
    sample = enough_to_choose_on(data)
    trials, found = Trials(Fitter(sample, cache)), {}
    for approach, begins, ends in ("intensity", 0, 0.35), ("sojourn", 0.35, 1):
        with part(f"Choosing a model under {APPROACHES[approach]}", begins, ends):
            found[approach] = _suggested(trials, approach, names, age_covariate)
    notes = [_CAVEAT]
    if sample is not data:
        notes.append(f"The choices were made on a sample of {sample.n_subjects:,} subjects.")
    return Suggestion(names, {a: found[a] for a in APPROACHES}, tuple(notes), FileCheck.of(data))


def _suggested(trials: Trials, approach: str, names: Sequence[str], age: str | None) -> Suggested:
    data = trials.fitter.stays
    changing = [z for z in names if approach == "sojourn" and len(changes_within_stays(data, z))]
    usable = [name for name in names if name not in changing]
    openings = [
        with_room_for(trials.fitter, Transition(*pair, _opening_law(events)), usable)
        for pair, events in data.transition_counts.items()
    ]
    with part(None, 0, 0.1):
        revision = Revision(trials, Model(approach, tuple(opening for opening, _ in openings)))
        revision.free_destinations(usable)
    with part(None, 0.1, 0.55):
        revision.choose_laws()
    with part(None, 0.55, 0.6):
        revision.curve_effects()
    with part(None, 0.6, 0.7):
        revision.add_entry_time()
        revision.switch_effects(_STRONG_EFFECTS)
        if age:
            revision.try_age(age)
    with part(None, 0.7, 1):
        revision.confirm()
    model = replace(revision.model, chosen_by="suggest")
    reasons = (
        " ".join(_reasons(data, transition, refused, revision.changes))
        for transition, (_, refused) in zip(model.transitions, openings, strict=True)
    )
    return Suggested(model, tuple(_summary(data, model, usable, changing)), tuple(reasons))


def _opening_law(events: int) -> str:
    return "weibull" if events >= 2 * EVENTS_PER_EFFECT else "exponential"


def _reasons(
    data: Stays, transition: Transition, refused: Mapping[str, str], changes: Sequence[Change]
) -> Iterator[str]:
    events, gains = data.transition_counts[transition.pair], dict[tuple[str, str | None], float]()
    for change in (change for change in changes if change.pair == transition.pair):
        key = change.kind, change.covariate
        gains[key] = gains.get(key, 0.0) + change.gain
    if ENTRY_TIME not in transition.covariates and ("entry_time", ENTRY_TIME) in gains:
        gains["timescale", None] += gains.pop(("entry_time", ENTRY_TIME))
    if ("law", None) not in gains:
        if transition.family == "exponential":
            yield f"With {counted(events, 'event')}, a constant hazard is all that can be told."
        elif transition.family == "weibull":
            yield f"No distribution fits its {events:,} events clearly better than the Weibull."
    for (kind, name), gain in gains.items():
        why = {
            "law": f"Its {counted(events, 'event')} suit this distribution better",
            "effect": "The effects change with time, as accelerated time allows",
            "curve": f"The effect of {label_of(data, name or '')} is not a straight line",
            "entry_time": "It depends on when the state was entered",
            "timescale": f"It follows {transition.axis_name} better than time in the state",
        }[kind]
        yield f"{why} (AIC {gain:,.0f} lower)." if gain > 0 else f"{why}, with a sounder estimate."
    for name, why in refused.items():
        yield f"Without {label_of(data, name)}: {why}."


def _summary(
    data: Stays, model: Model, usable: Sequence[str], changing: Sequence[str]
) -> Iterator[str]:
    families, total = (
        [transition.family for transition in model.transitions],
        len(model.transitions),
    )
    commonest = sorted(dict.fromkeys(families), key=families.count, reverse=True)
    laws = listing(f"{FAMILIES[name].phrase} on {families.count(name)}" for name in commonest)
    if len(commonest) == 1:
        laws = f"{FAMILIES[commonest[0]].phrase} throughout"
    yield f"Each transition has the distribution that its data suit: {laws}."
    acting: dict[str, list[str]] = {}
    for name in usable:
        count = sum(name in transition.covariates for transition in model.transitions)
        where = f"{count} of {total} transitions" if count < total else "every transition"
        if states := [f"“{state}”" for state, chain in model.chain_covariates if name in chain]:
            where += f", and on where a stay in {listing(states)} ends"
        acting.setdefault(where, []).append(label_of(data, name))
    for where, labels in acting.items():
        yield f"{listing(labels, len(labels))} {'act' if labels[1:] else 'acts'} on {where}."
    for name in changing:
        yield f"{label_of(data, name)} changes within stays, so only Approach II can use it."
    timed = [
        t.origin for t in model.transitions if t.timescale == "study" or ENTRY_TIME in t.variables
    ]
    timed += [state for state, chain in model.chain_covariates if ENTRY_TIME in chain]
    if timed:
        entered = listing(f"“{state}”" for state in dict.fromkeys(timed))
        yield f"The data clearly show that the time of entry to {entered} matters."
