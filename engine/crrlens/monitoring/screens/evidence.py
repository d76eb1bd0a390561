"""What a screen is, and what it is given to look at."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crrlens.errors import MissingTableError
from crrlens.metrics.constraint_keys import full_name
from crrlens.metrics.offsets import published_funding
from crrlens.monitoring.hourly_deficits import Market, case_of, hourly_deficits
from crrlens.settlement import UNATTRIBUTED, Settlement
from crrlens.tables import Case
from crrlens.tables.constraint_labels import constraint_labels

# By default a lead must amount to this share of what the month's CRRs were worth.
LEAST_SHARE = 0.002
_LEAST_USD = 1.0
_PURCHASES = ("buy_prevailing", "buy_counterflow", "buy_unpriced")


@dataclass(frozen=True, eq=False)
class Evidence:
    """A market, and the `months` of it to screen."""

    market: Market
    months: list[str]
    least_usd: float | None = None

    @property
    def case(self) -> Case:
        return case_of(self.market)

    @property
    def result(self) -> Settlement:
        if not isinstance(self.market, Settlement):
            raise MissingTableError("This screen", ["crrs"], "Add it, with prices, and settle the case.")
        return self.market

    def months_where(self, known: pd.Series, *tables: str, detail: str = "") -> list[str]:
        """The months to screen among those flagged in the settlement's `months`. None at all is a refusal."""
        months = [month for month in self.result.months.loc[known, "month"] if month in self.months]
        if not months:
            missing = [name for name in tables if not self.case.has(name)]
            remedy = detail or ("" if missing else "Add rows for these months.")
            raise MissingTableError("This screen", missing or tables, remedy)
        return months

    def months_by_constraint(self) -> list[str]:
        return self.months_where(self.result.months["by_constraint"], "constraints", "shift_factors")

    def months_with_deficits(self) -> list[str]:
        months = [month for month in hourly_deficits(self.market).months if month in self.months]
        if not months:
            raise MissingTableError("This screen", ["constraints"], "Add rows for these months.")
        return months

    def is_large(self, rows: pd.DataFrame, column: str = "amount_usd") -> pd.Series:
        """By row, whether an amount is large enough for its `month` to deserve a look."""
        least = self.least_usd
        if least is None:
            least = np.fmax(LEAST_SHARE * self._worth_usd.reindex(rows["month"]).to_numpy(float), _LEAST_USD)
        return (rows[column] >= least) & (rows[column].round(2) > 0)

    @cached_property
    def _worth_usd(self) -> pd.Series:
        """By month, the notional value of the CRRs that had a positive one."""
        if isinstance(self.market, Settlement):
            rows = self.market.lots
            return rows["notional_usd"].clip(lower=0).groupby(rows["month"]).sum()
        return published_funding(self.case, "month").set_index("month")["notional_usd"]

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """The valued lots that were bought at auction and held."""
        columns = ["month", "holder", "source", "sink", "mw", "hours", "payment_usd", "trade_revenue_usd"]
        lots = self.result.lots
        return lots.loc[self._is_purchase(lots) & lots["payment_usd"].notna(), columns]

    @cached_property
    def purchases_by_constraint(self) -> pd.DataFrame:
        """Their `payment_usd` by `month`, `holder`, `constraint_id` and `trade_class`."""
        rows, key = self.result.segments, ["month", "holder", "constraint_id", "trade_class"]
        rows = rows.loc[
            self._is_purchase(rows) & (rows["constraint_id"] != UNATTRIBUTED), [*key, "payment_usd"]
        ]
        return rows.groupby(key, as_index=False)["payment_usd"].sum()

    def _is_purchase(self, rows: pd.DataFrame) -> pd.Series:
        return (
            rows["month"].isin(self.months) & (rows["role"] == "held") & rows["trade_class"].isin(_PURCHASES)
        )

    def labels(self, rows: pd.DataFrame) -> list[str]:
        """Each row's constraint in words, with its contingency if the rows have one."""
        labels = constraint_labels(rows["constraint_id"], self.case)
        return list(map(full_name, labels, rows["contingency"]) if "contingency" in rows else labels)


class Destination(NamedTuple):
    """A page of the dashboard, the words of a link to it, and the lead's column behind each of its choices."""

    page: str
    label: str
    columns: Mapping[str, str]
    tab: str = ""

    def choices(self, lead: Mapping[Any, Any]) -> dict[str, str]:
        """What opens the page on a lead."""
        own = {name: lead[column] for name, column in self.columns.items() if pd.notna(lead[column])}
        return {"period": lead["month"], **own, **({"show": self.tab} if self.tab else {})}


ITS_CONSTRAINT = Destination(
    "constraints",
    "The constraint",
    {"constraint": "constraint_id", "contingency": "contingency", "holder": "holder"},
)


@dataclass(frozen=True)
class Screen:
    """One thing to look for.

    Attributes:
        name: Its code, as in `crrlens screens --screen`.
        label: What a reader sees.
        test: What it takes to be listed, in a sentence.
        dollars: What its `amount_usd` measures.
        months: The months that it can judge. It raises `MissingTableError` if there are none.
        find: Its leads in those months: `month`, `name`, `amount_usd`, `reason`, and whichever of `holder`,
            `constraint_id`, `contingency`, `source` and `sink` they are about.
        destination: Where in the dashboard a lead's evidence lies.
    """

    name: str
    label: str
    test: str
    dollars: str
    months: Callable[[Evidence], list[str]]
    find: Callable[[Evidence, list[str]], pd.DataFrame]
    destination: Destination = ITS_CONSTRAINT


def dollars(usd: float) -> str:
    """A size in whole dollars. The sentence around it says the sign."""
    return f"${abs(usd):,.0f}"
