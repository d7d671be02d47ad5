"""Find the best optimum that is not a spike: scout on few nodes, then settle on enough."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from smp_core.common.arrays import Floats, quietly
from smp_core.execution import progress
from smp_core.fitting.blocks.block import Optimum
from smp_core.fitting.optimise.newton import Climb, Stop, maximise
from smp_core.fitting.visits.climbing import QuasiNewton, hessian
from smp_core.fitting.visits.problem import PanelLikelihood, PanelProblem
from smp_core.fitting.visits.spikes import near_spikes, spiked

# Numerical errors of the log-likelihood. The optimum hardly moves with the working one, since the
# error changes far more slowly with the parameters than the likelihood does.
MOST_ERROR = 0.02
_AIM = MOST_ERROR / 2
_WORKING_ERROR, _SCOUT_ERROR = 1e-4, 1e-3  # per subject
_PROBE_ERROR = 0.5
_SCOUT_NODES, _PROBE_NODES, _WORKING_NODES = 8, 12, 16
_MOST_SCOUTED = 1500  # subjects
_MOST_SETTLED = 3  # optima

# Promises, as in `newton`: a tenth and a two-hundredth of a standard error from the optimum.
_ROUGH, _SETTLED = 1e-2, 2e-5
_CLOSE = 2e-3  # a twentieth, by the true Hessian
_SAME_PLACE = 0.5  # squared standard errors
_ROUNDS, _MOST_STEPS, _PROBE_STEPS = 3, 40, 4
_LEGS, _LEG_STEPS = 6, 12

# Differences in log-likelihood.
_DISTINCT = 0.1
_DOUBTFUL = 3.0  # a lead this small on few nodes or some subjects may be lost on all
_NOT_REJECTED = 1.92  # half the 95% point of χ² on 1 df


@dataclass(frozen=True, eq=False)
class JointOptimum:
    """`optimum.collapsed` and `spikes` index the problem's exits."""

    optimum: Optimum
    error: float  # of the log-likelihood
    scores: Floats  # (parameters, subjects)
    rivals: tuple[float, ...] = ()  # how far below it the other optima lie
    spikes: frozenset[int] = frozenset()  # exits that fit as well, or better, as a spike

    @property
    def trusted(self) -> bool:
        return self.optimum.sound and self.error < MOST_ERROR


class _AbandonedError(Exception):
    """The climb has joined an earlier one, or has become the spike that it carries."""


@quietly
def search(problem: PanelProblem, starts: Iterable[Floats]) -> JointOptimum:
    starts, n = list(starts), problem.gaps.n_subjects
    some = np.sort(np.random.default_rng(0).permutation(n)[:_MOST_SCOUTED])
    weight = problem.gaps.subject_weight
    allowed, share = _SCOUT_ERROR * weight[some].sum(), weight[some].sum() / weight.sum()
    scout = problem.likelihood(some).refined(starts[0], allowed, _SCOUT_NODES)[0]
    found: list[Climb] = []
    for index, start in enumerate(starts):
        with progress.part("Fitting to the visits", *(0.5 * (index + np.arange(2)) / len(starts))):
            ended, scout = _scouted(problem, scout, start, found, allowed)
        found += ended
    found.sort(key=lambda climb: (climb.stop is Stop.HOPELESS, -climb.value))

    whole = scout if len(some) == n else problem.likelihood()
    settled: dict[JointOptimum, float] = {}  # with the height at which it was scouted
    for turn, climb in enumerate(found[:_MOST_SETTLED]):
        lower = climb.stop is Stop.HOPELESS or climb.value < found[0].value - _DOUBTFUL
        if lower and any(each.optimum.sound for each in settled):
            break
        if any(
            _is_at(each.optimum.climb, climb.parameters) for each in settled if not each.trusted
        ):
            continue  # it would fail in the same way
        with progress.part("Finding standard errors", 1 - 0.5 / 4**turn, 1 - 0.125 / 4**turn):
            reached = _settled(problem, whole, climb.parameters, -climb.hessian / share)
        settled[reached] = climb.value
    best = max(settled, key=_merit)
    if not best.trusted:
        return best
    height = settled[best]
    behind = (best.optimum.loglik - each.optimum.loglik for each in settled if each.optimum.sound)
    spikes = {j for c in found if c.value > height for j in spiked(problem, c.parameters)}
    with progress.part("Looking for spikes", 0.95, 1.0):
        spikes.update(_spikes_not_rejected(problem, whole, best.optimum))
    return replace(
        best, rivals=tuple(gap for gap in behind if gap > _DISTINCT), spikes=frozenset(spikes)
    )


