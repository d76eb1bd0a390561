"""Offers as CAISO's fields, and as bids in an auction that is cleared again."""

import re

import numpy as np
import pandas as pd

from crrlens.desk import offer_curves
from crrlens.desk.result import DeskTable, marked
from crrlens.desk.selling import Offers
from crrlens.errors import CrrLensError, Level, MissingTableError, Note
from crrlens.metrics.holding import PATH, hours_of
from crrlens.readers.layouts.own import OWN_HOLDER
from crrlens.tables import Case
from crrlens.tables.calendar import month_dates, month_of
from crrlens.tables.diagnostics import counted

UNTRIED = (
    "The file has the fields of a CAISO offer, but CAISO's system has not been seen to accept it. Check it against "
    "CAISO's own upload format before the auction closes."
)
_HEDGE_TYPES = {"obligation": "OBL", "option": "OPT"}
_CRR_TYPES = {"allocation": "LSE", "auction": "AUC", "load_migration": "LSE_LMT", "merchant": "MT"}
_MADE_UP_ID = re.compile(r"CRR_*-\d{6}")


def offer_file(sale: Offers) -> DeskTable:
    """The offers in CAISO's fields. Written as CSV, the table loads again as `bids`.

    CAISO takes a curve for each CRR, so a path's curve is cut among its CRRs in the order of their ids.

    Args:
        sale: The offers.

    Returns:
        A row for each `point` of each curve: `assetOwner`, `crrId`, `source`, `sink`, `hedgeType`, `tou`,
        `period`, `crrType`, `bidType`, `point`, `mw` (from 0, to 0.001) and `price` ($/MW, to 0.01).

    Raises:
        CrrLensError: No MW are offered.
    """
    points = _points(sale)
    table = pd.DataFrame(
        {
            "assetOwner": sale.holder,
            "crrId": points["crr_id"],
            "source": points["source"],
            "sink": points["sink"],
            "hedgeType": points["hedge_type"].map(_HEDGE_TYPES),
            "tou": points["time_of_use"],
            "period": sale.month.replace("-", "_M"),
            "crrType": points["origin"].map(_CRR_TYPES),
            "bidType": "SELL",
            "point": points.groupby("crr_id").cumcount() + 1,
            "mw": points["mw"],
            "price": points["price_usd_per_mw"],
        }
    )
    notes = [Note(UNTRIED)]
    if made_up := sum(bool(_MADE_UP_ID.fullmatch(crr_id)) for crr_id in table["crrId"].unique()):
        notes.append(
            Note(f"`crrId` is made up for {counted(made_up, 'CRR')}. Add CAISO's `crr_id` to the holdings.")
        )
    if sale.holder == OWN_HOLDER:
        notes.append(
            Note(f"`assetOwner` is {OWN_HOLDER}. Add a `holder` column with your name in CAISO's CRR system.")
        )
    if (table["crrType"] == "AUC").all():
        notes.append(
            Note("Every CRR is typed AUC. If they were allocated, give the holdings an `origin` column.")
        )
    return DeskTable(table, sale.marks, tuple(notes))


def _points(sale: Offers) -> pd.DataFrame:
    offered = sale.table[sale.table["offer_mw"] > 0]
    crrs = sale.crrs.merge(offered[[*PATH, "offer_curve"]], on=PATH)
    size = pd.Series(offer_curves.whole_steps_mw(crrs["held_mw"].to_numpy()))
    ends = size.groupby([crrs[name] for name in PATH]).cumsum()
    rows = [
        (place, *point)
        for place, (text, start, end) in enumerate(zip(crrs["offer_curve"], ends - size, ends, strict=True))
        for point in offer_curves.stretch(offer_curves.parse(text), start, end)
    ]
    if not rows:
        raise CrrLensError("No MW are offered. Keep less, or give a quantity and a price in the edits.")
    places, mw, price = map(list, zip(*rows, strict=True))
    return crrs.take(places).assign(mw=mw, price_usd_per_mw=price).reset_index(drop=True)


def bids_month(case: Case, month: str) -> str | None:
    """The month whose bids an auction can be cleared against: its own, or else the latest before it."""
    if not case.has("bids", "branches"):
        return None
    months = month_of(case.table("bids").query("term == 'monthly'")["start_date"])
    return max(months[months <= month].unique(), default=None)


