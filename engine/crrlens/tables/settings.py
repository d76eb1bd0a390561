"""A case's settings, which `case.toml` holds."""

from dataclasses import dataclass, field

from crrlens.errors import CrrLensError
from crrlens.tables.calendar import Calendar
from crrlens.tables.schema import NODE_TYPES

MOST_IN_OUTAGE_RULE = 10_000


@dataclass(frozen=True)
class Threshold:
    """Shift factors smaller in size than this count as 0.

    Attributes:
        default: The threshold as a share: 0.02 is 2%.
        by_node_type: Pairs of a node type and the threshold that it has instead.
    """

    default: float
    by_node_type: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        for node_type, value in (("pnode", self.default), *self.by_node_type):
            if node_type not in NODE_TYPES:
                raise CrrLensError(f"{node_type!r} is not a node type. Use one of {', '.join(NODE_TYPES)}.")
            if not 0 <= value < 1:
                raise CrrLensError(f"A shift factor threshold of {value} is out of range. Write 2% as 0.02.")


@dataclass(frozen=True)
class OutageRule:
    """Which outages must be reported before the monthly auction, and how it models them (tariff 36.4.3).

    Attributes:
        above_kv: The rule covers planned outages of equipment rated above this voltage.
        least_hours: It covers those that last at least this long. The auction models no shorter one.
        notice_days: A report is due this many days before the first day of the month in which the outage starts.
        full_outage_days: The auction models an outage this long as lasting all month, and a shorter one pro rata.
    """

    above_kv: float = 200.0
    least_hours: float = 24.0
    notice_days: float = 30.0
    full_outage_days: float = 10.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= MOST_IN_OUTAGE_RULE:
                raise CrrLensError(
                    f"The outage rule's `{name}` cannot be {value:g}. Give a number from 0 to {MOST_IN_OUTAGE_RULE:,}."
                )
            object.__setattr__(self, name, float(value))


@dataclass(frozen=True)
class Settings:
    """What a case needs beside its tables.

    Attributes:
        name: What pages and exports call the case.
        calendar: The time zone, times of use and holidays.
        threshold: The one that the market itself used: its prices and flows already reflect it.
        whole_market: False when `crrs` holds only some of the market's CRRs.
        synthetic: True when the market is invented.
        estimated: True when the shift factors were fitted to prices.
        outage_rule: Which outages had to be reported, and by when.
    """

    name: str = ""
    calendar: Calendar = field(default_factory=Calendar)
    threshold: Threshold | None = None
    whole_market: bool = True
    synthetic: bool = False
    estimated: bool = False
    outage_rule: OutageRule = field(default_factory=OutageRule)
