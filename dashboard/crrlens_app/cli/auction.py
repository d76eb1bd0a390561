"""`crrlens auction`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from crrlens.auction import AuctionRules, Design, Release
from crrlens.errors import CrrLensError
from crrlens.tables import Case
from crrlens_app.cli.options import Format, FormatOption, MappingOption, Paths, open_case
from crrlens_app.cli.output import emit, progress_bar, show_notes
from crrlens_app.csv_text import to_csv

_RESULT_TABLES = ("crrs", "auction_prices", "auction_constraints", "auction_shift_factors")


class AuctionTable(StrEnum):
    AWARDS = "awards"
    ALLOCATIONS = "allocations"
    PRICES = "prices"
    CONSTRAINTS = "constraints"
    INFEASIBILITY = "infeasibility"
    CRRS = "crrs"


def command(
    paths: Paths = None,
    design: Annotated[Design, typer.Option(help="financial is the willing-seller design.")] = Design.PHYSICAL,
    release: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SHARE",
            help="Share of each limit on offer: 0.7 for every term, or annual=0.7. Repeatable. Default: "
            "long_term 0.6, annual 0.75 before 2019 and 0.65 since, monthly 0.825.",
        ),
    ] = None,
    delivery_paths: Annotated[
        bool, typer.Option("--delivery-paths", help="Allow purchases on delivery paths only.")
    ] = False,
    minimum_price: Annotated[float, typer.Option(help="The least that a buyer pays, in $/MWh.")] = 0.0,
    fee: Annotated[float, typer.Option(help="Added to the price of every purchase, in $/MWh.")] = 0.0,
    reserve: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Reserve prices, as a share of each path's past congestion."),
    ] = 0.0,
    show: Annotated[
        AuctionTable | None,
        typer.Option(help="The table to print. Default: awards, or allocations if no bids."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Also write the CRRs, prices and constraints here, as CSV tables."
        ),
    ] = None,
    mapping: MappingOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Run the allocations and auctions of a case from its nominations and bids."""
    from crrlens.auction import run_market

    rules = AuctionRules(design, Release.parse(release or ()), delivery_paths, minimum_price, fee, reserve)
    case = open_case(paths, mapping)
    with progress_bar() as progress:
        market = run_market(case, rules, progress=progress)
    show_notes(market.notes)
    if output is not None:
        _write(market.case, output)
    tables = {
        AuctionTable.AWARDS: market.awards,
        AuctionTable.ALLOCATIONS: market.allocations,
        AuctionTable.PRICES: market.case.table("auction_prices"),
        AuctionTable.CONSTRAINTS: market.case.table("auction_constraints"),
        AuctionTable.INFEASIBILITY: market.infeasibility,
        AuctionTable.CRRS: market.case.table("crrs"),
    }
    emit(
        tables[show or (AuctionTable.AWARDS if case.has("bids") else AuctionTable.ALLOCATIONS)],
        output_format,
        case.marks,
    )


def _write(case: Case, folder: Path) -> None:
    """Never over an existing table, which may be the input. Each table carries the case's marks."""
    files = {name: folder / f"{name}.csv" for name in _RESULT_TABLES}
    if taken := [str(file) for file in files.values() if file.exists()]:
        raise CrrLensError(f"{taken[0]} exists already. Choose another folder for --output.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in filter(case.has, files):
            table = case.table(name).assign(marks="; ".join(case.marks))
            files[name].write_text(to_csv(table), encoding="utf-8", newline="")
    except OSError as error:
        raise CrrLensError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
