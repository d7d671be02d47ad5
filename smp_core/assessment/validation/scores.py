"""The Brier score and the AUC, weighted by the inverse chance of staying under observation."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from smp_core.assessment.validation.cases import Cases
from smp_core.common.arrays import Floats, Integers, Mask, quietly, running_total
from smp_core.fitting.inference.estimates import Estimate

_FEWEST_FOR_AUC = 5  # in the state, and out of it


@dataclass(frozen=True, eq=False)
class Censoring:
    """Of one stratum. G is the Kaplan–Meier curve of censoring.

    At a tie the event comes first, so whoever is absorbed then is no longer at risk of censoring,
    and the weights average exactly 1.
    """

    # 1 / G(T−), or 1 / G(t−) for those followed to the horizon; 0 for those lost before it.
    values: Floats
    lost: Mask
    _passed: Integers  # per case, the number of censoring times at which it was at risk
    _at_risk: Floats  # per censoring time
    _hazard: Floats

    @classmethod
    @quietly
    def of(cls, until: Floats, lost: Mask) -> "Censoring":
        times, counts = np.unique(until[lost], return_counts=True)
        passed = np.searchsorted(times, until) + lost
        at_risk = _beyond(passed, np.ones(len(until)), len(times))
        staying = np.append(1.0, np.cumprod(1 - counts / at_risk))
        values = np.where(lost, 0.0, 1 / staying[passed])
        return cls(values, lost, passed, at_risk, counts / at_risk)

    @property
    def reaches_the_horizon(self) -> bool:
        return bool((self._hazard < 1).all())

    @property
    def expected(self) -> Floats:
        """Per case, the cumulative hazard of censoring that it met."""
        return running_total(self._hazard)[self._passed]

    def influences(self, values: Floats) -> Floats:
        """Each case's on the mean of w v, but for a constant: w v + ∫ h dM.

        M is its censoring martingale, and h(u) the mean of w v among those who outlast u.
        """
        weighted = self.values * values
        survivors = self._at_risk * (1 - self._hazard)
        later = _beyond(self._passed, weighted, len(survivors)) / survivors
        jump = self.lost * np.append(0.0, later)[self._passed]
        return np.asarray(weighted + jump - running_total(later * self._hazard)[self._passed])


@dataclass(frozen=True, eq=False)
class Weights:
    """Inverse probability of censoring weights, from each stratum's own curve."""

    values: Floats
    _strata: tuple[tuple[Mask, Censoring], ...]

    @classmethod
    def of(cls, cases: Cases) -> "Weights":
        members = (cases.stratum == number for number in np.unique(cases.stratum))
        strata = tuple((own, Censoring.of(cases.until[own], ~cases.known[own])) for own in members)
        values = np.zeros(len(cases))
        for own, censoring in strata:
            values[own] = censoring.values
        return cls(values, strata)

    @property
    def reach_the_horizon(self) -> bool:
        return all(censoring.reaches_the_horizon for _, censoring in self._strata)

    def mean(self, values: Floats) -> Estimate:
        """The standard error allows for G's being estimated, and takes `values` as given."""
        influence = np.concatenate([each.influences(values[own]) for own, each in self._strata])
        se = influence.std(ddof=1) / len(values) ** 0.5
        return Estimate.on_link((self.values * values).mean(), se)


def _beyond(passed: Integers, values: Floats, size: int) -> Floats:
    """Per censoring time, the sum of the values of those at risk."""
    return np.cumsum(np.bincount(passed, values, size + 1)[::-1])[::-1][1:].astype(float)


def squared_errors(cases: Cases, chances: Floats) -> Floats:
    """Σ_k (1[in state k] − p_k)² for each case; `chances` is (cases, states)."""
    reached = cases.state[:, None] == np.arange(chances.shape[1])
    return np.asarray(((reached - chances) ** 2).sum(axis=1))


def auc(weights: Weights, chance: Floats, reached: Mask, fold: Integers) -> Estimate:
    """The chance that one who is in the state was given a higher chance than one who is not.

    Pairs are taken within a fold. Across folds, the fit that lacks more of the events predicts
    fewer, and that alone would push the AUC below a half.
    """
    inside, outside = weights.values * reached, weights.values * ~reached
    if min(np.count_nonzero(inside), np.count_nonzero(outside)) < _FEWEST_FOR_AUC:
        return Estimate()
    won, met = np.zeros((2, len(chance)))
    for own in (fold == number for number in np.unique(fold)):
        rank = np.unique(chance[own], return_inverse=True)[1]
        ins, outs = np.bincount(rank, inside[own]), np.bincount(rank, outside[own])
        below, above = np.cumsum(outs) - outs / 2, ins.sum() - np.cumsum(ins) + ins / 2
        won[own] = np.where(reached[own], below[rank], above[rank])
        met[own] = np.where(reached[own], outs.sum(), ins.sum())
    if not (pairs := inside @ met):
        return Estimate()
    share = float(np.clip(inside @ won / pairs, 0, 1))
    se = weights.mean((won - share * met) * len(chance) / pairs).se
    if se is None or se < 1e-12 or share in (0, 1):
        return Estimate(share)
    return Estimate.on_link(special.logit(share), se / (share * (1 - share)), "logit")
