"""An endpoint such as progression-free survival, whose event is progression or death."""

from dataclasses import replace

import numpy as np

from smp_core.data.cells.vocabulary import includes_death, means_death, means_overall_survival
from smp_core.data.layouts.wide_times import Milestones
from smp_core.data.scan import Scan
from smp_core.text.numerals import counted


def separate_deaths(scan: Scan, times: Milestones) -> None:
    """Ask whether such an event, at the very time of death, is the death. If so, remove it."""
    deaths = [x for x in scan.mapping.state_columns if means_death(x) or means_overall_survival(x)]
    for death in deaths:
        for state in scan.mapping.state_columns:
            if state not in deaths:
                _separate(scan, times, state, death)


def _separate(scan: Scan, times: Milestones, state: str, death: str) -> None:
    code = scan.state_code(state)
    reached, died = times.reached[:, code], times.reached[:, scan.state_code(death)]
    dead = np.isfinite(died) & scan.kept
    tied = dead & (reached == died)
    # Whatever its name, an endpoint that no death comes without is likely to include death.
    always = tied.sum() >= max(2, 0.05 * dead.sum()) and (reached <= died)[dead].all()
    if not tied.any() or not (includes_death(state) or always):
        return
    arrows, ties = scan.mapping.transitions, scan.mapping.remedies.get("simultaneous")
    origins = [a for a, b in arrows if b == state] or [scan.mapping.initial_state or ""]
    lacking = [(origin, death) for origin in origins if arrows and (origin, death) not in arrows]
    key = "progression_or_death"
    if ties != "last" or lacking or key in scan.mapping.remedies:
        detail = (
            f"For {counted(scan.count(tied), 'subject')}, the event of {state!r} falls at the time "
            f"of {death!r}. In progression-free survival, a death without progression is an "
            "event too, and must not count as a progression."
        )
        # A remedy for ties answers this too, unless it was saved along with a graph.
        blocks = ties is None or bool(arrows)
        if scan.flag(key, np.flatnonzero(tied), detail, blocks=blocks) != "death":
            return
    else:
        scan.notes.append(f"An event of {state!r} at the time of {death!r} is that death alone.")
    times.watched[tied, code], times.reached[tied, code] = died[tied], np.inf
    scan.mapping = replace(scan.mapping, transitions=(*arrows, *lacking))
