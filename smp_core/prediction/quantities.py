"""Every predicted quantity, each worked out when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

import numpy as np

from smp_core.prediction.forecast import Forecast
from smp_core.prediction.solvers import Group
from smp_core.prediction.uncertainty import Quantity
from smp_core.process.renewal import CURVES, NEXT_MOVE, REACHED


def _next_state(forecast: Forecast) -> Quantity:
    return forecast.of_parameters(Group.destinations).through(lambda p: np.clip(p, 0, 1))


# An entry is one number, one per state, or a curve per state. It gets its interval, its difference
# between two predictions, and its place in `to_frame` and `to_dict` from being here.
QUANTITIES: dict[str, Callable[[Forecast], Quantity]] = {
    **{name: partial(Forecast.curve, name=name) for name in CURVES},
    "next_state": _next_state,
    "median_time_to": lambda f: f.median(lambda curves: curves[:, REACHED]),
    "median_time_to_next_move": lambda f: f.median(lambda curves: curves[:, NEXT_MOVE].sum(axis=1)),
}


class Quantities(Mapping[str, Quantity]):
    def __init__(self, compute: Callable[[str], Quantity]) -> None:
        self._compute = cache(compute)

    def __getitem__(self, name: str) -> Quantity:
        return self._compute(name)

    def __iter__(self) -> Iterator[str]:
        return iter(QUANTITIES)

    def __len__(self) -> int:
        return len(QUANTITIES)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickled as finished values, without the solver and the cache behind them."""
        return Quantities, (dict(self).__getitem__,)
