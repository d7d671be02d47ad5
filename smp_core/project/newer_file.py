"""A newer version of a file, read as the earlier one was, as far as that still holds."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from smp_core.common.lazy import cached_property
from smp_core.data import (
    AmbiguityError,
    DataMapping,
    Finding,
    Stays,
    UnsettledError,
    inspect,
    split_files,
)
from smp_core.data.cells.table import Table
from smp_core.data.mapping import StateColumns
from smp_core.data.pending_file import PendingFile
from smp_core.data.time_units import guess_unit
from smp_core.errors import DataError, listing
from smp_core.project import carried_mapping as carried
from smp_core.project import consent
from smp_core.project.likeness import Likeness, likeness
from smp_core.project.outline import (
    Outline,
    median_follow_up,
    offered_states,
    signature,
    status_entries,
)
from smp_core.project.project import Project
from smp_core.text.arrows import arrow
from smp_core.text.numerals import short


@dataclass(frozen=True, repr=False)
class Earlier:
    """The version before. Of a project saved without its data, little but the mapping is known."""

    file_name: str
    content: bytes
    mapping: DataMapping
    stays: Stays | None = None
    outline: Outline | None = None  # for want of the stays
    findings: Sequence[Finding] = ()
    subject: str | None = None  # the column of identifiers, where the mapping leaves it to a guess
    is_content: Callable[[bytes], bool] = lambda _: False  # whether that is this very file

    @classmethod
    def loaded(cls, project: Project, stays: Stays) -> "Earlier":
        report = stays.report
        assert report is not None
        guesses = (
            "layout",
            "columns",
            "initial_state",
            "state_columns",
            "transitions",
            "period_columns",
        )
        held = replace(project.mapping, **{key: getattr(report.mapping, key) for key in guesses})
        return cls(project.file_name, project.content, held, stays, findings=report.findings)

    @cached_property
    def table(self) -> Table | None:
        if not self.content:
            return None
        return PendingFile(self.file_name, self.content, self.mapping).table

    @cached_property
    def summary(self) -> Outline | None:
        return Outline.of(self.stays, self.table) if self.stays and self.table else self.outline


class NewerFile:
    """Cheap until `prepare`, so that it can first be asked whether the file is a version at all."""

    def __init__(self, earlier: Earlier, file_name: str, content: bytes) -> None:
        self.earlier, mapping = earlier, earlier.mapping
        if not earlier.is_content(content):
            columns = (
                list(old.columns) if (old := earlier.table) else carried.named_columns(mapping)
            )
            mapping = carried.located(content, mapping, columns)
        self.pending = PendingFile(file_name, content, mapping)
        self.proposed = mapping  # before the user's changes
        self.remarks: list[str] = []  # what was taken in
        self.doubts: list[str] = []  # what could not be carried over, and needs the user's word
        self.withheld: dict[str, str] = {}  # remedies that would have met other subjects
        self._inherited: dict[str, str] = {}
        self._offered_arrows: set[tuple[str, str]] = set()
        self._has_covariates = False  # they can be checked only once any second file is there
        self._reviewed: DataMapping | None = None

    @cached_property
    def likeness(self) -> Likeness:
        old, new = self.earlier.table, self.pending.table
        if not (old and new):
            return Likeness(False)
        return likeness(old, new, self.earlier.subject or self.earlier.mapping.columns.get("id"))

    @property
    def is_same(self) -> bool:
        """True of a project's own file, as soon as any baseline file has been added to it."""
        return self.earlier.is_content(self.pending.content)

    @property
    def suits(self) -> bool:
        """Whether it is a version of the earlier file. Without that, only its columns can tell."""
        if self.is_same:
            return True
        if self.earlier.table:
            return self.likeness.is_version
        named, table = carried.named_columns(self.earlier.mapping), self.pending.table
        if table and named:
            return 2 * sum(table.find(name) is not None for name in named) >= len(named)
        bare = DataMapping(layout=self.earlier.mapping.layout)
        found = inspect(table, bare) if table else self.pending.found
        return found.error is None or isinstance(found.error, AmbiguityError | UnsettledError)

    def prepare(self, mapping: DataMapping) -> None:
        """Fit the earlier mapping, as the user may have changed it since, to the file."""
        if self.is_same:
            self._has_covariates = True
            return
        pending, earlier, table = self.pending, self.earlier, self.pending.table
        mapping = carried.placed_as(mapping, pending.mapping)
        if table:
            same_separator = not earlier.table or earlier.table.separator == table.separator
            names = earlier.file_name, pending.file_name
            mapping = carried.in_other_format(mapping, names, same_separator)
            mapping = carried.with_columns_renamed(mapping, self.likeness.renamed)
            self.remarks += [
                f"The column {new!r} is taken to be the earlier {old!r}."
                for old, new in self.likeness.renamed.items()
                if old.casefold() != new.casefold()
            ]
            mapping = self._with_baseline(table, self._with_states(table, mapping))
        pending.mapping = mapping
        self._inherited = consent.leaving_out(mapping)
        self.review()
        self.proposed = pending.mapping

    def review(self, confirmed: Collection[str] = ()) -> None:
        """Call after each answer, which may bring new subjects or events to light.

        `confirmed` are the keys of remedies that the user has given for this very file.
        """
        pending = self.pending
        self._inherited = {key: x for key, x in self._inherited.items() if key not in confirmed}
        if self.is_same:
            if not self._has_covariates:
                pending.mapping, self.remarks, self.doubts = self.earlier.mapping, [], []
            self._has_covariates = True
            return
        lacks_baseline = pending.mapping.baseline_file and not pending.has_baseline_file
        if not (self._has_covariates or lacks_baseline) and (table := pending.table):
            self._has_covariates = True
            pending.mapping, said = carried.with_covariates_in(table, pending.mapping)
            self.doubts += said
            self._hold_kinds(table)
        while pending.mapping != self._reviewed:
            self._reviewed = pending.mapping
            self._take_in_arrows()
            self._withhold_remedies()

    @property
    def needs_a_look(self) -> bool:
        found = self.pending.found
        if found.stays is None or found.is_guess or self.is_same:
            return found.stays is None or found.is_guess
        outline = self.earlier.summary
        known = outline.problems if outline else ()
        news = any(f.remedy is None and f.key not in known for f in found.findings)
        asks = self.questions or self.pending.recommended.taken or consent.awaits_choice(found)
        return bool(news or self.remarks or asks)

    @property
    def questions(self) -> list[str]:
        """In sentences, what the earlier answers do not settle."""
        found = [*self._doubts_about_the_unit(), *self._doubts_about_new_columns()]
        return [*self.asked_again, *self.doubts, *found]

    @property
    def asked_again(self) -> list[str]:
        remedies = self.pending.mapping.remedies
        findings = [f for f in self.pending.found.findings if f.remedy is None]
        whom = "other subjects" if self.likeness.same_identifiers else "the earlier file's subjects"
        return [
            f"{consent.described(key, remedy)} was chosen for {whom}, so it is asked again."
            for key, remedy in self.withheld.items()
            if consent.settled_by(key, findings, {**remedies, key: remedy})
        ]

    def settled(self) -> tuple[DataMapping, Stays]:
        """The mapping to keep has its guesses, and no remedy that has nothing to mend."""
        pending = self.pending
        idle = consent.idle(pending.mapping, pending.found.findings)
        pending.mapping = consent.without_remedies(pending.mapping, idle)
        if (found := pending.found).stays is None:
            raise found.error or DataError(f"{pending.file_name} gives no stays.")
        return found.mapping, found.stays

    def _with_states(self, table: Table, mapping: DataMapping) -> DataMapping:
        """With the columns that stand in for missing ones, and the states that are new."""
        name, content = self.pending.file_name, self.pending.content

        def guess() -> DataMapping:
            fresh = PendingFile.uploaded(name, content)
            fresh.mapping = carried.placed_as(fresh.mapping, mapping)
            return fresh.found.mapping

        mapping, said = carried.with_roles_in(table, mapping, guess)
        self.doubts += said
        if said and mapping.layout:
            unit = guess_unit(table, mapping) or mapping.time_unit
            mapping = replace(mapping, time_unit=unit)
        if mapping.period_columns:
            mapping = self._with_new_periods(mapping, guess().period_columns)
        for label, spec in offered_states(table, mapping).items():
            if self._is_new(spec, mapping):
                state = label
                while state in (*mapping.state_columns, *mapping.state_names.values()):
                    state += "'"
                mapping = mapping.with_entry("state_columns", state, spec)
                for column in carried.columns_of(spec):
                    if column in mapping.covariate_kinds:
                        mapping = mapping.with_entry("covariate_kinds", column, None)
                source = listing(map(repr, carried.columns_of(spec)))
                self.remarks.append(f"{state!r} is taken in as a new state, from {source}.")
        return self._with_new_statuses(table, mapping)

    def _with_new_periods(self, mapping: DataMapping, found: tuple[str, ...]) -> DataMapping:
        """A further month is further follow-up. One that the user left out stays out."""
        outline, ours = self.earlier.summary, mapping.period_columns
        known = {*ours, *(outline.kinds if outline else ()), *mapping.covariate_kinds}
        if not (set(ours) <= set(found) and (new := [x for x in found if x not in known])):
            return mapping
        self.remarks.append(f"Follow-up now includes {listing(map(repr, new))}.")
        return replace(mapping, period_columns=tuple(x for x in found if x in (*ours, *new)))

    def _is_new(self, spec: StateColumns, mapping: DataMapping) -> bool:
        outline, used = self.earlier.summary, mapping.state_columns.values()
        if outline and signature(spec) in outline.declined:
            return False
        if siblings := [x for x in used if x.status == spec.status and x.value and spec.value]:
            known = outline.statuses.get(spec.status or "", ()) if outline else ()
            return spec.value not in (*known, *(x.value for x in siblings))
        if mapping.columns.get("endpoint"):
            return False
        kinds = {**(outline.kinds if outline else {}), **mapping.covariate_kinds}
        covariates = [name for name, kind in kinds.items() if kind != "ignore"]
        taken = {*carried.named_columns(mapping), *covariates}
        return (spec.status or spec.time) not in taken and spec.time not in covariates

    def _with_new_statuses(self, table: Table, mapping: DataMapping) -> DataMapping:
        """An entry that nobody has been asked about must not pass for censoring."""
        if (outline := self.earlier.summary) is None:
            return mapping
        values = [spec.value for spec in mapping.state_columns.values()]
        for name, entries in status_entries(table, mapping).items():
            known = outline.statuses.get(name, entries)
            if not (new := [repr(x) for x in entries if x not in (*known, *values)]):
                continue
            if mapping.event_labels is None:
                self.doubts.append(f"{listing(new)} is new in {name!r}, and counts as no event.")
            else:
                self.remarks.append(f"{listing(new)} is new in {name!r}.")
                mapping = replace(mapping, event_labels=None)
        return mapping

    def _with_baseline(self, table: Table, mapping: DataMapping) -> DataMapping:
        """The earlier baseline covariates serve, unless the file brings its own."""
        pending, earlier = self.pending, self.earlier
        main, second = split_files(earlier.content)
        if pending.has_baseline_file or not (mapping.baseline_file or mapping.baseline_sheet):
            return mapping
        if not mapping.baseline_file and mapping.baseline_sheet in table.sheets:
            return mapping
        if not mapping.baseline_file and table.spare_sheet:
            return replace(mapping, baseline_sheet=table.spare_sheet)
        outline = earlier.summary
        if outline and all(map(table.find, outline.kinds)):
            return replace(mapping, baseline_file=None, baseline_sheet=None, baseline_id=None)
        name = mapping.baseline_file or earlier.file_name
        if content := second or main:
            pending.set_baseline_file(name, content)
        if not mapping.baseline_file:
            self.remarks.append(f"The baseline covariates still come from {name}.")
        return replace(mapping, baseline_file=name)

    def _hold_kinds(self, table: Table) -> None:
        """A slip in a column of numbers must not make categories of it, nor the reverse.

        A new column that tells the outcome becomes no covariate.
        """
        pending, outline = self.pending, self.earlier.summary
        if outline is None:
            return
        ours = pending.mapping
        loose = replace(ours, subgroup={}, reference_levels={})
        tried = pending if loose == ours else PendingFile(pending.file_name, pending.content, loose)
        stays = tried.recommended.found.stays
        now = stays.report.covariate_kinds if stays and stays.report else {}
        known = {self.likeness.renamed.get(name, name) for name in outline.kinds}
        for name in stays.report.outcomes if stays and stays.report else ():
            if name not in known:  # as in any upload
                pending.mapping = pending.mapping.with_entry("covariate_kinds", name, "ignore")
        for old, kind in outline.kinds.items():
            name = self.likeness.renamed.get(old, old)
            if {kind, now.get(name)} == {"numeric", "categorical"} and table.find(name):
                held = pending.mapping.with_entry("covariate_kinds", name, kind)
                if kind == "categorical" or carried.is_mostly_numbers(table.column(name)):
                    pending.mapping = held

    def _take_in_arrows(self) -> None:
        """Those that the events now show. What the user left out of the graph stays out."""
        pending, outline = self.pending, self.earlier.summary
        mapping, drawn = pending.mapping, pending.mapping.transitions
        if not drawn or not (table := pending.table):
            return
        remedies = self.earlier.mapping.remedies
        known = {*(outline.problems if outline else ()), *remedies}
        if remedies.get("off_graph") == "add_arrows":
            known.discard("off_graph")
        news = {finding.key for finding in pending.found.findings} - known
        undrawn = set(mapping.state_columns) - {state for pair in drawn for state in pair}
        undrawn -= set(self.earlier.mapping.state_columns)
        if not (undrawn or news & {"off_graph", "after_absorbing", "simultaneous"}):
            return
        origins = {origin for origin, _ in drawn}

        def is_needed(pair: tuple[str, str]) -> bool:
            causes = {"off_graph" if pair[0] in origins else "after_absorbing", "simultaneous"}
            return bool(undrawn.intersection(pair) or (causes & news and not causes & known))

        shown = inspect(table, replace(mapping, transitions=())).mapping.transitions
        self._offered_arrows.update(drawn)
        if new := [pair for pair in shown if pair not in self._offered_arrows and is_needed(pair)]:
            self._offered_arrows.update(new)
            pending.mapping = replace(mapping, transitions=(*drawn, *new))
            if outline is None:  # The user may have left them out on purpose.
                arrows = listing(arrow(mapping.shown(a), mapping.shown(b)) for a, b in new)
                self.remarks.append(f"The graph gains {arrows}, which the events show.")

    def _withhold_remedies(self) -> None:
        pending, earlier = self.pending, self.earlier
        for key, remedy in list(self._inherited.items()):
            remedies = pending.mapping.remedies
            if remedies.get(key) != remedy:
                del self._inherited[key]
                continue
            agreed = consent.settled_by(key, earlier.findings, remedies)
            agreed = [f for f in agreed if f.remedy == remedy and self.likeness.same_identifiers]
            for found in pending.found, pending.recommended.found:
                met = consent.settled_by(key, found.findings, remedies)
                if consent.reaches_others(agreed, met):
                    self.withheld[key] = self._inherited.pop(key)
                    pending.mapping = consent.without_remedies(pending.mapping, [key])
                    break

    def _doubts_about_new_columns(self) -> list[str]:
        stays, outline = self.pending.recommended.found.stays, self.earlier.summary
        if not (stays and stays.report and outline):
            return []
        return [
            f"The new column {name!r} looks like an event, but no state uses it."
            for name in stays.report.unused_events
            if name not in outline.kinds
        ]

    def _doubts_about_the_unit(self) -> list[str]:
        stays, outline = self.pending.recommended.found.stays, self.earlier.summary
        if not (stays and stays.report and outline) or stays.report.has_dates:
            return []
        if stays.time_unit != outline.time_unit or not outline.is_on_other_scale(stays):
            return []
        now, then = map(short, (median_follow_up(stays), outline.follow_up))
        return [f"The median time observed is {now}, and was {then}. Check the time unit."]
