"""The methods, written from the models that were fitted, and the software that fitted them."""

import hashlib
import platform
from collections.abc import Callable, Iterator
from importlib import metadata

import pandas as pd
from plotly.offline import get_plotlyjs_version

from smp_core.data.kinds import described
from smp_core.errors import listing
from smp_core.families import FAMILIES
from smp_core.fitting import Fit
from smp_core.fitting.blocks.elastic_net import FOLDS
from smp_core.fitting.blocks.fitter import SPLINE_DF_TRIED
from smp_core.fitting.transition_fit import TransitionFit
from smp_core.model import APPROACHES, TIMESCALES
from smp_core.prediction.methods import Method
from smp_core.prediction.solvers import PATHS
from smp_core.process.covariates import HISTORY, label_of
from smp_core.project.analysis import Analysis
from smp_core.report.elements import Elements, ReportTable, Text
from smp_core.text.numerals import counted, number

_ALL = 10_000  # a methods paragraph leaves nothing out of a list
_IDEAS = {
    "sojourn": "models the chance of each next state (the embedded chain), and the length of a "
    "stay given where it ends",
    "intensity": "models the intensity of each transition, the transitions out of a state being "
    "competing risks",
}
_CHOSEN_BY = {
    "suggest": ", whose distributions and further terms were chosen from these data",
    "search": ", whose distributions and covariates were chosen by a search of these data",
}
_EFFECTS = {"ph": "proportional hazards", "aft": "accelerated failure time"}
_PACKAGES = ("smp-explorer", "numpy", "scipy", "pandas", "formulaic", "plotly")


def methods(analysis: Analysis) -> Elements:
    yield Text(" ".join(_design(analysis)))
    for approach in APPROACHES:
        name = analysis.project.chosen[approach]
        opening = f"{APPROACHES[approach]} {_IDEAS[approach]}."
        if isinstance(fit := analysis.outcome(name), str):
            yield Text(f"{opening} {fit}")
        else:
            how = _CHOSEN_BY.get(analysis.project.models[name].chosen_by or "", "")
            named = f"The model reported is “{name}”{how}."
            yield Text(" ".join([opening, named, *describe(fit)]))
    if analysis.fits:
        yield Text(" ".join(_inference(analysis)))


def _design(analysis: Analysis) -> Iterator[str]:
    stays, graph = analysis.stays, analysis.project.graph
    restarts = "the clock restarts on entering a state"
    if any(fit.process.timescales - {"stay"} for fit in analysis.fits.values()):
        restarts += ", except for the transitions named below"
    yield (
        f"The {stays.extent} of {stays.n_subjects:,} {analysis.noun.many} were analysed with a "
        f"semi-Markov multi-state model (states: {len(graph.states)}; transitions: "
        f"{len(graph.transitions)}), in the two parameterisations compared by Asanjarani, Liquet "
        f"and Nazarathy. Time is in {analysis.unit}, and {restarts}. "
        "Censoring is assumed to be independent of what would have happened, given the covariates."
    )
    yield from described(stays).methods()
    if stays.weight_kind == "count":
        yield "Rows that stand for several identical subjects were weighted by their number."
    elif stays.weight_kind:
        yield (
            "Each subject had a sampling weight. The weights were scaled to a mean of 1 and taken "
            f"as known; Kish's effective sample size is {stays.effective_size:,}. Numbers of "
            "subjects and events are those of the sample. Likelihood-ratio statistics were divided "
            "by their design effect (a first-order Rao–Scott correction)."
        )


def describe(fit: Fit) -> Iterator[str]:
    """One model, in sentences. A transition without events was not fitted, whatever its options."""
    seen = [fitted for fitted in fit.transitions if fitted.was_fitted]
    for law, transitions in _grouped(seen, _law).items():
        yield f"{law} was used for {transitions}."
    if unseen := [fitted.transition.label for fitted in fit.transitions if not fitted.was_fitted]:
        yield f"{listing(unseen, _ALL)} had no events, and so no chance of happening in the model."
    for terms, transitions in _grouped(seen, lambda fitted: _terms(fit, fitted)).items():
        yield f"For {transitions}, {terms}."
    for effect in fit.model.shared:
        yield (
            f"The effect of {_quoted(label_of(fit.data, effect.covariate))} was constrained to be "
            f"the same on {effect.where}, whose likelihoods were maximised together."
        )
    yield from _timescales(fit, seen)
    yield from _chain(fit)
    if derived := [HISTORY[name] for name in fit.model.variables if name in HISTORY]:
        yield (
            f"{listing(map(_quoted, derived))} came from each subject's own history, so the "
            "process depends on more than the time in the present state."
        )
    if frail := [fitted.transition.label for fitted in seen if fitted.frailty]:
        yield (
            f"For {listing(frail, _ALL)}, a subject's stays shared a gamma frailty with mean 1, "
            "one per transition; its variance was tested against zero with a likelihood-ratio "
            "test corrected for the boundary. Curves and predictions are for a frailty of 1."
        )
    yield from filter(None, (_penalty(fitted, fit.model.cluster) for fitted in seen))
    yield from _estimation(fit, seen)
    yield from fit.notes


