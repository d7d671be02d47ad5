"""A process with known parameters: a fit, or a model with true values written beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.common.json_values import MODEL
from smp_core.errors import ModelError, listing
from smp_core.families.base import Family
from smp_core.families.coxian import Coxian
from smp_core.families.spline import Spline
from smp_core.fitting import Fit
from smp_core.model import Model, Pair, Transition
from smp_core.process.covariates import (
    HISTORY,
    NO_PREVIOUS_STATE,
    PREVIOUS_STATE,
    Covariate,
    Profile,
    coded_profile,
)
from smp_core.process.curves import StayCurves
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.laws import ParametricLaw
from smp_core.process.layout import ParameterLayout, Slots
from smp_core.process.process import Process
from smp_core.study import quantities
from smp_core.study.quantities import Estimand
from smp_core.text.numerals import UNKNOWN_UNIT

_MODEL_KEYS = ("approach", "robust", "chain_covariates", "age_covariate", "shared")
TRANSITION_KEYS = (
    "from",
    "to",
    "family",
    "effect",
    "covariates",
    "interactions",
    "knots",
    "phases",
    "timescale",
)
_UNWRITABLE = ("splines", "frailty", "elastic_net")


@dataclass(frozen=True, eq=False)
class Truth:
    model: Model  # the one to fit to simulated data
    process: Process
    values: Mapping[Estimand, float]
    time_unit: str = UNKNOWN_UNIT
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def profile(self) -> Profile:
        """The subject for whom `values` gives p_ij."""
        return self.process.typical_profile


def truth_of_fit(fit: Fit) -> Truth:
    _refuse_frailty(fit.model)
    if not fit.converged:
        raise ModelError(
            "This fit did not converge, so its parameters cannot stand as a truth. "
            "Choose simpler distributions or fewer covariates."
        )
    found = quantities.estimates(fit, fit.typical_profile)
    return Truth(
        # Simulated subjects are independent, and a sample has optima of its own.
        replace(fit.model, cluster=None, optima=()),
        fit.process,
        {key: value.estimate for key, value in found.items() if value.estimate is not None},
        fit.data.time_unit,
        fit.data.covariate_labels,
    )


def read_truth(spec: Mapping[str, Any], covariates: Mapping[str, Covariate]) -> Truth:
    """From a model whose transitions hold `parameters`, `coefficients` and, under I, `p`."""
    model, written = _model(spec)
    labels = MODEL.each(spec.get("covariate_labels", {}), '"covariate_labels"', MODEL.text)
    used = {name: _covariate(name, covariates, labels, model) for name in model.variables}
    runs, vector, stated = list[Slots](), list[Floats](), dict[Estimand, float]()
    for state in model.origins:
        own, chosen = model.exits(state), model.approach == "sojourn"
        odds = _log_odds(model, state, written)[1:] if chosen else np.empty(0)
        laws, working, values = zip(
            *(_law(each, written[each.pair], used, chosen) for each in own), strict=True
        )
        alone = (Slots([each], [law]) for each, law in zip(own, laws, strict=True))
        runs += [Slots(own, laws)] if chosen else alone
        vector += [*working, odds]
        stated |= {key: value for each in values for key, value in each.items()}
    if any(transition.timescale == "age" for transition in model.transitions) and (
        used[str(model.age_covariate)].levels or model.age_covariate in HISTORY
    ):
        raise ModelError(f'"age_covariate" must hold years, and {model.age_covariate!r} cannot.')
    unit, parameters = str(spec.get("time_unit", UNKNOWN_UNIT)), np.concatenate(vector)
    for effect in model.shared:
        ties = ParameterLayout(runs, [effect]).ties
        if ties and not np.allclose(ties.projected(parameters), parameters):
            raise ModelError(
                f"{effect.where} share the effect of {effect.covariate!r}, but their true "
                'coefficients differ. Make them equal, or remove it from "shared".'
            )
    layout = ParameterLayout(runs, model.shared)
    process = layout.process(model, model.states, parameters, used, unit)
    stated |= _probabilities(model, process)
    rank = {transition.pair: index for index, transition in enumerate(model.transitions)}
    ordered = dict(sorted(stated.items(), key=lambda item: rank[item[0][:2]]))
    return Truth(model, process, ordered, unit, labels)


def _model(spec: Mapping[str, Any]) -> tuple[Model, dict[Pair, Mapping[str, Any]]]:
    listed = MODEL.items(
        spec.get("transitions"), 'A truth\'s "transitions"', "a list of objects, as in a model"
    )
    transitions = [MODEL.entries(transition, "A transition") for transition in listed]
    # A fit lists the transitions that never happened, with no parameters.
    transitions = [
        transition
        for transition in transitions
        if transition.get("parameters") or transition.get("events") != 0
    ]
    plain = [
        {key: m[key] for key in (*TRANSITION_KEYS, *_UNWRITABLE) if key in m} for m in transitions
    ]
    model = Model.from_dict(
        {key: spec[key] for key in _MODEL_KEYS if key in spec} | {"transitions": plain}
    )
    _refuse_frailty(model)
    if model.chain_covariates or any(m.splines or not m.is_parametric for m in model.transitions):
        raise ModelError(
            "Cox transitions, curved effects and covariates on p cannot be written down as true "
            "values. Fit that model, and simulate from the fit itself."
        )
    return model, {
        transition.pair: given
        for transition, given in zip(model.transitions, transitions, strict=True)
    }


def _refuse_frailty(model: Model) -> None:
    if frail := [transition.label for transition in model.transitions if transition.frailty]:
        raise ModelError(f"A frailty cannot be simulated. Remove it from {listing(frail)}.")


def _covariate(
    name: str, known: Mapping[str, Covariate], labels: Mapping[str, str], model: Model
) -> Covariate:
    if name in HISTORY:
        levels = (NO_PREVIOUS_STATE, *model.states) if name == PREVIOUS_STATE else ()
        return Covariate(name, HISTORY[name], levels)
    if name not in known:
        raise ModelError(
            f'Nothing says how {name!r} is distributed. Add it to "covariates", as in '
            f'{{"{name}": {{"distribution": "normal", "mean": 0, "sd": 1}}}}.'
        )
    return replace(known[name], label=labels.get(name, name))


def _log_odds(model: Model, state: str, written: Mapping[Pair, Any]) -> Floats:
    transitions = model.exits(state)
    only = 1.0 if len(transitions) == 1 else None
    given = {
        m.destination: MODEL.positive(written[m.pair].get("p", only), f'Transition {m.label}: "p"')
        for m in transitions
    }
    p = np.array(list(MODEL.shares(given, f'The values of "p" out of {state!r}').values()))
    return np.log(p / p[0])


@quietly
def _law(
    transition: Transition, given: Mapping[str, Any], known: Mapping[str, Covariate], must_end: bool
) -> tuple[ParametricLaw, Floats, dict[Estimand, float]]:
    where = f"Transition {transition.label}"
    family = _family(transition, given)
    baseline = _numbers(given.get("parameters", {}), family.parameters, f'{where}: "parameters"')
    theta = family.working(
        [
            value if name in family.signed else np.log(MODEL.positive(value, f"{where}: {name}"))
            for name, value in baseline.items()
        ]
    )
    _check_range(family, theta, must_end, where)
    design = DesignMatrix(
        [known[name] for name in transition.variables], interactions=transition.interactions
    )
    names = tuple(term.name for term in design.terms)
    beta = _numbers(given.get("coefficients", {}), names, f'{where}: "coefficients"')
    anchor = _numbers(given.get("baseline_at", {}), names, f'{where}: "baseline_at"', default=0.0)
    predictor = Predictor(design, np.array(list(anchor.values())), np.eye(len(names)))
    values = {quantities.coefficient(transition, term): beta[term.name] for term in design.terms}
    if quantities.has_fixed_baseline(transition) and not predictor.anchor.any():
        values = {
            quantities.parameter(transition, name): v for name, v in baseline.items()
        } | values
    law = ParametricLaw(family, transition.effect, predictor)
    return law, np.append(theta, list(beta.values())), values


def _family(transition: Transition, given: Mapping[str, Any]) -> Family:
    if not transition.has_knots:
        return transition.law_family
    knots, where = given.get("log_time_knots"), f'Transition {transition.label}: "log_time_knots"'
    if not isinstance(knots, list | tuple) or len(knots) < 2:
        raise ModelError(f"{where} must list at least two knots, not {knots!r}.")
    if (np.diff([MODEL.number(knot, where) for knot in knots]) <= 0).any():
        raise ModelError(f"{where} must increase, and {knots!r} does not.")
    return Spline(knots)


def _check_range(family: Family, theta: Floats, must_end: bool, where: str) -> None:
    def within(must_end: bool) -> bool:
        lower, upper = np.array(family.bounds(must_end)).T
        return bool((np.isfinite(theta) & (theta >= lower - 1e-9) & (theta <= upper + 1e-9)).all())

    if isinstance(family, Coxian) and (theta[1::2] < -1e-9).any():
        raise ModelError(
            f"{where}: no phase may be slower than the next, as a fit reports them in that order. "
            "Make exit + advance of each phase at least that of the next."
        )
    if not within(False):
        raise ModelError(f"{where}: these parameters are too extreme to compute with. Ease them.")
    if not within(must_end):
        raise ModelError(
            f"{where}: under this {family.title} distribution some stays never end, which "
            "Approach I does not allow. Use a shape of 0 or more, or Approach II."
        )
    if family.hazard_goes_negative(theta):
        raise ModelError(f"{where}: these parameters make the hazard negative. Change them.")


def _numbers(
    given: object, names: tuple[str, ...], where: str, default: float | None = None
) -> dict[str, float]:
    """A value for each name: a number, or an object with an `estimate` as a fit writes it."""
    given = MODEL.entries(given, where)
    if unknown := [repr(name) for name in given if name not in names]:
        raise ModelError(
            f"{where} has no place for {listing(unknown)}. It takes "
            f"{listing(map(repr, names), 20) or 'nothing, since the transition has no covariates'}."
        )
    if default is None and (missing := [repr(name) for name in names if name not in given]):
        raise ModelError(f"{where} needs a value for {listing(missing)}.")
    values = {name: given.get(name, default) for name in names}
    return {
        name: MODEL.number(v.get("estimate") if isinstance(v, Mapping) else v, f"{where}, {name},")
        for name, v in values.items()
    }


def _probabilities(model: Model, process: Process) -> dict[Estimand, float]:
    columns = coded_profile(process.covariates, process.typical_profile)
    found: dict[Estimand, float] = {}
    for state in model.origins:
        if len(transitions := model.exits(state)) > 1:
            p = StayCurves(process.stay(state, columns), np.ones(1)).p[:, 0]
            found |= {
                quantities.probability(model, m): float(v)
                for m, v in zip(transitions, p, strict=True)
            }
    return found
