"""A case as the public would see it: OASIS's reports, without shift factors, flows or bids."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from crrlens.errors import CrrLensError
from crrlens.readers.layouts.published import EXPORT
from crrlens.readers.loading import load
from crrlens.settlement.positions import live_between, positions
from crrlens.tables import Calendar, Case
from crrlens.tables.calendar import ONE_DAY, month_dates

PRICE_DECIMALS = 5
_INTERTIE = re.compile(r"(?:_ITC|_ISL|_BG| Tie Limit)(?: \(export\))?$")
_TERMS = {"monthly": "Monthly", "annual": "Seasonal", "long_term": "Long Term"}
_TYPES = {"auction": "AUC", "allocation": "LSE", "load_migration": "LSE_LMT", "merchant": "MT"}
_LAST_SECOND = ONE_DAY - pd.Timedelta(seconds=1)
_LOCAL, _GMT = "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S-00:00"


def public_reports(
    case: Case, months: Iterable[str] | None = None, *, daily: bool = False
) -> dict[str, pd.DataFrame]:
    """What OASIS would publish of a case, with its headers, signs and rounding.

    The inventory lists what is held after sales, without prices or ids. Prices have the congestion component
    only. Constraints named like interties go to `PRC_CNSTR`, and the others to `PRC_NOMOGRAM`.

    Args:
        case: Any case on CAISO's calendar.
        months: A run of months, written `2019-01`. Default: all of the case's.
        daily: List the inventory on every day, as OASIS does. Otherwise it is listed on the first of each
            month and when a holding changes, which reads the same.

    Returns:
        A frame for each of `CRR_INVENTORY`, `PRC_LMP`, `PRC_NOMOGRAM`, `PRC_CNSTR`, `CRR_AGG_REV_ADJ` and
        `CRR_CLEARING` that has rows. Times are text, as in the files.

    Raises:
        CrrLensError: If the case lacks a month, or has times of use that OASIS does not.

    Examples:
        >>> import crrlens
        >>> list(public_reports(crrlens.load(), ["2019-03"])["CRR_AGG_REV_ADJ"])[-2:]
        ['TOTAL_NOTIONAL_VALUE', 'TOTAL_OFFSET_VALUE']
    """
    chosen = sorted(case.months if months is None else months)
    if not case.months:
        raise CrrLensError("The case has no prices or shadow prices, so there is nothing to publish.")
    if not chosen or not set(chosen) <= set(case.months):
        raise CrrLensError(f"The case runs from {case.months[0]} to {case.months[-1]}. Ask for months in it.")
    if set(case.calendar.names) != {"ON", "OFF"}:
        raise CrrLensError("OASIS's layouts hold only ON and OFF, and this case has other times of use.")
    hourly = case.for_months(chosen, ("prices", "constraints", "published_offsets"))
    first, last = month_dates(chosen[0])[0], month_dates(chosen[-1])[1]
    reports = {
        "CRR_INVENTORY": _inventory(case, first, last, daily) if case.has("crrs") else pd.DataFrame(),
        "PRC_LMP": _prices(hourly),
        **_shadow_prices(hourly),
        "CRR_AGG_REV_ADJ": _offsets(hourly),
        "CRR_CLEARING": _clearing(case, first, last),
    }
    return {name: rows.reset_index(drop=True) for name, rows in reports.items() if len(rows)}


def write_public_reports(
    case: Case, folder: str | os.PathLike[str], months: Iterable[str] | None = None
) -> list[Path]:
    """Write `public_reports` as CSV files. A synthetic or estimated case also gets a `case.toml` that says so.

    Args:
        case: Any case on CAISO's calendar.
        folder: Where to write; made if need be.
        months: A run of months, written `2019-01`. Default: all of the case's.

    Returns:
        The reports' files.

    Raises:
        CrrLensError: As `public_reports`.
    """
    reports, folder = public_reports(case, months), Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    flags = [flag for flag in ("synthetic", "estimated") if getattr(case.settings, flag)]
    if flags:
        (folder / "case.toml").write_text("".join(f"{flag} = true\n" for flag in flags), encoding="utf-8")
    for name, rows in reports.items():
        csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in reports]


def public_case(case: Case, months: Iterable[str] | None = None) -> Case:
    """The case as the public sees it: written as OASIS's files, and read back.

    Args:
        case: Any case on CAISO's calendar.
        months: A run of months, written `2019-01`. Default: all of the case's.

    Returns:
        A case of holdings, prices, shadow prices, published offsets and clearing prices.

    Raises:
        CrrLensError: As `public_reports`.
    """
    with tempfile.TemporaryDirectory(prefix="crrlens-") as scratch:
        folder = Path(scratch, "public")
        write_public_reports(case, folder, months)
        public = load(folder)
    return public.with_settings(name=f"{case.settings.name or 'The case'}, as the public sees it")


def _text(times: pd.Series, form: str) -> pd.api.extensions.ExtensionArray:
    codes, distinct = pd.factorize(times)
    return pd.array(distinct.strftime(form), dtype="str").take(codes)


def _hours(rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The columns with which each hourly report begins. The repeated autumn hour is number 25."""
    codes, distinct = pd.factorize(rows["interval_start"])
    starts = pd.Series(distinct)
    hour = pd.Timedelta(hours=1)
    clock, before = (each.dt.tz_convert(calendar.time_zone).dt.hour for each in (starts, starts - hour))
    columns = {
        "INTERVALSTARTTIME_GMT": _text(starts, _GMT),
        "INTERVALENDTIME_GMT": _text(starts + hour, _GMT),
        "OPR_DT": _text(calendar.trade_dates(starts), "%Y-%m-%d"),
        "OPR_HR": np.where(clock == before, 25, clock + 1),
        "OPR_INTERVAL": 0,
    }
    return pd.DataFrame(columns).take(codes).set_axis(rows.index)


