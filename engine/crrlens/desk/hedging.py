"""A holder's congestion bill, against what its CRRs paid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crrlens.arrays import FloatArray
from crrlens.desk.congestion import MonthCongestion, nodes_of, with_factors
from crrlens.desk.holdings import before_auction, held_lots
from crrlens.desk.payments import hourly_payments
from crrlens.desk.replay import monthly_positions, replayed
from crrlens.desk.result import DeskTable, check_level, marked
from crrlens.desk.selling import Offers
from crrlens.errors import CrrLensError, Note
from crrlens.metrics.holding import ENOUGH_HOURS, case_of, holder_named, path_months
from crrlens.metrics.measures import HALF_CENT, ratio
from crrlens.metrics.memo import remembered
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import Settlement, settle
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.positions import lots_between
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, months_between
from crrlens.tables.diagnostics import counted, some_of

_KEYS = {"month": ["month"], "constraint": CONSTRAINT, "hour": ["hour_ending"], "total": ["holder"]}
_MONEY = ["congestion_bill_usd", "payment_usd"]
_FLAGS = ["before_offsets", "incomplete", "estimated"]
_STAND_IN = (
    "The case has no `holder_schedules` for {}, so its bill is assumed: that of shipping the MW of its CRRs, "
    "before any sale. Add its supply and load for the true bill."
)


def hedge(result: Settlement, holder: str, by: str = "month", selection: Selection = EVERYTHING) -> DeskTable:
    """What a holder's own supply and load paid in congestion, and how much of that its CRRs gave back.

    The bill is withdrawals less injections, at each node's congestion price. Without `holder_schedules` the
    holder is taken to ship the MW of its allocated CRRs before any sale, and the rows are `estimated`. So is a
    split by constraint where the case has no shift factors, which are then fitted to the prices.

    Args:
        result: A settlement. If it is of chosen months, so is the hedge.
        holder: The load-serving entity.
        by: `month`, `constraint`, `hour` (of the day) or `total`.
        selection: Only its period applies.

    Returns:
        `congestion_bill_usd` (positive when the holder pays), `payment_usd` over the same hours, `unhedged_usd`
        (the bill less the payment) and `hedged_share`. By month, `hours_missing` and the `reason` too. A month
        without any bill shows only its payment, and is left out of the other cuts.

    Raises:
        CrrLensError: The holder is not known, no month has a bill, or a split by constraint lacks its tables.
    """
    check_level(by, _KEYS, "The hedge")
    if by == "constraint" and not result.case.has("shift_factors"):
        result = _on_estimates(result)
    case = result.case
    holder = holder_named(holder, pd.Series([*result.lots["holder"].unique(), *scheduled_nodes(case)]))
    settled = selection.months_among(sorted(result.chosen_months or case.months))
    months = [_HedgedMonth(result, holder, month) for month in settled]
    months = [month for month in months if len(month.lots) or len(month.schedule)]
    if not months:
        raise CrrLensError(f"{holder} has no CRR and no schedule in the period. Choose other months.")
    table = pd.DataFrame([month.summary() for month in months])
    notes = [Note(_STAND_IN.format(holder))] if holder not in scheduled_nodes(case) else []
    billed = table["congestion_bill_usd"].notna()
    if by == "month":
        return marked(case, _with_unhedged(table), notes)
    if not billed.any():
        raise CrrLensError(f"No month has a bill. {table['reason'].iloc[-1]}")
    if len(bare := [month.month for month in months if month.lots.empty]):
        notes.append(Note(f"The holdings have no CRR in {some_of(bare)}, so all of that bill is unhedged."))
    if not billed.all():
        notes.append(Note(f"Left out, for want of a bill: {some_of(table.loc[~billed, 'month'])}."))
    months, flags = (
        [each for each, has in zip(months, billed, strict=True) if has],
        table.loc[billed, _FLAGS].any(),
    )
    if by == "constraint":
        case = with_factors(case, {node for month in months for node in month.congestion.nodes})
        split = result.month_marks["split_incomplete"]
        flags["incomplete"] |= split[split.index.isin([month.month for month in months])].any()
        parts = [month.by_constraint(case) for month in months]
    elif by == "hour":
        parts = [month.by_hour() for month in months]
    else:
        parts = [table[billed].assign(holder=holder)]
    sums = pd.concat(parts).groupby(_KEYS[by], as_index=False)[_MONEY].sum(min_count=1)
    sums = _with_unhedged(sums.assign(**flags))
    if by == "constraint":
        sums = sums[(sums[_MONEY].abs() >= HALF_CENT).any(axis=1)]
        sums = sums.sort_values("unhedged_usd", key=abs, ascending=False, kind="stable")
    return marked(case, sums, notes)


def worst_months(data: Settlement | Case, sale: Offers) -> DeskTable:
    """What would stay unhedged if an earlier month came again, with and without a planned sale.

    The CRRs held before the auction are paid as in each of the last 24 months of history, against that month's
    bill. A month that lacks up to a quarter of its hours is scaled up, and marked `incomplete`.

    Args:
        data: The settlement or case that the offers were made from.
        sale: The offers, all of which are taken to sell.

    Returns:
        By `month`, the worst after the sale first: `congestion_bill_usd`, `payment_usd`, `unhedged_usd`,
        `unhedged_after_sale_usd`, and `asked_usd`, the least that selling it all brings, for that month's hours.

    Raises:
        CrrLensError: No month of the history has both a bill and prices for the CRRs.
    """
    case = case_of(data)
    table = _before_sale(data, sale.holder, sale.month, sale.last_month)
    offer_mw = sale.table["offer_mw"].to_numpy()
    asked = offer_mw * np.nan_to_num(ratio(sale.table["last_price_usd_per_mw"], sale.table["hours"]))
    table = table.assign(
        unhedged_usd=table["congestion_bill_usd"] - table["payment_usd"],
        unhedged_after_sale_usd=lambda rows: (
            rows["unhedged_usd"] + replayed(sale.past, offer_mw, sale.last_month)["payment_usd"]
        ),
        asked_usd=pd.Series(sale.past.month_hours @ asked, sale.past.months),
    )
    known = table.dropna(subset="unhedged_after_sale_usd")
    if known.empty:
        raise CrrLensError(
            f"No month up to {sale.last_month} has both a bill and prices for the CRRs. Add earlier `prices`, and "
            "any `holder_schedules` for the same months."
        )
    notes = [Note(_STAND_IN.format(sale.holder))] if known["estimated"].any() else []
    if len(left_out := table.index.difference(known.index)):
        notes.append(Note(f"Left out, for want of a schedule or prices: {some_of(left_out)}."))
    known = known.sort_values("unhedged_after_sale_usd", ascending=False, kind="stable").reset_index()
    return marked(case, known[[*known.columns.difference(_FLAGS, sort=False), *_FLAGS]], notes)


@remembered(2)
def _on_estimates(result: Settlement) -> Settlement:
    """Settled again with shift factors fitted to the prices, so that payments can be laid on constraints."""
    crrs = result.case.table("crrs")
    case = with_factors(result.case, set(nodes_of(crrs)))
    return settle(case, result.policy, months=result.chosen_months or None)


@remembered(4)
def _before_sale(data: Settlement | Case, holder: str, month: str, last: str) -> pd.DataFrame:
    case = case_of(data)
    lots = before_auction(case, holder, month)[0]

    def replay(rows: pd.DataFrame, *, funded: bool) -> pd.DataFrame:
        held = monthly_positions(case, rows)
        return replayed(
            path_months(data, held, holder, last), held["held_mw"].to_numpy(), last, funded=funded
        )

    table = replay(lots, funded=True)
    if estimated := holder not in scheduled_nodes(case):
        shipped = replay(_stand_in(lots), funded=False)
        bill, gaps = shipped["payment_usd"], shipped["incomplete"]
    else:
        hourly = {each: _scheduled_bill(case, holder, each) for each in table.index}
        share = pd.Series({each: usd.notna().mean() for each, usd in hourly.items()}, dtype=float)
        sums = pd.Series({each: usd.sum() for each, usd in hourly.items()}, dtype=float)
        bill, gaps = sums / share.where(share >= ENOUGH_HOURS), share < 1
    table.insert(0, "congestion_bill_usd", bill)
    return table.assign(incomplete=table["incomplete"] | gaps, estimated=estimated)


@remembered()
def scheduled_nodes(case: Case) -> dict[str, set[str]]:
    """The holders of `holder_schedules`, each with its nodes."""
    found: dict[str, set[str]] = {}
    dates = case.dates("holder_schedules")
    for month in months_between(*dates) if dates else ():
        for holder, node in (
            case.table("holder_schedules", month)[["holder", "node"]].drop_duplicates().to_numpy()
        ):
            found.setdefault(holder, set()).add(node)
    return found


def _schedule(case: Case, holder: str, month: str) -> pd.DataFrame:
    rows = case.table("holder_schedules", month)
    return rows[rows["holder"] == holder]


def _scheduled_bill(case: Case, holder: str, month: str) -> pd.Series:
    schedule = _schedule(case, holder, month)
    congestion = MonthCongestion(case, month, pd.Index(sorted(scheduled_nodes(case)[holder])))
    return pd.Series(congestion.cost_usd(congestion.scheduled_mw(schedule)))


def _stand_in(lots: pd.DataFrame) -> pd.DataFrame:
    """The allocated CRRs, or failing those all, before any sale. Power flows whichever way prices go."""
    allocated = lots[lots["origin"] != "auction"]
    shipped = allocated if len(allocated) else lots
    return shipped.assign(mw=shipped["gross_mw"], hedge_type="obligation")


@remembered(8)
def _all_lots(case: Case, holder: str) -> pd.DataFrame:
    crrs = case.table("crrs")
    return held_lots(case, crrs[crrs["holder"] == holder])


def _with_unhedged(table: pd.DataFrame) -> pd.DataFrame:
    bill, payment = table["congestion_bill_usd"], table["payment_usd"]
    place = table.columns.get_loc("payment_usd") + 1
    table.insert(place, "unhedged_usd", bill - payment)
    table.insert(place + 1, "hedged_share", ratio(payment, bill))
    return table


@dataclass(frozen=True, eq=False)
class _HedgedMonth:
    result: Settlement
    holder: str
    month: str

    @cached_property
    def lots(self) -> pd.DataFrame:
        lots = self.result.lots
        return lots[(lots["month"] == self.month) & (lots["holder"] == self.holder)]

    @cached_property
    def schedule(self) -> pd.DataFrame:
        return _schedule(self.result.case, self.holder, self.month)

    @cached_property
    def shipped(self) -> pd.DataFrame | None:
        """What stands in for a schedule, if the holder has none at all."""
        if self.holder in scheduled_nodes(self.result.case):
            return None
        return _stand_in(lots_between(_all_lots(self.result.case, self.holder), month_dates(self.month)))

    @cached_property
    def congestion(self) -> MonthCongestion:
        case = self.result.case
        nodes = (
            pd.Index(sorted(scheduled_nodes(case)[self.holder]))
            if self.shipped is None
            else nodes_of(self.shipped)
        )
        return MonthCongestion(case, self.month, nodes)

    @cached_property
    def injections_mw(self) -> FloatArray:
        if self.shipped is None:
            return self.congestion.scheduled_mw(self.schedule)
        # As in settlement, a CRR without a price in any hour is left out.
        valued = self.lots.loc[self.lots["notional_usd"].notna(), "crr_id"]
        injections = self.congestion.shipped_mw(self.shipped[self.shipped["crr_id"].isin(valued)])
        return injections if len(valued) else injections * np.nan

    @cached_property
    def bill_usd(self) -> FloatArray:
        return self.congestion.cost_usd(self.injections_mw)

    def summary(self) -> dict[str, object]:
        missing, held = int(np.isnan(self.bill_usd).sum()), self.lots[self.lots["role"] == "held"]
        billed, unvalued = missing < len(self.bill_usd), held["hours_missing"].any()
        payment = self._payments(hourly=True)["payment_usd"] if billed and missing else held["payment_usd"]
        marks = self.result.month_marks.reindex([self.month] if len(held) else [])
        return {
            "month": self.month,
            "congestion_bill_usd": np.nansum(self.bill_usd) if billed else np.nan,
            "payment_usd": np.nan if len(held) and held["payment_usd"].isna().all() else payment.sum(),
            "hours_missing": missing,
            "reason": self._reason(missing, unvalued),
            "before_offsets": marks["before_offsets"].any(),
            "incomplete": bool(missing or unvalued or marks["incomplete"].any()),
            "estimated": self.shipped is not None,
        }

    def by_hour(self) -> pd.DataFrame:
        clock, payments = self.congestion.clock, self._payments(hourly=True)
        paid = np.bincount(clock.slots(payments["interval_start"]), payments["payment_usd"], len(clock))
        hours = clock.hours[["hour_ending"]].assign(congestion_bill_usd=self.bill_usd, payment_usd=paid)
        return hours.dropna()

    def by_constraint(self, case: Case) -> pd.DataFrame:
        split = MonthCongestion(
            case, self.month, self.congestion.nodes, self.result.policy.pool_contingencies
        )
        payments = self._payments(hourly=bool(np.isnan(self.bill_usd).any()))
        sides = (
            split.cost_by_constraint(self.injections_mw),
            payments.groupby(CONSTRAINT)["payment_usd"].sum(),
        )
        return pd.concat(sides, axis=1, keys=_MONEY).fillna(0.0).reset_index()

    def _payments(self, *, hourly: bool) -> pd.DataFrame:
        """By constraint: for the whole month, or else for each hour that has a bill."""
        segments = self.result.segments
        rows = segments[(segments["month"] == self.month) & (segments["holder"] == self.holder)]
        if not hourly or rows.empty:
            return rows.assign(interval_start=self.congestion.clock.hours["interval_start"].iloc[0])
        rows = hourly_payments(self.result, self.holder, self.month)
        return rows[~np.isnan(self.bill_usd)[self.congestion.clock.slots(rows["interval_start"])]]

    def _reason(self, missing: int, unvalued: bool) -> str:
        unscheduled = int(np.isnan(self.injections_mw).all(axis=0).sum()) if self.shipped is None else 0
        lacking = (np.isnan(self.congestion.prices) & (np.nan_to_num(self.injections_mw) != 0)).any(axis=1)
        reasons = [] if len(self.lots) else ["The holdings have no CRR in the month."]
        if unscheduled:
            reasons.append(f"`holder_schedules` lacks {counted(unscheduled, 'hour')}.")
        if lacking.any():
            nodes = some_of(self.congestion.nodes[lacking], 3)
            reasons.append(f"`prices` lacks {counted(missing - unscheduled, 'hour')} at {nodes}.")
        elif unvalued:
            reasons.append("`prices` lacks hours of some CRRs.")
        return " ".join(reasons)
