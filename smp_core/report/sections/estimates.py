"""The ranking of every kept model, and the estimates of the chosen two."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smp_core.assessment.sharing import agreement_test
from smp_core.charts import effects
from smp_core.charts.curves import optima_chart
from smp_core.charts.theme import Figure, with_axes
from smp_core.data.capabilities import Feature
from smp_core.errors import listing
from smp_core.fitting import Fit
from smp_core.model import APPROACHES
from smp_core.process.covariates import label_of
from smp_core.project.analysis import Analysis
from smp_core.report.elements import Chart, Elements, Heading, ReportTable, Text, points, stacked
from smp_core.report.sections.curves import curve_profiles, numbered, profile_note
from smp_core.selection.comparison import with_markov
from smp_core.tables import explanations, formats
from smp_core.tables import fits as tables
from smp_core.tables.assumptions import nested_table
from smp_core.tables.curves import curve_table, optima_curves
from smp_core.tables.effect import FOREST
from smp_core.tables.labels import fitted_law_title, numeral, terms_title
from smp_core.tables.ranking import fit_summary, ranking_tables
from smp_core.tables.sharing import agreement_sentence, shared_title
from smp_core.tables.visits import MARKOV_TESTS, markov_table

_MOST_FOREST_ROWS = 20  # what an A4 page holds


def ranking(analysis: Analysis) -> Elements:
    fits = with_markov(analysis.kept_fits)
    if fits:
        yield Text(explanations.ranking(analysis.stays))
    yield points(analysis.problems(list(analysis.project.models)), "caution")
    for approach, table in ranking_tables(fits).items():
        yield ReportTable(
            f"{APPROACHES[approach]}: models by AIC", table, f"AIC {numeral(approach)}"
        )
    shares = ranking_tables({n: fit for n, fit in fits.items() if fit.rankable}, True)
    if not analysis.stays.supports(Feature.SPLIT_LIKELIHOOD):
        shares = {}
        yield ReportTable(
            "Tests against the Markov model", markov_table(fits), "Markov", MARKOV_TESTS
        )
    for approach, table in shares.items():
        title = f"{APPROACHES[approach]}: each state's share of AIC"
        yield ReportTable(title, table, f"AIC by state {numeral(approach)}")
    yield ReportTable(
        "Likelihood-ratio tests of the chosen models against those nested with them",
        nested_table(fits, tuple(analysis.chosen)),
        "Nested models",
        explanations.nested_tests(analysis.stays),
    )
    models = stacked("Model", {name: tables.model_table(fit) for name, fit in fits.items()})
    yield ReportTable("What each model assumes", models, "Models", printed=False)
    briefly = pd.DataFrame({"Model": list(fits), "Assumes": [*map(_assumptions, fits.values())]})
    yield ReportTable("What each model assumes", briefly, sheet=None)
    coefficients = {
        name: tables.coefficient_table(fit).rename(columns={"β": "Coefficient", "β̃": "Coefficient"})
        for name, fit in fits.items()
    }
    every = stacked("Model", coefficients)
    yield ReportTable("Coefficients of every model", every, "All coefficients", printed=False)
    warnings = [(name, sentence) for name, fit in fits.items() for sentence in fit.warnings]
    table = pd.DataFrame(warnings, columns=["Model", "Warning"])
    yield ReportTable("Warnings of every model", table, "All warnings", printed=False)


def _assumptions(fit: Fit) -> str:
    """A line for each choice of distribution and covariates, and one for the model's options."""
    groups: dict[str, list[str]] = {}
    for fitted in fit.transitions:
        transition = fitted.transition
        terms = terms_title(fit.data, transition) if transition.variables else "no covariates"
        groups.setdefault(f"{fitted_law_title(fitted)} — {terms}", []).append(transition.label)
    lines = [
        f"{'Every transition' if len(groups) == 1 else listing(labels, len(labels))}: {choice}"
        for choice, labels in groups.items()
    ]
    lines += [
        f"Next state after {state}: {'; '.join(label_of(fit.data, name) for name in names)}"
        for state, names in fit.model.chain_covariates
    ]
    lines += [shared_title(fit.data, effect) for effect in fit.model.shared]
    lines += [f"Optimum {rank} for {state}" for state, rank in fit.model.optima]
    if fit.is_robust:
        lines.append(f"{explanations.errors_kind(fit).capitalize()} standard errors")
    return "\n".join(lines)


def estimates(analysis: Analysis) -> Elements:
    pairs = analysis.state_styles.sorted_pairs(analysis.project.graph.transitions)
    if forest := effects.forest_chart(list(analysis.fits.values()), pairs):
        for title, part in numbered("Covariate effects", list(_forest_pages(forest))):
            yield Chart(title, part, FOREST)
    for approach, fit in analysis.fits.items():
        yield Heading(analysis.title(approach))
        yield Text(fit_summary(fit))
        yield from _coefficients(fit)
        for effect in fit.model.shared:
            test = agreement_test(fit, effect, analysis.fit_model)
            yield Text(agreement_sentence(fit.data, effect, test))
        yield from _curved_effects(fit)
        yield from _penalty_paths(fit)
        yield from _chain_and_laws(analysis, fit)
        yield from _optima(analysis, fit)


