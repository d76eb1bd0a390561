"""`crrlens fetch`"""

import datetime as dt
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import options
from crrlens_app.cli.import_case import IntoOption, NameOption, NewerWinsOption, target_folder, tell_imported
from crrlens_app.cli.output import emit, progress_bar, show_notes

_REPORTS_HELP = (
    "`market` for everything that a month needs; `markets` to list allocations and auctions; or any of clearing, "
    "prices, nomograms, interties, inventory, offsets, outages, monthly-bids and seasonal-bids."
)
_DATE = ["%Y-%m-%d"]


def command(
    reports: Annotated[list[str], typer.Argument(metavar="REPORT...", help=_REPORTS_HELP)],
    start: Annotated[
        dt.datetime | None, typer.Option(formats=_DATE, metavar="DATE", help="First trade date.")
    ] = None,
    end: Annotated[
        dt.datetime | None, typer.Option(formats=_DATE, metavar="DATE", help="Last trade date.")
    ] = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="In place of --start and --end.")
    ] = None,
    node: Annotated[
        list[str] | None, typer.Option(help="A node for prices. Repeatable. Default: the three trading hubs.")
    ] = None,
    nodes_of: Annotated[
        list[Path] | None, typer.Option(metavar="PATH", help="Prices for the nodes of these holdings.")
    ] = None,
    all_nodes: Annotated[bool, typer.Option("--all-nodes", help="Prices for every aggregated node.")] = False,
    market: Annotated[
        list[str] | None,
        typer.Option(help="A market for inventory. Repeatable. Default: all that OASIS lists."),
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Copy the zips here.")] = None,
    into: IntoOption = None,
    name: NameOption = None,
    base_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Default: CRRLENS_OASIS_URL, or else CAISO's OASIS.")
    ] = None,
    pause: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="Wait between requests.")] = 5.0,
    refresh: Annotated[bool, typer.Option("--refresh", help="Download again what is cached.")] = False,
    xml: Annotated[
        bool, typer.Option("--xml", help="Ask for XML, whose names the specification fixes.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the requests and send none.")] = False,
    output_format: options.FormatOption = options.Format.TABLE,
    newer_wins: NewerWinsOption = False,
) -> None:
    """Download public reports from OASIS. Run it again to go on after a stop."""
    from crrlens.readers import oasis
    from crrlens.readers.oasis.markets import month_requests
    from crrlens.readers.oasis.reports import MARKET_NAMES, find_report
    from crrlens.readers.store.importing import import_files

    folder = target_folder(into, name)
    first, last = _dates(start, end, month)
    asked = [report.casefold() for report in reports]
    whole_market, listing = "market" in asked, bool({"markets", MARKET_NAMES.query.casefold()} & set(asked))
    if (whole_market or listing) and (len(asked) > 1 or node or nodes_of or all_nodes or market):
        raise CrrLensError(
            "`market` and `markets` choose their own reports, nodes and markets. Give dates alone."
        )
    if whole_market and month is None:
        raise CrrLensError("Say which month of the market, as in: crrlens fetch market --month 2025-04")
    # What these ask for depends on the list of markets, and so is known only once OASIS has answered.
    unlisted = listing or whole_market or (not market and any(find_report(each).by_market for each in asked))
    if month and whole_market:
        requests = month_requests(month, xml)
    else:
        plain = [each for each in asked if not listing and (market or not find_report(each).by_market)]
        nodes = _nodes(node or [], nodes_of or [], all_nodes)
        requests = oasis.plan_requests(plain, first, last, nodes=nodes, markets=market or (), xml=xml)
    show_notes(oasis.age_notes(first))
    if dry_run:
        plan = [(each.report.query, each.first, each.last, "=".join(each.choice or ())) for each in requests]
        later = [
            (MARKET_NAMES.query, unlisted, ""),
            ("CRR_INVENTORY", unlisted and not listing, "each market listed"),
        ]
        later.append(("PRC_LMP", whole_market, "the nodes held, ten at a time"))
        plan += [(query, first, last, choice) for query, sent, choice in later if sent]
        emit(pd.DataFrame(plan, columns=["report", "start_date", "end_date", "choice"]), output_format)
        return
    with progress_bar() as progress:
        told = _log_progress if whole_market and not sys.stderr.isatty() else progress
        fetcher = oasis.Fetcher(oasis.oasis_url(base_url), pause, refresh, xml, told)
        if listing:
            names = fetcher.markets(first, last)
        elif month and whole_market:
            result = fetcher.market_month(month)
        else:
            result = fetcher.download(
                requests + (fetcher.inventory_requests(first, last) if unlisted else [])
            )
    if listing:
        emit(pd.DataFrame({"market": names}), output_format)
        return
    show_notes(result.notes)
    if not result.files:
        raise CrrLensError("OASIS had no data for any of the requests. Check the dates and names.")
    print(f"{len(result.files)} of the requests gave data, {result.cached} cached.", file=sys.stderr)
    files = result.files if output is None else _copied(result.files, output)
    if folder is not None:
        with progress_bar() as progress:
            imported = import_files(files, folder, progress=progress, newer_wins=newer_wins)
        tell_imported(imported, folder)
    if whole_market:
        kept = folder or output or "FOLDER (give --output FOLDER to collect the files)"
        print(
            f"For deficits by holder and constraint, run: crrlens rebuild {kept} --into NEW_FOLDER",
            file=sys.stderr,
        )
    if output_format is options.Format.TABLE:
        print(*files, sep="\n")
    else:
        emit(pd.DataFrame({"file": map(str, files)}), output_format)


def _log_progress(done: int, total: int, text: str) -> None:
    """A month takes a quarter of an hour, so a log gets a line for each request in place of the bar."""
    if done < total:
        print(f"[{done + 1}/{total}] {text}", file=sys.stderr)


def _dates(start: dt.datetime | None, end: dt.datetime | None, month: str | None) -> tuple[dt.date, dt.date]:
    from crrlens.readers.oasis.markets import month_bounds

    if month is not None and start is None and end is None:
        return month_bounds(month)
    if month is None and start is not None and end is not None:
        return start.date(), end.date()
    raise CrrLensError("Give either --month, or both --start and --end.")


def _nodes(named: list[str], holdings: list[Path], all_nodes: bool) -> Sequence[str] | None:
    from crrlens.readers import load
    from crrlens.readers.oasis.reports import TRADING_HUBS, nodes_held

    if all_nodes:
        if named or holdings:
            raise CrrLensError("Give --all-nodes or some nodes, not both.")
        return None
    return [*named, *(nodes_held(load(*holdings)) if holdings else ())] or TRADING_HUBS


def _copied(files: Sequence[Path], folder: Path) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [Path(shutil.copyfile(file, folder / file.name)) for file in files]
    except OSError as error:
        raise CrrLensError(
            f"The downloads cannot be copied to {folder}: {error.strerror or error}."
        ) from None
