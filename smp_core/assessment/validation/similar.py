"""What became of the subjects in the data who were most like a given one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smp_core.assessment.validation.calibration import Share
from smp_core.assessment.validation.cases import Cases
from smp_core.assessment.validation.sentences import happened
from smp_core.common.arrays import Floats, Mask
from smp_core.errors import listing
from smp_core.process.covariates import Covariate, Profile
from smp_core.process.wording import Spoken

_FEWEST, _FEWEST_WITH_THE_LEVELS = 20, 10
_OTHER_LEVEL = 2.0  # standard deviations: as far as the two values of a balanced binary lie apart
_FEWEST_KNOWN = 5


@dataclass(frozen=True)
class Similar:
    size: int
    known: int  # how many of them have a known state at the horizon
    shares: Mapping[str, Share]  # by state
    ranges: tuple[str, ...]  # what they are like, for each covariate
    exact: bool  # they all have the profile's own values

    def sentence(self, outcome: str, many: str) -> str:
        share = self.shares[outcome]
        who = (
            f"{self.size:,} {many} like this"
            if self.exact
            else f"{self.size:,} most similar {many}"
        )
        if not share.is_known or self.known < _FEWEST_KNOWN:
            return f"Too few of the {who} in the data were followed that long to compare."
        outcome_text = happened(share, outcome, tuple(self.shares), " in 100")
        return f"Of the {who} in the data, {outcome_text}."

    @property
    def description(self) -> str:
        """Who they are."""
        allowing = f"Allows for the {self.size - self.known:,} whose follow-up ended sooner."
        said = [f"{text}." for text in self.ranges]
        return " ".join([*said, allowing] if self.known < self.size else said)


def most_similar(cases: Cases, covariates: Mapping[str, Covariate], profile: Profile) -> Similar:
    """Those with the same levels, if there are enough; and among them, the nearest in number."""
    columns = cases.columns(covariates)
    apart = {name: columns[name] - z.coded(profile[name]) for name, z in covariates.items()}
    discrete = [name for name, z in covariates.items() if z.levels or z.is_binary]
    squares, same_levels = np.zeros(len(cases)), np.ones(len(cases), dtype=bool)
    for name, gap in apart.items():
        if name in discrete:
            squares += (_OTHER_LEVEL * (gap != 0)) ** 2
            same_levels &= gap == 0
        else:
            squares += _standardised(gap) ** 2
    exact = squares == 0
    # With delayed entry, some were first seen later in the stay than the prediction is made.
    squares += _standardised(cases.elapsed - cases.elapsed.min()) ** 2
    if same_levels.sum() >= _FEWEST_WITH_THE_LEVELS:
        squares[~same_levels] = np.inf
    chosen = _nearest(squares)
    near = cases.where(chosen)
    return Similar(
        len(near),
        int(near.known.sum()),
        dict(zip(cases.stays.states, Share.by_state(near), strict=True)),
        tuple(_range(z, columns[name][chosen]) for name, z in covariates.items()),
        bool(exact[chosen].all()),
    )


def _standardised(gap: Floats) -> Floats:
    known = gap[np.isfinite(gap)]
    spread = known.std() if len(known) and np.ptp(known) else 1.0
    return np.where(np.isfinite(gap), gap / spread, _OTHER_LEVEL)


def _nearest(squares: Floats) -> Mask:
    """About 2√n, but a third at most of those in question. Ties are all taken."""
    if (same := squares == 0).sum() >= 2 * _FEWEST:
        return np.asarray(same)
    in_question = int(np.isfinite(squares).sum())
    count = max(min(2 * len(squares) ** 0.5, in_question / 3), _FEWEST)
    farthest = np.sort(squares)[min(int(count), in_question) - 1]
    return np.asarray(squares <= farthest * (1 + 1e-9))


def _range(covariate: Covariate, values: Floats) -> str:
    spoken, found = Spoken.of(covariate), np.unique(values[np.isfinite(values)])
    if covariate.levels or len(found) < 2:
        return f"{spoken.label}: {listing(spoken.text(covariate.shown(x), 3) for x in found)}"
    return f"{spoken.label}: {spoken.text(found[0], 3)} to {spoken.text(found[-1], 3)}"
