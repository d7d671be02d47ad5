"""From a file and its mapping to validated stays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smp_core.data.baseline import (
    with_baseline_rows_spread,
    with_baseline_table,
    with_forms_on_one_row,
)
from smp_core.data.cells.table import Table, tally
from smp_core.data.cells.vocabulary import MISSING
from smp_core.data.column_uses import column_uses
from smp_core.data.covariates import read_covariates
from smp_core.data.detect.columns import detect, needs_confirmation, unconfirmed
from smp_core.data.detect.exact_ends import exact_end_question
from smp_core.data.detect.logs import ask_if_it_is_a_log
from smp_core.data.detect.second_looks import ask_about_unused_columns
from smp_core.data.detect.serials import ask_if_times_are_dates, with_dates
from smp_core.data.draft import Draft, placed_in_study_time, totals
from smp_core.data.findings import AmbiguityError, DataReport, Finding
from smp_core.data.layouts import FORM_STAYS
from smp_core.data.layouts.event_log import visits_question
from smp_core.data.ledger import Step
from smp_core.data.limits import MOST_STATES
from smp_core.data.mapping import DataMapping, MappingSource, as_mapping
from smp_core.data.path_faults import check_paths
from smp_core.data.readers import Source, read_table
from smp_core.data.roles import require_roles
from smp_core.data.scan import Scan
from smp_core.data.selection import keep_subgroup, settle_missing, with_reference_levels
from smp_core.data.states import order_states
from smp_core.data.stays import CENSORED, Stays
from smp_core.data.visits.loading import as_visits, form_visits, seen_states, with_last_rows_filled
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError, listing


class UnsettledError(DataError):
    """Problems in the rows for which the mapping holds no remedy."""

    def __init__(self, message: str, findings: tuple[Finding, ...] = ()) -> None:
        super().__init__(message)
        self.findings = findings


@dataclass(frozen=True, eq=False)
class Inspection:
    """As much as can be said of a table: its stays, or what stands in their way."""

    mapping: DataMapping  # with the guesses filled in
    findings: tuple[Finding, ...]
    stays: Stays | None
    error: DataError | None
    is_guess: bool  # the layout is one that the user should confirm
    guessed_exact_states: bool = False
    looks_like_visits: bool = False

    @property
    def question(self) -> AmbiguityError | None:
        """One that does not stop the loading, though its answer changes every number."""
        if isinstance(self.stays, Visits) and self.guessed_exact_states:
            return exact_end_question(self.stays)
        return visits_question() if self.looks_like_visits else None


def load(source: Source, mapping: MappingSource = None, baseline: Source | None = None) -> Stays:
    """Read stays from a path, bytes, an open file or a DataFrame.

    The layouts with one row per stay or per transition at risk are detected; the others need a
    mapping. Raises `DataError` with the cause.

    Parameters
    ----------
    source
        The file, in any format of docs/data.md, or the table.
    mapping
        What the columns and values mean: a dictionary, or a JSON file of one.
    baseline
        A second file or table with one row per subject, whose columns are joined as covariates.

    Returns
    -------
    Stays
        With `states`, `transition_counts`, `notes` and `to_frame()`. States seen at visits give
        `Visits`, which have `pair_counts` instead of `transition_counts`.

    Examples
    --------
    >>> load(b"id,from,to,time\\n1,Well,Ill,4\\n1,Ill,Ill,2.5")
    <Stays: 2 stays, 1 subjects, states ('Well', 'Ill')>
    """
    plan = as_mapping(mapping)
    table = read_table(source, plan, baseline)
    found = inspect(table, plan)
    answers = found.error.answers.values() if isinstance(found.error, AmbiguityError) else ()
    if found.is_guess and not any("layout" in answer for answer in answers):
        raise found.question or unconfirmed(table, found.mapping)
    if found.error:
        raise found.error
    assert found.stays is not None
    return found.stays


def inspect_source(
    source: Source, mapping: DataMapping, baseline: Source | None = None
) -> Inspection:
    """Like `inspect`, for a file that may not even be read as a table."""
    try:
        return inspect(read_table(source, mapping, baseline), mapping)
    except DataError as error:
        return Inspection(mapping, (), None, error, is_guess=False)


def inspect(table: Table, mapping: DataMapping) -> Inspection:
    """Like `load`, but returns what it found instead of raising."""
    scan = Scan(table, mapping)
    stays, error = None, None
    try:
        prepared = with_dates(with_forms_on_one_row(table, mapping), mapping)
        scan.mapping = detected = detect(prepared, mapping)
        ask_if_times_are_dates(prepared, detected)
        ask_about_unused_columns(prepared, mapping, detected)
        require_roles(prepared, detected)
        if detected.layout == "events" and needs_confirmation(mapping, detected):
            ask_if_it_is_a_log(prepared, detected)
        joined = with_baseline_table(with_baseline_rows_spread(prepared, detected), detected)
        scan = Scan(joined, mapping)
        scan.mapping = detected
        # Absurd times overflow to infinity, which the last check refuses.
        with np.errstate(over="ignore", invalid="ignore"):
            stays = _stays(scan, table)
    except DataError as caught:
        error = caught
    findings = _with_shared_options(scan.findings)
    unsettled = [finding for finding in findings if finding.unsettled]
    if unsettled and not isinstance(error, AmbiguityError):
        message = "\n".join(f"{finding.sentence} {finding.advice}" for finding in unsettled)
        stays, error = None, UnsettledError(message, findings)
    is_guess = scan.mapping.layout is not None and needs_confirmation(mapping, scan.mapping)
    guessed_exact = scan.mapping.layout == "visits" and mapping.exact_states is None
    like_visits = scan.caution is not None
    return Inspection(scan.mapping, findings, stays, error, is_guess, guessed_exact, like_visits)


def _with_shared_options(findings: list[Finding]) -> tuple[Finding, ...]:
    """Findings of one kind share one remedy, so only those that suit them all are offered."""
    shared = []
    for finding in findings:
        alike = [other for other in findings if other.key == finding.key]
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
        scan.notes.append('"exact_states" and "unknown_states" are for visits, and are not used.')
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


def _steps(scan: Scan, given: Table) -> tuple[Step, ...]:
    """Beginning with the file's own rows, of which some may only describe a subject."""
    first, *later = scan.ledger.steps(scan.subject, scan.table.rows, len(scan.states))
    if first.rows == len(given) or not (name := scan.mapping.columns.get("id")):
        return first, *later
    subject = given.column(name)
    named = ~subject.among(MISSING)
    absent = named & ~np.isin(subject.codes, subject.codes[np.isin(given.rows, scan.table.rows)])
    lost = given.rows[absent][np.unique(subject.codes[absent], return_index=True)[1]]
    whole = replace(first, rows=len(given), subjects=first.subjects + len(lost))
    joined = replace(
        first,
        description="With baseline rows joined to their subjects",
        reason="A baseline row and no follow-up" if len(lost) else "Baseline rows give covariates",
        kind="remedy" if len(lost) else "formed",
        left_out=lost,
    )
    return whole, joined, *later


def _stays(scan: Scan, given: Table) -> Stays:
    _note_guesses(scan)
    scan.identify_subjects()
    draft, of_visits = _draft(scan), scan.mapping.is_of_visits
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
        steps=_steps(scan, given),
        findings=_with_shared_options(scan.findings),
        notes=tuple(dict.fromkeys(scan.notes)),
        state_labels=tuple(scan.states[code] for code in order),
        covariate_kinds=kinds,
        levels=levels,
        has_dates=scan.has_dates,
        outcomes=scan.outcomes,
        columns=column_uses(scan, given, covariates),
        unused_events=scan.unused_events,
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
    if of_visits:
        return as_visits(scan, draft, order, shared)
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
