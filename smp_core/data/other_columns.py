"""The columns without a role, held against the events. These checks know no layout."""

import numpy as np

from smp_core.data.cells.dates import holds_dates
from smp_core.data.cells.status import MOST_STATUSES, is_yes_or_no, may_be_reversed, says_yes
from smp_core.data.cells.table import Column
from smp_core.data.cells.vocabulary import is_redcap, means_death
from smp_core.data.contradictions import claim_of, settle_claim
from smp_core.data.detect.event_names import names_an_event
from smp_core.data.draft import Draft
from smp_core.data.fates import Fates
from smp_core.data.hints import in_mapping
from smp_core.data.outcomes import outcome_columns
from smp_core.data.readers.grid import UNNAMED
from smp_core.data.scan import Scan
from smp_core.data.states import declared_absorbing
from smp_core.data.unused_events import unused_events
from smp_core.errors import listing

_TELLS = "they tell the outcome"


def check_other_columns(scan: Scan, draft: Draft) -> Draft:
    """A column that the mapping calls a covariate is one. One that it leaves out is still seen."""
    chosen = {scan.table.column(x).name: kind for x, kind in scan.mapping.covariate_kinds.items()}
    columns = [
        column
        for column in scan.columns_without_role()
        if chosen.get(column.name, "ignore") == "ignore" and _may_tell(scan, column)
    ]
    if not columns:
        return draft
    fates = Fates.of_a_sample(draft)
    claims = [claim for column in columns if (claim := claim_of(scan, fates, column))]
    restating = {*outcome_columns(scan, fates, columns), *(x.column.name for x in claims)}
    restating |= {column.name for column in columns if _qualifies_a_death(scan, fates, column)}
    restating -= {c.name for c in columns if c.name in restating and _is_an_event(scan, fates, c)}
    # A follow-up time that restates one event may be the time of another.
    others = [c for c in columns if c.name not in restating or _may_be_a_time(c)]
    unused = unused_events(scan, fates, others)
    scan.unused_states = {
        state: spec
        for state, spec in unused.states.items()
        if spec.status or spec.time not in restating
    }
    scan.unused_are_sure = unused.are_sure
    scan.unused_events = tuple(name for name in unused.columns if name not in restating)
    if scan.unused_events:
        scan.notes.append(
            "These columns look like events, but no state uses them: "
            f"{listing(map(repr, scan.unused_events))}. To use one, choose it under Add a state"
            + in_mapping('"state_columns"')
            + "."
        )
    telling = [c for c in columns if c.name in restating or c.name in unused.columns]
    _keep_from_the_models(scan, [c.name for c in telling if not holds_dates(c)], chosen)
    for claim in claims:
        draft = settle_claim(scan, draft, claim)
    return draft


def _may_tell(scan: Scan, column: Column) -> bool:
    is_set_aside = column.name in scan.reasons or column.name.startswith(UNNAMED)
    return not is_set_aside and not is_redcap(column.name)


def _qualifies_a_death(scan: Scan, fates: Fates, column: Column) -> bool:
    """A flag for deaths of one cause marks only some of those who died."""
    if not means_death(column.name) or not is_yes_or_no(column):
        return False
    died = fates.reached(tuple(np.flatnonzero(declared_absorbing(scan)).tolist()))
    marked = says_yes(column.take(fates.last_rows))
    return bool(marked.any() and died[marked].all())


def _is_an_event(scan: Scan, fates: Fates, column: Column) -> bool:
    """Where few are censored, a death that no state uses mirrors the lack of any other event."""
    if (
        scan.mapping.layout != "start_stop"
        or may_be_reversed(column.name)
        or not names_an_event(column.name)
    ):
        return False
    marked = says_yes(column.take(fates.last_rows)) if is_yes_or_no(column) else np.zeros(0, bool)
    return bool(marked.any() and fates.draft.ended[fates.draft.last][marked].mean() < 0.5)


def _may_be_a_time(column: Column) -> bool:
    return len(column.head(2000).entries) > MOST_STATUSES


def _keep_from_the_models(scan: Scan, names: list[str], chosen: dict[str, str]) -> None:
    """Left out where the states were guessed. Elsewhere a model may already use them."""
    is_guess = scan.mapping.layout == "wide" and not scan.given.state_columns
    scan.set_aside([name for name in names if is_guess or name in chosen], _TELLS)
    scan.outcomes = tuple(name for name in names if not is_guess and name not in chosen)
    if scan.outcomes:
        scan.notes.append(
            f"How each stay ends can be told from {listing(map(repr, scan.outcomes))}. Leave out "
            "of the models any column that was not known when the stay began."
        )
