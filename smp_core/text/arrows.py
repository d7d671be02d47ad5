"""Transitions and paths as text that reads the right way in any script."""

import re
import unicodedata
from typing import Any

_RIGHT_TO_LEFT = {"R", "AL", "AN"}
_BEGIN, _END = "\N{FIRST STRONG ISOLATE}", "\N{POP DIRECTIONAL ISOLATE}"
_NAME = f"{_BEGIN}([^{_BEGIN}{_END}]+){_END}"
_ISOLATED = re.compile(f"{_NAME}(?= → )|(?<= → ){_NAME}")


def arrow(origin: str, destination: str, *further: str) -> str:
    r"""Unicode would swap Hebrew or Arabic names around the arrow, so each of those is isolated.

    >>> arrow("Well", "Ill", "Dead"), arrow("א", "2") == "\u2068א\u2069 → \u20682\u2069"
    ('Well → Ill → Dead', True)
    """
    names = [str(name) for name in (origin, destination, *further)]
    if any(map(_runs_leftwards, names)):
        names = [f"{_BEGIN}{name}{_END}" for name in names]
    return " → ".join(names)


def without_isolates(value: Any) -> Any:
    """Text or a JSON form for programs, which look for the names as they were given."""
    if isinstance(value, str):
        return _ISOLATED.sub(lambda name: name[1] or name[2], value) if _BEGIN in value else value
    if isinstance(value, dict):
        return {key: without_isolates(item) for key, item in value.items()}
    return [without_isolates(item) for item in value] if isinstance(value, list) else value


def _runs_leftwards(name: str) -> bool:
    return not name.isascii() and any(unicodedata.bidirectional(c) in _RIGHT_TO_LEFT for c in name)
