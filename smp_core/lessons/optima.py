"""Lesson 6: Approach I's likelihood for two exponential exits, censored at one time.

Every censored stay is then alike, so one number, the share of them that is bound for B, settles
both rates. Whatever p is, the best rates lie on that curve, and a search along it is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from smp_core.common.arrays import Floats, Integers

SUBJECTS = 400
_SEED = 11
_SHARES = np.concatenate([[0], special.expit(np.linspace(-9, 9, 361)), [1]])


@dataclass(frozen=True, eq=False)
class Cohort:
    """What the likelihood needs of a sample."""

    events: Integers  # per exit
    exposure: Floats  # per exit, the total time of the stays that ended there
    censored: int
    follow_up: float

    def loglik(self, p: Floats, share: Floats) -> Floats:
        """With the rates that follow when `share` of the censored stays is bound for B."""
        ended, waiting = 0.0, []
        for events, exposure, chance, taken in zip(
            self.events, self.exposure, (p, 1 - p), (share, 1 - share), strict=True
        ):
            rate = events / (exposure + taken * self.censored * self.follow_up)
            ended = ended + events * (np.log(chance) + np.log(rate)) - rate * exposure
            waiting.append(np.log(chance) - rate * self.follow_up)
        return np.asarray(ended + self.censored * np.logaddexp(*waiting))

    def profile(self, p: Floats) -> Floats:
        """The highest log-likelihood at each p."""
        return np.asarray(self.loglik(p[:, None], _SHARES).max(axis=1))

    def optima(self) -> Floats:
        """A row for each, best first: p, the share bound for B, and the log-likelihood."""
        shares = _SHARES if self.censored else np.full(1, np.nan)
        known = np.nan_to_num(shares)
        p = (self.events[0] + known * self.censored) / (self.events.sum() + self.censored)
        heights = self.loglik(p, known)
        padded = np.pad(heights, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
        return np.column_stack([p, shares, heights])[peaks[np.argsort(-heights[peaks])]]

    def window(self, points: int = 161) -> Floats:
        """Values of p that reach a little past giving B none, or all, of the censored stays."""
        ends = (self.events[0] + np.array([0, self.censored])) / SUBJECTS
        return np.linspace(max(ends[0] - 0.08, 0.01), min(ends[1] + 0.08, 0.99), points)


def whole_stays(p: float, long_stayers: float) -> tuple[Integers, Floats]:
    """A fixed sample's exits and stays, which average 1. A long stayer outlasts any follow-up."""
    rng = np.random.default_rng(_SEED)
    ranks = (rng.permutation(SUBJECTS) + 0.5) / SUBJECTS
    exits = (rng.random(SUBJECTS) >= p).astype(int)
    times = rng.exponential(size=SUBJECTS)
    return exits, np.where(ranks < long_stayers, np.inf, times)


def followed(exits: Integers, times: Floats, follow_up: float) -> Cohort:
    ended = times <= follow_up
    return Cohort(
        np.bincount(exits[ended], minlength=2),
        np.bincount(exits[ended], times[ended], minlength=2).astype(float),
        int((~ended).sum()),
        follow_up,
    )


def optima_by_follow_up(exits: Integers, times: Floats, follow_ups: Floats) -> Floats:
    """A row per optimum: the follow-up, its rank from 0, and the share bound for B."""
    return np.array(
        [
            (follow_up, rank, share)
            for follow_up in follow_ups
            for rank, (_, share, _) in enumerate(followed(exits, times, follow_up).optima())
        ]
    )
