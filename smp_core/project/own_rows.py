"""The file's own rows and identifiers behind a reading. They are for the screen alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from smp_core.assessment.observation.histories import History, telling_histories
from smp_core.common.arrays import Integers
from smp_core.data import Stays, read_table
from smp_core.data.cells.table import BLANK, Column, Table
from smp_core.project.project import Project

MOST_ROWS, _MOST_COLUMNS = 100, 40  # of one subject


@dataclass(frozen=True, eq=False)
class OwnRows:
    histories: list[tuple[History, pd.DataFrame]]  # each with its rows, by the file's row numbers
    left_out: pd.DataFrame  # Row, Subject and Reason, for each subject whom the reading lost

    @classmethod
    def of(cls, project: Project, stays: Stays) -> "OwnRows":
        assert stays.report is not None
        assert stays.file_rows is not None
        table = read_table(project.content, project.mapping)
        ids = table.find(stays.report.mapping.columns.get("id") or "")
        uses, histories = stays.report.columns, []
        # The columns that the history was read from come first, and covariates last.
        names = sorted(
            table.columns, key=lambda n: (n in stays.covariates, not (n in uses and uses[n].role))
        )
        for history in telling_histories(stays, project.state_styles(stays).gravest):
            rows = _all_rows(table, ids, stays.file_rows[history.rows])[:MOST_ROWS]
            cells = {
                name: [cell or "(empty)" for cell in table.columns[name].cells(rows)]
                for name in names[:_MOST_COLUMNS]
            }
            histories.append((history, pd.DataFrame(cells, pd.Index(table.rows[rows], name="Row"))))
        steps = [step for step in stays.report.steps if step.kind != "subgroup"]
        numbers = np.concatenate([step.left_out for step in steps])
        left_out = {
            "Row": numbers,
            "Subject": ids.cells(_positions(table, numbers)) if ids and len(numbers) else "",
            "Reason": np.repeat([s.reason for s in steps], [len(s.left_out) for s in steps]),
        }
        return cls(histories, pd.DataFrame(left_out).sort_values("Row", ignore_index=True))


def _positions(table: Table, numbers: Integers) -> Integers:
    return np.searchsorted(table.rows, numbers)


def _all_rows(table: Table, ids: Column | None, numbers: Integers) -> Integers:
    """Of the subject who has these, including any that the reading merged or left out."""
    known = np.unique(_positions(table, numbers))
    if ids is None or (code := ids.codes[known[0]]) == BLANK:
        return known
    return np.union1d(known, np.flatnonzero(ids.codes == code))
