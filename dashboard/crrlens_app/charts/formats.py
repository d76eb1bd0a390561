"""Numbers as a reader wants them: $1.2M, -$340k, 52%, 1,250 MW. What is unknown is a dash, never 0."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from crrlens.catalogue import Unit as Unit

BLANK = "\N{EN DASH}"
_SCALES = ((1e9, "B"), (1e6, "M"), (1e3, "k"))


def is_blank(value: Any) -> bool:
    return bool(pd.isna(value)) or (isinstance(value, float) and math.isinf(value))


def plain(values: Iterable[Any]) -> list[float | None]:
    """Ordinary floats, with `None` for what is unknown."""
    return [None if is_blank(value) else float(value) for value in values]


def money(value: float | None) -> str:
    """Dollars, short.

    Args:
        value: Blank if it is not known.

    Examples:
        >>> money(-340_400)
        '-$340k'
    """
    return number(value, Unit.USD)


def percent(share: float | None) -> str:
    """A share near 0 or 1 keeps a decimal, so that 99.7% does not read as all.

    Args:
        share: 0.52 gives `52%`.
    """
    return number(share, Unit.SHARE)


def number(value: Any, unit: Unit = Unit.NUMBER, *, exact: bool = False) -> str:
    """A value with its unit.

    Args:
        value: Blank if it is not known.
        unit: What it is counted in.
        exact: In full, for a tooltip, rather than short.
    """
    if is_blank(value):
        return BLANK
    size = abs(float(value))
    digits = _digits(size, unit, exact)
    return _dressed(digits, unit, negative=value < 0)


def plural(count: int, noun: str, nouns: str = "") -> str:
    """`1 month`, `1,200 CRRs`.

    Args:
        count: How many.
        noun: One of them.
        nouns: Several, if that is not `noun` with an s.
    """
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def nice_ticks(low: float, high: float, unit: Unit, most: int = 6) -> list[float]:
    """Round values that span a range."""
    if high <= low:
        low, high = min(low, 0.0), max(high, 0.0) if high else 1.0
    rough = (high - low) / (most - 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= rough * (1 - 1e-9))
    step = max(step, {Unit.COUNT: 1.0, Unit.USD: 0.01}.get(unit, 0.0))
    return [n * step for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def tick_labels(ticks: Sequence[float], unit: Unit) -> list[str]:
    """Labels on one scale. A unit that is a word is left to the axis title."""
    if unit is Unit.SHARE:
        return [f"{tick * 100:z,.6g}%" for tick in ticks]
    scale, suffix = scale_of(max(map(abs, ticks)), unit)
    dollars = Unit.USD if unit.value.startswith("$") else Unit.NUMBER
    cents = dollars is Unit.USD and scale == 1 and any(abs(tick - round(tick)) > 1e-9 for tick in ticks)
    cents = cents and all(abs(tick - round(tick, 2)) < 1e-9 for tick in ticks)
    form = ",.2f" if cents else ",.8g"
    return [
        _dressed(f"{abs(tick) / scale:{form}}{suffix}" if tick else "0", dollars, tick < 0) for tick in ticks
    ]


def scale_of(size: float, unit: Unit) -> tuple[float, str]:
    """The divisor and the letter for an axis that reaches this size."""
    least = 1e3 if unit is Unit.USD else 1e5
    return next(((scale, suffix) for scale, suffix in _SCALES if size >= max(scale, least)), (1.0, ""))


def _digits(size: float, unit: Unit, exact: bool) -> str:
    if unit is Unit.SHARE:
        near_an_end = any(0.0005 <= abs(size - end) <= reach for end, reach in ((0, 0.0095), (1, 0.005)))
        return f"{size * 100:,.{int(exact or near_an_end)}f}"
    if unit is Unit.USD_PER_MWH:
        return f"{size:,.2f}"
    if unit in (Unit.USD, Unit.USD_PER_MW):
        if size >= 999.5 and unit is Unit.USD and not exact:
            return _scaled(size)
        return f"{size:,.0f}" if size >= (1000 if exact else 100) else f"{size:,.2f}".removesuffix(".00")
    if size >= 1e6 and not exact:
        return _scaled(size)
    decimals = 0 if size >= 1000 else 3 if size < 1 else 1 if unit is not Unit.NUMBER else 2
    text = f"{size:,.{0 if size >= 100 and not exact else decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _scaled(size: float) -> str:
    scale, suffix = next((scale, suffix) for scale, suffix in _SCALES if size >= 0.9995 * scale)
    return f"{size / scale:,.{int(size / scale < 99.95)}f}{suffix}"


def _dressed(digits: str, unit: Unit, negative: bool) -> str:
    sign = "-" if negative and digits.strip("0.,") else ""
    if unit.value.startswith("$"):
        return f"{sign}${digits}{unit.value[1:]}"
    return f"{sign}{digits}{' ' if unit in (Unit.MW, Unit.MWH) else ''}{unit.symbol}"