def _merit(found: JointOptimum) -> tuple[bool, bool, float]:
    height = np.nan_to_num(found.optimum.loglik, nan=-np.inf)
    return found.trusted, not found.optimum.collapsed, height


def _is_at(climb: Climb, point: Floats) -> bool:
    apart = point - climb.parameters
    return climb.converged and bool(apart @ -climb.hessian @ apart < _SAME_PLACE)


def _scouted(
    problem: PanelProblem,
    scout: PanelLikelihood,
    start: Floats,
    known: Sequence[Climb],
    allowed: float,
) -> tuple[list[Climb], PanelLikelihood]:
    """A long climb may be feeding on numerical error, so it goes in legs that finer nodes check.

    Also gives the likelihood for the next start: nodes that led this one astray would mislead it.
    """
    checked, information = Climb(start, -np.inf, -np.eye(len(start)), Stop.NOT_FINITE), None
    onward, doubt = scout, 0.0
    for leg in range(_LEGS):
        point = checked.parameters
        with progress.part(None, 1 - 0.5**leg, 1 - 0.5 ** (leg + 1)):
            ended = _climbed(problem, scout, point, known, _ROUGH, information, _LEG_STEPS)
        if not ended or ended[0].stop is Stop.HOPELESS or (ended[0].converged and not leg):
            return ended, onward
        (climb,) = ended
        finer, value, error = scout.refined(climb.parameters, allowed, _PROBE_NODES)
        # An optimum need not beat a height that was itself in doubt.
        to_beat = checked.value - (error + doubt if climb.converged else 0.0)
        if error < max(allowed, _DOUBTFUL) and value > to_beat:
            checked, information, doubt = replace(climb, value=value), -climb.hessian, error
            if climb.converged:
                break
        elif finer is scout:
            break
        else:
            onward = finer
        scout = finer
    return [checked], onward


def _climbed(
    problem: PanelProblem,
    likelihood: PanelLikelihood,
    start: Floats,
    known: Sequence[Climb] = (),
    tolerance: float = _ROUGH,
    information: Floats | None = None,
    most_steps: int = _MOST_STEPS,
) -> list[Climb]:
    """Where the climb ends, unless that is at a `known` optimum."""
    steps, highest = count(), -np.inf

    def heard(point: Floats, value: float) -> None:
        nonlocal highest
        progress.report("Climbing", 1 - 0.9 ** next(steps))
        if not value > highest:
            return
        highest = value
        if spiked(problem, point):
            raise _AbandonedError(Climb(point, value, -np.eye(len(point)), Stop.HOPELESS))
        if any(_is_at(other, point) for other in known):
            raise _AbandonedError

    objective = QuasiNewton(likelihood, heard, information)
    try:
        return [maximise(objective, start, problem.bounds, tolerance, most_steps)]
    except _AbandonedError as ended:
        return list(ended.args)


