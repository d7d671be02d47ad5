"""What Explore and the report show of the data alone, under the user's choices."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from smp_core.assessment.observation.endings import ending_counts, observed_endings
from smp_core.assessment.observation.groups import Groups, groups_of
from smp_core.assessment.observation.observed import Observed, default_times, observed
from smp_core.assessment.observation.rates import crude_rates
from smp_core.assessment.observation.routes import Routes, routes_of
from smp_core.assessment.observation.spells import SpellsAtRisk
from smp_core.charts.observed import ObservedCharts
from smp_core.common.lazy import cached_property
from smp_core.data import Stays, summary
from smp_core.data.cells.vocabulary import means_death
from smp_core.errors import DataError
from smp_core.graph import StateStyles
from smp_core.process.covariates import describe
from smp_core.process.wording import Spoken
from smp_core.project.cuts import read_cuts
from smp_core.project.project import Project
from smp_core.project.settings import Settings
from smp_core.tables import observed as tables
from smp_core.tables.profiles import duration, usual_moment

GROUP_COUNTS = (2, 3, 4, 5)

_Kept = TypeVar("_Kept")


def _as_spoken(stays: Stays, name: str) -> Stays:
    """With this covariate alone, as the other pages put it: in years, or as No and Yes."""
    spoken, values = Spoken.of(describe(stays, name)), stays.covariates[name]
    if spoken.yes_or_no:
        values = values.map({0: "No", 1: "Yes"}).astype("category")
    elif spoken.offset:
        values = (values + spoken.offset).round(10)
    return replace(stays, covariates=values.to_frame(), covariate_labels={name: spoken.label})


@dataclass(frozen=True, eq=False)
class Exploration:
    """A setting that does not apply to these stays gives way to its default."""

    stays: Stays
    settings: Settings
    state_styles: StateStyles
    # Keeps results by a key that holds all their inputs but the stays.
    remember: Callable[[Hashable, Callable[[], Any]], Any]

    @classmethod
    def of(
        cls, project: Project, data: Stays, remember: Callable[[Hashable, Callable[[], Any]], Any]
    ) -> "Exploration":
        """Intervals allow for the centres that a chosen model names."""
        models = map(project.model, project.chosen.values())
        cluster = next(filter(None, (model.cluster for model in models)), None)

        def followed() -> Stays:
            stays = data.for_counting()
            with suppress(DataError):  # the fit says what is wrong with the column
                stays = stays.clustered_by(cluster)
            return stays

        stays = remember(("followed", cluster), followed)
        return cls(stays, project.settings, project.state_styles(data), remember)

    @property
    def by(self) -> str | None:
        wanted = self.settings.explore_by
        return wanted if wanted in self.stays.covariates else None

    @property
    def by_title(self) -> str | None:
        return self.by and self._spoken.label(self.by)

    @property
    def _spoken(self) -> Stays:
        by = self.by
        if by is None:
            return self.stays
        key = "spoken", by, self.stays.cluster
        stays: Stays = self.remember(key, lambda: _as_spoken(self.stays, by))
        return stays

    @cached_property
    def needs_cuts(self) -> bool:
        """Whether the covariate is a number with too many values for a group each."""
        if not self.by or (values := self.stays.covariates[self.by]).dtype == "category":
            return False

        def compute() -> bool:
            distinct = values[self.stays.first_of_subject].nunique()
            return distinct > len(groups_of(self.stays, self.by).labels)

        return bool(self.remember(("needs_cuts", self.by), compute))

    @property
    def cut_text(self) -> str:
        return self.settings.read(Settings.explore_cuts.of(self.by or "")) or ""

    @property
    def group_count(self) -> int:
        return next((n for n in GROUP_COUNTS if n == self.settings.explore_groups), 3)

    @property
    def cuts(self) -> int | tuple[float, ...] | None:
        if not self.needs_cuts:
            return None
        return read_cuts(self.cut_text, self.span, ask=False) or self.group_count

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and greatest value of a covariate that needs cuts."""
        values = self._spoken.covariates[str(self.by)]
        return float(values.min()), float(values.max())

    def kept(self, key: Hashable, compute: Callable[[], _Kept]) -> _Kept:
        """Computed once for this key and these groups."""
        found: _Kept = self.remember(
            ("explore", self.by, self.cuts, self.stays.cluster, key), compute
        )
        return found

    @property
    def groups(self) -> Groups:
        return self.kept("groups", lambda: groups_of(self._spoken, self.by, self.cuts))

    @property
    def reference(self) -> str:
        labels = tuple(self.seen.groups)
        return next(
            (label for label in labels if label == self.settings.explore_reference), labels[0]
        )

    @property
    def follow_up(self) -> float:
        return float(self._default_times[-1])

    @property
    def time(self) -> float:
        """Where the tables read the curves."""
        wanted = self.settings.explore_time
        if wanted and wanted <= self.follow_up:
            return wanted
        usual: float = self.remember("usual_moment", lambda: usual_moment(self.stays))
        return min(usual, self.follow_up)

    @property
    def time_title(self) -> str:
        return duration(self.time, self.stays.time_unit)

    @property
    def pool(self) -> list[str]:
        """The states that are taken as one. If one has gone, the pool's name no longer holds."""
        wanted = self.settings.explore_pool or []
        if any(state not in self.stays.states for state in wanted):
            return []
        return self.state_styles.sorted(dict.fromkeys(wanted))

    @property
    def usual_pool_name(self) -> str:
        living = {state for state in self.stays.states if not means_death(state)}
        if living == set(self.pool) and len(living) < len(self.stays.states):
            return "Alive"
        return " or ".join(self.pool)

    @cached_property
    def _pools(self) -> dict[str, list[str]]:
        name = (self.settings.explore_pool_name or "").strip() or self.usual_pool_name
        while name in self.stays.states and name not in self.pool:
            name += " (pooled)"
        return {name: self.pool} if len(self.pool) > 1 else {}

    @cached_property
    def seen(self) -> Observed:
        """Who is in which state, with the pool as one."""

        def compute() -> Observed:
            closer = default_times(SpellsAtRisk.of_subjects(self.stays), self.time)
            times = np.append(self._default_times, closer)
            return observed(self._spoken, self.by, times, cuts=self.cuts)

        seen = self.kept(("observed", self.time), compute)
        return replace(seen, spans_follow_up=True).pooled(self._pools)

    @property
    def styles(self) -> StateStyles:
        """Those of `seen`."""
        return self.state_styles.pooled(self._pools)

    def charts(self, until: float | None = None) -> ObservedCharts:
        return ObservedCharts(self.seen, self.styles, until)

    def at_time_table(self, quantity: str) -> pd.DataFrame:
        return tables.at_time_table(self.seen, self.styles, quantity, self.time, self.reference)

    @property
    def origins(self) -> list[str]:
        """The states that have stays."""
        codes = self.remember("origins", lambda: np.unique(self.stays.origin))
        return self.state_styles.sorted(self.stays.states[code] for code in codes)

    def ending_charts(self, state: str, whole: bool = False) -> ObservedCharts:
        seen = self.kept(
            ("endings", state, whole),
            lambda: observed_endings(self._spoken, state, self.groups, self.by, whole),
        )
        names = {to: f"Ended in {to}" for to in seen.states} | {state: f"Still in {state}"}
        since = f"since entering {state}"
        return ObservedCharts(seen, self.state_styles, None, since, "Share of stays", names)

    def ending_table(self, state: str) -> pd.DataFrame:
        counts = self.kept(("counts", state), lambda: ending_counts(self.stays, state, self.groups))
        return tables.ending_table(counts, self.state_styles, self.by_title, self.stays.time_unit)

    def transition_table(self) -> pd.DataFrame:
        order = self.state_styles.order
        counts = self.kept(("ends", order), lambda: summary.transition_table(self.stays, order))
        return counts.reset_index()

    @property
    def routes(self) -> Routes:
        return self.kept("routes", lambda: routes_of(self.stays, self.groups))

    def rate_table(self) -> pd.DataFrame:
        rates = self.kept("rates", lambda: crude_rates(self.stays, self.groups))
        return tables.rate_table(rates, self.state_styles, self.by_title, self.stays.time_unit)

    @property
    def _default_times(self) -> np.ndarray:
        times: np.ndarray = self.remember(
            "explore_times", lambda: default_times(SpellsAtRisk.of_subjects(self.stays))
        )
        return times
