"""Sentences for a part of the model in which the search had to settle for less."""

from smp_core.errors import listing
from smp_core.fitting.blocks.fitter import BlockSpec, Fitter
from smp_core.fitting.blocks.placed import Piece
from smp_core.fitting.inference.flags import FAILURES, STATUS_TITLES, statuses
from smp_core.selection.finalists import Candidate
from smp_core.text.numerals import counted


def warned_note(fitter: Fitter, winner: Candidate) -> str:
    why = "no candidate without a warning fits as well as the model that the search started from"
    why = why if winner.source else "every candidate comes with a warning"
    return f"For {winner.spec.label}, {why}, so the winner has one{_reasons(fitter, winner.spec)}."


def constant_hazards_note(fitter: Fitter, failed: BlockSpec) -> str:
    return (
        f"For {failed.label}, the search fell back on the exponential distribution, as no "
        f"candidate could be fitted{_reasons(fitter, failed, only_failures=True)}."
    )


def _reasons(fitter: Fitter, spec: BlockSpec, only_failures: bool = False) -> str:
    piece, found = Piece((spec,), *fitter.together([spec], ())), []
    for fitted in piece.fitted(piece.optimum.covariance):
        grave = [each for each in statuses(fitted.flags) if each in FAILURES or not only_failures]
        if grave:
            events = counted(fitted.events, "event")
            found.append(f"{STATUS_TITLES[grave[0]]} on {fitted.transition.label} ({events})")
    return f": {listing(found)}" if found else ""
