"""The Markov chain that a process of exponential and Coxian laws equals.

Under Approach II a state's exits walk through their phases side by side, so its hidden states are
their combinations. Under Approach I the destination is drawn on entry, and only its law walks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from smp_core.common.arrays import Floats, Integers
from smp_core.families.coxian import Coxian
from smp_core.families.jet import Number
from smp_core.model import arrow
from smp_core.process.covariates import ENTRY_TIME, Columns
from smp_core.process.design import DesignMatrix, Predictor
from smp_core.process.laws import ParametricLaw
from smp_core.process.process import Exit, Process

_Walks = tuple[tuple[int, int], ...]  # each exit that is under way, and its phase


def obstacle(process: Process) -> str | None:
    """Why no chain with constant rates equals the process, if none does."""
    for state, exits in process.exits.items():
        for exit_ in exits:
            law, name = exit_.law, arrow(state, exit_.destination)
            if not isinstance(law, ParametricLaw) or not (exit_.is_constant or phases(exit_) > 1):
                return f"{name} is neither exponential nor Coxian."
            if exit_.clock != "stay":
                return f"{name} does not run on the time in the state."
            if not exit_.is_constant and law.effect == "ph" and law.predictor.size:
                return (
                    f"{name} has proportional hazards, and a multiple of a Coxian hazard is not "
                    "Coxian. Use the effect 'aft'."
                )
        if process.has_entry_covariate(state):
            return f"The stay in {state} depends on {ENTRY_TIME!r}."
    return None


def phases(exit_: Exit) -> int:
    family = getattr(exit_.law, "family", None)
    return family.phases if isinstance(family, Coxian) else 1


def log_rates(exit_: Exit, theta: Sequence[Number]) -> list[Number]:
    """Of leaving from phase 1, of advancing from it, and so on, where the predictor is zero."""
    law = exit_.law
    assert isinstance(law, ParametricLaw)
    rates = law.family.log_rates(theta) if isinstance(law.family, Coxian) else theta
    return [rate - law.log_unit for rate in rates]


def effect_sign(exit_: Exit) -> float:
    """A predictor multiplies every rate under `ph`, and divides it under `aft`."""
    return -1.0 if getattr(exit_.law, "effect", None) == "aft" else 1.0


def n_hidden(process: Process) -> int:
    join = sum if process.approach == "sojourn" else np.prod
    sizes = (join([phases(e) for e in process.exits.get(s, ())]) for s in process.states)
    return sum(max(int(size), 1) for size in sizes)


@dataclass(frozen=True, eq=False)
class PhaseChain:
    """The structure alone. Each arrow's rate is a product of two `factors`."""

    state: Integers  # of each hidden state
    labels: tuple[str, ...]
    # Each exit's rates start at this factor, and its p_ij follows them. Factor 0 is the number one.
    factors: dict[Exit, int]
    entry: Integers  # per hidden state, the factor that is the chance of entering there; or −1
    source: Integers
    target: Integers
    rate: Integers
    share: Integers

    @property
    def n_factors(self) -> int:
        return 1 + sum(2 * phases(exit_) for exit_ in self.factors)

    @classmethod
    def of(cls, process: Process) -> "PhaseChain":
        exits = [exit_ for found in process.exits.values() for exit_ in found]
        sizes = np.array([2 * phases(exit_) for exit_ in exits])
        factors = dict(zip(exits, (1 + np.cumsum(sizes) - sizes).tolist(), strict=True))
        hidden = [(s, walks) for s in process.states for walks in _hidden(process, s)]
        index = {key: code for code, key in enumerate(hidden)}

        def chance(state: str, walks: _Walks) -> int:
            if any(phase for _, phase in walks):
                return -1
            if process.approach == "intensity" or not walks:
                return 0
            chosen = process.exits[state][walks[0][0]]
            return factors[chosen] + 2 * phases(chosen) - 1

        entry, arrows = [chance(*key) for key in hidden], []
        for source, (state, walks) in enumerate(hidden):
            for j, phase in walks:
                exit_ = process.exits[state][j]
                leaving = factors[exit_] + 2 * phase
                for target, (reached, _) in enumerate(hidden):
                    if reached == exit_.destination and entry[target] >= 0:
                        arrows.append((source, target, leaving, entry[target]))
                if phase + 1 < phases(exit_):
                    onward = tuple((k, at + (k == j)) for k, at in walks)
                    arrows.append((source, index[state, onward], leaving + 1, 0))
        return cls(
            np.array([process.states.index(state) for state, _ in hidden]),
            tuple(_label(process, *key) for key in hidden),
            factors,
            np.array(entry),
            *np.array(arrows).T,
        )


def _hidden(process: Process, state: str) -> Iterator[_Walks]:
    walks = [[(j, k) for k in range(phases(e))] for j, e in enumerate(process.exits.get(state, ()))]
    if process.approach == "sojourn" and walks:
        return ((step,) for own in walks for step in own)
    return product(*walks)


def _label(process: Process, state: str, walks: _Walks) -> str:
    exits, parts = process.exits.get(state, ()), []
    for j, phase in walks:
        has_phases = phases(exits[j]) > 1
        words = [f"phase {phase + 1}"] if has_phases else []
        if len(exits) > 1 and (has_phases or process.approach == "sojourn"):
            words.insert(0, f"to {exits[j].destination}")
        parts += [": ".join(words)] if words else []
    return f"{state} ({', '.join(parts)})" if parts else state


def log_factors(
    chain: PhaseChain, process: Process, parameters: Floats, columns: dict[object, Floats]
) -> Floats:
    """(factors, rows). `columns` come from `working_columns`."""
    rows = next(iter(columns.values())).shape[1]
    found = np.zeros((chain.n_factors, rows))
    for state, exits in process.exits.items():
        odds = np.zeros((len(exits), rows))
        for j, exit_ in enumerate(exits):
            theta, beta = parameters[exit_.theta], parameters[exit_.beta]
            rates = np.array(log_rates(exit_, list(theta)))[:, None]
            first = chain.factors[exit_]
            found[first : first + len(rates)] = rates + effect_sign(exit_) * beta @ columns[exit_]
            if exit_.odds_span:
                odds[j] = parameters[exit_.odds_span] @ columns[state]
        found[chance_factors(chain, exits)] = odds - np.logaddexp.reduce(odds)
    return found


def chance_factors(chain: PhaseChain, exits: Sequence[Exit]) -> list[int]:
    return [chain.factors[exit_] + 2 * phases(exit_) - 1 for exit_ in exits]


def working_columns(process: Process, columns: Columns, rows: int) -> dict[object, Floats]:
    """For `log_factors`. Those of p_ij start with the intercept."""
    found: dict[object, Floats] = {}
    for state, exits in process.exits.items():
        predictors: dict[object, Predictor] = {exit_: exit_.law.predictor for exit_ in exits}
        predictors[state] = process.chains.get(state) or Predictor.plain(DesignMatrix())
        for key, predictor in predictors.items():
            found[key] = predictor.working_columns(predictor.design.matrix(columns, rows))
        found[state] = np.vstack([np.ones((1, rows)), found[state]])
    return found
