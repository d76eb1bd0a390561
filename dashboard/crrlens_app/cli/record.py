"""`crrlens record`."""

import sys
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError
from crrlens.marks import flag_columns
from crrlens_app.cli import options
from crrlens_app.cli.options import Format
from crrlens_app.cli.output import emit

_PATHS = "A real case, whose figures are set beside the published ones. Default: the record alone."
_AMOUNTS = ("published", "ours", "difference")


def command(
    paths: Annotated[list[Path] | None, typer.Argument(metavar="PATH...", help=_PATHS)] = None,
    measure: Annotated[list[str] | None, typer.Option(help="Only this measure. Repeatable.")] = None,
    output_format: options.FormatOption = Format.TABLE,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """The real market's published figures, each with its document and page."""
    from crrlens.monitoring import compare_with_record, published_record
    from crrlens.monitoring.record import whole_market_caveat

    table = published_record()
    if wrong := [name for name in measure or () if name not in set(table["measure"])]:
        raise CrrLensError(
            f"No figure of {wrong[0]!r} is in the record. It has {', '.join(table['measure'].unique())}."
        )
    if paths:
        case = options.open_case(paths, mapping, partial_market)
        settles = case.has("crrs") and not case.settings.synthetic
        table = compare_with_record(options.settle_case(case, "in_force") if settles else case)
        if table["ours"].isna().all():
            print(f"Warning: nothing is compared. {' '.join(table['reason'].unique())}", file=sys.stderr)
        else:
            print(f"Note: {whole_market_caveat(case)}", file=sys.stderr)
    if measure:
        table = table[table["measure"].isin(measure)]
    print("Note: `published` is the real market, as CAISO and its monitors gave it.", file=sys.stderr)
    emit(_brief(table) if output_format is Format.TABLE else table, output_format)


def _brief(table: pd.DataFrame) -> pd.DataFrame:
    """As much as a terminal can show, with a unit in each cell, since dollars and shares share a column."""
    from crrlens_app.charts import money, percent

    print(
        "Note: use --format csv for plain numbers, sections, remarks and why a figure is blank.",
        file=sys.stderr,
    )
    amounts = [name for name in _AMOUNTS if name in table and table[name].notna().any()]
    shares = table["counted_as"] == "share"
    texts = {
        name: table[name].map(percent).where(shares, table[name].map(money)).mask(table[name].isna())
        for name in amounts
    }
    columns = ["first_month", "last_month", "measure", "covers", "counted_as", *amounts, "document", "page"]
    return table.assign(**texts)[[*columns, *flag_columns(table)]]