def _settled(
    problem: PanelProblem, likelihood: PanelLikelihood, point: Floats, information: Floats
) -> JointOptimum:
    """Climb on enough nodes until the true Hessian confirms the optimum."""
    lower, upper = problem.bounds.T
    stop, curvature = Stop.HOPELESS, -information
    working = max(_WORKING_ERROR * likelihood.weight.sum(), MOST_ERROR)
    scores = np.zeros((len(point), problem.gaps.n_subjects))
    for turn in range(0 if spiked(problem, point) else _ROUNDS):
        begins, share = 1 - 0.2**turn, 0.4 * 0.2**turn
        with progress.part(None, begins, begins + share):
            likelihood, height, _ = likelihood.refined(point, working, _WORKING_NODES)
            (climb,) = _climbed(problem, likelihood, point, (), _SETTLED, information)
            if _is_false_gain(likelihood, climb, height):
                stop, misled = Stop.FALSE_GAIN, likelihood
                likelihood = misled.refined(climb.parameters, working, _WORKING_NODES)[0]
                if likelihood is misled:
                    break
                continue
        point, stop = climb.parameters, climb.stop
        if stop in (Stop.HOPELESS, Stop.NOT_FINITE):
            break
        with progress.part(None, begins + share, begins + 2 * share):
            scores = likelihood(point)[1]
            curvature = hessian(likelihood, point, gradient := scores.sum(axis=1))
        free = ~(((point <= lower) & (gradient < 0)) | ((point >= upper) & (gradient > 0)))
        sizes, axes = np.linalg.eigh(-curvature[free][:, free])
        if ((gradient[free] @ axes) ** 2 / np.maximum(sizes, _ROUGH)).sum() < _CLOSE:
            stop = Stop.OPTIMUM
            break
        stop = Stop.NO_STEP_UPHILL if stop.converged else stop
        sizes, axes = np.linalg.eigh(-curvature)
        information = (axes * np.maximum(np.abs(sizes), _CLOSE)) @ axes.T
    with progress.part(None, 0.995, 1.0):
        finest, value, error = likelihood.refined(point, _AIM if stop.converged else np.inf)
    if stop.converged and finest is not likelihood:
        point, gain = _last_step(finest, point, curvature, problem.bounds)
        value += gain
    if ties := problem.layout.ties:
        point, curvature = ties.projected(point), ties.curvature(curvature)
    climb, at_bound = Climb(point, value, curvature, stop), (point <= lower) | (point >= upper)
    return JointOptimum(Optimum(climb, at_bound, spiked(problem, point), ties), error, scores)


def _is_false_gain(likelihood: PanelLikelihood, climb: Climb, began_at: float) -> bool:
    """Whether a large gain is mostly what the next finer nodes show to be error."""
    if not (gain := climb.value - began_at) > _DOUBTFUL:
        return False
    return likelihood.refined(climb.parameters, np.inf)[2] > gain / 2


def _last_step(
    likelihood: PanelLikelihood, point: Floats, curvature: Floats, bounds: Floats
) -> tuple[Floats, float]:
    """One Newton step on the finest nodes, and its gain; none if it is too long to go unchecked."""
    free = (point > bounds[:, 0]) & (point < bounds[:, 1])
    gradient, (sizes, axes) = (
        likelihood(point)[1].sum(axis=1),
        np.linalg.eigh(-curvature[free][:, free]),
    )
    moved = point.copy()
    moved[free] += axes @ (gradient[free] @ axes / np.maximum(sizes, 1.0))
    moved = np.clip(moved, *bounds.T)
    gain = float(gradient @ (moved - point)) / 2
    return (moved, gain) if gain < _DISTINCT else (point, 0.0)


def _spikes_not_rejected(
    problem: PanelProblem, likelihood: PanelLikelihood, optimum: Optimum
) -> Iterator[int]:
    """By a few steps towards the profile likelihood of each slope that is near enough to ask."""
    for index, slope, points in near_spikes(problem, optimum):
        progress.report("Probing", index / len(problem.exits))
        probe = likelihood.refined(points[0], _PROBE_ERROR, _PROBE_NODES)[0]
        values = np.nan_to_num([probe(point)[0].sum() for point in points], nan=-np.inf)
        start, value = points[values.argmax()], values.max()
        if optimum.loglik - 4 * _DOUBTFUL < value < optimum.loglik - _NOT_REJECTED:
            bounds = problem.bounds.copy()
            bounds[slope] = start[slope]
            objective = QuasiNewton(probe, lambda *_: progress.report("Probing", 0.5))
            reached = maximise(objective, start, bounds, _DISTINCT, _PROBE_STEPS).parameters
            value = probe.refined(reached, _PROBE_ERROR, _PROBE_NODES)[1]
        if value > optimum.loglik - _NOT_REJECTED:
            yield index
