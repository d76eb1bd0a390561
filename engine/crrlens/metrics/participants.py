"""Who gains and loses, and on which paths."""

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.marks import flag_columns
from crrlens.metrics.dimensions import as_text, chosen_rows, columns_of, sums_by
from crrlens.metrics.ledger import is_reversed, ledger_of
from crrlens.metrics.measures import HALF_CENT, LotTraits, ratio
from crrlens.metrics.notes import check_filters
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.metrics.summaries import summary
from crrlens.settlement import Settlement

_PATH = ["source", "sink"]
_REVERSAL = ["notional_usd", "deficit_usd", "payment_usd"]
_CONCENTRATED = ["profit_usd", "ratepayer_loss_usd", "auction_payment_usd", "payment_usd", "deficit_usd"]
_LEVELS = ("crr", "holder", "constraint")
_AUCTIONED_CLASSES = ("buy_prevailing", "buy_counterflow", "sell_auctioned")


def participant_summary(
    result: Settlement, selection: Selection = EVERYTHING, *, resettle: bool = False
) -> pd.DataFrame:
    """`summary` by holder and participant type, the largest profit first.

    Args:
        result: The settlement.
        selection: The filters.
        resettle: Add the resettled undervaluation, as in `summary`.

    Returns:
        The columns of `summary`. Added are `months_reversed`, in which deficits turned the holder's whole portfolio
        into a charge, and its `profit_share`, `ratepayer_loss_share` and `deficit_share`. These are shares of the
        net total of all holders under the selection's other filters, so they do not change when holders or types
        are picked. A holder that lost money has a negative share.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    by = ["holder", "participant_type"]
    table = summary(result, by, selection, resettle=resettle)
    total = summary(result, (), selection.where(holders=(), participant_types=()))
    for name in ("profit", "ratepayer_loss", "deficit"):
        table[f"{name}_share"] = ratio(table[f"{name}_usd"], total[f"{name}_usd"].sum(skipna=False))
    # A share is no more complete than the total that it is of.
    table["incomplete"] |= bool(total["incomplete"].any())
    turned = reversals(result, "holder", selection)["holder"].value_counts()
    months = table["holder"].map(turned).fillna(0).where(table["deficit_usd"].notna())
    table["months_reversed"] = months.astype("Int64")
    return table.sort_values("profit_usd", ascending=False, kind="stable", ignore_index=True)


def concentration(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """For each `measure`, how few holders have most of it, among those for whom it is positive.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        The columns are their number `holders`, their sum `gross_usd`, `top_1_share`, `top_5_share`, `top_10_share`,
        and `hhi`, the Herfindahl-Hirschman index from 0 to 10,000. A measure that is unknown has no row.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    table, total, rows = summary(result, "holder", selection), summary(result, (), selection), []
    for name in _CONCENTRATED:
        usd = np.sort(table.loc[table[name] > HALF_CENT, name].to_numpy())[::-1]
        if len(usd) and total[name].notna().all():
            shares = usd / usd.sum()
            tops = [shares[:count].sum() for count in (1, 5, 10)]
            rows.append((name, len(usd), usd.sum(), *tops, ((100 * shares) ** 2).sum()))
    columns = ["measure", "holders", "gross_usd", "top_1_share", "top_5_share", "top_10_share", "hhi"]
    flags = {name: bool(total[name].any()) for name in flag_columns(total)}
    return pd.DataFrame(rows, columns=columns).assign(**flags)


def reversals(result: Settlement, level: str = "crr", selection: Selection = EVERYTHING) -> pd.DataFrame:
    """Each month in which a deficit turned a positive value into a charge (2020 report, 8.2). Largest first.

    Args:
        result: The settlement.
        level: What reverses: `crr`, `holder` (the portfolio) or `constraint`.
        selection: The filters.

    Returns:
        `month`, the columns that name the level, `notional_usd`, `deficit_usd`, `payment_usd` and `incomplete`.

    Raises:
        CrrLensError: The level or a name in the selection is unknown.
    """
    check_filters(result, selection)
    if level not in _LEVELS:
        raise CrrLensError(f"Reversals are listed by {', '.join(_LEVELS)}, not by {level!r}.")
    names = columns_of(["month", level]) + (_PATH if level == "crr" else [])
    if level == "constraint" or selection.constraints:
        table = summary(result, ["month", level, *(["path"] if level == "crr" else [])], selection)
    else:
        ledger = ledger_of(result)
        held = ledger.has(LotTraits.VALUED) & (ledger.entries.amounts["held_mwh"] != 0)
        # A CRR that is partly a reverse purchase stands under two paths, but reverses as one.
        amounts = {name: ledger.entries.amounts[name] for name in _REVERSAL}
        chosen = held & chosen_rows(ledger.labels, selection)
        table = sums_by(ledger.labels, columns_of(["month", level]), chosen, **amounts)
    table = as_text(table[is_reversed(*(table[name].to_numpy() for name in _REVERSAL))])
    if level == "crr":
        paths = result.case.table("crrs").set_index("crr_id")[_PATH]
        table = table.drop(columns=_PATH, errors="ignore").join(paths, on="crr_id")
    table = table[[*names, *_REVERSAL]].assign(incomplete=_in_incomplete_month(result, table))
    return table.sort_values("payment_usd", kind="stable", ignore_index=True)


