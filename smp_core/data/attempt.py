"""One reading of a table, carried out: its stays, or what stands in their way."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smp_core.common.arrays import Integers
from smp_core.data.baseline import (
    with_baseline_rows_spread,
    with_baseline_table,
    with_forms_on_one_row,
)
from smp_core.data.cells.table import Table, tally
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.column_uses import column_uses
from smp_core.data.covariates import read_covariates
from smp_core.data.detect.columns import detect
from smp_core.data.detect.omissions import ask_about_omissions
from smp_core.data.detect.serials import ask_if_times_are_dates, with_dates
from smp_core.data.draft import Draft, placed_in_study_time, totals
from smp_core.data.findings import DataReport, Finding
from smp_core.data.idle_keys import refuse_idle_keys, refuse_untrue_keys
from smp_core.data.layouts import FORM_STAYS
from smp_core.data.ledger import Step
from smp_core.data.limits import MOST_STATES
from smp_core.data.mapping import DataMapping
from smp_core.data.missing_covariates import settle_missing
from smp_core.data.other_columns import check_other_columns
from smp_core.data.path_faults import check_paths
from smp_core.data.roles import require_roles
from smp_core.data.scan import Scan
from smp_core.data.selection import keep_subgroup, with_reference_levels
from smp_core.data.states import order_states
from smp_core.data.stays import CENSORED, Stays
from smp_core.data.visits.loading import as_visits, form_visits, seen_states, with_last_rows_filled
from smp_core.data.weights import read_weights, with_weights
from smp_core.errors import DataError, listing


@dataclass(frozen=True, eq=False)
class Attempt:
    """A problem that blocks has had its first remedy, so there may be stays all the same."""

    scan: Scan
    findings: tuple[Finding, ...]
    stays: Stays | None
    error: DataError | None


def prepared(table: Table, mapping: DataMapping) -> Table:
    """The table that a layout is looked for in."""
    return with_dates(with_forms_on_one_row(table, mapping), mapping)


def attempt(table: Table, mapping: DataMapping) -> Attempt:
    """The mapping has a layout. The columns that it does not name go by their headers."""
    scan = Scan(table, mapping)
    stays, error = None, None
    try:
        ready = prepared(table, mapping)
        scan.mapping = detected = detect(ready, mapping)
        refuse_idle_keys(detected)
        ask_if_times_are_dates(ready, detected)
        ask_about_omissions(ready, mapping, detected)
        require_roles(ready, detected)
        joined = with_baseline_table(with_baseline_rows_spread(ready, detected), detected)
        scan = Scan(joined, mapping)
        scan.mapping = detected
        # Absurd times overflow to infinity, which the last check refuses.
        with np.errstate(over="ignore", invalid="ignore"):
            found = _stays(scan, table)
        assert found.report is not None
        refuse_untrue_keys(scan.mapping, found, found.report.state_labels)
        stays = found
    except DataError as caught:
        error = caught
    return Attempt(scan, _with_shared_options(scan.findings), stays, error)


def _with_shared_options(findings: list[Finding]) -> tuple[Finding, ...]:
    """Findings of one kind share one remedy, so only those that suit them all are offered."""
    kinds: dict[str, list[Finding]] = {}
    for finding in findings:
        kinds.setdefault(finding.remedy_key, []).append(finding)
    shared = []
    for finding in findings:
        alike = kinds[finding.remedy_key]
        options = tuple(x for x in finding.options if all(x in other.options for other in alike))
        best = next((x.recommended for x in alike if x.recommended in options), options[0])
        shared.append(replace(finding, options=options, recommended=best))
    return tuple(shared)


def _draft(scan: Scan) -> Draft:
    assert scan.mapping.layout is not None
    if scan.mapping.is_of_visits:
        draft = form_visits(scan)
        _count_formed(scan, draft)
        return draft
    if scan.mapping.exact_states or scan.mapping.unknown_states:
        scan.notes.append('These are no visits: every state is timed as "exact_states" would be.')
    draft = FORM_STAYS[scan.mapping.layout](scan)
    _count_formed(scan, draft)
    if cut := int(draft.continued.sum()):
        scan.notes.append(f"{cut:,} rows go on with the stay of the row before them.")
    draft = placed_in_study_time(check_paths(scan, draft))
    if not (np.isfinite(draft.time) & (draft.time > draft.entry)).all():
        raise DataError("The times are too large to work with. Use a larger time unit.")
    return draft


def _count_formed(scan: Scan, draft: Draft) -> None:
    scan.kept &= (tally(draft.subject, len(scan.subject_labels) + 1) > 0)[scan.subject]
    noun = "visits" if scan.mapping.is_of_visits else "stays"
    reason = f"The rows are read as {noun}, and events at one time may make one transition"
    scan.count_rows(f"Formed into {noun}", reason, "formed", **totals(scan, draft))


def _steps(scan: Scan, given: Table, described: Integers) -> tuple[Step, ...]:
    """Beginning with the file's own rows. Only those `described` hold any follow-up."""
    first, *later = scan.ledger.steps(scan.subject, scan.table.rows, len(scan.states))
    steps = [first, *later]
    if len(described) == len(given) or not (name := scan.mapping.columns.get("id")):
        return tuple(steps)
    subject = given.column(name)
    named = ~subject.among(MISSING)
    absent = named & ~np.isin(subject.codes, subject.codes[np.isin(given.rows, described)])
    lost = given.rows[absent][np.unique(subject.codes[absent], return_index=True)[1]]
    whole = replace(steps[0], rows=len(given), subjects=first.subjects + len(lost))
    joined = replace(
        steps[0],
        description="With baseline rows joined to their subjects",
        reason="A baseline row and no follow-up" if len(lost) else "Baseline rows give covariates",
        kind="remedy" if len(lost) else "formed",
        left_out=lost,
    )
    return whole, joined, *steps[1:]


