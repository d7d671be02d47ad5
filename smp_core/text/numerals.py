"""Numbers as a reader wants them."""

import math

UNKNOWN_UNIT = "time units"


def number(value: float | None, digits: int = 3) -> str:
    """
    >>> [number(x) for x in (0.012345, -1234.56, 2.0, 3e-7, None)]
    ['0.0123', '−1,235', '2.00', '3.0e−7', '–']
    """
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if -5 < magnitude < 7:
        text = f"{value:,.{max(digits - 1 - magnitude, 0)}f}"
    else:
        text = f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return text.replace("-", "−")


def short(value: float | str) -> str:
    """A covariate's value or a time, with no trailing zeros."""
    if isinstance(value, str):
        return value
    text = f"{value:.0f}" if value == round(value) and abs(value) < 1e7 else number(value)
    return (text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text).replace(
        "-", "−"
    )


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def round_ticks(end: float, most: int = 5) -> list[float]:
    """Round numbers from zero up to `end`.

    >>> round_ticks(0.35), round_ticks(0)
    ([0.0, 0.1, 0.2, 0.3], [0.0])
    """
    if end <= 0:
        return [0.0]
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(power * k for k in (1, 2, 2.5, 5, 10, 20) if end / (power * k) < most)
    return [float(f"{k * step:.12g}") for k in range(math.floor(end / step) + 1)]


def with_unit(time: float | str, unit: str) -> str:
    """A unit that is not known is left unsaid.

    >>> with_unit(1234.56, "days"), with_unit(17520, "hours"), with_unit(200, UNKNOWN_UNIT)
    ('1,235 days', '17,520 hours', '200')
    """
    text = time if isinstance(time, str) else format(time, ",.0f" if 1e3 < time < 1e9 else ",.4g")
    return text if unit == UNKNOWN_UNIT else f"{text} {unit}"


def titled(title: str, unit: str) -> str:
    """
    >>> titled("After", "days"), titled("After", UNKNOWN_UNIT)
    ('After (days)', 'After')
    """
    return title if unit == UNKNOWN_UNIT else f"{title} ({unit})"
