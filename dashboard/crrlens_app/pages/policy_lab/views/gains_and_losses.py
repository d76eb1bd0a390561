"""What the studies share: their months, and who gains and loses against the rules of today."""

import pandas as pd

from crrlens.metrics.measures import HALF_CENT
from crrlens.studies.demand import MEASURED_DEMAND
from crrlens_app.charts import (
    GAIN,
    Bars,
    Series,
    Table,
    money,
    plural,
    value_label,
)
from crrlens_app.views.context import Context, NothingToShow
from crrlens_app.views.wording import PROFIT_NOTE, by_sign, is_some

Months = tuple[str, ...]
BIDS_FIXED = "Bids are held fixed: under other rules, participants would bid differently."
TOP_ROW_PX = 270
LOAD = "Load (balancing account)"
_NOT_APPLIED = ("times_of_use", "terms")
_UNTYPED = "Type unknown"


def market(context: Context) -> Context:
    """A study is of the whole market, so only the period stays of the selection."""
    return context.everyone.where(
        first_month=context.selection.first_month, last_month=context.selection.last_month
    )


def spans(period: list[str]) -> list[Months]:
    """The runs of months that a study can take: the period, then its years and its quarters, the latest first."""
    months = pd.Series(period)
    groups = [months.str[:0], months.str[:4], pd.PeriodIndex(months, freq="M").asfreq("Q")]
    return list(dict.fromkeys(tuple(own) for group in groups for _, own in list(months.groupby(group))[::-1]))


def load_together_in_words(usd: pd.Series) -> str:
    """From the change of each group, by its label. LSEs receive the balancing account, so the two are one party."""
    lses = value_label("lse")
    if not ({lses, LOAD} <= set(usd.index) and is_some(usd.abs().max())):
        return ""
    own, others = usd[lses] + usd[LOAD], usd.drop([lses, LOAD])
    words = "LSEs with the balancing account " + by_sign(own, "gain {}", "lose {}", "break even")
    if len(others) and is_some(far := others[name := others.abs().idxmax()]):
        who = "holders of unknown type" if name in (_UNTYPED, value_label("unknown")) else name.lower()
        words += f"; {who} " + by_sign(far, "gain {}", "lose {}", "")
    return words


def gains_by_type(rows: pd.DataFrame, alternative: str, subtitle: str) -> Bars:
    """`rows` have `participant_type` and `change_usd`, with measured demand among them."""
    holders = "CRR holders" if set(rows["participant_type"]) == {"unknown", MEASURED_DEMAND} else _UNTYPED
    names = rows["participant_type"].replace({MEASURED_DEMAND: LOAD, "unknown": holders}).map(value_label)
    rows = pd.DataFrame({"participant_type": names, "change_usd": rows["change_usd"]}).reset_index(drop=True)
    ranked, parts = rows.dropna().sort_values("change_usd"), []
    for (name, usd), sign, verb in zip(
        ranked.to_numpy()[[-1, 0]] if len(ranked) else (), (1, -1), ("gain", "lose"), strict=False
    ):
        if sign * usd >= HALF_CENT:
            who = (
                f"the balancing account {verb}s"
                if name == LOAD
                else f"{name if name.startswith('CRR') else name.lower()} {verb}"
            )
            parts.append(f"{who} most ({money(abs(usd))})")
    if len(ranked) < len(rows):
        parts = ["some changes are not known, for want of auction prices"]
    elif together := load_together_in_words(rows.set_index("participant_type")["change_usd"]):
        parts = [together]
    return Bars(
        title=f"{alternative}: {'; '.join(parts) or 'no group gains or loses'}",
        subtitle=subtitle,
        note=f"The balancing account is shared among those who serve load, so add it to their bar. {BIDS_FIXED}",
        data=rows,
        category="participant_type",
        series=[Series("change_usd", colour=GAIN)],
        height=TOP_ROW_PX,
    )


def _chosen_holders(context: Context, rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows under the filters on holders and types, and the column that has their whole change."""
    for column, wanted in (("holder", "holders"), ("participant_type", "participant_types")):
        if names := getattr(context.selection, wanted):
            rows = rows[rows[column].isin(names)]
    if rows.empty:
        raise NothingToShow(f"No participant in this study matches {context.filters}. Clear a filter.")
    change = "net_change_usd" if rows["net_change_usd"].notna().all() else "change_usd"
    return rows.sort_values(change, ascending=False, kind="stable"), change


def _count_in_words(changes: pd.Series, alternative: str) -> str:
    better, worse = (changes >= HALF_CENT).sum(), (changes <= -HALF_CENT).sum()
    rest = f", and for {unknown:,} it is not known" if (unknown := changes.isna().sum()) else ""
    return f"{alternative}: {plural(better, 'participant')} would gain, {worse:,} would lose{rest}"


def gains_by_holder(context: Context, rows: pd.DataFrame, alternative: str, against: str) -> Bars:
    rows, change = _chosen_holders(context, rows)
    counted = "with their share as load" if change == "net_change_usd" else "on their CRRs alone"
    return Bars(
        title=_count_in_words(rows[change], alternative),
        subtitle=f"Largest changes, {counted}, {against}",
        note=BIDS_FIXED,
        data=rows[list(dict.fromkeys(["holder", "participant_type", "change_usd", change]))],
        category="holder",
        series=[Series(change, colour=GAIN)],
        top=8,
        colour_by="participant_type" if context.case.has("participants") else "",
        key="holder",
        ignores=_NOT_APPLIED,
    )


def holder_table(
    context: Context, rows: pd.DataFrame, alternative: str, against: str, columns: list[str]
) -> Table:
    rows, change = _chosen_holders(context, rows)
    shared = [] if change == "change_usd" else ["demand_change_usd", change]
    return Table(
        title=_count_in_words(rows[change], alternative),
        subtitle=f"Every participant, {against}",
        note=f"{PROFIT_NOTE} {BIDS_FIXED}" if "profit_usd" in columns else BIDS_FIXED,
        data=rows,
        columns=["holder", "participant_type", "change_usd", *shared, *columns],
        labels={"change_usd": "Change on CRRs", "demand_change_usd": "Change as load"},
        key="holder",
        ignores=_NOT_APPLIED,
    )
