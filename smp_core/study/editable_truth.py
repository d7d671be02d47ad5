"""A truth while it is being edited. Each edit gives a new draft, whose parts stay consistent."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smp_core.common.lazy import cached_property
from smp_core.common.resources import asset_text
from smp_core.errors import ModelError
from smp_core.families import FAMILIES
from smp_core.fitting import Fit
from smp_core.model import Pair
from smp_core.process.covariates import HISTORY
from smp_core.study.population import DISTRIBUTIONS, read_population
from smp_core.study.simulation import Scenario, first_states, subjects_of
from smp_core.study.truth import TRANSITION_KEYS

TransitionSpec = Mapping[str, Any]
# Only data can place knots.
WRITABLE_FAMILIES = tuple(name for name, family in FAMILIES.items() if not family.has_knots)
_TRUE_KEYS = ("parameters", "coefficients", "p", "baseline_at", "log_time_knots")


@dataclass(frozen=True, eq=False)
class EditableTruth:
    approach: str
    transitions: Mapping[Pair, TransitionSpec]
    design: Mapping[str, Any]
    time_unit: str
    labels: Mapping[str, str]
    fit: Fit | None = None  # stands in for `transitions` where they cannot be written down
    age_covariate: str | None = None

    @classmethod
    def example(cls) -> "EditableTruth":
        spec = json.loads(asset_text("truths/sojourn.json"))
        transitions = {
            (transition["from"], transition["to"]): transition for transition in spec["transitions"]
        }
        return cls(spec["approach"], transitions, spec["design"], spec["time_unit"], {})

    @classmethod
    def of_fit(cls, fit: Fit) -> "EditableTruth":
        """Its estimates as the truth, its subjects as the population, and its longest follow-up."""
        longest = float(f"{fit.data.for_counting().since_first_stay()[1].max():.4g}")
        design = {"follow_up": [longest, longest], "dropout_rate": 0.0}
        transitions = {
            (transition["from"], transition["to"]): _written(transition)
            for transition in fit.to_dict()["transitions"]
            if transition["events"] or transition["parameters"]
        }
        whole = cls(fit.model.approach, transitions, design, fit.data.time_unit, {}, fit)
        _ = whole.scenario  # refuses a fit that cannot be simulated at all
        design = design | {"start": first_states(fit), "covariates": subjects_of(fit).table}
        labels, age = fit.data.covariate_labels, fit.process.age_covariate
        written = replace(whole, design=design, labels=labels, fit=None, age_covariate=age)
        model = fit.model
        if model.chain_covariates or model.shared or any(t.splines for t in model.transitions):
            return whole
        try:
            _ = written.scenario
        except ModelError:
            return whole
        return written

    def to_dict(self) -> dict[str, Any]:
        """The form that `simulate` and `smp study` read."""
        unused = "p" if self.approach == "intensity" else "timescale"
        optional = {"covariate_labels": dict(self.labels), "age_covariate": self._age_in_use}
        return {
            "approach": self.approach,
            "time_unit": self.time_unit,
            "transitions": [
                {
                    **{key: value for key, value in transition.items() if key != unused},
                    "from": i,
                    "to": j,
                }
                for (i, j), transition in self.transitions.items()
            ],
            "design": dict(self.design),
        } | {key: value for key, value in optional.items() if value}

    @property
    def _age_in_use(self) -> str | None:
        on_age = any(each.get("timescale") == "age" for each in self.transitions.values())
        return self.age_covariate if on_age and self.approach == "intensity" else None

    @property
    def possible_ages(self) -> list[str]:
        """The covariates that are numbers with more than two values."""
        found = read_population(self.design["covariates"]).covariates
        return [z for z, c in found.items() if not (c.levels or c.is_binary or z in HISTORY)]

    @cached_property
    def scenario(self) -> Scenario:
        if not self.transitions:
            raise ModelError("There is nothing to simulate yet. Draw a transition on the graph.")
        return Scenario.of(self.fit, **self.design) if self.fit else Scenario.of(self.to_dict())

    @property
    def origins(self) -> list[str]:
        return list(dict.fromkeys(origin for origin, _ in self.transitions))

    @property
    def distributions(self) -> Mapping[str, Any] | None:
        """None when the covariates are resampled from data."""
        given = self.design.get("covariates")
        return given if isinstance(given, Mapping) else None

    def terms(self, name: str) -> list[str]:
        """The names of a covariate's coefficients."""
        levels = read_population(self.design["covariates"]).covariates[name].levels
        return [f"{name}[{level}]" for level in levels[1:]] if levels else [name]

    def with_design(self, key: str, value: Any) -> "EditableTruth":
        return replace(self, design={**self.design, key: value})

    def seen_at_visits(self, on: bool) -> "EditableTruth":
        """To begin with, about six times in the longest follow-up."""
        if not on:
            return replace(self, design={k: v for k, v in self.design.items() if k != "visits"})
        every = float(f"{self.design['follow_up'][1] / 6:.1g}")
        return self.with_design("visits", {"every": every, "jitter": 0.2, "missed": 0.0})

    def with_visits(self, key: str, value: float) -> "EditableTruth":
        return self.with_design("visits", {**self.design["visits"], key: value})

    def with_transitions(
        self, pairs: Iterable[Pair], renamed: Pair | None = None
    ) -> "EditableTruth":
        """Follow the graph. A new exit gets an equal share of p, and the rest keep their odds."""
        names = dict([renamed] if renamed else [])
        known = {
            (names.get(i, i), names.get(j, j)): transition
            for (i, j), transition in self.transitions.items()
        }
        fresh = {"effect": "ph", "covariates": [], "coefficients": {}} | self._law("weibull")
        transitions: dict[Pair, TransitionSpec] = {pair: known.get(pair, fresh) for pair in pairs}
        for origin in {origin for origin, _ in transitions}:
            exits = [pair for pair in transitions if pair[0] == origin]
            had = [transitions[pair]["p"] for pair in exits if "p" in transitions[pair]]
            weights = [transitions[pair].get("p", np.mean(had or [1.0])) for pair in exits]
            for pair, weight in zip(exits, weights, strict=True):
                transitions[pair] = {**transitions[pair], "p": float(weight / sum(weights))}
        edited, start = replace(self, transitions=transitions), self.design["start"]
        shares = start if isinstance(start, Mapping) else {start: 1.0}
        shares = {names.get(state, state): share for state, share in shares.items()}
        if not set(shares) <= set(edited.origins):
            shares = {next(iter(edited.origins), ""): 1.0}
        return edited.with_design("start", shares if len(shares) > 1 else next(iter(shares)))

    def with_transition(self, pair: Pair, **changes: Any) -> "EditableTruth":
        return replace(
            self, transitions={**self.transitions, pair: {**self.transitions[pair], **changes}}
        )

    def with_timescale(self, pair: Pair, chosen: tuple[str, str | None]) -> "EditableTruth":
        """`chosen` is the timescale and, for age, the covariate that holds it."""
        timescale, age = chosen
        edited = self.with_transition(pair, timescale=timescale)
        return replace(edited, age_covariate=age or self.age_covariate)

    def with_family(self, pair: Pair, family: str) -> "EditableTruth":
        return self.with_transition(pair, **self._law(family, self.transitions[pair]))

    def with_value(self, pair: Pair, group: str, name: str, value: float) -> "EditableTruth":
        """`group` is "parameters" or "coefficients"."""
        return self.with_transition(pair, **{group: {**self.transitions[pair][group], name: value}})

    def with_p(self, pair: Pair, p: float) -> "EditableTruth":
        """The state's other exits share the rest, as they did before."""
        if not 0 < p < 1:
            raise ModelError(f"A probability must lie between 0 and 1, and {p:g} does not.")
        others = [other for other in self.transitions if other[0] == pair[0] and other != pair]
        total = sum(self.transitions[other]["p"] for other in others)
        draft = self.with_transition(pair, p=p)
        for other in others:
            draft = draft.with_transition(other, p=(1 - p) * self.transitions[other]["p"] / total)
        return draft

    def with_covariates_on(self, pair: Pair, names: Iterable[str]) -> "EditableTruth":
        transition, names = self.transitions[pair], list(names)
        added = [
            t for name in names if name not in transition["covariates"] for t in self.terms(name)
        ]
        gone = [name for name in transition["covariates"] if name not in names]
        crossed = [
            both for both in transition.get("interactions", ()) if set(both).isdisjoint(gone)
        ]

        def kept(values: Mapping[str, float]) -> dict[str, float]:
            return {t: v for t, v in values.items() if not any(_reads(t, name) for name in gone)}

        changes: dict[str, Any] = {"interactions": crossed} if "interactions" in transition else {}
        if "baseline_at" in transition:
            changes["baseline_at"] = kept(transition["baseline_at"])
        coefficients = dict.fromkeys(added, 0.0) | kept(transition["coefficients"])
        return self.with_transition(pair, covariates=names, coefficients=coefficients, **changes)

    def with_distribution(self, name: str, settings: Mapping[str, Any]) -> "EditableTruth":
        covariates = {**(self.distributions or {}), name: settings}
        read_population(covariates)
        return self.with_design("covariates", covariates)

    def with_new_covariate(self, name: str, kind: str) -> "EditableTruth":
        if not (name := name.strip()):
            raise ModelError("A covariate needs a name. Type one.")
        if name in (self.distributions or {}):
            raise ModelError(f"There is already a covariate called {name!r}. Choose another name.")
        return self.with_distribution(name, {"distribution": kind, **DISTRIBUTIONS[kind]})

    def without_covariate(self, name: str) -> "EditableTruth":
        if name == self._age_in_use:
            raise ModelError(f"A transition runs on age from {name!r}. Change its timescale first.")
        draft = self
        for pair, transition in self.transitions.items():
            draft = draft.with_covariates_on(
                pair, [z for z in transition["covariates"] if z != name]
            )
        rest = {z: given for z, given in (self.distributions or {}).items() if z != name}
        return draft.with_design("covariates", rest)

    def _law(self, family: str, like: TransitionSpec | None = None) -> dict[str, Any]:
        """A law whose stays are about as long as those it replaces, or else as follow-up allows."""
        old = like["parameters"] if like else {}
        scale = old.get("scale", self.design["follow_up"][1] / 4)
        scale = float(f"{scale if scale > 0 else 1:.3g}")
        usual = {"scale": scale, "mu": round(math.log(scale), 2), "rate": float(f"{1 / scale:.3g}")}
        per_time = "shape" in FAMILIES[family].signed  # a rate of growth, not an exponent
        usual |= {"shape": float(f"{0.5 / scale:.2g}") if per_time else 1.5, "Q": 0.5}
        parameters = {name: usual.get(name, 1.0) for name in FAMILIES[family].parameters}
        return {"family": family, "parameters": parameters}


def _written(transition: TransitionSpec) -> TransitionSpec:
    coefficients = {name: found["estimate"] for name, found in transition["coefficients"].items()}
    keys = (*TRANSITION_KEYS, *_TRUE_KEYS)
    return {key: transition[key] for key in keys if key in transition} | {
        "coefficients": coefficients
    }


def _reads(term: str, name: str) -> bool:
    """Terms are named `z`, `z[level]`, or two of those joined by a colon."""
    return any(part == name or part.startswith(f"{name}[") for part in [term, *term.split(":")])
