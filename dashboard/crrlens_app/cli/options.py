"""The arguments that several commands share, and what they stand for."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crrlens.tables import Case
from crrlens.tables.coverage import not_yet_told
from crrlens_app.cli.output import progress_bar, show_notes

if TYPE_CHECKING:
    from crrlens.settlement import Settlement


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH...", help="Files, zips, folders or a saved case. Default: the sample."),
]
FormatOption = Annotated[Format, typer.Option("--format", help="csv and json give plain, unrounded numbers.")]
MappingOption = Annotated[
    list[str] | None, typer.Option("--mapping", help="A saved column mapping, by name or file. Repeatable.")
]
PartialOption = Annotated[
    bool, typer.Option("--partial-market", help="The CRRs are only part of the market.")
]
RuleOption = Annotated[
    str,
    typer.Option(
        "--rule",
        help="in_force, full_funding, symmetric, as_filed, portfolio_netting, pro_rata or ex_ante_derate.",
    ),
]
NettingOption = Annotated[str | None, typer.Option("--netting", help="hour, day, month (default) or season.")]
VariationOption = Annotated[
    list[str] | None,
    typer.Option(
        "--variation",
        help="floor=SHARE, cap, share_surplus, pool_contingencies, allocated_first, threshold=0.02 or "
        "threshold=0.02,dlap:0.002. Repeatable.",
    ),
]
FromOption = Annotated[str | None, typer.Option("--from", metavar="YYYY-MM", help="The first month.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="The last month.")]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")
]


def open_case(paths: list[Path] | None, mapping: list[str] | None = None, partial: bool = False) -> Case:
    """Load the case and tell the user its warnings."""
    from crrlens.readers import load

    with progress_bar() as progress:
        progress(0, 1, "Reading the files")
        case = load(*paths or (), mappings=mapping or ())
    show_notes(case.notes)
    return case.with_settings(whole_market=False) if partial else case


def with_shift_factors(case: Case) -> Case:
    """For results by constraint: estimate the shift factors if the case has only shadow prices."""
    if case.has("shift_factors") or not case.has("crrs"):
        return case
    from crrlens.metrics import can_estimate, with_estimated_shift_factors

    return with_estimated_shift_factors(case) if can_estimate(case) else case


def policy_text(rule: str, netting: str | None, variations: list[str] | None) -> str:
    """The three policy options in the form that `Policy.parse` reads."""
    return "+".join([rule, *([f"netting={netting}"] if netting else []), *(variations or [])])


def settle_case(case: Case, policy: str, scheduler: str | None = None) -> "Settlement":
    """Settle with a progress bar, and tell the user the warnings."""
    from crrlens.jobs import open_executor
    from crrlens.settlement import settle

    with open_executor(scheduler) as executor, progress_bar() as progress:
        result = settle(case, policy, executor=executor, progress=progress)
    show_notes(not_yet_told(result.notes, case.notes))
    return result
