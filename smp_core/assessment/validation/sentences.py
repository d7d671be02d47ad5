"""A validation in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass

from smp_core.assessment.validation.calibration import Calibration, RiskGroup, Share
from smp_core.assessment.validation.performance import Performance
from smp_core.data.cells.vocabulary import means_death
from smp_core.errors import listing
from smp_core.fitting.inference.estimates import Estimate
from smp_core.text.numerals import number

_LEVEL = 0.05
# A smaller gap matters only beside a small chance.
_LEAST_GAP, _LEAST_RATIO, _VISIBLE_GAP = 0.03, 1.5, 0.01
# If a group's share is less certain than this either way, agreement shows little.
_VAGUE = 0.15
DECIMALS = 4  # of a difference of Brier scores; the predictions are computed to no more


def in_100(share: float) -> str:
    """
    >>> [in_100(share) for share in (0, 0.001, 0.2, 0.999)]
    ['0', 'fewer than 1', '20', 'more than 99']
    """
    if 1e-9 < share < 0.005:
        return "fewer than 1"
    return "more than 99" if 0.995 <= share < 1 - 1e-9 else f"{100 * share:.0f}"


def happened(share: Share, state: str, states: tuple[str, ...], scale: str = "") -> str:
    """Such as "34 died (95% range 28 to 41)"."""
    only_death = [name for name in states if means_death(name)] == [state]
    lower, upper = share.limits()
    return (
        f"{in_100(share.estimate)}{scale} {'died' if only_death else f'were in “{state}”'} "
        f"(95% range {100 * lower:.0f} to {100 * upper:.0f})"
    )


def _matters(group: RiskGroup) -> bool:
    low, high = sorted([group.predicted, group.observed.estimate])
    return high - low >= (_VISIBLE_GAP if high >= _LEAST_RATIO * low else _LEAST_GAP)


def worst_miss(calibration: Calibration, level: float) -> RiskGroup | None:
    """The group, or else the whole, whose gap is largest beyond what chance would explain."""
    tests = len(calibration.groups) + (len(calibration.groups) > 1)
    for groups in calibration.groups, [calibration.overall]:
        if missed := [g for g in groups if g.beyond(level / tests) > 0 and _matters(g)]:
            return max(missed, key=lambda group: group.beyond(level / tests))
    return None


@dataclass(frozen=True)
class Appraisal:
    """What one model's performance means to someone who cares most about one state."""

    performance: Performance
    outcome: str
    states: tuple[str, ...]
    many: str  # what the subjects are called
    miscoded: tuple[str, ...] = ()  # what a second data set seems to record in another way

    @property
    def _miss(self) -> tuple[str, RiskGroup] | None:
        """Half of the chance of a false alarm goes to the outcome, and half to the others."""
        calibration = self.performance.calibration
        others = [state for state in calibration if state != self.outcome]
        for states in [self.outcome], others:
            found = ((s, worst_miss(calibration[s], _LEVEL / 2 / len(states))) for s in states)
            if misses := [(state, group) for state, group in found if group]:
                return max(misses, key=lambda miss: miss[1].beyond(_LEVEL))
        return None

    @property
    def _known(self) -> list[RiskGroup]:
        found = self.performance.calibration[self.outcome]
        return [group for group in found.groups if group.observed.is_known] or [found.overall]

    @property
    def verdict(self) -> str:
        """One of "miscalibrated", "uncertain" and "calibrated"."""
        if self.miscoded:
            return "uncertain"
        if self._miss:
            return "miscalibrated"
        if not all(g.observed.is_known for g in self.performance.calibration[self.outcome].groups):
            return "uncertain"
        widths = sorted(
            upper - lower for lower, upper in (g.observed.limits() for g in self._known)
        )
        overall = self.performance.calibration[self.outcome].overall.observed.limits()
        precise = widths[len(widths) // 2] <= 2 * _VAGUE and overall[1] - overall[0] <= _VAGUE
        return "calibrated" if precise else "uncertain"

    @property
    def sentence(self) -> str:
        if self.miscoded:
            return (
                "There is no verdict, since the second data seem to record "
                f"{listing(self.miscoded)} in another way than the model's own."
            )
        if miss := self._miss:
            state, group = miss
            if means_death(state):
                fault = "is too hopeful" if group.gap > 0 else "is too gloomy"
            else:
                fault = f"puts that chance too {'low' if group.gap > 0 else 'high'}"
            return f"{self._among(group, state)}: the model {fault} for them."
        if not self._known[0].observed.is_known:
            return f"Too few {self.many} were followed to the horizon to test the predictions."
        group = max(self._known, key=lambda group: abs(group.gap))
        widest = self._among(group, self.outcome)
        if self.verdict == "uncertain":
            return f"{widest}: there are too few {self.many} to tell if the model is right."
        if len(self._known) == 1:
            return f"{widest}: at this horizon, the predictions held up."
        excuse = "a small gap"
        if _matters(group):
            excuse = f"which chance can explain in one of {len(self._known)} groups"
        return (
            f"At this horizon the predictions held up. At worst, {widest[0].lower()}{widest[1:]}, "
            f"{excuse}."
        )

    def _among(self, group: RiskGroup, state: str) -> str:
        given = in_100(group.predicted)
        given = f"about {given}" if given.isdigit() else given
        whole = self.performance.calibration[state]
        if group is whole.overall and len(whole.groups) > 1:
            opening = f"Among all {self.many}, given {given} in 100 on average"
        else:
            opening = f"Among {self.many} given {given} in 100"
        return f"{opening}, {happened(group.observed, state, self.states)}"

    @property
    def details(self) -> list[str]:
        return [] if self.miscoded else list(self._details())

    def _details(self) -> Iterator[str]:
        found = self.performance
        if not found.has_covariates:
            yield f"The model has no covariates with which to tell {self.many} apart."
            return
        scores = (
            f"Brier score {number(found.brier.estimate)} with them and "
            f"{number(found.brier_without_covariates.estimate)} without; lower is better"
        )
        effect = {1: "improve", 0: "make no clear difference to", -1: "worsen"}
        yield f"The covariates {effect[sign(found.gain)]} the predictions ({scores})."
        if (area := found.auc[self.outcome].estimate) is not None:
            yield (
                f"Of two {self.many}, one in “{self.outcome}” at the horizon and one not, it gave "
                f"the first the higher chance {100 * area:.0f} times in 100; a coin would reach 50."
            )


def sign(difference: Estimate) -> int:
    """0 if the interval, as it is shown, holds zero."""
    if difference.lower is None or difference.upper is None:
        return 0
    return int(round(difference.lower, DECIMALS) > 0) - int(round(difference.upper, DECIMALS) < 0)