def _in_incomplete_month(result: Settlement, table: pd.DataFrame) -> pd.Series:
    marks = result.month_marks
    return table["month"].isin(marks.index[marks["split_incomplete"]])


def funding_spread(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """How differently one path was funded for different holders (2020 report, 8.4). Widest spread first.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        There is a row for each `month`, `time_of_use`, `source` and `sink` with a positive value that two or more
        `holders` held as an obligation for the whole month: `notional_usd`, `deficit_usd`, `lowest_funding_ratio`,
        `highest_funding_ratio` and `spread_ratio` between them. For each holder's own ratio, take `summary` by
        holder on that path. Filters on constraints do not apply.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    check_filters(result, selection)
    ledger, key = ledger_of(result), ["month", "time_of_use", *_PATH]
    amounts = ledger.entries.amounts
    alike = np.isclose(amounts["held_mw"], result.lots["mw"]) & ledger.labels["hedge_type"].among(
        ["obligation"]
    )
    chosen = chosen_rows(ledger.labels, selection) & ~ledger.has(LotTraits.BEFORE_OFFSETS)
    chosen &= alike & (amounts["notional_usd"] > HALF_CENT)
    unfunded = amounts["uncovered_notional_usd"] * ledger.has(LotTraits.WITH_OFFSETS)
    money = {name: amounts[name] - unfunded for name in ("notional_usd", "payment_usd")}
    chosen &= money["notional_usd"] > HALF_CENT
    own = sums_by(ledger.labels, [*key, "holder"], chosen, deficit_usd=amounts["deficit_usd"], **money)
    own = own[own.duplicated(key, keep=False)]
    table = (
        own.assign(funded=own["payment_usd"] / own["notional_usd"])
        .groupby(key, as_index=False)
        .agg(
            holders=("funded", "size"),
            notional_usd=("notional_usd", "sum"),
            deficit_usd=("deficit_usd", "sum"),
            lowest_funding_ratio=("funded", "min"),
            highest_funding_ratio=("funded", "max"),
        )
    )
    table["spread_ratio"] = table["highest_funding_ratio"] - table["lowest_funding_ratio"]
    table["incomplete"] = _in_incomplete_month(result, table)
    return as_text(table.sort_values("spread_ratio", ascending=False, kind="stable"))


def path_ranking(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """The auctioned paths, from the best for their buyers to the worst.

    Args:
        result: The settlement.
        selection: The filters.

    Returns:
        The columns are `source`, `sink`, `auction_revenue_usd`, `auction_payment_usd`, `auction_shortfall_usd` (the
        buyers' profit), `auction_efficiency`, the `months` traded, `months_profitable` and `profitable_share`. Sort
        by `months_profitable` for the most persistent.

    Raises:
        CrrLensError: The selection has a name that the case does not.
    """
    check_filters(result, selection)
    names = ["auction_revenue_usd", "auction_payment_usd"]
    if selection.constraints:
        traded = selection.where(trade_classes=selection.trade_classes or _AUCTIONED_CLASSES)
        monthly = summary(result, ["path", "month"], traded)[[*_PATH, *names, "incomplete"]]
    else:
        ledger = ledger_of(result)
        traded_lots = chosen_rows(ledger.labels, selection) & ledger.has(LotTraits.AUCTIONED)
        known = ledger.has(LotTraits.VALUED | LotTraits.PRICED)
        amounts = (ledger.entries.amounts[name] for name in ("trade_revenue_usd", "payment_usd"))
        monthly = sums_by(
            ledger.labels, [*_PATH, "month"], traded_lots & known, **dict(zip(names, amounts, strict=True))
        )
        gaps = result.month_marks["incomplete"].to_numpy()[ledger.labels["month"].codes]
        gaps = gaps | ~known | (result.lots["hours_missing"] > 0).to_numpy()
        lacking = pd.MultiIndex.from_frame(sums_by(ledger.labels, _PATH, traded_lots & gaps))
        monthly["incomplete"] = pd.MultiIndex.from_frame(monthly[_PATH]).isin(lacking)
    profit = monthly["auction_payment_usd"] - monthly["auction_revenue_usd"]
    monthly = monthly.assign(auction_shortfall_usd=profit, months=1, months_profitable=profit > HALF_CENT)
    sums = [*names, "auction_shortfall_usd", "months", "months_profitable"]
    table = monthly.groupby(_PATH, as_index=False)[sums].sum(skipna=False)
    table["months_profitable"] = table["months_profitable"].astype("Int64").mask(table[sums[2]].isna())
    table.insert(5, "auction_efficiency", ratio(table["auction_revenue_usd"], table["auction_payment_usd"]))
    table["profitable_share"] = ratio(table["months_profitable"].astype(float), table["months"])
    table["incomplete"] = monthly.groupby(_PATH)["incomplete"].any().to_numpy()
    return as_text(table.sort_values("auction_shortfall_usd", ascending=False, kind="stable"))