def _prices(case: Case) -> pd.DataFrame:
    rows = case.table("prices")
    node = rows["node"].astype("str")
    return _hours(rows, case.calendar).assign(
        NODE_ID_XML=node,
        NODE_ID=node,
        NODE=node,
        MARKET_RUN_ID="DAM",
        LMP_TYPE="MCC",
        XML_DATA_ITEM="LMP_CONG_PRC",
        PNODE_RESMRID=node,
        GRP_TYPE="ALL",
        POS=0,
        MW=rows["mcc_usd_per_mwh"].round(PRICE_DECIMALS) + 0.0,
        GROUP=1,
    )


def _shadow_prices(case: Case) -> dict[str, pd.DataFrame]:
    """An intertie's price is negative in both directions, so one that flips its factors stays a nomogram."""
    rows = case.table("constraints")
    rows = rows[rows["shadow_price_usd_per_mwh"] != 0]
    name, price = rows["constraint_id"], rows["shadow_price_usd_per_mwh"].round(PRICE_DECIMALS)
    ties = {each for each in name.unique() if _INTERTIE.search(each)} - set(name[price < 0])
    start = _hours(rows, case.calendar).assign(OPR_TYPE="Hourly", MARKET_RUN_ID="DAM")
    tie = name.str.removesuffix(EXPORT)
    nomograms = start.assign(
        NOMOGRAM_ID_XML=name, NOMOGRAM_ID=name, CONSTRAINT_CAUSE=rows["contingency"], PRC=price, GROUP=1
    )
    interties = start.assign(
        TI_ID_XML=tie,
        TI_ID=tie,
        TI_DIRECTION=np.where(tie == name, "I", "E"),
        CONSTRAINT_CAUSE=rows["contingency"],
        MW=-price,
        GROUP=1,
    )
    return {"PRC_NOMOGRAM": nomograms[~name.isin(ties)], "PRC_CNSTR": interties[name.isin(ties)]}


