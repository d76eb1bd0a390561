"""What a user must know before quoting a settlement."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

import pandas as pd

from crrlens.errors import Level, Note
from crrlens.settlement.columns import UNATTRIBUTED
from crrlens.settlement.completeness import cut_short
from crrlens.settlement.known_nodes import nodes_named
from crrlens.settlement.result import Settlement
from crrlens.settlement.rules import RULES
from crrlens.settlement.trade_prices import mistyped_prices
from crrlens.tables.calendar import month_dates
from crrlens.tables.coverage import date_runs, market_change_notes
from crrlens.tables.diagnostics import counted

_NAMES_SHOWN = 8
_UNATTRIBUTED_SHARE_WORTH_A_WARNING = 0.005
_CLAIM_ON_RENT_THAT_LOOKS_PARTIAL = 1 / 3


def settlement_notes(result: Settlement) -> Iterator[Note]:
    checks = (
        _coverage,
        day_notes,
        _unvalued,
        _trade_prices,
        _funding,
        _constraints,
        _clawbacks,
        _idle_variations,
    )
    for check in checks:
        yield from check(result)


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _NAMES_SHOWN
    return ", ".join(distinct[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def _crrs(ids: pd.Series) -> str:
    count = ids.nunique()
    return f"{count:,} CRR{'' if count == 1 else 's'} ({_listed(ids.unique())})"


def _coverage(result: Settlement) -> Iterator[Note]:
    case, crrs, lots = result.case, result.case.table("crrs"), result.lots
    first, last = case.covered_dates or month_dates(case.months[0])
    outside = crrs[(crrs["end_date"] < first) | (crrs["start_date"] > last)]
    dates = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    if len(outside):
        yield Note(f"Not settled, being outside the day-ahead data of {dates}: {_crrs(outside['crr_id'])}.")
    beyond = cut_short(case)
    if len(beyond := beyond[beyond.dt.strftime("%Y-%m").isin(result.months["month"])]):
        yield Note(
            f"The day-ahead data runs from {dates}, which is not whole months: it lacks {date_runs(beyond)}. "
            "Values and auction costs are for those dates only."
        )
    elif len(longer := lots.loc[(lots["term_start"] < first) | (lots["term_end"] > last), "crr_id"]):
        yield Note(
            f"Settled only for the dates of the day-ahead data, {dates}, and not for the whole term: {_crrs(longer)}.",
            Level.INFO,
        )
    if empty := sorted(
        set(case.months).intersection(result.chosen_months or case.months) - set(result.months["month"])
    ):
        yield Note(f"No CRR is live in {_listed(empty)}, so nothing is settled there.", Level.INFO)
    yield from market_change_notes(min(last, month_dates(result.months["month"].iloc[-1])[1]))


def day_notes(result: Settlement) -> Iterator[Note]:
    """Which table lacks which days, and what that does to the figures."""
    days, months = result.days, result.months
    without_rent = (
        "Rent, deficits and revenue adequacy leave those days out, and payments on them are not reduced."
    )
    if not months["rent_known"].any():
        without_rent = "Figures by constraint leave those days out."
    if not result.case.has("prices"):
        without_rent = (
            "They add no rent and no value, but their auction cost counts. Add `prices`, or a row with a shadow "
            "price of 0 for each day that was quiet."
        )
    lacking = {
        "`constraints` lacks": (days["lacks_constraints"], without_rent),
        "`constraints` lacks `flow_mw`, and no `schedules` give it, on": (
            days["lacks_flows"] & days["month"].isin(months.loc[months["rent_known"], "month"]),
            without_rent,
        ),
        "`shift_factors` lacks every binding constraint on": (
            days["lacks_shift_factors"]
            & ~days["date"].isin(result.hours.loc[result.hours["lacks_factors"], "date"]),
            without_rent,
        ),
        "`prices` lacks": (
            days["lacks_prices"] & result.case.has("prices"),
            "CRRs are valued there only where constraints and true shift factors stand in, unchecked.",
        ),
    }
    for what, (lacks, effect) in lacking.items():
        if lacks.any():
            yield Note(
                f"{what} {counted(lacks.sum(), 'day')}: {date_runs(days.loc[lacks, 'date'])}. {effect}"
            )
    if len(wrong := days[days["disagrees"]]):
        yield Note(
            f"Prices and constraints disagree on {counted(len(wrong), 'day')}: {date_runs(wrong['date'])}. A "
            "constraint or some shift factors are missing, or the case's threshold is not the market's. The gap "
            "in the CRRs' value is `unexplained_usd`, and the figures that rest on the constraints are incomplete."
        )
    for nodes, rows in months[months["bare_nodes"] != ""].groupby("bare_nodes"):
        yield Note(
            f"Both `prices` and `shift_factors` lack {_listed(nodes.split(', '))} in {_listed(rows['month'])}. "
            "The shift factors there count as 0, and those months are incomplete."
        )


def _unvalued(result: Settlement) -> Iterator[Note]:
    lots, case = result.lots, result.case
    lacking = lots[lots["hours_missing"] > 0]
    unvalued, partly = lacking[lacking["hours"] == 0], lacking[lacking["hours"] > 0]
    if len(unvalued):
        yield Note(
            f"Not valued in {_listed(unvalued['month'])}, for want of any price at the source or the sink: "
            f"{_crrs(unvalued['crr_id'])}. Their values and costs are blank, and totals leave them out."
        )
    if len(partly):
        yield Note(
            f"Prices are missing in some hours of {_listed(partly['month'])} for {_crrs(partly['crr_id'])}. "
            "They are valued over the other hours, and their auction cost is prorated to match.",
            Level.INFO if _lack_only_whole_days(result, partly) else Level.WARNING,
        )
    nodes = set(lots["source"].unique()) | set(lots["sink"].unique())
    known: set[str] = set()
    for month in result.months["month"]:
        for name in ("prices", "shift_factors"):
            if not nodes <= known:
                known |= nodes_named(case, name, month)
    unknown = sorted(nodes - known)
    if case.has("constraints", "shift_factors") and not len(unvalued):
        unknown = sorted(set(unknown) - set(case.table("nodes")["node"]))
        lack = "no price and no shift factor, so its shift factors count as 0"
    else:
        lack = "no price at all"
    by_upper = {name.upper(): name for name in known}
    for node in unknown[:_NAMES_SHOWN]:
        near = [by_upper[name] for name in get_close_matches(node.upper(), by_upper, cutoff=0.5)]
        hint = f"The nearest known names are {', '.join(near)}." if near else "No known name is like it."
        yield Note(f"Node {node} has {lack}. {hint}")
    if len(unknown) > _NAMES_SHOWN:
        yield Note(f"The same holds for {_listed(unknown[_NAMES_SHOWN:])}.")


def _lack_only_whole_days(result: Settlement, lots: pd.DataFrame) -> bool:
    """Whether the days without any price, which have their own warning, are all that these lots lack."""
    dates = result.days.loc[result.days["lacks_prices"], "date"]
    if dates.empty:
        return False
    hours = result.case.calendar.hours(dates.min(), dates.max())
    hours = hours[hours["date"].isin(dates)]
    kinds = lots[["time_of_use", "start_date", "end_date", "hours_missing"]].drop_duplicates()
    return all(
        missing == (hours["date"].between(first, last) & (hours["time_of_use"] == period)).sum()
        for period, first, last, missing in kinds.itertuples(index=False)
    )


def _trade_prices(result: Settlement) -> Iterator[Note]:
    lots = result.lots
    unpriced = lots[lots["price_usd_per_mw"].isna() & (lots["origin"] == "auction")]
    remedies = {
        "obligation": " or add `auction_prices` with the same term, time of use and dates",
        "option": ": `auction_prices` cannot price an option",
    }
    for kind, rows in unpriced.groupby("hedge_type"):
        yield Note(
            f"No auction price is known for {_crrs(rows['crr_id'])}, so their cost is blank. For auction "
            f"results, fill `price_usd_per_mw`{remedies[kind]}."
        )
    for slip, ids in mistyped_prices(result.case).items():
        yield Note(
            f"The price given for {_crrs(ids)} is used, but looks like the clearing price {slip}. For a sale as for "
            "a purchase, give what a buyer pays for 1 MW over the whole term, or leave it blank."
        )


def _funding(result: Settlement) -> Iterator[Note]:
    case, months = result.case, result.months
    if len(before := months[months["before_offsets"]]):
        if case.is_rebuilt:
            need = "published offsets (CRR_AGG_REV_ADJ) for those months, and every CRR in the market"
        elif case.settings.estimated or not before["by_constraint"].all():
            need = "`constraints` with flows, true `shift_factors` and every CRR in the market"
            if case.has("prices", "published_offsets") and not months["rent_known"].any():
                need += ". From prices and published offsets, `crrlens rebuild` estimates them"
        elif not case.settings.whole_market:
            need = "every CRR in the market"
        else:
            need = "`flow_mw` in `constraints`, or `schedules`, for every binding hour"
        yield Note(
            f"Payments for {_listed(before['month'])} are before deficit offsets: CAISO may have paid less. "
            f"Computing the offsets needs {need}."
        )
    funded = result.constraints.dropna(subset="rent_usd")
    rent = funded["rent_usd"].sum()
    notional = (result.lots["notional_usd"] - result.lots["uncovered_notional_usd"]).sum()
    if rent > 0 and notional < _CLAIM_ON_RENT_THAT_LOOKS_PARTIAL * rent:
        yield Note(
            f"The CRRs claim only {notional / rent:.0%} of the rent, so they may be only part of the market. If "
            "so, deficits and surpluses are wrong: set `whole_market = false` in case.toml, or use --partial-market."
        )


def _constraints(result: Settlement) -> Iterator[Note]:
    months, constraints = result.months, result.constraints
    if len(bare := result.hours[result.hours["lacks_factors"]]) and not result.case.settings.estimated:
        yield Note(
            f"{_listed(bare['constraint_id'].unique())} bound without any shift factor in "
            f"{counted(len(bare), 'constraint-hour')}, on {_listed(bare['date'].dt.strftime('%Y-%m-%d').unique())}. "
            "No CRR flows there, so deficits may be too low and the surplus too high. Add those `shift_factors`."
        )
    if months["by_constraint"].any() and not months["by_constraint"].all():
        yield Note(
            f"There are no shadow prices for {_listed(months.loc[~months['by_constraint'], 'month'])}, so by "
            f"constraint all of their value stands as {UNATTRIBUTED}."
        )
    split = constraints[constraints["month"].isin(months.loc[months["by_constraint"], "month"])]
    rest = split.loc[split["constraint_id"] == UNATTRIBUTED, "notional_usd"]
    if months["prices_compared"].any():
        rest = result.days.groupby("month")["unexplained_usd"].sum()
    if rest.abs().sum() >= 1:
        large = rest.abs().sum() > _UNATTRIBUTED_SHARE_WORTH_A_WARNING * split["notional_usd"].abs().sum()
        yield Note(
            f"In the months with constraints, prices give the CRRs ${abs(rest.sum()):,.0f} "
            f"{'more' if rest.sum() > 0 else 'less'} than the constraints explain. "
            f"This stands as {UNATTRIBUTED} and is paid in full.",
            Level.WARNING if large else Level.INFO,
        )


def _clawbacks(result: Settlement) -> Iterator[Note]:
    case = result.case
    if unapplied := result.months["unapplied_clawback_usd"].round(2).sum():
        yield Note(
            f"Clawbacks of ${unapplied:,.2f} were not applied: in their hours the CRR is not held, or the "
            "constraint does not bind. Check those rows of `clawbacks`."
        )
    if not case.has("virtual_awards"):
        return
    if "real_time_constraints" not in case.tables:
        yield Note(
            "No clawbacks were computed from `virtual_awards`: that needs `real_time_constraints` too."
        )
    elif case.table("constraints")["limit_mw"].isna().any():
        yield Note("Where `constraints` has no `limit_mw`, no clawback was computed from `virtual_awards`.")


def _idle_variations(result: Settlement) -> Iterator[Note]:
    taken = {"threshold", *(name for rule in result.months["rule"] for name in RULES[rule].takes)}
    for name in result.policy.variations:
        if name not in taken:
            yield Note(f"The variation `{name}` changes no payment under the rule {result.policy.rule}.")