def _grouped(seen: list[TransitionFit], wording: Callable[[TransitionFit], str]) -> dict[str, str]:
    """Each distinct wording, with the transitions that it is true of."""
    groups: dict[str, list[str]] = {}
    for fitted in seen:
        groups.setdefault(wording(fitted), []).append(fitted.transition.label)
    if len(groups) == 1 and len(seen) > 2:
        return dict.fromkeys(groups, f"all {len(seen)} observed transitions")
    return {text: listing(labels, _ALL) for text, labels in groups.items()}


def _quoted(text: str) -> str:
    return f"“{text}”"


def _law(fitted: TransitionFit) -> str:
    family = fitted.transition.family
    if not fitted.transition.is_parametric:
        return "A Cox model, whose baseline is left unspecified,"
    if fitted.transition.has_knots:
        # Tied event times can leave room for fewer knots than were asked for.
        knots = len(fitted.details["log_time_knots"]) - 2
        return (
            f"A Royston–Parmar spline for the log cumulative hazard, with "
            f"{counted(knots, 'inner knot')} at quantiles of the log event times,"
        )
    phases = f", with {fitted.transition.phases} phases," if fitted.transition.has_phases else ""
    return f"The {FAMILIES[family].phrase} distribution{phases}"


def _terms(fit: Fit, fitted: TransitionFit) -> str:
    transition = fitted.transition
    if not transition.variables:
        return "there were no covariates"
    terms, asked = [], dict(transition.splines)
    for name in transition.variables:
        term = _quoted(label_of(fit.data, name))
        if name in asked:
            tried = f", chosen by AIC from {SPLINE_DF_TRIED[0]} to {SPLINE_DF_TRIED[-1]}"
            df = sum(found.term.variables == (name,) for found in fitted.coefficients)
            shape = "a straight line" if df == 1 else "a natural cubic spline"
            term += f" (as {shape}, {df} df{tried if asked[name] is None else ''})"
        terms.append(term)
    for pair in transition.interactions:
        first, second = (_quoted(label_of(fit.data, name)) for name in pair)
        terms.append(f"the interaction of {first} with {second}")
    return f"{listing(terms, _ALL)} acted through {_EFFECTS[transition.effect]}"


def _timescales(fit: Fit, seen: list[TransitionFit]) -> Iterator[str]:
    for timescale, name in TIMESCALES.items():
        own = [fitted.transition for fitted in seen if fitted.transition.timescale == timescale]
        if own and timescale != "stay":
            source = ""
            if age := own[0].age_covariate:
                source = f" ({_quoted(label_of(fit.data, age))} at time zero, plus study time)"
            yield (
                f"The timescale of {listing((t.label for t in own), _ALL)} was {name}{source}, "
                "with each stay at risk only from its entry on that scale (left truncation)."
            )
    if fit.process.timescales == {"study"} and not set(HISTORY) & set(fit.model.variables):
        yield "With every transition on study time, this is a time-inhomogeneous Markov model."


def _chain(fit: Fit) -> Iterator[str]:
    for state, chain in fit.model.chain_covariates:
        if state in fit.process.chains:
            names = listing((_quoted(label_of(fit.data, z)) for z in chain), _ALL)
            yield (
                f"The next state after “{state}” followed a multinomial logistic "
                f"regression on {names}, against “{_chain_reference(fit, state)}”."
            )


def _chain_reference(fit: Fit, state: str) -> str:
    return next(exit_.destination for exit_ in fit.process.exits[state] if not exit_.odds_span)


