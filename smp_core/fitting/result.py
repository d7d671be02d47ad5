"""A fitted model."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, plain_number, quietly
from smp_core.common.lazy import cached_property
from smp_core.common.results import Result
from smp_core.data.capabilities import Capable, Feature, Refusals
from smp_core.data.file_check import FileCheck
from smp_core.data.stays import Stays
from smp_core.fitting.data_summary import DataSummary
from smp_core.fitting.embedded_chain import Destination, destinations, extrapolation_flag
from smp_core.fitting.follow_up import Coverage
from smp_core.fitting.inference import diagnosis
from smp_core.fitting.inference.clusters import is_robust
from smp_core.fitting.inference.draws import parameter_draws
from smp_core.fitting.inference.estimates import Estimate, nudged
from smp_core.fitting.inference.flags import FAILURES, STATUS_TITLES, Flag, statuses
from smp_core.fitting.inference.region import Region
from smp_core.fitting.maximum import Maximum
from smp_core.fitting.reported import Reported, covariance_frame, reported_terms, summary_frame
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import APPROACHES, Model, Pair
from smp_core.process.covariates import ENTRY_TIME, Columns
from smp_core.process.curves import StayCurves
from smp_core.process.laws import CoxLaw
from smp_core.process.process import Process
from smp_core.process.profiles import ProfileLike, as_profile, checked_columns

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CHAIN_SPACING = 0.04


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, Capable):
    """The result of `fit`. `summary` and `to_dict` hold the numbers, and `plot` draws them.

    `covariance` is that of the optimiser's working parameters, which have neither names nor the
    data's units. `reported_covariance` gives the one that goes with `summary`.
    """

    data: Stays
    model: Model
    process: Process
    covariance: Floats  # of `process.parameters`
    maximum: Maximum
    data_summary: DataSummary
    # Of sampling weights, on average over the parameters. AIC charges it for each.
    design_effect: float = field(default=1.0, kw_only=True)

    def summary(self) -> pd.DataFrame:
        """Columns: from, to, term, estimate, se, lower, upper, p_value, status, kind, interval.

        Parameters are in the data's time unit, coefficients are log ratios, and limits are 95%.
        What cannot be estimated is NaN, and `status` is "ok" or the gravest warning.
        `interval` is "wald", or "profile" where the likelihood is far from quadratic.
        """
        return summary_frame(self._reported)

    def to_frame(self) -> pd.DataFrame:
        """The same as `summary`."""
        return self.summary()

    def reported_covariance(self) -> pd.DataFrame:
        """The covariance of the estimates in `summary`, labelled by from, to and term."""
        return covariance_frame(self._reported, self.covariance)

    def plot(self, kind: str = "hazards", *, profile: ProfileLike | None = None) -> "Figure":
        """A Plotly figure of "hazards", "cumulative" or "coefficients": see `Comparison.plot`."""
        return self._plot(kind, profile=profile)

    @cached_property
    def _reported(self) -> list[Reported]:
        chain = {pair: destination.p for pair, destination in self.typical_chain.items()}
        return reported_terms(self.process, self.transitions, self.flags, chain, self.columns(None))

    def _headline(self) -> str:
        title = f"Fit of {APPROACHES[self.model.approach]} ({self.model.approach})"
        if self.failed:
            gravest = next(status for status in statuses(self.flags) if status in FAILURES)
            return f"{title} failed: {STATUS_TITLES[gravest]}. Do not use or rank it."
        size = f"{self.data.extent}, {self.n_parameters} parameters"
        if self.aic is None:
            return f"{title}: {size}, no AIC with a Cox transition"
        return f"{title}: {size}, log-likelihood {self.loglik:.2f}, {self.aic_title} {self.aic:.2f}"

    @property
    def notes(self) -> list[str]:
        """What this kind of fit assumes, and how exact it is."""
        return []

    def _parts(self) -> tuple[Any, list[str]]:
        table, remarks = super()._parts()
        return table, [*remarks, *filter(None, [self.weights_note])]

    @property
    def weights_note(self) -> str | None:
        """What sampling weights make of the errors and of AIC."""
        if self.data.weight_kind != "sampling":
            return None
        errors = "Estimates are weighted by the sampling weights, and their errors design-based."
        if self.loglik is None:
            return errors
        return (
            f"{errors} The log-likelihood is a weighted one, so AIC is the design-based AIC: it "
            f"charges each parameter {self.design_effect:.2f} times as much as usual, as does BIC. "
            "They compare only fits with the same weights."
        )

    def _cautions(self) -> list[str]:
        return self.warnings

    def _shown(self) -> pd.DataFrame:
        return self.summary().drop(
            columns=["kind"] if self.maximum.regions else ["kind", "interval"]
        )

    @property
    def file_check(self) -> FileCheck | None:
        """Whether all of the file was counted; None for simulated data."""
        return FileCheck.of(self.data)

    @property
    def n_parameters(self) -> int:
        """A shared effect counts once."""
        return self.process.n_free

    @cached_property
    def refusals(self) -> Refusals:
        """Those of its data, and of the law of every transition that can happen."""
        possible = {(i, e.destination) for i, exits in self.process.exits.items() for e in exits}
        kinds = [self.data, *(t for t in self.model.transitions if t.pair in possible)]
        return {feature: why for kind in kinds for feature, why in kind.refusals.items()}

    @property
    def has_cox(self) -> bool:
        return any(
            isinstance(e.law, CoxLaw) for exits in self.process.exits.values() for e in exits
        )

    @property
    def has_frailty(self) -> bool:
        return any(transition.frailty for transition in self.model.transitions)

    @property
    def penalised(self) -> bool:
        return self.maximum.penalised

    @property
    def loglik(self) -> float | None:
        """None with a Cox transition, whose partial likelihood compares with nothing else."""
        return self.maximum.loglik

    @property
    def aic(self) -> float | None:
        """With sampling weights it is the design-based AIC: see `design_effect`."""
        return self._criterion(2.0)

    @property
    def bic(self) -> float | None:
        """With n the number of stays, which is the same under both approaches."""
        return self._criterion(math.log(self.data_summary.sample_size))

    @property
    def aic_title(self) -> str:
        return "design-based AIC" if self.data.weight_kind == "sampling" else "AIC"

    def design_effect_beyond(self, smaller: "Fit") -> float:
        """Of the parameters that a nested fit lacks: Rao and Scott divide a likelihood ratio by it.

        It is exact to first order if the smaller model holds, and is kept in bounds if it does not.
        """
        own, theirs = (each.n_parameters * each.design_effect for each in (self, smaller))
        mean = (own - theirs) / (self.n_parameters - smaller.n_parameters)
        return float(np.clip(mean, self.design_effect / 4, self.design_effect * 4))

    def _criterion(self, penalty: float) -> float | None:
        charged = penalty * self.n_parameters * self.design_effect
        return None if self.loglik is None else charged - 2 * self.loglik

    @property
    def is_robust(self) -> bool:
        """Whether the covariance is a sandwich."""
        return is_robust(self.data, self.model)

    @property
    def converged(self) -> bool:
        return self.maximum.converged

    @property
    def failed(self) -> bool:
        return any(f.status in FAILURES for fitted in self.transitions for f in fitted.flags)

    @property
    def rankable(self) -> bool:
        return self.aic is not None and not self.failed

    @property
    def warnings(self) -> list[str]:
        return [flag.sentence for flag in self.flags]

    @property
    def local_optima(self) -> dict[str, list[float]]:
        """Approach I: the log-likelihoods found for each state with several exits, best first."""
        return self.maximum.local_optima

    @cached_property
    def transitions(self) -> tuple[TransitionFit, ...]:
        """In the model's order."""
        return tuple(
            self.maximum.transitions.get(transition.pair)
            or TransitionFit(transition, flags=(diagnosis.never_observed(transition),))
            for transition in self.model.transitions
        )

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        flags = [flag for fitted in self.transitions for flag in fitted.flags]
        if caution := self.data.caution:
            pairs = tuple(transition.pair for transition in self.model.transitions)
            flags.insert(0, Flag("read_as_exact", pairs, caution))
        seen, unit = self.data_summary, self.data.time_unit
        extrapolated = (
            extrapolation_flag(pair, destination, seen, unit, self.typical_entry(pair[0]))
            for pair, destination in self.typical_chain.items()
            if destination.extrapolated
        )
        return (*flags, *self.maximum.flags, *extrapolated)

    def statuses(self, pair: Pair) -> tuple[str, ...]:
        """What is wrong with a transition, gravest first."""
        return statuses(flag for flag in self.flags if pair in flag.pairs)

    @property
    def follow_up(self) -> dict[str, float]:
        """The longest observed stay in each state."""
        return self.data_summary.follow_up

    @property
    def first_entry(self) -> dict[str, float]:
        """The time in each state before which nobody is observed; 0 without delayed entry."""
        return self.data_summary.first_entry

    @cached_property
    def coverage(self) -> dict[Pair, Coverage]:
        """Of each transition that happens, on its own timescale."""
        seen = [t for t in self.model.transitions if t.pair in self.data.transition_counts]
        return {transition.pair: Coverage.of(self.data, transition) for transition in seen}

    def entering(self, state: str, columns: Columns) -> Columns:
        """With a time of entry where a timescale needs one: the state's median, if none is set."""
        if ENTRY_TIME in columns or self.process.runs_on_stay(state):
            return columns
        usual = self.coverage[state, self.process.exits[state][0].destination].usual_entry
        return {**columns, ENTRY_TIME: np.array([usual])}

    def observed_window(self, state: str, columns: Columns) -> Floats:
        """The first and last time in such a stay at which the data speak of all its exits."""
        exits, columns = self.process.exits[state], self.entering(state, columns)
        first, last = [0.0], []
        for exit_ in exits:
            if exit_.clock == "stay":
                first.append(self.first_entry[state])
                last.append(self.follow_up[state])
            else:
                seen = self.coverage[state, exit_.destination]
                reading = self.process.reading_at_entry(exit_.clock, columns)[0, 0]
                first.append(seen.first - reading)
                last.append(seen.last - reading)
        return np.array([max(first), max(*first, min(last))])

    @property
    def typical_profile(self) -> dict[str, float | str]:
        """Medians and commonest levels, over subjects."""
        return self.process.typical_profile

    def profile(self, given: ProfileLike) -> dict[str, Any]:
        """A dictionary, from one or from a pandas row."""
        return as_profile(given, self.data, self.process.covariates)

    def columns(self, profile: ProfileLike | None) -> Columns:
        """A checked profile. It may hold covariates of the data that this model does not use."""
        given = self.typical_profile if profile is None else self.profile(profile)
        return checked_columns(given, self.data, self.process)

    def nudged_curves(
        self, state: str, columns: Columns, times: Floats, spacing: float
    ) -> tuple[StayCurves, Floats]:
        """Curves whose batch suits `slopes`, and the covariance that goes with them."""
        indices, columns = self.process.indices(state), self.entering(state, columns)
        law = self.process.stay(state, columns, nudged(self.process.parameters, indices))
        return StayCurves(law, times, spacing), self.covariance[np.ix_(indices, indices)]

    def regions(self, state: str) -> list[Region]:
        """Those in which the likelihood of the state's exits is far from quadratic."""
        indices = self.process.indices(state) if state in self.process.exits else []
        return [
            region
            for region in self.maximum.regions
            if any(region.span.start <= index < region.span.stop for index in indices)
        ]

    def chain(self, profile: ProfileLike | None = None) -> dict[Pair, Destination]:
        """The embedded chain. It needs all of time, so a state with a Cox exit has none."""
        columns = self.columns(profile)
        found = {each.pair: Destination(Estimate(0.0)) for each in self.model.transitions}
        for state, exits in self.process.exits.items():
            own = [Destination(Estimate())] * len(exits)
            if all(exit_.law.supports(Feature.EXTRAPOLATION) for exit_ in exits):
                own = self._destinations(state, columns)
            found |= {(state, e.destination): each for e, each in zip(exits, own, strict=True)}
        return found

    @quietly
    def _destinations(self, state: str, columns: Columns) -> list[Destination]:
        entering, observed = self.entering(state, columns), self.observed_window(state, columns)
        curves = self.nudged_curves(state, columns, observed, _CHAIN_SPACING)
        return destinations(self.process, state, entering, observed, curves, self.regions(state))

    @cached_property
    def typical_chain(self) -> dict[Pair, Destination]:
        return self.chain()

    def typical_entry(self, state: str) -> float | None:
        """The study time at which the stay of `typical_chain` begins, if a timescale needs one."""
        if self.process.runs_on_stay(state):
            return None
        return float(self.entering(state, self.columns(None))[ENTRY_TIME][0])

    def draws(self, normals: Floats) -> Floats:
        """Parameters that the data allow, one set per row of `n_parameters` normal values."""
        drawn = parameter_draws(self.process, self.covariance, self.maximum.regions, normals)
        return np.asarray(np.clip(drawn, *self.maximum.bounds.T))

    def _counts(self) -> dict[str, Any]:
        return {"n_stays": self.data.n_stays}

    def _weight_entries(self) -> dict[str, Any]:
        kind, note = self.data.weight_kind, self.weights_note
        sampled = {"design_effect": self.design_effect, "weights_note": note} if note else {}
        return {"weight_kind": kind, **sampled} if kind else {}

    def _transition_dict(self, fitted: TransitionFit) -> dict[str, Any]:
        pair, origin = fitted.transition.pair, fitted.transition.origin
        p, found = self.typical_chain[pair].p, self.statuses(pair)
        entry = self.typical_entry(origin)
        return fitted.to_dict() | {
            "p": p.estimate,
            "p_se": p.se,
            "p_lower": p.lower,
            "p_upper": p.upper,
            "p_interval": "profile" if self.regions(origin) else "wald",
            **({} if entry is None else {"p_entry_time": entry}),
            "status": found[0] if found else "ok",
            "statuses": list(found),
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain values that suit JSON; what cannot be estimated is None."""
        return self.model.to_dict() | {
            "loglik": self.loglik,
            "n_parameters": self.n_parameters,
            "aic": self.aic,
            "bic": self.bic,
            "converged": self.converged,
            "warnings": self.warnings,
            "n_subjects": self.data.n_subjects,
            **self._counts(),
            **self._weight_entries(),
            **self._file_entry(),
            "time_unit": self.data.time_unit,
            "profile": self.typical_profile,
            "local_optima": {
                state: [plain_number(value) for value in values]
                for state, values in self.local_optima.items()
            },
            "transitions": [self._transition_dict(fitted) for fitted in self.transitions],
        }