def _stays(scan: Scan, given: Table) -> Stays:
    _note_guesses(scan)
    scan.identify_subjects()
    described = scan.table.rows
    read_weights(scan)
    draft, of_visits = check_other_columns(scan, _draft(scan)), scan.mapping.is_of_visits
    order = order_states(scan, draft)
    covariates, kinds = read_covariates(scan, draft)
    if of_visits:
        covariates = with_last_rows_filled(draft, covariates)
    levels = {
        str(n): tuple(z.cat.categories) for n, z in covariates.select_dtypes("category").items()
    }
    draft, covariates = keep_subgroup(scan, draft, covariates)
    draft, covariates = settle_missing(scan, draft, covariates)
    covariates = with_reference_levels(scan, covariates)

    in_use = tally(np.append(draft.origin, draft.destination), max(order) + 1)
    order = seen_states(scan, draft, order) if of_visits else [c for c in order if in_use[c]]
    report = DataReport(
        mapping=scan.mapping,
        rows_read=len(given),
        steps=_steps(scan, given, described),
        findings=_with_shared_options(scan.findings),
        notes=tuple(dict.fromkeys(scan.notes)),
        state_labels=tuple(scan.states[code] for code in order),
        covariate_kinds=kinds,
        levels=levels,
        has_dates=scan.has_dates,
        outcomes=scan.outcomes,
        columns=column_uses(scan, given, covariates),
        unused_events=scan.unused_events,
        fills=scan.fills,
    )
    cautions = [scan.caution] if scan.caution else []
    shared: dict[str, Any] = {
        "states": _shown_states(scan.mapping, report.state_labels),
        "subject": np.cumsum(draft.first) - 1,
        "subject_labels": scan.subject_labels[draft.subject[draft.first]],
        "covariates": covariates,
        "time_unit": scan.time_unit,
        "notes": (*cautions, *report.notes, *(finding.sentence for finding in report.findings)),
        "covariate_labels": _covariate_labels(scan),
        "file_rows": scan.table.rows[draft.row],
        "report": report,
        "caution": scan.caution,
    }
    data = (
        as_visits(scan, draft, order, shared)
        if of_visits
        else _as_stays(scan, draft, order, shared)
    )
    if scan.weights is None:
        return data
    return with_weights(data, scan.weights[draft.subject[draft.first]])


def _as_stays(scan: Scan, draft: Draft, order: list[int], shared: dict[str, Any]) -> Stays:
    recode = np.full(len(scan.states) + 1, CENSORED)
    recode[order] = np.arange(len(order))
    return Stays(
        **shared,
        origin=recode[draft.origin],
        destination=recode[draft.destination],
        time=draft.time,
        entry=draft.entry,
        began=draft.began,
    )


def _note_guesses(scan: Scan) -> None:
    guesses = [
        f"{name!r} as {role}"
        for role, name in scan.mapping.columns.items()
        if name and role not in scan.given.columns and name.casefold() != role
    ]
    if guesses:
        scan.notes.append(f"Columns recognised: {', '.join(guesses)}.")
    is_wide = scan.mapping.layout == "wide" and not scan.optional("endpoint")
    if is_wide and not scan.given.state_columns:
        states = [
            f"{state!r} "
            + (f"between {spec.last_seen_without!r} and" if spec.last_seen_without else "at")
            + f" {spec.time!r}"
            + (f" if {spec.status!r} says {spec.value or 'so'}" if spec.status else "")
            for state, spec in scan.mapping.state_columns.items()
        ]
        scan.notes.append(f"States recognised: {listing(states, 12)}.")


def _shown_states(mapping: DataMapping, labels: tuple[str, ...]) -> tuple[str, ...]:
    if len(labels) > MOST_STATES:
        raise DataError(f"There are {len(labels)} states, and the limit is {MOST_STATES}.")
    shown = tuple(map(mapping.shown, labels))
    for name in shown:
        if shown.count(name) > 1:
            raise DataError(f"Two states would be called {name!r}. Give each a name of its own.")
    return shown


def _covariate_labels(scan: Scan) -> dict[str, str]:
    titles = {column.name: column.title for column in scan.columns_without_role() if column.title}
    for name, label in scan.mapping.covariate_labels.items():
        if column := scan.table.find(name):
            titles[column.name] = label
    return titles
