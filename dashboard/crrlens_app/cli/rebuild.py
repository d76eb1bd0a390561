"""`crrlens rebuild`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from crrlens.errors import CrrLensError, Mark
from crrlens_app.cli import options
from crrlens_app.cli.import_case import IntoOption, NameOption, target_folder
from crrlens_app.cli.output import emit, progress_bar, show_notes

if TYPE_CHECKING:
    from crrlens.tables import Case

_ON_SCREEN = [
    *("month", "constraint_id", "contingency", "hours_binding", "published_deficit_usd", "r2_held_out"),
    *("notional_error_share", "unexplained_share", "factor_error_share", "trust", "group"),
]


class RebuildReport(StrEnum):
    HOLDER = "holder"
    CONSTRAINT = "constraint"


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Public files, zips or folders; or a rebuilt case."),
    ],
    into: IntoOption = None,
    name: NameOption = None,
    by: Annotated[
        RebuildReport | None,
        typer.Option(
            help="holder: each deficit with its 90% range. constraint: how well each month's estimates fit. "
            "Default: holder, if the files give deficits. Offsets alone give each constraint's published funding."
        ),
    ] = None,
    rule: options.RuleOption = "in_force",
    mapping: options.MappingOption = None,
    whole_market: Annotated[
        bool | None,
        typer.Option(
            "--whole-market/--partial-market",
            help="Whether the CRRs are all of the market's. Default: judged by the published notional values.",
        ),
    ] = None,
    output_format: options.FormatOption = options.Format.TABLE,
) -> None:
    """Estimate the whole market from public files, save it as a case, and say how far to trust it."""
    from crrlens.readers import load
    from crrlens.rebuilding import can_rebuild, next_download, rebuild
    from crrlens.settlement import Policy

    folder = target_folder(into, name)
    Policy.parse(rule)
    case = load(*paths, mappings=mapping or ())
    if folder or whole_market is not None or can_rebuild(case) or not case.is_rebuilt:
        with progress_bar() as progress:
            case = rebuild(case, into=folder, whole_market=whole_market, progress=progress)
        told = f"Saved the case in {folder}" if folder else "Not saved: add --into FOLDER to keep it."
        print(told, file=sys.stderr)
    show_notes(case.notes)
    if download := next_download(case):
        print(f"Next: {download} `crrlens fetch {download.fetch}` downloads it.", file=sys.stderr)
    if by is RebuildReport.HOLDER or (by is None and _has_deficits(case)):
        _by_holder(case, rule, output_format)
    elif case.is_rebuilt:
        _by_constraint(case, output_format)
    else:
        _as_published(case, output_format)


def _has_deficits(case: "Case") -> bool:
    fit = case.table("rebuild_fit")
    return bool((fit["published_notional_usd"].notna() & fit["uncovered_usd"].notna()).any())


def _by_holder(case: "Case", rule: str, output_format: options.Format) -> None:
    from crrlens.metrics import estimated_deficits
    from crrlens.rebuilding import deficit_ranges

    if not _has_deficits(case):
        raise CrrLensError(
            "Holders' deficits need CRRs and published offsets for a month with prices. Try --by constraint."
        )
    result = options.settle_case(case, rule)
    table = deficit_ranges(result) if case.has("rebuild_errors") else estimated_deficits(result)
    emit(table, output_format, [mark for mark in result.marks if mark is not Mark.BEFORE_OFFSETS])


def _as_published(case: "Case", output_format: options.Format) -> None:
    from crrlens.metrics import published_funding

    table = published_funding(case).sort_values("deficit_usd", ascending=False, kind="stable")
    emit(table, output_format, case.marks, case)


def _by_constraint(case: "Case", output_format: options.Format) -> None:
    from crrlens.rebuilding import constraint_trust

    table = constraint_trust(case)
    if output_format is options.Format.TABLE:  # a group's full name would not fit
        groups = table["group"].where(table["group"] != "")
        numbers = pd.factorize(table["month"] + groups)[0] + 1
        table = table[_ON_SCREEN].assign(group=[f"#{number}" if number else "" for number in numbers])
    emit(table, output_format, case.marks, case)
