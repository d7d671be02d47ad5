"""A second data file to test predictions on. It is never saved in a project."""

import hashlib
from dataclasses import dataclass, field

from smp_core.assessment.validation.other_data import mapping_for_other, recommend_for_other
from smp_core.data import Stays
from smp_core.errors import DataError


@dataclass(frozen=True)
class SecondFile:
    name: str
    digest: str
    content: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, name: str, content: bytes) -> "SecondFile":
        return cls(name, hashlib.sha256(content).hexdigest(), content)

    def read_like(self, first: Stays) -> tuple[Stays, tuple[str, ...]]:
        """Its stays, and a sentence for each question that the first file's mapping left open."""
        advice = recommend_for_other(self.content, mapping_for_other(first))
        if advice.found.stays is None:
            reason = f"{self.name} cannot be read as the first file was."
            raise DataError(f"{reason} {advice.found.error}", reason=reason)
        # Remedies are told by the validation itself.
        answers = (said for said in advice.taken if "?" in said)
        return advice.found.stays, tuple(f"{self.name}, as recommended: {said}" for said in answers)
