"""A profile, from whatever a program has at hand: a dictionary or a row of a table."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from smp_core.common.json_values import plain
from smp_core.data.stays import Stays
from smp_core.errors import ModelError, listing
from smp_core.process.covariates import (
    ENTRY_TIME,
    HISTORY,
    Columns,
    Covariate,
    Profile,
    coded_profile,
)
from smp_core.process.process import Process

ProfileLike = Profile | pd.Series | pd.DataFrame
_PLAIN_LAYOUT = ("id", "from", "to", "time", "entry")


def as_profile(given: ProfileLike, data: Stays, needed: Iterable[str]) -> dict[str, Any]:
    """With Python's own numbers, and without a row's cells that are not covariates.

    Any other unknown name is kept for the caller to refuse, since it may be a slip of the pen.
    A row that holds all the `needed` covariates has no such slip.
    """
    if isinstance(given, pd.DataFrame):
        if len(given) != 1:
            raise ModelError(
                f"A profile is one row, but this table has {len(given):,}. Pick one with .iloc."
            )
        given = given.astype(object).iloc[0]
    if not isinstance(given, Mapping | pd.Series):
        raise ModelError(
            "A profile is a dictionary such as {'age': 50}, or a pandas row; "
            f"not a {type(given).__name__}."
        )
    values = {str(name): plain(value) for name, value in given.items()}
    wanted = {data.spelling(name) for name in needed if name not in HISTORY}
    whole_row = isinstance(given, pd.Series) and wanted <= set(map(data.spelling, values))

    def is_beside_the_point(name: str) -> bool:
        if data.spelling(name) in data.covariates or name.startswith("history"):
            return False
        return whole_row or name in _PLAIN_LAYOUT

    return {name: value for name, value in values.items() if not is_beside_the_point(name)}


def checked_columns(profile: Profile, data: Stays, process: Process) -> Columns:
    """One row for the process. The profile may hold other covariates of the data too."""
    known = [*data.covariates, *HISTORY]
    if unknown := [repr(name) for name in profile if data.spelling(name) not in known]:
        raise ModelError(
            f"The profile names {listing(unknown)}, which the data do not have. "
            f"Their covariates are: {listing(map(repr, data.covariates), 20) or 'none'}."
        )
    wanted = {data.spelling(name): name for name in process.covariates}
    given = {wanted.get(data.spelling(name), name): value for name, value in profile.items()}
    if len(given) < len(profile):
        raise ModelError(f"The profile {dict(profile)} sets one covariate twice. Keep one.")
    covariates = dict(process.covariates)
    if ENTRY_TIME in given and process.timescales - {"stay"}:
        covariates.setdefault(ENTRY_TIME, Covariate(ENTRY_TIME, HISTORY[ENTRY_TIME]))
    return coded_profile(covariates, given)
