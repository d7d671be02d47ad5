"""The kinds of data. A new one is a subclass of `Stays`, one of `Description`, and a line here."""

from smp_core.data.description import Description
from smp_core.data.stays import Stays
from smp_core.data.visits.description import VisitsDescription
from smp_core.data.visits.visits import Visits

KINDS: dict[type[Stays], type[Description]] = {Stays: Description, Visits: VisitsDescription}


def described(data: Stays) -> Description:
    return KINDS[type(data)](data)