def _forest_pages(forest: Figure) -> Iterator[Figure]:
    """A tall forest plot as several on one scale, so that no page break cuts through it."""
    layout = forest["layout"]
    count = len(layout["yaxis"]["tickvals"])
    row_height = layout["height"] / (count + 3)
    for rows in np.array_split(np.arange(count), -(-count // _MOST_FOREST_ROWS)):
        page = with_axes(forest, "y", range=[rows[-1] + 0.6, rows[0] - 0.6])
        page["layout"]["height"] -= round(row_height * (count - len(rows)))
        yield page


def _coefficients(fit: Fit) -> Elements:
    table = tables.coefficient_table(fit)
    if table.empty:
        yield Text("No transition of this model has a covariate.")
    note = f"{explanations.coefficients(fit)} {explanations.RATIO_MEANING}"
    yield ReportTable("Coefficients", table, f"Coefficients {numeral(fit.model.approach)}", note)
    yield ReportTable(
        "Effects on where a stay ends, as odds ratios",
        tables.chain_coefficient_table(fit),
        "Chain coefficients",
    )
    yield ReportTable(
        "Frailty",
        tables.frailty_table(fit),
        "Frailty",
        explanations.FRAILTY,
    )


def _curved_effects(fit: Fit) -> Elements:
    if (chart := effects.curved_effect_chart([fit])) is None:
        return
    title = f"Curved effects, {APPROACHES[fit.model.approach]}"
    yield Chart(title, chart, "Against the covariate's typical value, with the others typical too.")
    values = [
        formats.table(
            {
                "Transition": fitted.transition.label,
                "Covariate": fit.process.covariates[name].label,
                "Value": band.x,
                **formats.with_limits("Ratio", band.estimate, band.lower, band.upper),
                "Ratio of": "time" if fitted.transition.effect == "aft" else "hazard",
            }
        )
        for _, fitted, name, band in effects.curved_effects([fit])
    ]
    sheet = f"Curved effects {numeral(fit.model.approach)}"
    yield ReportTable(title, pd.concat(values, ignore_index=True), sheet, printed=False)


def _penalty_paths(fit: Fit) -> Elements:
    for fitted in fit.transitions:
        if (path := fitted.path) and (chart := effects.penalty_path_chart(fitted)):
            title, steps = f"Elastic-net path of {fitted.transition.label}", len(path.penalties)
            yield Chart(title, chart)
            columns = {
                "Penalty": path.penalties,
                "Used": np.arange(steps) == path.chosen,
                "Cross-validated deviance": path.deviance[:steps],
                "SE of the deviance": path.deviance_se[:steps],
            }
            for found, values in zip(fitted.coefficients, path.coefficients.T, strict=True):
                columns[f"β̃: {found.term.name}"] = values
            yield ReportTable(title, pd.DataFrame(columns), "Elastic-net path", printed=False)


def _chain_and_laws(analysis: Analysis, fit: Fit) -> Elements:
    profiles = curve_profiles(analysis)
    yield ReportTable(
        "Where a stay ends (the embedded chain)",
        tables.chain_table(fit, profiles),
        f"Chain {numeral(fit.model.approach)}",
        f"{explanations.chain_meaning(fit)} {profile_note(analysis, profiles)}",
    )
    yield ReportTable(
        "Parameters of the distributions",
        tables.parameter_table(fit),
        f"Parameters {numeral(fit.model.approach)}",
        f"With time in {analysis.unit}, and at covariates zero unless the table says otherwise.",
    )


def _optima(analysis: Analysis, fit: Fit) -> Elements:
    profile = analysis.profiles["A"]
    for state, logliks in fit.local_optima.items():
        if len(logliks) < 2:
            continue
        ranks = range(1, len(logliks) + 1)
        each = {rank: analysis.fit_model(fit.model.adopting(state, rank)) for rank in ranks}
        curves = optima_curves(each, state, profile)
        used = dict(fit.model.optima).get(state, 1)
        note = f"This report uses optimum {used}. {profile_note(analysis, {'A': profile})}"
        title = f"Local optima for “{state}”"
        yield ReportTable(title, tables.optima_table(each, state, profile), "Optima", note)
        title = f"Coefficients out of “{state}” under each optimum"
        yield ReportTable(
            title, tables.optima_coefficient_table(each, state), "Optima coefficients"
        )
        title = f"Cumulative incidence out of “{state}” under each optimum"
        yield Chart(title, optima_chart(fit, curves))
        values = curve_table(curves, analysis.unit).rename(columns={"Profile": "Optimum"})
        yield ReportTable(title, values, "Optima curves", printed=False)
