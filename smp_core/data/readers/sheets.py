"""Which of a file's several tables holds the data, and which could hold baseline covariates."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import Table
from smp_core.data.cells.vocabulary import header_key, names_a_role, names_a_subject
from smp_core.data.readers.grid import Wanted, count_wanted, no_header
from smp_core.errors import DataError, listing


def choose_table(
    names: list[str],
    headers: dict[str, list[str]],
    chosen: str | None,
    noun: str,
    read: Callable[[str], Table],
    wanted: Wanted = None,
) -> Table:
    """The chosen sheet, or the only one that holds a table of stays, or a `wanted` column."""
    if chosen is not None and chosen not in names:
        raise DataError(
            f"The file has no {noun} {chosen!r}. Use one of {listing(map(repr, names))}."
        )
    if not headers:
        raise no_header(wanted)
    read = cache(read)
    roles = {name: sum(map(names_a_role, header)) for name, header in headers.items()}
    likely = [name for name in headers if roles[name] >= 4]
    if wanted is not None:
        roles = {name: count_wanted(header, wanted) for name, header in headers.items()}
        likely = [name for name in headers if roles[name]]
    best = chosen or max(roles, key=lambda name: roles[name])
    others = [] if chosen else [name for name in headers if name != best]
    spare = others if wanted is None else []
    baseline = next((x for x in spare if _describes_subjects(x, headers, best, read)), None)
    if others and len(likely) != 1:
        answers = {name: {"sheet": name} for name in headers}
        recommended = best
        if baseline:
            recommended = f"{best}, with the covariates in {baseline}"
            answers[recommended] = {"sheet": best, "baseline_sheet": baseline}
        question = f"The file holds several tables. Which {noun} has the data?"
        raise AmbiguityError(question, answers, recommended)
    table = read(best)
    notes = [f"The data are read from the {noun} {best!r}."] if len(names) > 1 else []
    return replace(
        table, sheets=tuple(names), sheet=best, spare_sheet=baseline, notes=(*notes, *table.notes)
    )


def _describes_subjects(
    name: str, headers: dict[str, list[str]], data: str, read: Callable[[str], Table]
) -> bool:
    """Whether the table has one row for each subject, and something to add about them."""
    known = set(map(header_key, headers[data]))
    subjects = [title for title in headers[name] if names_a_subject(title)]
    if not subjects or known.issuperset(map(header_key, headers[name])):
        return False
    try:
        table, stays = read(name), read(data)
    except DataError:
        return False
    subject = table.find(subjects[0])
    if subject is None or len(subject.entries) < len(table):
        return False
    ours = set(subject.labels)
    theirs = (set(c.labels) for c in stays.columns.values() if names_a_subject(c.name))
    return any(2 * len(ours & labels) > len(labels) for labels in theirs)
