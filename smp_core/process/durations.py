"""Units of time that can be turned into one another."""

from smp_core.data.cells.vocabulary import UNIT_DAYS


def known_unit(unit: str) -> str | None:
    """
    >>> known_unit("Year"), known_unit("cycles")
    ('years', None)
    """
    plural = unit.casefold().removesuffix("s") + "s"
    return plural if plural in UNIT_DAYS else None


def ratio_of_units(given: str, wanted: str) -> float:
    """What a time in one known unit is multiplied by to give it in another."""
    return UNIT_DAYS[given] / UNIT_DAYS[wanted]
