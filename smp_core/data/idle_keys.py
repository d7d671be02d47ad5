"""A mapping's keys that its layout cannot act on. Each must agree with the data, or is refused."""

from collections.abc import Iterator

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.mapping import LAYOUTS, DataMapping
from smp_core.data.stays import Stays
from smp_core.errors import listing


def refuse_idle_keys(mapping: DataMapping) -> None:
    """Before the rows are read: the keys that would change the stays, if they could."""
    for key in _idle(mapping):
        layout = LAYOUTS[mapping.layout or "stays"].partition(":")[0]
        raise _refusal(key, f"which has no use with these columns in the layout {layout!r}")


def _idle(mapping: DataMapping) -> Iterator[str]:
    layout, has = mapping.layout, mapping.named_roles
    has_status = bool(has & {"status", "event"}) or (
        layout == "wide" and any(spec.status for spec in mapping.state_columns.values())
    )
    uses = {
        "state_columns": mapping.takes_state_columns,
        "period_columns": layout in ("periods", "visits"),
        "clock": layout in ("stays", "mstate", "events") or mapping.clock == "study",
        "event_labels": has_status,
        "censored_labels": layout not in ("mstate", "episodes"),
        "unknown_labels": layout != "wide",
        "unknown_states": layout in ("visits", "wide"),
        "exact_times": layout != "visits",
        "weight_kind": "weight" in has,
    }
    return (key for key, used in uses.items() if getattr(mapping, key) and not used)


def refuse_untrue_keys(mapping: DataMapping, stays: Stays, labels: tuple[str, ...]) -> None:
    """Where the rows name the states, the keys that describe them can only be checked."""
    if mapping.layout == "wide" or mapping.is_of_visits:
        return
    label = dict(zip(stays.states, labels, strict=True))
    seen = {(label[origin], label[to]) for origin, to in stays.transition_counts}
    if mapping.transitions and (others := sorted(seen - set(mapping.transitions))):
        arrows = listing(f"from {origin!r} to {to!r}" for origin, to in others)
        raise _refusal("transitions", f"but the rows also have a transition {arrows}")
    for key, named in (
        ("exact_states", mapping.exact_states or ()),
        ("initial_state", [mapping.initial_state] if mapping.initial_state else []),
    ):
        lacking = [repr(state) for state in named if state not in labels]
        is_own = key == "initial_state" and not {"from", "state"} & mapping.named_roles
        if lacking and not is_own and mapping.layout != "episodes":
            raise _refusal(key, f"but the rows have no state {listing(lacking)}")


def _refusal(key: str, why: str) -> AmbiguityError:
    return AmbiguityError(
        f'The mapping has "{key}", {why}. Choose another layout, or leave it out.',
        {f'Leave out "{key}"': {key: None}},
        recommended="",
    )
