"""From a file and its mapping to validated stays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.attempt import attempt
from smp_core.data.cells.table import Table
from smp_core.data.choosing import choose
from smp_core.data.detect.exact_ends import exact_end_question
from smp_core.data.detect.readings import describe
from smp_core.data.findings import Finding
from smp_core.data.kinds import described
from smp_core.data.layouts.event_log import visits_question
from smp_core.data.mapping import LAYOUTS, DataMapping, MappingSource, as_mapping
from smp_core.data.readers import Source, read_table
from smp_core.data.stays import Stays
from smp_core.data.trying import with_tried_recommendations
from smp_core.data.visits.visits import Visits
from smp_core.errors import DataError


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
    reading: Mapping[str, Any] = field(default_factory=dict)  # what the choice adds to the mapping

    @property
    def question(self) -> AmbiguityError | None:
        """One that does not stop the loading, though its answer changes every number."""
        if isinstance(self.stays, Visits) and self.guessed_exact_states:
            question = exact_end_question(self.stays)
        else:
            question = visits_question() if self.looks_like_visits else None
        return question and question.on_top_of(_beyond_the_layout(self.reading))


def load(source: Source, mapping: MappingSource = None, baseline: Source | None = None) -> Stays:
    """Read stays from a path, bytes, an open file or a DataFrame.

    What the mapping leaves open is detected, where one reading is clearly the best. Raises
    `DataError` with the cause, or with the question that the mapping has to answer.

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
    if found.error:
        raise found.error
    if found.is_guess and (doubt := found.question or _unconfirmed(found)):
        raise doubt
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
    try:
        choice = choose(table, mapping)
    except DataError as refusal:
        return Inspection(mapping, (), None, refusal, is_guess=False)
    chosen = mapping.with_changes(choice.changes) if choice.changes else mapping
    base = attempt(table, chosen)
    scan, stays, error = base.scan, base.stays, choice.question or base.error
    findings = () if choice.question else with_tried_recommendations(table, chosen, base)
    unsettled = [finding for finding in findings if finding.unsettled]
    if isinstance(error, AmbiguityError):
        stays = None
        error = error if choice.question else error.on_top_of(_beyond_the_layout(choice.changes))
    elif unsettled:
        message = "\n".join(f"{finding.sentence} {finding.advice}" for finding in unsettled)
        stays, error = None, UnsettledError(message, findings)
    elif stays and stays.report and findings:
        stays = replace(stays, report=replace(stays.report, findings=findings))
    told = mapping.layout or mapping.columns or mapping.state_columns or mapping.transitions
    # Rows with a state and a next state, under those names, can mean nothing else.
    is_plain = scan.mapping.layout in ("stays", "mstate") and not _beyond_the_layout(choice.changes)
    return Inspection(
        scan.mapping,
        findings,
        stays,
        error,
        is_guess=not (told or mapping.period_columns or is_plain),
        guessed_exact_states=scan.mapping.layout == "visits" and mapping.exact_states is None,
        looks_like_visits=scan.caution is not None,
        reading=choice.changes,
    )


def _beyond_the_layout(changes: Mapping[str, Any]) -> Mapping[str, Any]:
    """An answer that names a column ends the guessing, so it has to bring these along.

    A mapping that says "events" has ruled out visits, which no such answer does.
    """
    if not set(changes) - {"layout"}:
        return {}
    return {key: value for key, value in changes.items() if value != "events"}


def _unconfirmed(found: Inspection) -> AmbiguityError | None:
    """With nobody to look at it, a guess is taken only if it leaves nothing in doubt."""
    assert found.stays is not None
    assert found.stays.report is not None
    # With one row per subject, the graph is a guess too.
    has_graph = found.mapping.layout == "wide" and len(found.mapping.state_columns) > 1
    awaits = any(finding.leaves_doubt for finding in found.findings)
    if not (has_graph or awaits or found.stays.report.unused_events):
        return None
    layout = LAYOUTS[found.mapping.layout or "stays"].partition(":")[0]
    title = describe(found.mapping)
    return AmbiguityError(
        f"The file has no mapping, and may be {layout[0].lower()}{layout[1:]}. Is that so?",
        {title: found.reading},
        results={title: described(found.stays).gist()},
    )