def _offsets(case: Case) -> pd.DataFrame:
    rows = case.table("published_offsets")
    return (
        _hours(rows, case.calendar)
        .iloc[:, :2]
        .assign(
            TRANS_CNSTR_ID=rows["constraint_id"],
            CNSTR_CASE=rows["contingency"],
            TOTAL_NOTIONAL_VALUE=rows["notional_usd"].round(2) + 0.0,
            TOTAL_OFFSET_VALUE=rows["offset_usd"].round(2) + 0.0,
        )
    )


def _market_names(process: pd.Series | str, term: pd.Series, start: pd.Series) -> pd.Series:
    """Such as `AUC_MN_2025_M01_TC`."""
    monthly = term == "monthly"
    number = start.dt.month.where(monthly, start.dt.quarter).astype("str").str.zfill(2)
    kind = term.map({"monthly": "_MN_", "annual": "_AN_", "long_term": "_LT_"}).astype("str")
    return process + kind + start.dt.year.astype("str") + np.where(monthly, "_M", "_S") + number + "_TC"


def _term_dates(start: pd.Series, end: pd.Series, calendar: Calendar) -> dict[str, object]:
    ends = {"START_DATE": start, "END_DATE": end + _LAST_SECOND}
    return {name: _text(times, _LOCAL) for name, times in ends.items()} | {
        f"{name}_GMT": _text(times.dt.tz_localize(calendar.time_zone).dt.tz_convert("UTC"), _GMT)
        for name, times in ends.items()
    }


def _clearing(case: Case, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    rows = case.table("auction_prices")
    rows = rows[live_between(rows, (first, last))]
    if rows.empty:
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "MARKET_NAME": _market_names("AUC", rows["term"], rows["start_date"]),
            "MARKET_TERM": rows["term"].map(_TERMS),
            "TIME_OF_USE": rows["time_of_use"],
            **_term_dates(rows["start_date"], rows["end_date"], case.calendar),
            "APNODE_ID": rows["node"],
            "APNODE_ID_PRICE": rows["price_usd_per_mw"].round(2) + 0.0,
            "XML_DATA_ITEM": np.where(rows["time_of_use"] == "ON", "ON_PRC", "LT_OFF_PRC"),
        }
    )


def _inventory(case: Case, first: pd.Timestamp, last: pd.Timestamp, daily: bool) -> pd.DataFrame:
    lots = positions(case)
    lots = lots[(lots["role"] == "held") & (lots["funding"] == "rent") & live_between(lots, (first, last))]
    if lots.empty:
        return pd.DataFrame()
    days = pd.date_range(first, last, unit="us")
    changes = days.isin(lots["start_date"]) | days.isin(lots["end_date"] + ONE_DAY) | days.is_month_start
    rows = pd.concat(
        [lots[live_between(lots, (day, day))].assign(day=day) for day in days[changes | daily]],
        ignore_index=True,
    )
    # A CRR of which a part counts as a sale is several lots, but one line of the inventory.
    mw = rows.groupby(["day", "crr_id"])["mw"].transform("sum").round(3)
    rows = rows.assign(mw=mw)[mw > 0].drop_duplicates(["day", "crr_id"])
    process = pd.Series(np.where(rows["origin"] == "auction", "AUC", "ALLOC"), rows.index, dtype="str")
    return pd.DataFrame(
        {
            "MARKET_NAME": _market_names(process, rows["term"], rows["term_start"]),
            "MARKET_TERM": rows["term"].map(_TERMS),
            "INVENTORY_DATE": _text(rows["day"], _LOCAL),
            "OWNER_NAME": rows["holder"],
            "SOURCE": rows["source"],
            "SINK": rows["sink"],
            "OPTION": np.where(rows["hedge_type"] == "option", "OPT", "OBL"),
            "CRR_TYPE": rows["origin"].map(_TYPES),
            "CRR_CATEGORY": "PTP",
            **_term_dates(rows["term_start"], rows["term_end"], case.calendar),
            "ON_MW": rows["mw"].where(rows["time_of_use"] == "ON", 0.0),
            "OFF_MW": rows["mw"].where(rows["time_of_use"] == "OFF", 0.0),
        }
    )
