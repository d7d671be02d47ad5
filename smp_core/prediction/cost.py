"""What a prediction will take, known before it starts: so it goes in pieces, or is refused."""

from dataclasses import dataclass

from smp_core.errors import ModelError
from smp_core.prediction.methods import ROUGH, Method
from smp_core.process.process import Process
from smp_core.process.renewal import CURVES

# In numbers of eight bytes: what one piece aims at, and what nothing may pass.
_PIECE, MOST_NUMBERS = 12e6, 100e6
_MOST_KEPT = 25e6  # the curves under every draw, of which two or three copies exist at a time
_MEDIAN_TIMES = 90
MOST_SECONDS = 120.0
# Of one core, to within a factor of three or so.
_SECONDS_PER_NUMBER, _SECONDS_PER_PRODUCT = 1e-8, 2.5e-10


@dataclass(frozen=True)
class Cost:
    """Of solving for one profile or one draw."""

    numbers: float  # in memory at once
    seconds: float

    @classmethod
    def of(cls, process: Process, method: Method, nodes: int, times: int) -> "Cost":
        """From any start, so that two predictions from one fit cut their draws alike."""
        size, live = len(process.states), len(process.exits)
        transitions = sum(map(len, process.exits.values()))
        jumps = {
            state: sum(len(e.law.jumps) for e in exits) for state, exits in process.exits.items()
        }
        steps = sum(len(process.exits[state]) * count for state, count in jumps.items())
        cyclic = len(process.on_cycles)
        numbers = 4 * len(CURVES) * size * times + 8 * steps
        if method is Method.FORWARD and nodes != ROUGH:
            entries = (nodes + times + sum(jumps.values())) * size**2
            numbers, products = numbers + 10 * entries, 12 * entries * size * (2 + cyclic)
        elif method is Method.RENEWAL:
            numbers += 25 * nodes * transitions + 20 * nodes * size
            products = 4 * nodes * live**3 if cyclic else 0
        else:
            cells = nodes // 2
            numbers += 8 * cells**2 * transitions + 3 * cells * (size**2 + steps)
            products = (1 + cyclic) * cells * (size**3 + 10 * cells * transitions)
        return cls(numbers, numbers * _SECONDS_PER_NUMBER + products * _SECONDS_PER_PRODUCT)

    def pieces(self, count: int, most: float = _PIECE) -> list[slice]:
        """A batch, cut so that each piece fits in memory and takes about a second at most."""
        size = max(int(min(_PIECE / self.numbers, 1 / self.seconds, most)), 1)
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def require_room(states: int, times: int, draws: int) -> None:
    """Every draw's curves are kept, so that any two predictions can be subtracted."""
    per_draw = len(CURVES) * states * max(times, _MEDIAN_TIMES)
    if per_draw * draws > _MOST_KEPT:
        most_times = int(_MOST_KEPT / (len(CURVES) * states * draws))
        fewer_times = f"{most_times:,} times, or " if most_times >= _MEDIAN_TIMES else ""
        raise ModelError(
            f"{times:,} times in {states:,} states with {draws:,} draws need too much memory. "
            f"Ask for at most {fewer_times}{_offered(_MOST_KEPT / per_draw)}."
        )


def require_time(once: float, per_draw: float, draws: int) -> None:
    """Given the seconds that the estimate and each draw will take."""
    if (seconds := once + per_draw * draws) <= MOST_SECONDS:
        return
    remedy = "Merge states, shorten the horizon, or predict for fewer subjects."
    if once < MOST_SECONDS:
        remedy = f"Ask for at most {_offered((MOST_SECONDS - once) / per_draw)}, or merge states."
    raise ModelError(
        f"This prediction would take about {seconds / 60:,.0f} minutes, and the limit is "
        f"{MOST_SECONDS / 60:.0f}. {remedy}"
    )


def _offered(draws: float) -> str:
    return f"{int(draws) // 2 * 2:,} draws" if draws >= 40 else "0 draws, which gives no intervals"
