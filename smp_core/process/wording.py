"""A covariate as people speak of it, where its label says how it was coded."""

import re
from dataclasses import dataclass

from smp_core.process.covariates import Covariate

_CENTRED = re.compile(r"(.+?) \((?:(.+) )?minus (\d{1,9}(?:\.\d+)?)\)")
_YES = " (1 = yes)"


@dataclass(frozen=True)
class Spoken:
    """Fits and profiles keep the data's own coding; only controls and sentences use this.

    >>> age = Spoken.of(Covariate("age", "Age (years minus 48)"))
    >>> age.label, age.text(-2.5), age.coded(60)
    ('Age (years)', '45.5', 12.0)
    >>> Spoken.of(Covariate("s", "Surgery (1 = yes)", low=0, high=1, whole=True)).text(1)
    'Yes'
    """

    label: str
    offset: float = 0.0
    yes_or_no: bool = False

    @classmethod
    def of(cls, covariate: Covariate) -> "Spoken":
        label = covariate.label
        if covariate.is_binary and covariate.low == 0 and label.endswith(_YES):
            return cls(label.removesuffix(_YES), yes_or_no=True)
        if not covariate.levels and (centred := _CENTRED.fullmatch(label)):
            name, unit, offset = centred.groups()
            return cls(f"{name} ({unit})" if unit else name, float(offset))
        return cls(label)

    def number(self, value: float) -> float:
        return _shifted(value, self.offset)

    def coded(self, number: float) -> float:
        return _shifted(number, -self.offset)

    def text(self, value: float | str, digits: int = 6) -> str:
        if isinstance(value, str):
            return value
        if self.yes_or_no and value in (0, 1):
            return "Yes" if value else "No"
        number = self.number(value)
        whole = 10 ** (digits - 1) <= abs(number) < 1e15
        return (f"{number:.0f}" if whole else f"{number:z.{digits}g}").replace("-", "−")


def _shifted(value: float, offset: float) -> float:
    # Rounded, so that 48.1 − 48 is 0.1.
    return round(value + offset, 10) if offset else float(value)
