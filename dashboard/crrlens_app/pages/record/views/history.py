"""The real market's history as it was published, and a real case beside it."""

from contextlib import suppress
from functools import cache

import pandas as pd

from crrlens.marks import marks_in
from crrlens.monitoring import compare_with_record, published_record
from crrlens.monitoring.record import whole_market_caveat
from crrlens.tables import Case, Settings
from crrlens.tables.calendar import months_between
from crrlens_app.charts import (
    Bars,
    Figure,
    Figures,
    Reference,
    Series,
    Table,
    Trend,
    Unit,
    define_values,
    label,
    money,
    number,
    percent,
    period_label,
    plural,
    value_label,
)
from crrlens_app.views.context import Context, NothingToShow, remembered
from crrlens_app.views.wording import out_of

define_values({"all": "Whole market", "non_lse": "All but LSEs"})

REAL = "Real market, as published"
_PLAIN_LABELS = {
    "original_revenue_usd": "Auction revenue, with LSEs' sales",
    "original_payment_usd": "Payments, with LSEs' sales",
    "original_shortfall_usd": "Auction shortfall, with LSEs' sales",
    "original_efficiency": "Auction efficiency, with LSEs' sales",
    "arbitrage_ratio": "Arbitrage: cost over proceeds",
}
_SHORTFALLS = {"2018 filing": "original_shortfall_usd", "2020 report": "auction_shortfall_usd"}


@cache
def documents() -> Context:
    """What the record is pinned with, so that it never bears the name or marks of the case that is open."""
    return Context(Case({}, Settings(name="Published documents of the real market")))


@cache
def _record() -> pd.DataFrame:
    return _in_words(published_record())


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    periods = map(_period, rows["first_month"], rows["last_month"])
    sections = rows["section"].str.replace(r"^(?=\d)", "section ", regex=True)
    pages = (", p. " + rows["page"]).str.replace("p. after", "after p.").fillna("")
    return rows.assign(period=list(periods), place=rows["document"] + ", " + sections + pages)


def _period(first: str, last: str) -> str:
    if first.endswith("-01") and last.endswith("-12"):
        return " to ".join(dict.fromkeys([first[:4], last[:4]]))
    return period_label(months_between(pd.Timestamp(first), pd.Timestamp(last)))


def _figures(measure: str, **wanted: str) -> pd.DataFrame:
    rows = _record()
    keep = (rows[["measure", *wanted]] == pd.Series({"measure": measure, **wanted})).all(axis="columns")
    return rows[keep]


def _sources(rows: pd.DataFrame) -> str:
    return f"Source: {'; '.join(rows['place'].unique())}."


def _span(rows: pd.DataFrame) -> str:
    return _period(rows["first_month"].min(), rows["last_month"].max())


def headline() -> Figures:
    losses = _figures("ratepayer_loss_usd", counted_as="yearly_average")
    cents = _figures("auction_efficiency", covers="non_lse")
    figures = [
        Figure("ratepayer_loss_usd", row.published, f"Ratepayer loss, {row.period}", "a year")
        for row in losses.itertuples()
    ]
    figures += [
        Figure(
            "auction_efficiency",
            row.published,
            f"Auction efficiency, {row.period}",
            "of buyers that are not LSEs",
        )
        for row in cents.itertuples()
    ]
    return Figures(
        name="record_headline", title=REAL, figures=figures, note=_sources(losses), period=_span(losses)
    )


def shortfall_by_year() -> Trend:
    filed = _figures(_SHORTFALLS["2018 filing"], document="2018 filing", counted_as="total")
    later = _figures(_SHORTFALLS["2020 report"])
    rows = pd.concat(
        [filed[filed["last_month"].str.endswith("-12")], later[later["last_month"].str.endswith("-12")]]
    )
    short = out_of(int((rows["published"] > 0).sum()), len(rows), "year")
    data = rows.pivot(index="period", columns="measure", values="published").rename_axis(
        index="year", columns=None
    )
    return Trend(
        name="published_shortfall",
        title=f"Auctioned CRRs paid out more than they sold for in {short}, {_span(rows)}",
        subtitle=f"{REAL}: payments to auctioned CRRs less auction revenue",
        data=data.reset_index(),
        x="year",
        columns=[
            Series("original_shortfall_usd", "With LSEs' sales (2018 filing)", "sand"),
            Series("auction_shortfall_usd", "Without them (2020 report)", "shortfall"),
        ],
        stacked=True,
        note=f"The two documents count sales of allocated CRRs differently. {_sources(rows)}",
        period=_span(rows),
    )


