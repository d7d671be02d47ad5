"""What can be wrong with a file's rows, and the remedies on offer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    title: str
    # Key in the mapping -> what it does. With none chosen the problem blocks or is noted.
    # The first that applies is tried first, unless the check knows better.
    remedies: dict[str, str]
    by_column: bool = False  # each column can have a remedy of its own


_DROP_SUBJECTS = {"drop_subjects": "Leave out these subjects"}
_DROP_ROWS = {"drop_rows": "Leave out these rows"}
_TRUNCATE = {"truncate": "Keep each subject's history up to its last good row or date"}
_NO_EVENT = {"no_event": "Take it that these events did not happen"}

PROBLEMS = {
    "missing_values": Problem(
        "Missing subject, state or status",
        {"carry_forward": "Keep everyone: a state holds until the next one is recorded"}
        | _TRUNCATE
        | _DROP_SUBJECTS
        | _DROP_ROWS
        | _NO_EVENT,
    ),
    "bad_times": Problem(
        "Negative, missing or non-numeric times",
        _TRUNCATE
        | _DROP_SUBJECTS
        | _DROP_ROWS
        | {"keep": "Keep them: these events came before time zero"}
        | {"not_yet": "Keep them, as followed without an event until the file's latest time"}
        | _NO_EVENT,
    ),
    "bad_weights": Problem("Negative, empty or changing weights", _DROP_SUBJECTS),
    "undated_events": Problem(
        "An event that is marked but has no time",
        {
            "at_end": "Count the event, at the end of the subject's follow-up",
            "no_event": "Go by the times: these events did not happen",
        }
        | _DROP_SUBJECTS,
        by_column=True,
    ),
    "denied_events": Problem(
        "An event that has a time but is marked as not having happened",
        {"count": "Go by the times: these events happened"} | _NO_EVENT | _DROP_SUBJECTS,
        by_column=True,
    ),
    "impossible_times": Problem(
        "Times that cannot be right",
        _TRUNCATE | _DROP_SUBJECTS | {"keep": "Keep them: they are right"},
    ),
    "open_dates": Problem(
        "Follow-up with no end date yet",
        {
            "not_yet": "No event so far: follow-up without an end runs to the file's latest date",
            "keep": "Take follow-up to end at each subject's last row",
        }
        | _DROP_SUBJECTS,
    ),
    "inclusive_ends": Problem(
        "Periods that start one step after the one before has ended",
        {
            "both_ends": "A period includes its first and its last day, so they leave no gap",
            "keep": "Keep the times: the gaps are real",
        },
    ),
    "missing_codes": Problem(
        "Numbers that look like codes for a missing value",
        {"set_missing": "Treat them as missing", "keep": "Keep them: they are real values"},
    ),
    "progression_or_death": Problem(
        "An endpoint that includes death",
        {
            "death": "Read it as progression, or death without it",
            "keep": "Keep both events: each of these subjects progressed on the day of death",
        },
    ),
    "state_spellings": Problem(
        "One state spelt two ways",
        {"merge": "Treat them as one state", "keep": "Keep them as different states"},
    ),
    "duplicates": Problem(
        "Duplicate rows",
        {"drop_rows": "Keep the first of each", "keep": "Keep them all"} | _DROP_SUBJECTS,
    ),
    "simultaneous": Problem(
        "Two transitions at one time",
        {
            "in_order": "Take them one after the other, with a stay of length zero between",
            "first": "Take the first of the states and ignore the others",
            "last": "Go straight to the last of the states",
        }
        | _DROP_SUBJECTS,
    ),
    "off_graph": Problem(
        "Events that the graph has no arrow for",
        {"add_arrows": "Add the arrows that they need", "ignore": "Ignore these events"}
        | _DROP_SUBJECTS,
    ),
    "repeated_events": Problem(
        "An event that happens again",
        {
            "number": "Number them: each repeat leads to a state of its own",
            "ignore": "Ignore the repeats: the stay goes on",
        }
        | _DROP_SUBJECTS,
    ),
    "late_start": Problem(
        "A first stay that starts after time zero",
        {
            "new_stay": "The subject entered the state at that time",
            "delayed_entry": "The subject had been in the state since time zero",
        },
    ),
    "after_absorbing": Problem(
        "Rows after an absorbing state",
        {"drop_rows": "Leave out what follows the absorbing state"}
        | _DROP_SUBJECTS
        | {"keep": "Keep the rows: the state can be left"},
    ),
    "after_censoring": Problem(
        "A censored stay followed by another in the same state",
        {"join": "Join them into one stay", "keep": "Keep them as separate stays"} | _DROP_SUBJECTS,
    ),
    "broken_paths": Problem(
        "A stay that does not start where the last one ended",
        {
            "truncate": "Keep each subject's history up to the break",
            "keep": "Keep each stay as it is written",
        }
        | _DROP_SUBJECTS,
    ),
    "open_follow_up": Problem(
        "Follow-up that ends without a censored stay",
        {"keep": "Take follow-up to end at the last transition"} | _DROP_SUBJECTS,
    ),
    "zero_length": Problem(
        "Stays of length zero",
        {
            "lengthen": "Keep every event, with half the length of the shortest stay, "
            "and leave out the censored ones",
            "drop_rows": "Leave out these stays and their events",
        }
        | _DROP_SUBJECTS,
    ),
    "non_numeric_covariates": Problem(
        "Text in a numeric covariate", {"set_missing": "Treat the text as missing"}
    ),
    "level_spellings": Problem(
        "One category spelt two ways",
        {"merge": "Treat them as one category", "keep": "Keep them as different categories"},
    ),
    "missing_covariates": Problem(
        "Missing covariates",
        {
            "drop_subjects": "Leave these subjects out of every model",
            "drop_columns": "Leave out this covariate",
            "fill": "Fill in the median, or a category called Missing",
            "typical": "Fill in the median, or the commonest category",
            "carry_forward": "Carry each subject's last value forward, "
            "and leave out subjects who start without one",
        },
        by_column=True,
    ),
}


def remedy_key(problem: str, column: str | None) -> str:
    """Under "remedies" in a mapping. A column's own remedy goes before that of the problem.

    >>> remedy_key("missing_covariates", "Age"), problem_of("missing_covariates:Age")
    ('missing_covariates:Age', 'missing_covariates')
    """
    return problem if column is None else f"{problem}:{column}"


def problem_of(key: str) -> str:
    problem = key.partition(":")[0]
    return problem if problem in PROBLEMS and PROBLEMS[problem].by_column else key
