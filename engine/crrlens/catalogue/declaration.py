"""How a measure is declared."""

from dataclasses import dataclass
from enum import Flag, StrEnum, auto

OURS = "ours"


class Unit(StrEnum):
    """What a column is counted in. `TEXT` is a coded value or a date; `NAME` is shown exactly as written."""

    USD = "$"
    USD_PER_MW = "$/MW"
    USD_PER_MWH = "$/MWh"
    MW = "MW"
    MWH = "MWh"
    SHARE = "%"
    COUNT = "count"
    NUMBER = "number"
    TEXT = "text"
    NAME = "name"

    @property
    def numeric(self) -> bool:
        return self not in (Unit.TEXT, Unit.NAME)

    @property
    def additive(self) -> bool:
        """Whether amounts in this unit can usually be summed. `Measure.adds_up` has the last word."""
        return self in (Unit.USD, Unit.MW, Unit.MWH, Unit.COUNT)

    @property
    def symbol(self) -> str:
        """What stands in brackets after a label; empty for a pure number."""
        return "" if self in (Unit.COUNT, Unit.NUMBER, Unit.TEXT, Unit.NAME) else self.value


class AddsUp(StrEnum):
    """How the rows of a table make its total."""

    SUM = "sum"
    RATIO = "ratio of sums"
    OVER_TIME = "sum over time, for one path"
    NEVER = "does not add up"


class Filters(Flag):
    """The filters that narrow a measure. `CRR` stands for term, origin, trade class and the like."""

    NONE = 0
    PERIOD = auto()
    TIME_OF_USE = auto()
    CONSTRAINT = auto()
    HOLDER = auto()
    PATH = auto()
    CRR = auto()

    MARKET = PERIOD | TIME_OF_USE | CONSTRAINT
    ONE_PATH = PERIOD | TIME_OF_USE | PATH
    WHOLE_CRRS = PERIOD | TIME_OF_USE | HOLDER | PATH | CRR
    ALL = WHOLE_CRRS | CONSTRAINT

    def __str__(self) -> str:
        words = [str(each.name).lower().replace("_", " ").replace("crr", "kind of CRR") for each in self]
        return ", ".join(words) or "none"


_UNIT_OF_SUFFIX = {
    "_usd_per_mwh": Unit.USD_PER_MWH,
    "_usd_per_mw": Unit.USD_PER_MW,
    "_usd": Unit.USD,
    "_mwh": Unit.MWH,
    "_mw": Unit.MW,
    "_share": Unit.SHARE,
    "_ratio": Unit.SHARE,
}


def unit_in_name(name: str) -> Unit | None:
    """The unit that a column's name ends in, if it ends in one.

    Args:
        name: A column's name, such as `rent_usd`.

    Returns:
        The unit, or None.
    """
    return next((unit for suffix, unit in _UNIT_OF_SUFFIX.items() if f"_{name}".endswith(suffix)), None)


@dataclass(frozen=True, init=False)
class Measure:
    """One column of a result, and what it means wherever it is shown.

    Attributes:
        name: The column's name.
        label: What a reader sees in its place.
        meaning: One plain sentence, or two short ones.
        source: The tariff section or report section that defines it, or "ours".
        unit: Taken from the name's ending, or "%" for a ratio, unless it is given.
        sign: What a positive or negative value means; empty where it cannot be mistaken.
        needs: The input tables without which it is blank.
        adds_up: How rows make a total. Unless it is given: a sum for $, MW, MWh and counts.
        filters: The filters that narrow it.
        ratio_of: The names of its numerator and denominator, if it is a ratio of sums.

    Examples:
        >>> Measure("fee_usd", "Fee", "What the auction charged for the bids.", needs=("bids",)).adds_up.value
        'sum'
    """

    name: str
    label: str
    meaning: str
    source: str
    unit: Unit
    sign: str
    needs: tuple[str, ...]
    adds_up: AddsUp
    filters: Filters
    ratio_of: tuple[str, str] | None

    def __init__(
        self,
        name: str,
        label: str,
        meaning: str,
        source: str = OURS,
        *,
        unit: Unit | None = None,
        sign: str = "",
        needs: tuple[str, ...] = (),
        adds_up: AddsUp | None = None,
        filters: Filters = Filters.ALL,
        ratio_of: tuple[str, str] | None = None,
    ) -> None:
        unit = unit or unit_in_name(name) or (Unit.SHARE if ratio_of else None)
        if unit is None:
            raise ValueError(f"The name {name!r} does not end in a unit, so its Measure needs `unit=`.")
        if adds_up is None:
            adds_up = AddsUp.RATIO if ratio_of else AddsUp.SUM if unit.additive else AddsUp.NEVER
        values = (name, label, meaning, source, unit, sign, tuple(needs), adds_up, filters, ratio_of)
        for field, value in zip(self.__dataclass_fields__, values, strict=True):
            object.__setattr__(self, field, value)

    @property
    def definition(self) -> str:
        """The meaning and the sign together: the text of a tooltip."""
        return f"{self.meaning} {self.sign}".strip()


def heading(name: str, label: str, meaning: str, source: str = OURS, *, unit: Unit = Unit.TEXT) -> Measure:
    """Declare a column that says what its row is about, such as the month or the holder.

    Args:
        name: The column's name.
        label: What a reader sees in its place.
        meaning: One plain sentence.
        source: Where it is defined, or "ours".
        unit: `Unit.NAME` if its values are the user's own names.

    Returns:
        A measure that is never summed and that no filter narrows.
    """
    return Measure(name, label, meaning, source, unit=unit, filters=Filters.NONE)
