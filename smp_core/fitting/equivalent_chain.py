"""The Markov chain that a fit of exponential and Coxian laws equals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.errors import ModelError
from smp_core.fitting.result import Fit
from smp_core.process import phases
from smp_core.process.profiles import ProfileLike

_MOST_HIDDEN = 500


@dataclass(frozen=True, eq=False, repr=False)
class MarkovChain(Result):
    """The result of `markov_chain`. Each table is labelled by the chain's hidden states.

    A subject who enters state i is then in state j at time t with the chance
    `entry.loc[i] @ expm(generator * t) @ (state == j)`.
    """

    generator: pd.DataFrame  # rates per unit of time, from each row to each column
    state: "pd.Series[str]"  # the model's state that each hidden one belongs to
    entry: pd.DataFrame  # per state of the model, where a stay begins
    time_unit: str
    file_check: FileCheck | None = None  # the fit's

    def to_frame(self) -> pd.DataFrame:
        """A row per transition of the chain: from, to, rate, from_state and to_state."""
        source, target = np.nonzero(self.generator.to_numpy() > 0)
        labels, states = self.generator.index, self.state.to_numpy()
        return pd.DataFrame(
            {
                "from": labels[source],
                "to": labels[target],
                "rate": self.generator.to_numpy()[source, target],
                "from_state": states[source],
                "to_state": states[target],
            }
        )

    def to_dict(self) -> dict[str, object]:
        """Plain values that suit JSON."""
        return {
            "hidden_states": self.generator.index.tolist(),
            "state": self.state.tolist(),
            "generator": self.generator.to_numpy().tolist(),
            "entry": {state: row.tolist() for state, row in self.entry.iterrows()},
            "time_unit": self.time_unit,
        }

    def _headline(self) -> str:
        unit = self.time_unit.removesuffix("s")
        return f"Markov chain on {len(self.state)} hidden states, with rates per {unit}"


def markov_chain(fit: Fit, profile: ProfileLike | None = None) -> MarkovChain:
    """The Markov chain on hidden phases that a fit of exponential and Coxian laws equals.

    Parameters
    ----------
    fit
        To exact times or to visits, under either approach.
    profile
        The covariates at which rates are given; typical ones by default.

    Returns
    -------
    MarkovChain
        With `generator`, `state`, `entry` and `to_frame()`. Raises `ModelError` if no chain
        equals the model.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> laws = [{"from": i, "to": j, "family": "exponential"} for i, j in data.transition_counts]
    >>> laws[-1]["family"] = "coxian"
    >>> fit = smp_core.fit(data, {"approach": "intensity", "transitions": laws})
    >>> markov_chain(fit).generator.shape
    (4, 4)
    """
    process = fit.process
    reason = phases.obstacle(process)
    if fit.has_frailty:
        reason = "A frailty makes the rates differ between subjects."
    if reason:
        raise ModelError(f"No Markov chain with constant rates equals this model. {reason}")
    if (size := phases.n_hidden(process)) > _MOST_HIDDEN:
        raise ModelError(
            f"The chain would have {size:,} hidden states, and the limit is {_MOST_HIDDEN}. Use "
            "fewer phases, or Approach I, where a state's exits do not multiply them."
        )
    chain = phases.PhaseChain.of(process)
    columns = phases.working_columns(process, fit.columns(profile), 1)
    factors = np.exp(phases.log_factors(chain, process, process.parameters, columns))[:, 0]
    generator = np.zeros((size, size))
    generator[chain.source, chain.target] = factors[chain.rate] * factors[chain.share]
    generator -= np.diag(generator.sum(axis=1))
    labels, states = list(chain.labels), list(process.states)
    belongs = np.arange(len(states))[:, None] == chain.state
    return MarkovChain(
        pd.DataFrame(generator, labels, labels),
        pd.Series(np.array(states)[chain.state], labels, dtype=object),
        pd.DataFrame(belongs * np.where(chain.entry >= 0, factors[chain.entry], 0), states, labels),
        fit.data.time_unit,
        fit.file_check,
    )
