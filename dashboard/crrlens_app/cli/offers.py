"""`crrlens offers`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crrlens.errors import CrrLensError, Note
from crrlens.tables import Case
from crrlens_app.cli import desk_options, options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import show_notes
from crrlens_app.cli.report_files import write_whole
from crrlens_app.csv_text import to_csv

if TYPE_CHECKING:
    from crrlens.desk import DeskTable, Offers

_DETAIL = (
    "first_price_usd_per_mw",
    "last_price_usd_per_mw",
    "offer_mw",
    "kept_mw",
    "hours",
    "edited",
    "price_before_usd_per_mw",
    "proceeds_usd",
)
_BY = (
    "record: how the advice did in earlier months; month: the same by month; method: against other forecasts."
)


class OffersCut(StrEnum):
    PATH = "path"
    RECORD = "record"
    MONTH = "month"
    METHOD = "method"


def command(
    paths: options.Paths = None,
    holder: desk_options.HolderOption = None,
    month: desk_options.MonthOption = None,
    keep: desk_options.KeepOption = desk_options.KEEP,
    margin: desk_options.MarginOption = desk_options.MARGIN,
    edits: desk_options.EditsOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the offers in CAISO's fields to this .csv file."),
    ] = None,
    clear: Annotated[
        bool, typer.Option(help="Given bids and a network, clear the auction with the offers.")
    ] = True,
    by: Annotated[OffersCut, typer.Option(help=_BY)] = OffersCut.PATH,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """What to offer in a month's auction, and at what price, from what was known when it closed."""
    from crrlens import desk

    plan = desk.OfferPlan(keep, margin)
    if output:
        _check_output(output, [*(paths or ()), *filter(None, [edits])])
    case = options.open_case(paths, mapping, partial_market)
    holder = desk_options.the_holder(case, holder)
    data = desk_options.best_data(case, options.policy_text(rule, netting, None))
    sale = desk_options.with_edits_from(desk.offers(data, holder, month, plan), edits)
    if month is None:
        print(f"Note: the offers are for {sale.month}.", file=sys.stderr)
    if output:
        file = desk.offer_file(sale)
        write_whole(output, to_csv(file.table).encode())
        show_notes(file.notes)
        print(f"Wrote {output}", file=sys.stderr)
    if by is not OffersCut.PATH:
        desk_options.show(
            desk.advice_record(data, sale, "total" if by is OffersCut.RECORD else by), output_format
        )
        return
    alike = ("hedge_type",) if (sale.table["hedge_type"] == "obligation").all() else ()
    desk_options.show(_cleared(case, sale) if clear else sale, output_format, (*_DETAIL, *alike))


def _cleared(case: Case, sale: "Offers") -> "DeskTable":
    """The offers stand even if the auction cannot be cleared again."""
    from crrlens.desk import clear_offers

    if not (case.has("bids", "branches") and sale.table["offer_mw"].any()):
        return sale
    try:
        cleared = clear_offers(case, sale)
    except CrrLensError as error:
        return replace(sale, notes=(*sale.notes, Note(f"The auction was not cleared again. {error}")))
    return replace(cleared, notes=(*sale.notes, *cleared.notes))


def _check_output(file: Path, inputs: list[Path]) -> None:
    if file.suffix.lower() != ".csv":
        raise CrrLensError(f"The offer file is CSV. Give an --output that ends in .csv, not {file.name}.")
    if not file.parent.is_dir():
        raise CrrLensError(f"There is no folder {file.parent}. Make it, or choose another --output.")
    given = {one.resolve() for one in inputs}
    if file.resolve() in given or (given & set(file.resolve().parents) and _is_other_file(file)):
        raise CrrLensError(f"{file} is one of the inputs, and would be lost. Choose another --output.")


def _is_other_file(file: Path) -> bool:
    """An earlier offer file in the case's folder may be replaced, and nothing else there."""
    if not file.is_file():
        return False
    with file.open("rb") as existing:
        return b"crrType,bidType,point" not in existing.readline(200)
