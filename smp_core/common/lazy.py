"""`cached_property` without Python 3.11's lock.

That lock is shared by all instances of a class, so one visitor would wait for another's result.
"""

import sys
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property  # noqa: TID251
else:
    import functools

    class cached_property(functools.cached_property):  # noqa: N801, TID251
        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            # Of two threads that compute it at once, both get the first result.
            return vars(instance).setdefault(self.attrname, self.func(instance))
