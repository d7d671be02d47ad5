"""A fit's estimates on the scale on which they are reported, as labelled tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smp_core.common.arrays import Floats, quietly
from smp_core.fitting.inference.estimates import (
    Coefficient,
    Estimate,
    linked_baseline,
    nudged,
    slopes,
)
from smp_core.fitting.inference.flags import Flag, statuses
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import Pair
from smp_core.process.design import Predictor
from smp_core.process.laws import ParametricLaw
from smp_core.process.process import Exit, Process
from smp_core.process.stay import ChosenExit

_KEYS = ["from", "to", "term"]
_NUMBERS = ["estimate", "se", "lower", "upper", "p_value"]


@dataclass(frozen=True, eq=False)
class Reported:
    """One reported number."""

    pair: Pair
    term: str
    kind: str
    value: Estimate
    status: str
    gradient: Floats  # by the working parameters
    p_value: float | None = None
    interval: str = "wald"


def coefficient_statuses(
    flags: Sequence[Flag], pair: Pair, coefficient: Coefficient
) -> tuple[str, ...]:
    """Its own status, or those of its transition that no other covariate is to blame for."""
    if coefficient.status != "ok":
        return (coefficient.status,)
    own = (None, *coefficient.term.variables)
    return statuses(
        flag
        for flag in flags
        if pair in flag.pairs and flag.covariate in own and flag.status != "extrapolated"
    )


def reported_terms(
    process: Process,
    transitions: Sequence[TransitionFit],
    flags: Sequence[Flag],
    chain: Mapping[Pair, Estimate],
    typical: Mapping[str, Floats],
) -> list[Reported]:
    """`chain` holds p_ij at the covariates `typical`."""
    exits = process.by_pair
    return [
        replace(term, interval=fitted.intervals)
        for fitted in transitions
        if (pair := fitted.transition.pair) in exits
        for term in _Terms(process, fitted, exits[pair], flags).all(chain[pair], typical)
    ]


def summary_frame(terms: Sequence[Reported]) -> pd.DataFrame:
    rows = [
        dict(zip(_KEYS, (*term.pair, term.term), strict=True))
        | term.value.to_dict()
        | {"p_value": term.p_value, "status": term.status, "kind": term.kind}
        | {"interval": term.interval}
        for term in terms
    ]
    frame = pd.DataFrame(rows, columns=[*_KEYS, *_NUMBERS, "status", "kind", "interval"])
    return frame.astype(dict.fromkeys(_NUMBERS, float))


@quietly
def covariance_frame(terms: Sequence[Reported], covariance: Floats) -> pd.DataFrame:
    """By the delta method, J V Jᵀ. A term with no standard error has NaN for its row and column."""
    jacobian = np.zeros((len(terms), len(covariance)))
    for row, term in zip(jacobian, terms, strict=True):
        row[:] = np.nan if term.value.se is None else term.gradient
    product = jacobian @ covariance @ jacobian.T
    labels = pd.MultiIndex.from_tuples([(*term.pair, term.term) for term in terms], names=_KEYS)
    return pd.DataFrame((product + product.T) / 2, labels, labels)


@dataclass(frozen=True, eq=False)
class _Terms:
    """Those of one transition."""

    process: Process
    fitted: TransitionFit
    exit: Exit
    flags: Sequence[Flag]

    @property
    def pair(self) -> Pair:
        return self.fitted.transition.pair

    @property
    def _read(self) -> list[int]:
        """The parameters that its terms depend on. A frailty's variance follows its law."""
        frailty = [self.exit.span.stop] if self.fitted.frailty else []
        return self.process.indices(self.pair[0]) + frailty

    def all(self, p: Estimate, typical: Mapping[str, Floats]) -> Iterator[Reported]:
        law, span, origin = self.exit.law, self.exit.span, self.pair[0]
        for index, (name, value) in enumerate(self.fitted.parameters.items()):
            yield self._plain(name, "parameter", value, self._parameter(index, name))
        yield from self._coefficients(self.fitted.coefficients, law.predictor, self.exit.beta, "")
        if frailty := self.fitted.frailty:
            # The variance follows its law in the vector.
            yield self._plain(
                "frailty_variance",
                "frailty",
                frailty.variance,
                lambda working: working[:, span.stop],
                frailty.p_value,
            )
        if self.process.approach == "sojourn" and len(self.process.exits[origin]) > 1:
            yield self._plain("p", "probability", p, lambda working: self._p(working, typical))
        if self.fitted.chain_coefficients and (gamma := self.exit.gamma):
            chain = self.process.chains[origin]
            yield from self._coefficients(self.fitted.chain_coefficients, chain, gamma, "chain_")

    def _parameter(self, index: int, name: str) -> Callable[[Floats], Floats]:
        law = self.exit.law
        assert isinstance(law, ParametricLaw)

        def values(working: Floats) -> Floats:
            return np.asarray(linked_baseline(law, working[:, self.exit.span])[index])

        if name in law.family.signed:
            return values
        # Differences are taken on the log scale, as for the standard error: dθ = θ d log θ.
        return lambda working: (self.fitted.parameters[name].estimate or 0.0) * values(working)

    def _p(self, working: Floats, typical: Mapping[str, Floats]) -> Floats:
        law = self.process.stay(self.pair[0], typical, working)
        assert isinstance(law, ChosenExit)
        return np.asarray(np.exp(law.log_p[law.destinations.index(self.pair[1])]))

    @quietly
    def _plain(
        self,
        name: str,
        kind: str,
        value: Estimate,
        function: Callable[[Floats], Floats],
        p_value: float | None = None,
    ) -> Reported:
        """`function` gives the term for each row of working parameters."""
        found = statuses(
            flag
            for flag in self.flags
            if self.pair in flag.pairs and (kind == "probability" or flag.status != "extrapolated")
        )
        if any(coefficient.term.name == name for coefficient in self.fitted.coefficients):
            name = f"{name} ({kind})"
        gradient, read = np.zeros(len(self.process.parameters)), self._read
        gradient[read] = slopes(np.ravel(function(nudged(self.process.parameters, read))))
        return Reported(self.pair, name, kind, value, (*found, "ok")[0], gradient, p_value)

    def _coefficients(
        self, coefficients: Sequence[Coefficient], predictor: Predictor, span: slice, prefix: str
    ) -> Iterator[Reported]:
        weights = predictor.weights(span, len(self.process.parameters))
        for coefficient, gradient in zip(coefficients, weights, strict=True):
            yield Reported(
                self.pair,
                prefix + coefficient.term.name,
                prefix + "coefficient",
                coefficient.value,
                (*coefficient_statuses(self.flags, self.pair, coefficient), "ok")[0],
                gradient,
                coefficient.p_value,
            )
