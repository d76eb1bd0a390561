"""One gap between two amounts, such as payments less revenue, cut by one dimension: bars, pairs and a table."""

from dataclasses import dataclass

import pandas as pd

from crrlens.marks import flag_columns
from crrlens.metrics import DIMENSIONS
from crrlens.metrics.measures import HALF_CENT
from crrlens.settlement import UNATTRIBUTED
from crrlens_app.charts import (
    Bars,
    Series,
    Table,
    Trend,
    Unit,
    money,
    number,
    period_label,
    pivot,
    plural,
    value_label,
)
from crrlens_app.views.context import Context, NothingToShow, remembered
from crrlens_app.views.needs import Lacking, missing, require
from crrlens_app.views.scope import within_data
from crrlens_app.views.wording import (
    by_sign,
    chosen_name,
    complete,
    has_any,
    is_some,
    lower_first,
    out_of,
    part_of_total,
    picked,
    quotable,
    short_name,
    with_constraint_names,
)

NOUNS = {
    "month": "month",
    "holder": "participant",
    "participant_type": "participant type",
    "constraint": "constraint",
    "path": "path",
    "term": "term",
    "price_band": "price band",
    "trade_class": "kind of trade",
    "delivery": "kind of path",
}
VOLUME_NOTE = "MW are summed over months and times of use."
_WHO = ("holder", "participant_type")
_IN_ORDER = ("month", "term", "price_band", "trade_class", "delivery")
_SLIVER = 0.02
_NOT_NAMED = (value_label(UNATTRIBUTED), "unknown")
_LONG_NAMES = ("constraint", "path")


@dataclass(frozen=True)
class Gap:
    """`column` is `value` less `price`, and `ratio` is `price` over `value`.

    `signs` are the sentences for a total above, below and at zero. `who` and `where` name the leader among
    participants and among anything else, and `nobody` says that no row is above zero. `trade_classes` are the
    only ones that can have such a gap.
    """

    name: str
    column: str
    price: str
    value: str
    ratio: str
    volume: str
    colour: str
    signs: tuple[str, str, str]
    who: str
    where: str
    nobody: str
    per_dollar: str
    trade_classes: tuple[str, ...] = ()
    resettle: bool = False

    def in_words(self, usd: float) -> str:
        return by_sign(usd, *self.signs, unknown=f"{self.name} is not known")

    @property
    def pair(self) -> list[Series]:
        return [Series(self.price, colour="price"), Series(self.value, colour="payout")]


def path_name(source: str, sink: str) -> str:
    return f"{source} \N{RIGHTWARDS ARROW} {sink}"