def cents_on_the_dollar() -> Bars:
    rows = pd.concat([_figures("original_efficiency"), _figures("auction_efficiency")]).sort_values(
        ["last_month", "first_month"]
    )
    return Bars(
        name="published_efficiency",
        title=(
            f"Buyers paid {100 * rows['published'].min():.0f} to {100 * rows['published'].max():.0f} "
            "cents for each dollar that they got back"
        ),
        subtitle=f"{REAL}: auction revenue as a share of payments",
        data=rows.assign(name=rows["period"] + " (" + rows["document"] + ")")[["name", "published", "place"]],
        category="name",
        series=[Series("published", "Auction efficiency", "auction_revenue", Unit.SHARE)],
        sort=False,
        reference=Reference(1.0, "Break-even"),
        note=(
            "The 2024 paper counts only buyers that are not LSEs. The filing counts LSEs' sales; the "
            "2020 report does not. The filing's own yearly totals give 50%."
        ),
        period=_span(rows),
    )


def profit_by_type() -> Bars:
    rows = _figures("profit_usd")
    data = rows.pivot(index="covers", columns="period", values="published").rename_axis(
        index="participant_type", columns=None
    )
    leaders = data.idxmax()
    return Bars(
        name="published_profit",
        title=(
            f"{value_label(leaders.iloc[0])} made the most at auction: "
            f"{money(data.iloc[:, 0].max())} in {data.columns[0]}"
        ),
        subtitle=f"{REAL}: profit on auction trades, by kind of holder",
        data=data.reset_index(),
        category="participant_type",
        series=[
            Series(period, period, colour, Unit.USD)
            for period, colour in zip(data.columns, ("navy", "sky"), strict=True)
        ],
        note=f"The first period is two years long. None is given for LSEs in 2023. {_sources(rows)}",
        period=_span(rows),
    )


def late_by_owner() -> Bars:
    rows = _figures("late_share")
    whole = rows.loc[rows["covers"] == "all", "published"].item()
    return Bars(
        name="published_lateness",
        title=f"{percent(whole)} of the outages subject to the reporting rule came too late",
        subtitle=f"{REAL}: share reported late, {_span(rows)}",
        data=rows.assign(owner=rows["covers"].replace("all", "All owners"))[["owner", "published", "place"]],
        category="owner",
        series=[Series("published", "Share late", "bad", Unit.SHARE)],
        sort=False,
        note="Source: 2018 filing, Attachment C, 6, pp. 83-87.",
        period=_span(rows),
    )


def _texts(rows: pd.DataFrame, column: str) -> list[str]:
    """Dollars and shares stand in one column, so each carries its unit."""
    forms = {"share": "{}", "total": "{}", "yearly_average": "{} a year"}
    return [
        forms[kind].format(number(value, Unit.SHARE if kind == "share" else Unit.USD).replace(".0M", "M"))
        for value, kind in zip(rows[column], rows["counted_as"], strict=True)
    ]


def _readable(rows: pd.DataFrame, *amounts: str) -> pd.DataFrame:
    labels = rows["measure"].map(lambda name: _PLAIN_LABELS.get(name) or label(name))
    return rows.assign(measure=labels, **{name: _texts(rows, name) for name in amounts})


def all_figures() -> Table:
    rows = _record().sort_values(["last_month", "first_month"], kind="stable")
    return Table(
        name="published_record",
        title=f"{plural(len(rows), 'published figure')}, each with its source",
        subtitle=REAL,
        data=_readable(rows, "published"),
        columns=["period", "measure", "covers", "published", "document", "section", "page", "remark"],
        units={"published": Unit.TEXT, "period": Unit.TEXT},
        note="A page is blank where the available text has no page numbers: the section and figure then locate it.",
        period=_span(rows),
    )


def is_compared(context: Context) -> bool:
    with suppress(NothingToShow):
        return not against_ours(context).empty
    return False


@remembered
def against_ours(context: Context) -> Table:
    if context.case.settings.synthetic:
        raise NothingToShow(
            "The open case is synthetic, so it is not compared with these figures. Load the real market for a "
            "published period, and its figures will stand beside them here."
        )
    rows = _in_words(compare_with_record(context.settlement if context.settled else context.case))
    if (known := rows.dropna(subset="ours")).empty:
        raise NothingToShow(
            "Your case cannot be compared with any of these figures. That takes the whole market's CRRs, settled "
            "under the rules in force for every month of a published period, such as the year 2019."
        )
    close = int((known["difference"].abs() <= 0.05 * known["published"].abs()).sum())
    return Table(
        name="record_against_ours",
        title=f"Your case is within 5% of the published figure in {out_of(close, len(known), 'comparison')}",
        subtitle="Our figure less the published one; for shares, in percentage points",
        data=_readable(known, "published", "ours", "difference"),
        columns=["period", "measure", "covers", "published", "ours", "difference", "document", "page"],
        units=dict.fromkeys(("period", "published", "ours", "difference"), Unit.TEXT),
        note=f"{whole_market_caveat(context.case)} Published figures are rounded.",
        marks=marks_in(known, context.case.marks),
        period=_span(known),
    )