def _penalty(fitted: TransitionFit, cluster: str | None) -> str | None:
    net, path = fitted.transition.elastic_net, fitted.path
    if net is None or path is None:
        return None
    units = "clusters" if cluster else "subjects"
    how = "set by hand" if net.penalty else f"chosen by {FOLDS}-fold cross-validation over {units}"
    return (
        f"The coefficients of {fitted.transition.label} were shrunk by an elastic net on "
        "standardised covariates "
        f"(L1 share {net.l1_ratio:g}, penalty {number(path.penalties[path.chosen])}, "
        f"{how}); they have no standard errors or p-values, and the model's predictions have no "
        "intervals."
    )


def _estimation(fit: Fit, seen: list[TransitionFit]) -> Iterator[str]:
    if any(fitted.transition.is_parametric for fitted in seen):
        yield "The distributions and their coefficients were estimated by maximum likelihood."
    if fit.has_cox:
        yield (
            "Cox transitions were fitted by partial likelihood, with Efron's method for ties and "
            "the Kalbfleisch–Prentice baseline for predictions; cumulative intensities are "
            "Breslow's. They predict nothing past their follow-up, and "
            "leave the model without a comparable AIC."
        )
    if fit.local_optima:
        adopted = dict(fit.model.optima)
        yield (
            "The likelihood of a state with several exits can have several local optima, so it "
            "was maximised from several starts, and the highest was kept"
            f"{', except as follows' if adopted else ''}."
        )
        for state, logliks in fit.local_optima.items():
            if (rank := adopted.get(state, 1)) > 1:
                yield (
                    f"For “{state}”, optimum {rank} of the {len(logliks)} found was adopted; its "
                    f"log-likelihood is {logliks[0] - logliks[rank - 1]:.2f} below the highest."
                )
    if fit.weights_note:
        yield fit.weights_note
    if fit.is_robust:
        by = _quoted(label_of(fit.data, fit.model.cluster)) if fit.model.cluster else "subject"
        yield f"Standard errors are robust (sandwich) ones, clustered by {by}."
    elif not all(fitted.path for fitted in seen):
        given = " and any frailty" if any(fitted.frailty for fitted in seen) else ""
        yield (
            "Standard errors come from the observed information, and take a subject's stays to be "
            f"independent given the covariates{given}."
        )


def _inference(analysis: Analysis) -> Iterator[str]:
    words = described(analysis.stays)
    yield (
        f"Parametric models were compared by AIC on the same {words.rows}; BIC takes the number "
        f"of {words.sample} as its sample size. "
        "Intervals are 95% throughout: Wald intervals for coefficients, and "
        "pointwise bands by the delta method for curves of a stay. None allows for the model "
        "having been chosen by looking at the data."
    )
    for approach, fit in analysis.fits.items():
        if bent := [t.transition.label for t in fit.transitions if t.intervals == "profile"]:
            yield (
                f"Under {APPROACHES[approach]}, the likelihood of {listing(bent, _ALL)} was far "
                "from quadratic or had close optima, so those intervals, bands and p-values come "
                "from an approximation to the profile likelihood."
            )
    exits: dict[str, list[str]] = {}
    for approach, answers in analysis.answers.items():
        method = Method.of(analysis.fits[approach].process, analysis.question.start)
        how = method.value
        if method is Method.SIMULATED:
            how = f"come from {PATHS:,} simulated paths, along which the history is updated"
        if draws := len(next(iter(answers.values())).quantities["occupancy"].draws):
            how += (
                f", with percentile intervals from {draws} draws of the parameters from their "
                "normal approximation"
            )
            if analysis.fits[approach].maximum.regions:
                how += ", bent to follow the profile likelihood"
        exits.setdefault(how, []).append(APPROACHES[approach])
    for how, approaches in exits.items():
        yield f"Predictions under {listing(approaches)} {how}."


def versions() -> dict[str, str]:
    found = {}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed as a package"
    return found | {"plotly.js": get_plotlyjs_version(), "Python": platform.python_version()}


def software(analysis: Analysis) -> Elements:
    found, project = versions(), analysis.project
    checksum = hashlib.sha256(project.content).hexdigest()
    yield Text(f"Versions: {'; '.join(f'{name} {version}' for name, version in found.items())}.")
    yield Text(f"SHA-256 of “{project.file_name}”: {checksum}", "note")
    table = pd.DataFrame(found.items(), columns=["Software", "Version"])
    yield ReportTable("Versions", table, "Versions", printed=False)
