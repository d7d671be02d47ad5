"""A file on its way in: its mapping is edited, and tried, until the stays are right."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from smp_core.data.cells.series import in_time_order
from smp_core.data.cells.status import statuses
from smp_core.data.cells.table import Table
from smp_core.data.detect.endpoints import endpoint_names, endpoint_states, worded_names
from smp_core.data.detect.serials import calendar_years
from smp_core.data.loading import Inspection, inspect
from smp_core.data.mapping import DataMapping, StateColumns
from smp_core.data.readers import read_table
from smp_core.data.readers.pairs import join_files, split_files
from smp_core.data.recommending import Recommendations, follow_recommendations
from smp_core.data.time_units import guess_unit
from smp_core.errors import DataError
from smp_core.execution.cache import ResultCache
from smp_core.text.numerals import UNKNOWN_UNIT

# What stays true when the layout, or else the sheet, is changed.
_FILE_SETTINGS = ("sheet", "encoding", "separator", "header_row")
_VALUE_SETTINGS = (
    "decimal",
    "date_order",
    "date_columns",
    "time_unit",
    "baseline_file",
    "baseline_sheet",
    "baseline_id",
)


class PendingFile:
    """Setting `mapping` is cheap: the file is read again only when that is needed."""

    def __init__(self, file_name: str, content: bytes, mapping: DataMapping) -> None:
        self.file_name, self.content, self.mapping = file_name, content, mapping
        self._is_new = False
        self._forget()

    @classmethod
    def uploaded(cls, file_name: str, content: bytes) -> "PendingFile":
        """A file that no model uses yet, so that more can be guessed for it."""
        pending = cls(file_name, content, DataMapping())
        pending._is_new = True
        if (table := pending.table) and table.spare_sheet:
            pending.mapping = DataMapping(sheet=table.sheet, baseline_sheet=table.spare_sheet)
        expected = pending.recommended.found
        report = expected.stays.report if expected.stays else None
        names = endpoint_names(expected.mapping, report.state_labels if report else ())
        if names := names | (worded_names(table, expected.mapping) if table and report else {}):
            pending.mapping = replace(pending.mapping, state_names=names)
        if table and expected.stays and expected.stays.time_unit == UNKNOWN_UNIT:
            unit = guess_unit(table, expected.mapping, to_confirm=True)
            if expected.mapping.columns.get("stop") in calendar_years(table, expected.mapping):
                unit = unit or "years"
            pending.mapping = replace(pending.mapping, time_unit=unit)
        return pending

    def _forget(self) -> None:
        self._tables = ResultCache(2)  # they are large
        self._tried: tuple[DataMapping, Inspection] | None = None
        self._advised: tuple[DataMapping, Recommendations] | None = None

    @property
    def table(self) -> Table | None:
        """None if the file cannot be read as a table; `found.error` says why."""
        table = self._table(self.mapping)
        if isinstance(table, DataError):  # The fault may lie in the baseline covariates alone.
            table = self._table(_only(self.mapping, *_FILE_SETTINGS))
        return table if isinstance(table, Table) else None

    @property
    def found(self) -> Inspection:
        if self._tried is None or self._tried[0] != self.mapping:
            self._tried = self.mapping, self._look(self.mapping)
        return self._tried[1]

    @property
    def recommended(self) -> Recommendations:
        """What comes of taking every recommendation from here on."""
        mapping, found = self.mapping, self.found
        if self._advised is None or self._advised[0] != mapping:
            advice = follow_recommendations(
                lambda x: found if x == mapping else self._look(x), mapping
            )
            self._advised = mapping, advice
        return self._advised[1]

    def recommended_after(self, change: Mapping[str, Any]) -> Recommendations:
        """What one choice would come to, with the recommendations for all else."""
        return follow_recommendations(self._look, self.mapping.with_changes(change))

    @property
    def is_plain(self) -> bool:
        """Whether the stays can be used without a look at how the file was read."""
        found = self.found
        guessed = found.is_guess or self.mapping != DataMapping() or found.mapping.covariate_kinds
        return found.stays is not None and not guessed and not self.recommended.taken

    def _look(self, mapping: DataMapping) -> Inspection:
        table = self._table(mapping)
        if isinstance(table, DataError):
            return Inspection(mapping, (), None, table, is_guess=False)
        found = inspect(table, mapping)
        if self._is_new and found.stays and found.stays.report and found.stays.report.outcomes:
            kinds = dict.fromkeys(found.stays.report.outcomes, "ignore")
            return inspect(table, mapping.with_changes({"covariate_kinds": kinds}))
        return found

    def _table(self, mapping: DataMapping) -> Table | DataError:
        settings = _only(mapping, *_FILE_SETTINGS, "baseline_file", "baseline_sheet")

        def read() -> Table | DataError:
            try:
                return read_table(self.content, settings)
            except DataError as error:
                return error

        return self._tables.get(settings, read)

    @property
    def has_baseline_file(self) -> bool:
        return split_files(self.content)[1] is not None

    def set_baseline_file(self, name: str | None, content: bytes | None) -> None:
        """Add a file of baseline covariates, or with None remove it."""
        if name is None or self.mapping.baseline_file is None:
            self.mapping = replace(self.mapping, baseline_sheet=None, baseline_id=None)
        self.content = join_files(self.content, content)
        self.mapping = replace(self.mapping, baseline_file=name)
        self._forget()

    def set(self, key: str, value: object) -> None:
        """Change one setting, and forget the choices that were made for its old value."""
        if key in ("sheet", "separator", "header_row"):
            self.mapping = _only(self.mapping, *_FILE_SETTINGS, "baseline_file")
        elif key == "layout":
            self.mapping = _only(self.mapping, *_FILE_SETTINGS, *_VALUE_SETTINGS)
        self.mapping = self.mapping.with_changes({key: value})

    def set_column(self, role: str, name: str | None) -> None:
        """Give a column a role, taking it from any other. The other guesses stay as shown."""
        self._hold_guesses()
        columns = {r: None if c == name else c for r, c in self.mapping.columns.items()}
        self.mapping = replace(self.mapping, columns={**columns, role: name})
        if role == "weight" or not self.mapping.columns.get("weight"):
            self.mapping = replace(self.mapping, weight_kind=None)
        if role == "endpoint":  # Its entries are the states.
            self.mapping = replace(self.mapping, state_columns={}, transitions=())

    def set_state_columns(self, state: str, spec: StateColumns | None) -> None:
        """Add or change a state of the wide layout; None removes it with its arrows."""
        self._hold_guesses()
        if spec is None and list(self.mapping.state_columns) == [state] and self._is_wide:
            raise DataError("At least one state must be reached. Add another one first.")
        self.mapping = self.mapping.with_entry("state_columns", state, spec)
        if spec is None:
            arrows = tuple(pair for pair in self.mapping.transitions if state not in pair)
            self.mapping = replace(self.mapping, transitions=arrows)

    def add_state(self, column: str) -> None:
        table, endpoint = self.table, self.found.mapping.columns.get("endpoint")
        if table and endpoint:
            specs = endpoint_states(table, table.column(endpoint), table.column(column))
            if not (unused := [state for state in specs if state not in self.wide_states]):
                raise DataError(f"Every entry of the column {endpoint!r} is a state already.")
            for state in unused:
                self.set_state_columns(state, specs[state])
            return
        state, spec, roles = column, StateColumns(column), self.found.mapping.columns
        while state in self.wide_states:
            state += "'"
        # Beside longer rows, a column with a few entries marks events at the row's own time.
        own = None if self._is_wide else roles.get("stop") or roles.get("time")
        if table and own and statuses(table.column(column)):
            spec = StateColumns(own, column)
        self.set_state_columns(state, spec)

    @property
    def _is_wide(self) -> bool:
        return self.found.mapping.layout == "wide"

    def set_period_columns(self, names: Sequence[str]) -> None:
        """They go by the times in their headers, or else by their order in the file."""
        self._hold_guesses()
        ordered = [name for name in (self.table.columns if self.table else names) if name in names]
        self.mapping = replace(self.mapping, period_columns=tuple(in_time_order(ordered)))

    def rename_state(self, state: str, name: str) -> None:
        mapping = self.mapping
        if name.strip() in (mapping.shown(other) for other in self.wide_states if other != state):
            raise DataError(f"There is already a state called {name!r}. Choose another name.")
        self._hold_guesses()
        self.mapping = self.mapping.with_state_renamed(mapping.shown(state), name.strip())

    def set_transitions(self, shown_pairs: tuple[tuple[str, str], ...]) -> None:
        if not shown_pairs:
            raise DataError("The graph needs an arrow. Draw another before deleting this one.")
        self._hold_guesses()
        label = {self.mapping.shown(state): state for state in self.wide_states}
        pairs = tuple((label[origin], label[to]) for origin, to in shown_pairs)
        self.mapping = replace(self.mapping, transitions=pairs)
        if self.mapping.remedies.get("off_graph") == "add_arrows":  # It would undo a deletion.
            self.mapping = self.mapping.with_entry("remedies", "off_graph", None)

    @property
    def wide_states(self) -> list[str]:
        """The labels of the states with columns, after the one that a wide file starts in."""
        guessed = self.found.mapping
        first = [guessed.initial_state] if guessed.initial_state and self._is_wide else []
        return list(dict.fromkeys([*first, *guessed.state_columns]))

    def _hold_guesses(self) -> None:
        guessed = self.found.mapping
        # A status column that was only guessed must still be checked against the destinations.
        columns = {role: name for role, name in guessed.columns.items() if role != "status"}
        self.mapping = replace(
            self.mapping,
            layout=guessed.layout,
            columns={**columns, **self.mapping.columns},
            initial_state=guessed.initial_state,
            state_columns=guessed.state_columns,
            period_columns=guessed.period_columns,
            date_columns=guessed.date_columns,
            same_states=guessed.same_states,
            clock=guessed.clock,
        )


def _only(mapping: DataMapping, *keys: str) -> DataMapping:
    return DataMapping(**{key: getattr(mapping, key) for key in keys})
