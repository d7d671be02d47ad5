"""Read a model's JSON form."""

from typing import Any

from smp_core.common.json_values import MODEL
from smp_core.errors import ModelError
from smp_core.families.coxian import PHASES
from smp_core.model.shared import SharedEffect
from smp_core.model.transition import TIMESCALES, ElasticNet, Pair, Transition
from smp_core.text.arrows import arrow

MOST_KNOTS = 8
MOST_SPLINE_DF = 8
_MOST_OPTIMA = 1000
_MODEL_KEYS = ["name", "approach", "transitions", "robust", "cluster", "chain_covariates", "optima"]
_MODEL_KEYS += ["age_covariate", "chosen_by", "shared"]
_TRANSITION_KEYS = ["from", "to", "family", "covariates", "effect", "knots", "splines"]
_TRANSITION_KEYS += ["interactions", "frailty", "elastic_net", "timescale", "phases"]
_SHARED_EFFECT = '{"covariate": "age", "transitions": [["1", "3"], ["2", "3"]]}'


def model_fields(spec: object) -> dict[str, Any]:
    """The arguments of `Model`."""
    given = MODEL.entries(spec, "A model", _MODEL_KEYS, needed=["transitions"])
    transitions = MODEL.items(
        given["transitions"],
        'A model\'s "transitions"',
        'a list like [{"from": "1", "to": "2"}]',
    )
    for key in ("cluster", "age_covariate"):
        if given.get(key) is not None:
            MODEL.text(given[key], f'"{key}"', "the name of a column")
    if given.get("chosen_by") is not None:
        MODEL.choice(given["chosen_by"], '"chosen_by"', ("suggest", "search"))
    chain = MODEL.each(given.get("chain_covariates", {}), '"chain_covariates"', _names)
    optima = MODEL.each(given.get("optima", {}), '"optima"', _rank)
    shared = MODEL.items(given.get("shared", ()), '"shared"', f"a list like [{_SHARED_EFFECT}]")
    return {
        "approach": given.get("approach", ""),
        "transitions": tuple(map(_transition, transitions)),
        "robust": MODEL.flag(given.get("robust", False), '"robust"'),
        "cluster": given.get("cluster"),
        "age_covariate": given.get("age_covariate"),
        "chosen_by": given.get("chosen_by"),
        "chain_covariates": tuple(chain.items()),
        "optima": tuple(optima.items()),
        "shared": tuple(map(_shared_effect, shared)),
    }


def _shared_effect(spec: object) -> SharedEffect:
    keys = ["covariate", "transitions"]
    given = MODEL.entries(spec, "A shared effect", keys, needed=keys)
    name = MODEL.text(given["covariate"], 'A shared effect\'s "covariate"', "the name of a column")
    where = f'The shared effect of {name!r}: "transitions"'
    wanted = 'pairs of states like [["1", "3"], ["2", "3"]]'

    def pair(value: object) -> Pair:
        if len(ends := MODEL.items(value, where, wanted)) != 2:
            raise MODEL.refusal(value, where, wanted)
        return MODEL.label(ends[0], where), MODEL.label(ends[1], where)

    return SharedEffect(name, tuple(map(pair, MODEL.items(given["transitions"], where, wanted))))


def _transition(spec: object) -> Transition:
    given = MODEL.entries(spec, "A transition", _TRANSITION_KEYS)
    if "from" not in given or "to" not in given:
        raise ModelError(f'The transition {given} needs both "from" and "to".')
    origin, destination = (
        MODEL.label(given[end], f'A transition\'s "{end}"') for end in ("from", "to")
    )
    where = f"Transition {arrow(origin, destination)}"
    splines = MODEL.each(given.get("splines", {}), f'{where}: "splines"', _spline_df)
    return Transition(
        origin,
        destination,
        family=given.get("family", "weibull"),
        covariates=_names(given.get("covariates", ()), f'{where}: "covariates"'),
        effect=given.get("effect", "ph"),
        knots=MODEL.whole(given.get("knots", 2), f'{where}: "knots"', 0, MOST_KNOTS),
        splines=tuple(splines.items()),
        interactions=_pairs(given.get("interactions", ()), f'{where}: "interactions"'),
        frailty=MODEL.flag(given.get("frailty", False), f'{where}: "frailty"'),
        elastic_net=_elastic_net(given.get("elastic_net", False), f'{where}: "elastic_net"'),
        timescale=MODEL.choice(given.get("timescale", "stay"), f'{where}: "timescale"', TIMESCALES),
        phases=MODEL.whole(given.get("phases", 2), f'{where}: "phases"', *PHASES),
    )


def _names(value: object, where: str) -> tuple[str, ...]:
    wanted = 'a list of column names like ["age"]'
    names = [MODEL.text(name, where, wanted) for name in MODEL.items(value, where, wanted)]
    if len(set(names)) < len(names):
        raise ModelError(f"{where} names a column twice in {names!r}. Keep one.")
    return tuple(names)


def _rank(value: object, where: str) -> int:
    return MODEL.whole(value, where, 1, _MOST_OPTIMA)


def _spline_df(value: object, where: str) -> int | None:
    if value == "auto":
        return None
    return MODEL.whole(value, f'{where}, unless "auto",', 1, MOST_SPLINE_DF)


def _pairs(value: object, where: str) -> tuple[tuple[str, str], ...]:
    wanted = 'pairs of columns like [["age", "sex"]]'
    pairs = [MODEL.items(pair, where, wanted) for pair in MODEL.items(value, where, wanted)]
    if any(len(pair) != 2 for pair in pairs):
        raise MODEL.refusal(value, where, wanted)
    named = (_names(pair, where) for pair in pairs)
    return tuple(dict.fromkeys((first, second) for first, second in named))


def _elastic_net(value: object, where: str) -> ElasticNet | None:
    if isinstance(value, bool):
        return ElasticNet() if value else None
    given = MODEL.entries(value, where, ["l1_ratio", "penalty"])
    ratio = MODEL.number(given.get("l1_ratio", 1.0), f'{where}: "l1_ratio"', 0, 1)
    if (penalty := given.get("penalty", "auto")) == "auto":
        return ElasticNet(ratio)
    return ElasticNet(ratio, MODEL.positive(penalty, f'{where}: "penalty", unless "auto",'))
