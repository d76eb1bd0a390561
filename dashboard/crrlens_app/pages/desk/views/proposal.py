"""The sale that the desk's views are about, and the engine's answers for it."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crrlens import desk
from crrlens.desk.hedging import scheduled_nodes
from crrlens.desk.holdings import can_settle
from crrlens.metrics.holding import PATH
from crrlens.settlement import Settlement
from crrlens.tables import Case
from crrlens_app.charts import value_label
from crrlens_app.views.breakdowns import with_path_names
from crrlens_app.views.context import Context, remembered
from crrlens_app.views.wording import sentences

_TABLES = {
    "prices": "day-ahead prices",
    "auction_prices": "auction prices",
    "holder_schedules": "hourly schedules",
    "crrs": "the holdings",
}


@dataclass(frozen=True)
class Proposal:
    """One holder's plan for one auction. An edit is a source, sink, time of use, hedge type and curve."""

    holder: str
    month: str
    keep: float = desk.OfferPlan.keep
    margin: float = desk.OfferPlan.margin
    edits: tuple[tuple[str, ...], ...] = ()


def desk_holder(context: Context) -> str:
    """The holder that the filters name; or else one with schedules, or the one with the most allocated MW."""
    context.case.require("The LSE desk", "crrs")
    return next(iter(context.selection.holders), "") or _likeliest_holder(context.unfiltered)


@remembered
def _likeliest_holder(context: Context) -> str:
    crrs = context.case.table("crrs")
    allocated = (crrs["mw"] * (crrs["origin"] == "allocation")).groupby(crrs["holder"]).sum()
    scheduled = allocated[allocated.index.isin(list(scheduled_nodes(context.case)))]
    return str((scheduled if len(scheduled) else allocated).idxmax())


def data(context: Context) -> Settlement | Case:
    context.case.require("The LSE desk", "crrs", "prices")
    return context.settlement if can_settle(context.case) else context.case


def offers(context: Context, proposal: Proposal) -> desk.Offers:
    def work_out() -> desk.Offers:
        plan = desk.OfferPlan(proposal.keep, proposal.margin)
        sale = desk.offers(data(context), proposal.holder, proposal.month, plan)
        edits = pd.DataFrame(proposal.edits, columns=[*PATH, "offer_curve"])
        edits["offer_mw"] = pd.Series(0.0, edits.index).where(edits["offer_curve"] == "")
        return sale.with_edits(edits) if proposal.edits else sale

    return context.keep(("offers", context.policy, proposal), work_out)


def edits_of(sale: desk.Offers) -> tuple[tuple[str, ...], ...]:
    return tuple(sale.table.loc[sale.table["edited"], [*PATH, "offer_curve"]].itertuples(False, None))


def with_products(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with their `path`, and a `product` that adds its time of use and whether it is an option."""
    rows = with_path_names(rows)
    hours = rows["time_of_use"].map(
        {name: value_label(name).lower() for name in rows["time_of_use"].unique()}
    )
    option = rows["hedge_type"].map({"obligation": "", "option": " option"})
    return rows.assign(product=rows["path"] + ", " + hours + option)


def about(answer: desk.DeskTable, period: str, note: str = "") -> dict[str, Any]:
    """What every exhibit of an answer carries: its marks, its period, and its notes after the exhibit's own."""
    return {
        "marks": answer.marks,
        "period": period,
        "note": sentences(note, *(in_words(each.text) for each in answer.notes)),
    }


def in_words(text: str) -> str:
    """The engine names tables and months as a file does. A slide names them as a reader does."""
    text = re.sub(r"`(\w+)`", lambda name: _TABLES.get(name[1], name[1]), text)
    return re.sub(r"(?<![\w-])20\d\d-(0\d|1[0-2])(?![\w-])", lambda month: value_label(month[0]), text)
