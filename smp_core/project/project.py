"""Everything that a user has chosen: the data, its graph, the models and the views."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from smp_core.data import DataMapping, Stays
from smp_core.data.visits.paths import found_transitions
from smp_core.errors import ModelError, listing
from smp_core.examples import EXAMPLES, Example
from smp_core.graph.graph import Graph
from smp_core.graph.styles import StateStyles
from smp_core.model import APPROACHES, Model, Transition
from smp_core.process.covariates import Profile
from smp_core.project.setting import Key
from smp_core.project.settings import Settings

PROFILES = ("A", "B")
DEFAULT_NAMES = {"sojourn": "I: My model", "intensity": "II: My model"}


@dataclass(frozen=True, repr=False)
class Project:
    """Each edit gives a new project, or raises `ModelError`.

    Every model has exactly the graph's transitions, and each approach has a chosen model.
    """

    file_name: str
    content: bytes
    mapping: DataMapping
    graph: Graph
    models: Mapping[str, Model]
    chosen: Mapping[str, str]  # approach -> name of a model
    example: str | None = None  # the key of the example that the data is
    # Only the covariates that the user has set; the others stand at typical values.
    profiles: Mapping[str, Profile] = field(default_factory=lambda: {p: {} for p in PROFILES})
    settings: Settings = field(default_factory=Settings)
    # Per model, its deleted transitions, whose settings return if they are drawn again.
    retired: Mapping[str, tuple[Transition, ...]] = field(default_factory=dict, compare=False)
    # Whether A and B differ in an obvious covariate until it is set. Not so in older files.
    profiles_start_apart: bool = True

    @classmethod
    def for_data(
        cls, file_name: str, content: bytes, mapping: DataMapping, stays: Stays
    ) -> "Project":
        """The observed graph, with one Weibull model per approach."""
        models = {name: Model(approach, ()) for approach, name in DEFAULT_NAMES.items()}
        empty = cls(file_name, content, mapping, Graph(), models, dict(DEFAULT_NAMES))
        return empty.with_graph(Graph.laid_out(stays.states, found_transitions(stays)))

    @classmethod
    def for_example(cls, example: Example, stays: Stays) -> "Project":
        plain = cls.for_data(example.file_name, example.content, example.mapping, stays)
        project = replace(plain, models=example.models, chosen=example.chosen, example=example.key)
        return project.with_graph(project.graph)

    @property
    def title(self) -> str:
        return EXAMPLES.get(self.example or "", self.file_name)

    def state_styles(self, stays: Stays) -> StateStyles:
        """The order and marks of every state that is drawn or in the data."""
        return StateStyles.of(
            [*self.graph.names, *stays.states],
            [*self.graph.transitions, *found_transitions(stays)],
            {shown: label for label, shown in self.mapping.state_names.items()},
            stays.arrow_counts,
        ).with_choices(self.settings.state_order or (), self.settings.state_colours)

    def model(self, name: str) -> Model:
        if name not in self.models:
            raise ModelError(f"There is no model {name!r}. Choose from {listing(self.models)}.")
        return self.models[name]

    def names(self, approach: str) -> list[str]:
        """The names of the models kept under an approach."""
        return [name for name, model in self.models.items() if model.approach == approach]

    def with_graph(self, graph: Graph) -> "Project":
        models, retired = {}, {}
        for name, model in self.models.items():
            known = {
                transition.pair: transition
                for transition in (*self.retired.get(name, ()), *model.transitions)
            }
            transitions = [known.pop(pair, Transition(*pair)) for pair in graph.transitions]
            models[name], retired[name] = model.with_transitions(transitions), tuple(known.values())
        return replace(self, graph=graph, models=models, retired=retired)

    def with_states_renamed(self, names: dict[str, str]) -> "Project":
        """Rename states everywhere but in the mapping."""

        def rename(state: str) -> str:
            return names.get(state, state)

        return replace(
            self,
            graph=self.graph.renamed(names),
            models={name: model.renamed(rename) for name, model in self.models.items()},
            retired={
                name: Model("", transitions).renamed(rename).transitions
                for name, transitions in self.retired.items()
            },
            settings=self.settings.with_states_renamed(names),
        )

    def with_model(self, name: str, model: Model) -> "Project":
        """Replace the model of that name, or keep a new one."""
        if name not in self.models:
            self._check_new(name)
        elif model.approach != self.models[name].approach:
            raise ModelError(f"{name!r} belongs to the other approach. Choose another name.")
        transitions = {transition.pair: transition for transition in model.transitions}
        if set(transitions) != set(self.graph.transitions):
            raise ModelError(
                f"The model {name!r} does not have the transitions of the graph. "
                "Add or delete transitions on the graph."
            )
        if transitions:
            model.check()
        ordered = model.with_transitions(transitions[pair] for pair in self.graph.transitions)
        return replace(self, models={**self.models, name: ordered})

    def with_chosen(self, name: str) -> "Project":
        return replace(self, chosen={**self.chosen, self.model(name).approach: name})

    def unused_name(self, stem: str) -> str:
        names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
        return next(name for name in names if name not in self.models)

    def with_model_copied(self, name: str, copy: str | None = None) -> "Project":
        """Keep a copy, and choose it."""
        copy = self.unused_name(name) if copy is None else copy.strip()
        self._check_new(copy)
        copied = self.with_model(copy, self.model(name)).with_chosen(copy)
        return replace(copied, retired={**self.retired, copy: self.retired.get(name, ())})

    def with_model_renamed(self, old: str, new: str) -> "Project":
        self.model(old)
        if (new := new.strip()) != old:
            self._check_new(new)

        def rename(name: str) -> str:
            return new if name == old else name

        return replace(
            self,
            models={rename(name): model for name, model in self.models.items()},
            chosen={approach: rename(name) for approach, name in self.chosen.items()},
            retired={rename(name): transitions for name, transitions in self.retired.items()},
        )

    def without_model(self, name: str) -> "Project":
        approach = self.model(name).approach
        others = [other for other in self.names(approach) if other != name]
        if not others:
            raise ModelError(
                f"{name!r} is the only {APPROACHES[approach]} model, and one must remain. "
                "Change it instead, or make a copy first."
            )
        project = replace(
            self,
            models={other: model for other, model in self.models.items() if other != name},
            retired={
                other: transitions for other, transitions in self.retired.items() if other != name
            },
        )
        return project.with_chosen(others[-1]) if self.chosen[approach] == name else project

    def with_profile(self, profile: str, values: Profile) -> "Project":
        """Set some covariates of profile "A" or "B"; the others stay."""
        merged = {**self.profiles.get(profile, {}), **values}
        return replace(self, profiles={**self.profiles, profile: merged})

    def with_setting(self, key: Key, value: Any) -> "Project":
        return replace(self, settings=Settings({**self.settings, str(key): value}))

    def _check_new(self, name: str) -> None:
        if not name.strip():
            raise ModelError("A model needs a name. Type one.")
        if name in self.models:
            raise ModelError(f"There is already a model called {name!r}. Choose another name.")
