"""What a reader must know of how a validation went."""

from collections.abc import Iterable, Iterator, Sequence

from smp_core.assessment.observation.groups import varies
from smp_core.assessment.validation.cases import Cases
from smp_core.assessment.validation.folds import FoldResult
from smp_core.assessment.validation.scores import CensoringWeights
from smp_core.data.stays import Stays
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.fitting.inference.clusters import FEW_CLUSTERS
from smp_core.model import Model, arrow
from smp_core.process.covariates import HISTORY
from smp_core.text.numerals import counted, short

_HEAVY, _FEW = 10.0, 10


def on_the_choice(models: Iterable[Model]) -> Iterator[str]:
    if any(model.chosen_by for model in models):
        yield (
            "The model was chosen from these same data, and that choice was not itself "
            "cross-validated: only its estimates were. It may do somewhat worse elsewhere."
        )


def on_the_design(stays: Stays, crossed: bool, many: str) -> Iterator[str]:
    if stays.weight_kind == "sampling":
        yield "The scores and the observed shares are weighted by the sampling weights."
    if stays.cluster:
        folded = "are left out together, and " if crossed else ""
        yield f"The {many} who share a value of {stays.cluster} {folded}count as one in intervals."


def on_lacking_centres(cluster: str, many: str) -> str:
    return (
        f"The second data do not give several values of {cluster}, with one for every row. So the "
        f"intervals take their {many} to be independent."
    )


def on_the_model(name: str, fit: Fit) -> Iterator[str]:
    if fit.failed:
        yield f"{name} did not fit properly, so these scores are of a model that is not to be used."
    outcomes = fit.data.report.outcomes if fit.data.report else ()
    if known_later := [repr(z) for z in fit.model.variables if fit.data.spelling(z) in outcomes]:
        yield (
            f"{name} uses {listing(known_later)}, which tells how a stay ends. If that was not "
            "known at the outset, the scores flatter the model."
        )


def on_the_trials(name: str, trials: Sequence[FoldResult]) -> Iterator[str]:
    for refused in True, False:
        failed = [t.failure for t in trials if t.failure and (t.chances is None) == refused]
        if failed:
            then = "gave no predictions" if refused else "failed, and were scored as they stand"
            yield f"{name}: {len(failed)} of {len(trials)} fits {then}. {failed[0]}"
    if unseen := dict.fromkeys(item for trial in trials for item in trial.unseen):
        yield f"{name}: a fit had no example of {listing(unseen)}, and predicted without it."


def on_follow_up(cases: Cases, weights: CensoringWeights, many: str) -> Iterator[str]:
    if cases.stays.cluster and (count := weights.cluster.max() + 1) < FEW_CLUSTERS:
        yield (
            f"The intervals rest on only {counted(count, 'value')} of {cases.stays.cluster}, so "
            "they are probably too narrow."
        )
    heaviest = weights.values.max()
    alike = cases.stratum == cases.stratum[weights.values.argmax()]
    followed = int((cases.until[alike] == 1).sum())
    whom = (
        f"the {many}" if alike.all() else f"the {alike.sum():,} {many} with the shortest follow-up"
    )
    if heaviest > _HEAVY or ((cases.until == 1).sum() < _FEW and heaviest > 2):
        yield (
            f"Only {followed:,} of {whom} were followed to the horizon, so that one outcome "
            f"stands for up to {heaviest:,.0f}. The scores are unsteady: try a shorter horizon."
        )


def on_overlap(also_fitted: int, tested: int, many: str) -> Iterator[str]:
    if also_fitted == tested:
        yield f"The model was fitted to all of these {many}, so this test flatters it."
    elif also_fitted:
        yield (
            f"{also_fitted:,} of the {tested:,} {many} tested seem to be among those that the "
            "model was fitted to, so this test flatters it. Remove them from the second data."
        )


def on_other_data(other: Stays, fit: Fit) -> Iterator[str]:
    first = fit.data
    unseen = [arrow(*p) for p in other.transition_counts if p not in first.transition_counts]
    if unseen:
        yield f"The second data hold {listing(unseen)}, to which the model gives no chance."
    if other.caution:
        yield other.caution


def on_reading(other: Stays) -> Iterator[str]:
    if other.report is None:
        return
    for finding in other.report.findings:
        about = f" in {finding.column!r}" if finding.column else ""
        done = f": {finding.action}" if finding.action else ""
        if finding.key == "missing_covariates" and finding.column in other.report.fills:
            done = f": set to {short(other.report.fills[str(finding.column)])}"
        yield f"In the second data, {finding.title.lower()}{about} ({finding.where}){done}."


def on_covariates(stays: Stays, names: Sequence[str]) -> Iterator[str]:
    if changing := [repr(z) for z in names if z not in HISTORY and varies(stays, z)]:
        yield f"Each prediction holds {listing(changing)} at the value known at the outset."
