"""What a funding rule is."""

from collections.abc import Callable
from dataclasses import dataclass

from crrlens.settlement.accounts import Account, Funding
from crrlens.settlement.flows import Flows, Totals
from crrlens.settlement.month_market import MonthMarket


@dataclass(frozen=True)
class Rule:
    """`fund` settles one constraint. `close`, if given, then acts on the whole market's month.

    `takes` names the variations that mean something under the rule, and `tables` what it needs beyond the
    constraints, their flows and their shift factors.
    """

    fund: Callable[[MonthMarket, Flows, Totals], Funding]
    close: Callable[[MonthMarket, list[Account]], list[Account]] | None = None
    by_portfolio: bool = False
    needs_rent: bool = True
    takes: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