def with_path_names(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a first column `path`."""
    names = rows["source"].astype("str") + path_name("", "") + rows["sink"].astype("str")
    return rows.assign(path=names)[["path", *rows.columns]]


@remembered
def rows_by(context: Context, gap: Gap, dimension: str) -> pd.DataFrame:
    """The rows that have any of the gap's amounts, named by a column `dimension`, the largest gap first."""
    if dimension == "participant_type":
        require(context, "A split by participant type", "participants")
    context = covering(context, dimension)
    typed = ["participant_type"] if dimension == "holder" and context.case.has("participants") else []
    trades = context.where(trade_classes=gap.trade_classes) if gap.trade_classes else context
    rows = trades.summary(dimension, *typed, resettle=gap.resettle)
    rows = rows[has_any(rows, gap.price, gap.value)]
    volume = [] if dimension == "constraint" else [gap.volume]
    amounts = [*volume, gap.price, gap.value, gap.column, *filter(None, [gap.ratio])]
    rows = rows[[*DIMENSIONS[dimension], *typed, *amounts, *flag_columns(rows)]]
    if dimension not in _IN_ORDER:
        rows = rows.sort_values([gap.column, gap.value], ascending=False, kind="stable")
    if dimension == "constraint":
        rows = with_constraint_names(rows, context.case)
    return (with_path_names(rows) if dimension == "path" else rows).reset_index(drop=True)


def covering(context: Context, dimension: str) -> Context:
    """A split by constraint is of the months that have constraints, so that its shares are of what can be split."""
    if dimension != "constraint":
        return context
    if not context.is_split:
        raise Lacking(
            "A split of these months by constraint", missing(context.case, "deficit_usd") or ["constraints"]
        )
    return within_data(context)


def unsplit_note(context: Context) -> str:
    """To stand under a split by constraint whose period is longer than that of the constraints."""
    months = context.constraint_months
    if set(context.settled_months) <= set(months):
        return ""
    if not months:
        return "No constraints are given for this period."
    return f"Constraints are given only for {period_label(months)}; other months are left out."


def is_split(context: Context, gap: Gap) -> bool:
    """Whether the auction prices, and so the gap, can be split by constraint."""
    gaps = rows_by(context, gap, "constraint")[gap.column]
    return bool(len(gaps) and gaps.notna().all())


def leader(rows: pd.DataFrame, gap: Gap, dimension: str, whose: str = "") -> str:
    """Who or what has the largest gap, and its share of the total."""
    total = rows[gap.column].sum(min_count=1)
    named = rows[~rows[dimension].isin(_NOT_NAMED)].dropna(subset=gap.column)
    if len(rows) < 2 or named.empty:
        return gap.in_words(total)
    best = named.loc[named[gap.column].idxmax()]
    if best[gap.column] < HALF_CENT:
        unnamed_gain = rows[gap.column].max() >= HALF_CENT
        return gap.in_words(total) if unnamed_gain else gap.nobody.format(NOUNS[dimension])
    name = value_label(best[dimension], dimension)
    name = short_name(name, rows[dimension]) if dimension == "constraint" else name
    phrase = (gap.who if dimension in _WHO else gap.where).format(_in_sentence(name, dimension))
    return f"{phrase}: {money(best[gap.column])}{part_of_total(best[gap.column], rows[gap.column], whose)}"


def _in_sentence(name: str, dimension: str) -> str:
    if dimension not in _IN_ORDER:
        return name
    forms = {"term": "{} auctions", "price_band": "CRRs priced {}"}
    return forms.get(dimension, "{}").format(lower_first(name))


def _height(rows: pd.DataFrame, dimension: str) -> int | None:
    """A few classes get the same height in single and in paired bars, which stand side by side."""
    return 75 + 50 * len(rows) if dimension in (*_IN_ORDER, "participant_type") else None


def ranked(context: Context, gap: Gap, dimension: str) -> Bars:
    rows = rows_by(context, gap, dimension)
    period = covering(context, dimension).period
    coloured = "participant_type" in rows and rows["participant_type"].nunique() > 1
    return Bars(
        name=f"{gap.column.removesuffix('_usd')}_by_{dimension}",
        title=leader(rows, gap, dimension, context.whose),
        subtitle=f"{gap.name} by {NOUNS[dimension]}, {period}",
        period=period,
        note=unsplit_note(context) if dimension == "constraint" else "",
        data=rows,
        category=dimension,
        series=[Series(gap.column, colour=gap.colour)],
        colour_by="participant_type" if coloured else "",
        top=7,
        sort=dimension not in _IN_ORDER,
        height=_height(rows, dimension),
        key=dimension,
    )


def paired(context: Context, gap: Gap, dimension: str) -> Bars:
    """The two amounts side by side, for the rows with the largest gaps."""
    rows = rows_by(context, gap, dimension)
    most = 6 if dimension in _LONG_NAMES else 7
    shown = rows.loc[rows[gap.column].abs().nlargest(most).index].sort_index()
    which = (
        f"for the {most} {NOUNS[dimension]}s with the largest gaps"
        if len(rows) > most
        else f"by {NOUNS[dimension]}"
    )
    return Bars(
        name=f"{gap.price.removesuffix('_usd')}_by_{dimension}",
        title=_ratios_in_words(shown, gap, dimension),
        subtitle=f"Both sides of the {gap.name.lower()}, {which}",
        period=covering(context, dimension).period,
        note=unsplit_note(context) if dimension == "constraint" else "",
        data=shown,
        category=dimension,
        series=gap.pair,
        top=most,
        height=_height(rows, dimension),
        sort=False,
        key=dimension,
    )


def _ratios_in_words(rows: pd.DataFrame, gap: Gap, dimension: str) -> str:
    known = rows[~rows[dimension].isin(_NOT_NAMED)].dropna(subset=gap.ratio) if gap.ratio else rows.head(0)
    named = dimension not in _LONG_NAMES and len(rows) > 1
    if named and len(known):  # a sliver of the money often has the most extreme ratio, and would mislead
        size = known[gap.value].abs()
        known = known[(size >= _SLIVER * size.max()) & known[gap.ratio].map(quotable)]
    if known.empty or not quotable(*known[gap.ratio]):
        whole = gap.in_words(rows[gap.column].sum(min_count=1))
        return f"Among these, {lower_first(whole)}" if len(rows) > 1 else whole
    ends = [known.loc[known[gap.ratio].idxmin()], known.loc[known[gap.ratio].idxmax()]]
    texts = [money(end[gap.ratio]) for end in ends]
    if named:
        names = [_in_sentence(value_label(end[dimension], dimension), dimension) for end in ends]
        names = [name.lower() for name in names] if dimension == "participant_type" else names
        return gap.per_dollar.format(" and ".join(dict.fromkeys(map("{} for {}".format, texts, names))))
    return gap.per_dollar.format(texts[0] if texts[0] == texts[1] else "between {} and {}".format(*texts))


def tabulated(context: Context, gap: Gap, dimension: str) -> Table:
    rows = rows_by(context, gap, dimension)
    known = rows[gap.column].dropna()
    above = int((known >= HALF_CENT).sum())
    period = covering(context, dimension).period
    hidden = (*DIMENSIONS[dimension], "constraint_label") if dimension in _LONG_NAMES else ()
    which = " for which it is known" if len(known) < len(rows) else ""
    return Table(
        name=f"{gap.column.removesuffix('_usd')}_table_by_{dimension}",
        title=f"{gap.name} was above zero for {above:,} of {plural(len(known), NOUNS[dimension])}{which}"
        if len(known)
        else f"{gap.name} is not known by {NOUNS[dimension]}",
        subtitle=f"{gap.name} by {NOUNS[dimension]}, in full, {period}",
        period=period,
        note=VOLUME_NOTE if gap.volume in rows else "",
        data=rows,
        columns=[column for column in rows if column not in hidden],
        key=dimension,
    )


def by_month(context: Context, gap: Gap, subtitle: str) -> Trend:
    rows = picked(context.summary("month", resettle=gap.resettle), "month", gap.price, gap.value, gap.column)
    known, noun = complete(rows[has_any(rows, gap.price, gap.value)].dropna(), "month")
    title = gap.in_words(rows[gap.column].sum(min_count=1))
    if len(known) > 1 and is_some(peak := known[gap.column].clip(lower=0).max()):
        count, month = (known[gap.column] >= HALF_CENT).sum(), known.loc[known[gap.column].idxmax(), "month"]
        some = out_of(count, len(known), noun)
        title = f"{gap.name} was above zero in {some}, and largest in {value_label(month)}: {money(peak)}"
    return Trend(
        title=title, subtitle=subtitle, data=rows, x="month", columns=gap.pair, key="month", height=290
    )


def volume_by_month(context: Context, column: str, what: str, note: str = "") -> Trend:
    """MW in each month and time of use. `what` completes "At most 100 MW were ..."."""
    rows = context.summary("month", "time_of_use")
    if not rows[column].max() > 0:
        raise NothingToShow(f"No MW were {what} in {context.period}.")
    peak = rows.loc[rows[column].idxmax()]
    wide, series = pivot(rows, "month", "time_of_use", column)
    return Trend(
        title=f"The most {what} was {number(peak[column], Unit.MW)}, "
        f"{value_label(peak['time_of_use']).lower()} in {value_label(peak['month'])}",
        subtitle=f"MW {what}, by the month that they cover and time of use",
        note=note,
        data=wide,
        x="month",
        columns=series,
        key="month",
        height=290,
    )


def value_by_constraint(context: Context, gap: Gap, what: str) -> Bars:
    """The day-ahead side alone, for a case that cannot split auction prices by constraint."""
    rows = rows_by(context, gap, "constraint")[["constraint", *DIMENSIONS["constraint"], gap.value]]
    named = rows[~rows["constraint"].isin(_NOT_NAMED)].dropna()
    period = covering(context, "constraint").period
    if named.empty:
        raise NothingToShow(f"{what} cannot be laid on any constraint in {period}.")
    top = named[gap.value].abs().idxmax()
    name, usd = chosen_name(rows, top), named.loc[top, gap.value]
    return Bars(
        name=f"{gap.column.removesuffix('_usd')}_by_constraint",
        title=f"{name} weighed the most: {money(usd)}{part_of_total(usd, rows[gap.value], context.whose)}",
        subtitle=f"{what} by constraint, {period}",
        period=period,
        note="Auction prices cannot be split by constraint without the auctions' constraints and shift factors. "
        f"{unsplit_note(context)}".strip(),
        data=rows,
        category="constraint",
        series=gap.pair[1:],
        top=7,
        key="constraint",
    )
