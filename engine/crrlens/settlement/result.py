"""What a settlement gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from crrlens.errors import Mark, Note
from crrlens.settlement.completeness import month_marks
from crrlens.settlement.policy import Policy
from crrlens.settlement.summary import summarise
from crrlens.tables import Case


@dataclass(frozen=True, eq=False)
class Settlement:
    """A case settled under one policy. What cannot be known is NaN.

    The `MONEY` columns obey two identities:

        payment = notional - clawback - deficit + option_floor
        deficit = hourly_deficit - daily_make_whole - monthly_make_whole - adjustment

    `adjustment_usd` is what the variations (floor, cap, shared surplus, seasonal netting) give back. In a
    month that is before deficit offsets the deficit columns are NaN and the payment leaves them out.

    `lots` has a row for each month and each part of a row of `crrs` with one MW and one trade class. The index
    numbers the lots.

    - `month`, `crr_id`, `holder`, `source`, `sink`, `time_of_use`, `hedge_type`, `origin`, `term`,
      `funding`, `price_usd_per_mw`, `term_start`, `term_end`, `term_hours` of the row; `start_date`,
      `end_date`, `mw` of the lot.
    - `role`: `held` is settled; `resold` is MW of a purchase that was sold again, and carries only its cost;
      `sale` is part of a `sell` row. Only `held` lots have payments.
    - `trade_class`: `allocated` (any origin but an auction), `buy_prevailing`, `buy_counterflow`,
      `buy_unpriced` (no price is known), `sell_allocated` or `sell_auctioned`. A reverse purchase that counts
      as a sale is `held`, with a `sell_` class.
    - `hours` valued and `hours_missing` among the covered hours. With no hour valued, all money is NaN.
    - `trade_revenue_usd`: MW x price x `hours / term_hours`, paid by the holder; negative for a `sell`, 0 for
      an allocation, NaN without a price.
    - For the `sell_` classes: `sold_crr_id`, `sold_term`, `sold_term_start`, `sold_term_end` and
      `sold_term_hours` of the CRR that was sold; `sold_cost_usd`, what these MW and hours had cost; and
      `sold_notional_usd`, their notional value. For other lots the text is empty and the money 0.
    - `uncovered_notional_usd` and `uncovered_revenue_usd`: the parts of the notional value and the trade revenue
      on days whose rent is not known. `unexplained_usd`: the value by prices less that by constraints, on the days
      that both cover.

    `segments` has the `MONEY` of the valued lots by `month`, `SEGMENT` and `CONSTRAINT`. Value that no
    constraint explains, which is all of it without shift factors, stands under `UNATTRIBUTED`.

    `constraints` has, by `month` and `CONSTRAINT`, the `MONEY` and `rent_usd`, `surplus_usd`,
    `unassigned_usd` (the part of the surplus from hours without prevailing flow), `existing_rights_usd` and
    `hours_binding`.

    `hours` has, by `month`, `interval_start`, `date`, `hour_ending`, `time_of_use` and `CONSTRAINT`, all in
    the congested direction: `shadow_price_usd_per_mwh`, `flow_mw`, `limit_mw`, `crr_flow_mw` (as settled,
    before clawback), `untruncated_crr_flow_mw` (without the threshold), `flipped` (the input's shadow price
    was negative), `lacks_factors` (no node has one), `rent_usd`, `notional_usd`, `clawback_usd`,
    `existing_rights_usd` and `unassigned_usd`. `UNATTRIBUTED` rows hold only money.

    `months` has, by `month`, the `rule` applied, `by_constraint` (shift factors split the value),
    `rent_known` (on any day), `before_offsets`, `unapplied_clawback_usd`, `prices_compared` (with the constraints)
    and `bare_nodes` (those with neither a price nor a shift factor). Only months with CRRs are settled.

    `days` has, by `month` and `date`, `rent_known`, `unexplained_usd`, `disagrees` (prices and constraints differ
    by more than rounding), and `lacks_prices`, `lacks_constraints`, `lacks_shift_factors` and `lacks_flows`.
    Rent, deficits and surpluses are those of the days whose rent is known.

    Attributes:
        case: What was settled.
        policy: The funding rule and its variations.
        lots: Money by month and lot.
        segments: Money by month, group of like lots and constraint.
        constraints: Money and rent by month and constraint.
        hours: Flows and money by hour and constraint.
        months: What is known of each month.
        notes: What a user must know before quoting the results.
        days: What each day lacks.
        chosen_months: The months that were asked for, or None for all.
    """

    case: Case = field(repr=False)
    policy: Policy
    lots: pd.DataFrame = field(repr=False)
    segments: pd.DataFrame = field(repr=False)
    constraints: pd.DataFrame = field(repr=False)
    hours: pd.DataFrame = field(repr=False)
    months: pd.DataFrame = field(repr=False)
    notes: tuple[Note, ...] = ()
    days: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    chosen_months: tuple[str, ...] | None = None

    def by(self, level: str = "crr") -> pd.DataFrame:
        """The money summed, with each row's marks `before_offsets` and `incomplete`.

        Args:
            level: `crr`, `holder`, `constraint`, `month` or `total`.

        Returns:
            A row for each CRR, holder, constraint or month, or one in all.

        Raises:
            CrrLensError: The level is none of these.
        """
        return summarise(self, level)

    @cached_property
    def month_marks(self) -> pd.DataFrame:
        """Indexed by month, in the order of `months`: which marks its figures carry. See `month_marks`."""
        return month_marks(self.case, self.months, self.days, self.lots)

    @property
    def marks(self) -> tuple[Mark, ...]:
        """The labels that must stand beside these results as a whole."""
        return self.marks_for(self.months["month"])

    def marks_for(self, months: Iterable[str]) -> tuple[Mark, ...]:
        """The labels of a total over some months.

        Args:
            months: Written `2025-01`.

        Returns:
            The marks that must stand beside it.
        """
        own = self.month_marks[self.month_marks.index.isin(list(months))]
        marks = list(self.case.marks)
        if own["before_offsets"].any() and not own["with_offsets"].any():
            marks.append(Mark.BEFORE_OFFSETS)
        if (own["incomplete"] | own["hours_missing"]).any():
            marks.append(Mark.INCOMPLETE)
        return tuple(marks)

    def _repr_html_(self) -> str:
        from crrlens.display import settlement_html

        return settlement_html(self)