def clear_offers(case: Case, sale: Offers) -> DeskTable:
    """Clear the month's auction with and without the offers, to see what sells and how far prices move.

    The offers replace any that the holder made. Others bid as they did, which no seller knew at the time. For an
    auction without bids the latest earlier month's stand in, scaled by hours, and the rows are `estimated`.

    Args:
        case: A case with `bids` and `branches`.
        sale: The offers.

    Returns:
        The offers' table, in its order, with `cleared_mw`, `proceeds_usd`, `price_before_usd_per_mw` (had the
        holder offered nothing), `price_after_usd_per_mw` and `price_move_usd_per_mw`.

    Raises:
        CrrLensError: The case has no network or no monthly bids that early, or no MW are offered.
    """
    from crrlens.auction import run_market

    case.require("Clearing the auction again", "bids", "branches")
    if (taken_from := bids_month(case, sale.month)) is None:
        raise MissingTableError(
            "Clearing again", ["bids"], f"Add the monthly bids of {sale.month} or earlier."
        )
    first, last = month_dates(sale.month)
    others = _others_bids(case, sale, taken_from)
    points = _points(sale)
    own = points.assign(bid_id="Offer " + points["crr_id"], holder=sale.holder, side="sell", term="monthly")
    own = own[own["time_of_use"].isin(others["time_of_use"])].assign(start_date=first, end_date=last)
    crrs = case.table("crrs")
    crrs = crrs[(crrs["start_date"] <= last) & (crrs["end_date"] >= first)]
    alone = case.with_tables(crrs=crrs, nominations=None, clawbacks=None, auction_prices=None)
    without, with_offers = (
        run_market(alone.with_tables(bids=bids)) for bids in (others, pd.concat([others, own]))
    )
    awards = with_offers.awards.query("side == 'sell'")
    awards = awards[awards["holder"] == sale.holder].groupby(PATH)
    paths = pd.MultiIndex.from_frame(sale.table[PATH])
    cleared = awards["cleared_mw"].sum().reindex(paths).mask(sale.table["offer_mw"].to_numpy() == 0, 0.0)
    before = _path_prices(without.case, sale.table)
    after = awards["price_usd_per_mw"].first().reindex(paths).to_numpy()
    after = np.where(np.isnan(after), _path_prices(with_offers.case, sale.table), after)
    table = sale.table.assign(
        cleared_mw=cleared.to_numpy(),
        proceeds_usd=np.where(cleared == 0, 0.0, cleared.to_numpy() * after),
        price_before_usd_per_mw=before,
        price_after_usd_per_mw=after,
        price_move_usd_per_mw=after - before,
        estimated=taken_from != sale.month,
    )
    if taken_from == sale.month:
        note = Note("What clears is hindsight: it rests on the others' bids in that auction.", Level.INFO)
    else:
        note = Note(
            f"The case has no bids for {sale.month}, so those of {taken_from} stand in, scaled by hours."
        )
    barred = with_offers.awards.query("restriction != ''")
    notes = [note]
    if len(barred):
        notes.append(
            Note(
                f"The auction cut {counted(len(barred), 'bid')}: {', '.join(barred['restriction'].unique())}."
            )
        )
    return marked(case, table, notes)


def _others_bids(case: Case, sale: Offers, taken_from: str) -> pd.DataFrame:
    bids = case.table("bids").query("term == 'monthly'")
    bids = bids[month_of(bids["start_date"]) == taken_from]
    bids = bids[(bids["holder"] != sale.holder) | (bids["side"] != "sell")]
    if bids.empty:
        raise CrrLensError(
            f"The only bids of {taken_from} are the holder's own offers. Add the others' `bids`."
        )
    now, then = hours_of(case.calendar, [sale.month, taken_from], bids["time_of_use"])
    first, last = month_dates(sale.month)
    return bids.assign(
        start_date=first, end_date=last, price_usd_per_mw=bids["price_usd_per_mw"] * (now / then)
    )


def _path_prices(cleared: Case, paths: pd.DataFrame) -> np.ndarray:
    nodal = cleared.table("auction_prices").set_index(["time_of_use", "node"])["price_usd_per_mw"]
    source, sink = (
        nodal.reindex(pd.MultiIndex.from_frame(paths[["time_of_use", end]])).to_numpy() for end in PATH[:2]
    )
    return np.where(paths["hedge_type"] == "option", np.nan, source - sink)
