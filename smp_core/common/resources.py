"""Where the dashboard's own files are, in a checkout or an installed wheel."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent


def asset_path(name: str) -> Path:
    return _ROOT / "assets" / name


@cache
def asset_text(*names: str) -> str:
    """Several files are joined, which is how scripts share code without a build step."""
    return "".join(asset_path(name).read_text(encoding="utf-8") for name in names)


def app_path() -> Path:
    return _ROOT / "app.py"
