"""How far a rebuilt case can be trusted: by constraint, by holder, and against a truth where there is one."""

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError
from crrlens.metrics.constraint_keys import ConstraintKeys, full_name
from crrlens.metrics.dimensions import types_of
from crrlens.metrics.offsets import published_months
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.settlement import Settlement
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.rules import RULES
from crrlens.tables import Case
from crrlens.tables.calendar import month_of
from crrlens.tables.constraint_labels import constraint_labels

CONFIDENCE = 0.9
GRADES = ("good", "fair", "poor")
_GOOD, _FAIR = 0.05, 0.2
_RANGE = ["deficit_usd", "deficit_low_usd", "deficit_high_usd"]


def _require_rebuilt(case: Case, purpose: str) -> None:
    if not case.is_rebuilt:
        raise CrrLensError(
            f"{purpose} needs a rebuilt case. Make one from public files with `crrlens rebuild`."
        )


def constraint_trust(case: Case, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """By month and constraint, how well the estimated shift factors fit.

    Args:
        case: A rebuilt case.
        selection: Only its period and constraints apply.

    Returns:
        The columns of the table `rebuild_fit`, largest published deficit first, with `month`,
        `published_deficit_usd`, `group` and `trust`. `group` names all the constraints that the data cannot
        separate from this one, or is empty. `trust` is `good` if the factors' error, the gap to the published
        value and the unexplained share are all under 5%, `fair` if under 20%, and otherwise `poor`.

    Raises:
        CrrLensError: If the case is not rebuilt.
    """
    _require_rebuilt(case, "The fit")
    fit = case.table("rebuild_fit")
    fit.insert(0, "month", month_of(fit["start_date"]))
    labels = constraint_labels(fit["constraint_id"], case)
    names = pd.Series(list(map(full_name, labels, fit["contingency"])), fit.index, dtype="str")
    group = names.groupby([fit["month"], fit["group_number"].fillna(0)]).transform(" + ".join)
    worst = fit[["factor_error_share", "notional_error_share", "unexplained_share"]].max(axis=1)
    grouped = fit["group_number"].notna()
    fit = fit.assign(
        hours_binding=fit["hours_binding"].astype(np.int64),
        hours_inferred=fit["hours_inferred"].astype(np.int64),
        group=group.where(grouped, "").astype("str"),
        trust=np.select([grouped, worst < _GOOD, worst < _FAIR], ["poor", "good", "fair"], "poor"),
    )
    deficits = published_months(case)[["month", *CONSTRAINT, "deficit_usd"]]
    fit = fit.merge(deficits.rename(columns={"deficit_usd": "published_deficit_usd"}), how="left")
    keys = ConstraintKeys(fit)
    chosen = (
        fit["month"].isin(selection.months_among(fit["month"].unique()))
        & keys.chosen(selection)[keys.codes(fit)]
    )
    fit = fit[chosen].drop(columns=["start_date", "end_date", "group_number"])
    return fit.sort_values(["published_deficit_usd", "hours_binding"], ascending=False, ignore_index=True)


def deficit_ranges(result: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """Each holder's deficit, with a range that should hold the truth nine times in ten.

    The ranges are worked out for `portfolio_netting` and `as_filed`. Under another rule or variation they are
    scaled by the month's total deficit.

    Args:
        result: The settlement of a rebuilt case.
        selection: Only its period, holders and participant types apply.

    Returns:
        `holder`, `notional_usd`, `deficit_usd`, `deficit_low_usd` and `deficit_high_usd`, largest deficit
        first, over the months that have deficits. `incomplete` is true if one of those lacks days.

    Raises:
        CrrLensError: If the case is not rebuilt, or no month of the period has deficits.
    """
    case = result.case
    _require_rebuilt(case, "A range")
    errors = case.table("rebuild_errors")
    errors["month"] = month_of(errors["start_date"])
    months = result.months[result.months["rent_known"] & result.months["month"].isin(errors["month"])]
    months = months[months["month"].isin(selection.months_among(months["month"]))]
    if months.empty:
        raise CrrLensError(
            "A range needs a month rebuilt from every CRR and the published offsets. Add CRR_INVENTORY and "
            "CRR_AGG_REV_ADJ for the period, and rebuild again."
        )
    lots = result.lots[result.lots["month"].isin(months["month"]) & result.lots["deficit_usd"].notna()]
    rows = lots.groupby(["month", "holder"], as_index=False)[["notional_usd", "deficit_usd"]].sum()
    rule = months.set_index("month")["rule"]
    rows["unit"] = rows["month"].map(
        rule.map(lambda name: "portfolio" if RULES[name].by_portfolio else "crr")
    )
    rows = rows.merge(errors, how="left").fillna({name: 0.0 for name in errors if name.endswith("_usd")})

    published = published_months(case).groupby("month")["deficit_usd"].sum()
    scale = (rows["deficit_usd"].abs().groupby(rows["month"]).sum() / published.where(published > 0)).fillna(
        1.0
    )
    scale = rows["month"].map(scale.clip(lower=1.0).where(rule != "full_funding", 0.0))
    # Months are fitted apart, so their errors add in quadrature. A report that lacks a constraint stays so.
    sums = (
        rows[["holder", "notional_usd", "deficit_usd"]]
        .assign(
            below=(rows["error_below_usd"] * scale) ** 2,
            above=(rows["error_above_usd"] * scale) ** 2,
            unpublished=rows["unpublished_usd"] * scale,
        )
        .groupby("holder", as_index=False)
        .sum()
    )
    low = sums["deficit_usd"] - np.sqrt(sums["below"])
    table = sums.assign(
        deficit_low_usd=low if (sums["deficit_usd"] < -0.01).any() else low.clip(lower=0.0),
        deficit_high_usd=sums["deficit_usd"] + np.sqrt(sums["above"]) + sums["unpublished"],
        incomplete=bool(result.month_marks.loc[months["month"], "split_incomplete"].any()),
    )[["holder", "notional_usd", *_RANGE, "incomplete"]]
    if selection.holders:
        table = table[table["holder"].isin(selection.holders)]
    if selection.participant_types:
        table = table[types_of(case, table["holder"]).isin(selection.participant_types).to_numpy()]
    return table.sort_values("deficit_usd", ascending=False, ignore_index=True)


def against_truth(rebuilt: Settlement, truth: Settlement, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """Each holder's rebuilt deficit beside the true one.

    Args:
        rebuilt: The settlement of a rebuilt case.
        truth: The same market settled under the same rule, with its true shift factors and flows.
        selection: As for `deficit_ranges`.

    Returns:
        The columns of `deficit_ranges`, with `true_deficit_usd` for the same months, `deficit_error_usd`
        (rebuilt less true) and `in_range`, to the cent.

    Raises:
        CrrLensError: As `deficit_ranges`.
    """
    table = deficit_ranges(rebuilt, selection)
    months = selection.months_among(month_of(rebuilt.case.table("rebuild_errors")["start_date"]).unique())
    true = truth.lots[truth.lots["month"].isin(months)].groupby("holder")["deficit_usd"].sum(min_count=1)
    true_usd = table["holder"].map(true)
    return table.assign(
        true_deficit_usd=true_usd,
        deficit_error_usd=table["deficit_usd"] - true_usd,
        in_range=true_usd.between(table["deficit_low_usd"] - 0.01, table["deficit_high_usd"] + 0.01),
    )
