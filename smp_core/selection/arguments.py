"""Checks of what `search` and `suggest` are given."""

from collections.abc import Iterable

from smp_core.common.json_values import MODEL
from smp_core.data.capabilities import Feature
from smp_core.data.stays import Stays
from smp_core.errors import DataError, ModelError, listing
from smp_core.families import FAMILIES
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import APPROACHES, Pair, Transition
from smp_core.process.axes import on_own_axis


def check_approach(approach: str) -> str:
    return MODEL.choice(approach, "The approach", tuple(APPROACHES))


def check_choosable(data: Stays, age_covariate: str | None) -> None:
    if not isinstance(data, Stays):
        raise DataError(f"Expected stays from smp_core.load(...), not a {type(data).__name__}.")
    data.require(Feature.SEARCH)
    if not data.transition_counts:
        raise ModelError("The data hold no transitions, so there is no model to choose.")
    if age_covariate is not None:
        pair = next(iter(data.transition_counts))
        on_own_axis(data, Transition(*pair, timescale="age", age_covariate=age_covariate))


def checked_families(given: Iterable[str] | None) -> tuple[str, ...]:
    usual = (name for name, family in FAMILIES.items() if family.searched)
    families = tuple(usual if given is None else given)
    if not families or not {*families} <= {*FAMILIES}:
        raise ModelError(f"The search needs some of these families: {listing(FAMILIES, 20)}.")
    return families


def checked_pairs(given: object) -> list[Pair]:
    wanted = 'a list like [("Well", "Ill")]'
    pairs = [
        MODEL.labels(pair, "transitions") for pair in MODEL.items(given, "transitions", wanted)
    ]
    if not pairs:
        raise ModelError("There are no transitions, so there is no model to choose.")
    if any(len(pair) != 2 for pair in pairs):
        raise MODEL.refusal(given, "transitions", wanted)
    return [(pair[0], pair[1]) for pair in pairs]


def covariate_names(data: Stays, names: Iterable[str] | None, where: str) -> tuple[str, ...]:
    """As the data spell them, once each. They must be known on every row that can end."""
    if isinstance(names, str) or not isinstance(names, Iterable | None):
        raise ModelError(f'{where} must be a list of names, such as ["age"], not {names!r}.')
    given = () if names is None else names
    spelt = tuple(dict.fromkeys(data.spelling(MODEL.text(z, where, "names")) for z in given))
    if not data.supports(Feature.SPLIT_LIKELIHOOD):
        return spelt
    fitter = Fitter(data)
    for origin in dict.fromkeys(origin for origin, _ in data.transition_counts):
        for name in spelt:
            fitter.rows(origin).column(name)
    return spelt
