"""A whole model: its approach, its transitions and the options that span them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from smp_core.errors import ModelError, listing
from smp_core.model.json_form import model_fields
from smp_core.model.shared import SharedEffect, objection_to_sharing
from smp_core.model.transition import Pair, Transition

APPROACHES = {"sojourn": "Approach I", "intensity": "Approach II"}


@dataclass(frozen=True)
class Model:
    """An approach and its transitions. Build one with `Model.from_dict`.

    >>> Model.from_dict({"approach": "sojourn", "transitions": [{"from": "a", "to": "b"}]}).states
    ('a', 'b')
    """

    approach: str
    transitions: tuple[Transition, ...]
    robust: bool = False
    cluster: str | None = None  # the covariate that names the centre; None: the subject
    # Approach I, per origin state: covariates of p_ij, and the rank of the optimum to adopt.
    chain_covariates: tuple[tuple[str, tuple[str, ...]], ...] = ()
    optima: tuple[tuple[str, int], ...] = ()
    age_covariate: str | None = None  # age in years at time zero, for transitions on age
    # "suggest" or "search", if the data chose it. No fit depends on this, so equality ignores it.
    chosen_by: str | None = field(default=None, compare=False)
    shared: tuple[SharedEffect, ...] = ()

    def __post_init__(self) -> None:
        """The model and its transitions on age name one covariate, whichever was given it."""
        on_age = [transition for transition in self.transitions if transition.timescale == "age"]
        age = self.age_covariate or next(filter(None, (t.age_covariate for t in on_age)), None)
        if age or any(transition.age_covariate for transition in self.transitions):
            told = (
                replace(t, age_covariate=age if t in on_age else None) for t in self.transitions
            )
            object.__setattr__(self, "transitions", tuple(told))
            object.__setattr__(self, "age_covariate", age)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(state for transition in self.transitions for state in transition.pair)
        )

    @property
    def origins(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(transition.origin for transition in self.transitions))

    @property
    def variables(self) -> tuple[str, ...]:
        """Every covariate that the model reads."""
        names = [name for transition in self.transitions for name in transition.variables]
        names += [name for _, chain in self.chain_covariates for name in chain]
        names += [t.age_covariate for t in self.transitions if t.age_covariate]
        return tuple(dict.fromkeys(names))

    @property
    def sharing_states(self) -> set[str]:
        """Those with an exit that shares an effect."""
        return {origin for effect in self.shared for origin, _ in effect.pairs}

    def shared_effect(self, pair: Pair, name: str) -> SharedEffect | None:
        return next((e for e in self.shared if e.covariate == name and pair in e.pairs), None)

    def exits(self, state: str) -> tuple[Transition, ...]:
        return tuple(transition for transition in self.transitions if transition.origin == state)

    @classmethod
    def from_dict(cls, spec: object) -> "Model":
        """Read and check a model.

        Parameters
        ----------
        spec
            A dictionary with "approach" ("sojourn" or "intensity") and "transitions". Each of
            those has "from" and "to", and may have "family", "covariates", "effect" and
            "timescale". "shared" lists the effects that several transitions have in common.

        Returns
        -------
        Model
            Raises `ModelError` with the cause if there is none.

        Examples
        --------
        >>> spec = {"approach": "intensity", "transitions": [{"from": "Well", "to": "Ill"}]}
        >>> Model.from_dict(spec).transitions[0].family
        'weibull'
        """
        model = cls(**model_fields(spec))
        model.check()
        return model

    def to_dict(self) -> dict[str, Any]:
        """The form that `from_dict` reads."""
        options = {
            "robust": self.robust,
            "cluster": self.cluster,
            "chain_covariates": {state: list(names) for state, names in self.chain_covariates},
            "optima": dict(self.optima),
            "age_covariate": self.age_covariate,
            "chosen_by": self.chosen_by,
            "shared": [effect.to_dict() for effect in self.shared],
        }
        return {
            "approach": self.approach,
            "transitions": [transition.to_dict() for transition in self.transitions],
            **{key: value for key, value in options.items() if value},
        }

    def check(self) -> None:
        """Raise `ModelError` for anything that is wrong whatever the data."""
        if self.approach not in tuple(APPROACHES):
            raise ModelError(
                f'"approach" must be "sojourn" (I) or "intensity" (II), not {self.approach!r}.'
            )
        if not self.transitions:
            raise ModelError("The model has no transitions. Add at least one.")
        pairs = [transition.pair for transition in self.transitions]
        for transition in self.transitions:
            if pairs.count(transition.pair) > 1:
                raise ModelError(f"Transition {transition.label} is listed twice. Keep one.")
            if objection := transition.objection(self.approach):
                raise ModelError(f"Transition {transition.label}: {objection}")
        for key, per_state in ("chain_covariates", self.chain_covariates), ("optima", self.optima):
            if per_state and self.approach != "sojourn":
                raise ModelError(f'"{key}" belongs to Approach I. Remove it from this model.')
            for state, _ in per_state:
                if state not in self.origins:
                    raise ModelError(
                        f'"{key}" names {state!r}, which no transition leaves. '
                        f"Use one of {listing(self.origins)}."
                    )
        if objection := objection_to_sharing(self.shared, self.transitions):
            raise ModelError(objection)
        if tied := [repr(state) for state, _ in self.optima if state in self.sharing_states]:
            raise ModelError(
                f'"optima" chooses for a state that is fitted alone, and {listing(tied)} shares '
                "an effect. Remove one or the other."
            )

    def renamed(self, rename: Callable[[str], str]) -> "Model":
        """The same model with other names for its states."""
        return replace(
            self,
            transitions=tuple(
                replace(
                    transition,
                    origin=rename(transition.origin),
                    destination=rename(transition.destination),
                )
                for transition in self.transitions
            ),
            chain_covariates=tuple((rename(state), z) for state, z in self.chain_covariates),
            optima=tuple((rename(state), rank) for state, rank in self.optima),
            shared=tuple(
                replace(effect, pairs=tuple((rename(a), rename(b)) for a, b in effect.pairs))
                for effect in self.shared
            ),
        )

    def sharing(self, effects: Iterable[SharedEffect]) -> "Model":
        """The same model with these shared effects, as far as its transitions allow them."""
        by_pair = {transition.pair: transition for transition in self.transitions}
        model = replace(self, shared=tuple(e for each in effects for e in each.remains(by_pair)))
        tied = model.sharing_states
        return replace(model, optima=tuple(item for item in self.optima if item[0] not in tied))

    def sharing_lost_in(self, edited: "Model") -> list[str]:
        """A sentence for each shared effect that the edited model's transitions cannot keep."""
        said = []
        for effect in self.shared:
            if (kept := edited.sharing([effect]).shared) != (effect,):
                still = "".join(f" It is still shared by {each.where}." for each in kept)
                said.append(
                    f"After this change, {effect.where} can no longer have one effect of "
                    f"“{effect.covariate}”.{still}"
                )
        return said

    def adopting(self, state: str, rank: int) -> "Model":
        """The same model at another of a state's optima; rank 1 is the best."""
        ranks = dict(self.optima) | {state: rank}
        return replace(self, optima=tuple(item for item in ranks.items() if item[1] > 1))

    def with_transitions(self, transitions: Iterable[Transition]) -> "Model":
        """An edited model. A state whose exits changed goes back to its best optimum, and a
        transition that can no longer share an effect has one of its own."""
        edited = replace(self, transitions=tuple(transitions)).sharing(self.shared)
        return replace(
            edited,
            chain_covariates=tuple(item for item in self.chain_covariates if edited.exits(item[0])),
            optima=tuple(
                (state, rank)
                for state, rank in self.optima
                if edited.exits(state) == self.exits(state)
            ),
        )
