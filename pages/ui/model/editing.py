"""Apply a control's new value to the chosen model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pages.ui.widgets import Widget, bound
from pages.ui.workspace import Workspace
from smp_core.examples import load_example
from smp_core.model import Model, Pair, Transition
from smp_core.process.covariates import label_of

T = TypeVar("T")


@dataclass(frozen=True)
class Editor:
    """One transition, or all, of the model chosen under one approach."""

    work: Workspace
    approach: str
    picked: Pair | None  # None: all transitions

    @property
    def model(self) -> Model:
        return self.work.project.model(self.work.project.chosen[self.approach])

    @property
    def transitions(self) -> list[Transition]:
        return [each for each in self.model.transitions if self.picked in (None, each.pair)]

    @property
    def pair(self) -> Pair:
        return self.transitions[0].pair

    @property
    def transition(self) -> Transition:
        """Of several, the first stands for all, with the terms that any of them has."""
        edited = self.transitions
        return replace(
            edited[0],
            covariates=tuple(dict.fromkeys(name for each in edited for name in each.variables)),
            splines=tuple(dict(item for each in edited for item in each.splines).items()),
            interactions=tuple(dict.fromkeys(z for each in edited for z in each.interactions)),
        )

    def common(self, option: str) -> Any:
        """None where the transitions differ in it."""
        values = {getattr(transition, option) for transition in self.transitions}
        return values.pop() if len(values) == 1 else None

    def label(self, name: str) -> str:
        return label_of(self.work.stays, name)

    def control(
        self,
        widget: Widget,
        label: str,
        value: T,
        on_change: Callable[[Any], object],
        **options: Any,
    ) -> T:
        key = options.pop("key", label).lower().replace(" ", "_")
        return bound(widget, label, value, on_change, f"{self.approach}_{key}", **options)

    def edit(self, **changes: Any) -> None:
        if self.picked is None and "covariates" in changes:
            self._set_covariates_everywhere(changes["covariates"])
        else:
            edited = self.transitions
            self.edit_each(lambda each: each.edited(**changes) if each in edited else each)

    def _set_covariates_everywhere(self, names: tuple[str, ...]) -> None:
        """Those that come or go do so on every transition, and on any p_ij that has covariates."""
        before = self.transition.variables

        def updated(own: tuple[str, ...]) -> tuple[str, ...]:
            kept = (name for name in own if name in names or name not in before)
            return tuple(dict.fromkeys([*kept, *(name for name in names if name not in before)]))

        model = self.model.with_transitions(
            each.edited(covariates=updated(each.variables)) for each in self.model.transitions
        )
        chains = ((state, updated(own)) for state, own in model.chain_covariates)
        save(self.work, replace(model, chain_covariates=tuple(item for item in chains if item[1])))

    def edit_each(self, change: Callable[[Transition], Transition]) -> None:
        save(self.work, self.model.with_transitions(map(change, self.model.transitions)))

    def set_model(self, **changes: Any) -> None:
        save(self.work, replace(self.model, **changes))


def save(work: Workspace, model: Model) -> None:
    """An example's own models stay as published: the first edit of one goes to a copy."""
    model.check()
    project = work.project
    name = project.chosen[model.approach]
    if model == project.model(name):
        return
    if project.example and name in load_example(project.example, project.content).models:
        work.copy_model(name, project.unused_name(f"{name} (edited)"))
    work.set_model(work.project.chosen[model.approach], model)
