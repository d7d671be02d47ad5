"""The Brier score and the AUC, by inverse probability of censoring weighting (IPCW)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from smp_core.assessment.validation.cases import Cases
from smp_core.common.arrays import Floats, Integers, Mask, quietly, running_total
from smp_core.fitting.inference.estimates import Estimate
from smp_core.fitting.likelihoods.at_risk import AtRisk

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
    _weight: Floats  # for sampling
    _passed: Integers  # per case, the number of censoring times at which it was at risk
    _at_risk: Floats  # per censoring time
    _hazard: Floats

    @classmethod
    @quietly
    def of(cls, until: Floats, lost: Mask, weight: Floats | None = None) -> "Censoring":
        weight = np.ones(len(until)) if weight is None else weight
        times, time = np.unique(until[lost], return_inverse=True)
        passed = np.searchsorted(times, until) + lost
        (at_risk,) = AtRisk(None, passed, len(times)).at_risk(weight[None])
        hazard = np.bincount(time, weight[lost]) / at_risk
        values = np.where(lost, 0.0, 1 / np.append(1.0, np.cumprod(1 - hazard))[passed])
        return cls(values, lost, weight, passed, at_risk, hazard)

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
        sets = AtRisk(None, self._passed, len(survivors))
        later = sets.at_risk((self._weight * weighted)[None])[0] / survivors
        jump = self.lost * np.append(0.0, later)[self._passed]
        return np.asarray(weighted + jump - running_total(later * self._hazard)[self._passed])


@dataclass(frozen=True, eq=False)
class CensoringWeights:
    """IPCW's weights, from each stratum's own curve. Means take the sampling weights too."""

    values: Floats
    sampling: Floats
    cluster: Integers
    _strata: tuple[tuple[Mask, Censoring], ...]

    @classmethod
    def of(cls, cases: Cases) -> "CensoringWeights":
        members = (cases.stratum == number for number in np.unique(cases.stratum))
        lost, weight = ~cases.known, cases.weight
        strata = tuple(
            (own, Censoring.of(cases.until[own], lost[own], weight[own])) for own in members
        )
        values = np.zeros(len(cases))
        for own, censoring in strata:
            values[own] = censoring.values
        return cls(values, weight, np.unique(cases.cluster, return_inverse=True)[1], strata)

    @property
    def combined(self) -> Floats:
        return self.values * self.sampling

    @property
    def reach_the_horizon(self) -> bool:
        return all(censoring.reaches_the_horizon for _, censoring in self._strata)

    def mean(self, values: Floats) -> Estimate:
        """The standard error allows for G's being estimated, and takes `values` as given."""
        mean, influence = (self.combined * values).mean(), np.zeros(len(values))
        for own, censoring in self._strata:
            influence[own] = censoring.influences(values[own]) - mean
        totals = np.bincount(self.cluster, self.sampling * influence) / len(values)
        if len(totals) < 2:
            return Estimate(float(mean))
        return Estimate.on_link(mean, totals.std(ddof=1) * len(totals) ** 0.5)


def squared_errors(cases: Cases, chances: Floats) -> Floats:
    """Σ_k (1[in state k] − p_k)² for each case; `chances` is (cases, states)."""
    reached = cases.state[:, None] == np.arange(chances.shape[1])
    return np.asarray(((reached - chances) ** 2).sum(axis=1))


def auc(weights: CensoringWeights, chance: Floats, reached: Mask, fold: Integers) -> Estimate:
    """The chance that one who is in the state was given a higher chance than one who is not.

    Pairs are taken within a fold. Across folds, the fit that lacks more of the events predicts
    fewer, and that alone would push the AUC below a half.
    """
    inside, outside = weights.combined * reached, weights.combined * ~reached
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
