"""`crrlens report`."""

import sys
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import options
from crrlens_app.cli.output import progress_bar

if TYPE_CHECKING:
    from crrlens_app.views.context import Context

Names = list[str] | None
NO_DESIGN = "none"
_OUTPUT = "A .pptx, .html, .xlsx or .pdf file to write, or a .zip of the charts as images. Repeatable."
_HOLDER = "For sales, the seller (default: the largest). Otherwise only this holder; repeatable."
_COMPARE = "For policy, a rule to compare with --rule, such as symmetric or as_filed+floor=0. Repeatable."
_DESIGN = (
    "For policy, an auction design: willing_seller (the default, given bids), zero_capacity, delivery_paths, "
    f"minimum_price, fee, reserve or {NO_DESIGN}. Repeatable."
)


class BriefingKind(StrEnum):
    MARKET = "market"
    SALES = "sales"
    POLICY = "policy"


def command(
    output: Annotated[list[Path], typer.Option("--output", "-o", help=_OUTPUT)],
    paths: options.Paths = None,
    kind: Annotated[
        BriefingKind, typer.Option("--briefing", help="Which standard briefing.")
    ] = BriefingKind.MARKET,
    holder: Annotated[Names, typer.Option("--holder", help=_HOLDER)] = None,
    compare: Annotated[Names, typer.Option("--compare", help=_COMPARE)] = None,
    design: Annotated[Names, typer.Option("--design", help=_DESIGN)] = None,
    title: Annotated[str | None, typer.Option(help="A title of your own.")] = None,
    template: Annotated[Path | None, typer.Option(help="A .pptx file whose design the slides take.")] = None,
    mask: Annotated[bool, typer.Option("--mask", help="Replace holders' names with codes.")] = False,
    rule: options.RuleOption = "in_force",
    netting: options.NettingOption = None,
    variation: options.VariationOption = None,
    first_month: options.FromOption = None,
    last_month: options.ToOption = None,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Write a briefing as PowerPoint, HTML, Excel, PDF or images."""
    from crrlens.jobs import open_executor
    from crrlens.metrics import Selection
    from crrlens.settlement import Policy
    from crrlens_app.exports import export, standard
    from crrlens_app.views.context import Context

    if kind is not BriefingKind.POLICY and (compare or design):
        raise CrrLensError("--compare and --design belong to the policy comparison. Add --briefing policy.")
    if kind is BriefingKind.SALES and len(holder or ()) > 1:
        raise CrrLensError("The briefing on sales is about one seller. Give --holder once.")
    _check_outputs(output, [*(paths or ()), *filter(None, [template])])
    own_design = _read_template(template, output) if template else None
    policy = Policy.parse(options.policy_text(rule, netting, variation))
    case = options.open_case(paths, mapping, partial_market)
    with open_executor(scheduler) as executor, progress_bar() as progress:
        context = Context(
            case, policy, Selection(first_month, last_month), mask, progress=progress, executor=executor
        )
        context = _narrowed(context, holder or [])
        if kind is BriefingKind.SALES:
            briefing = standard.sales_review(
                context, (context.selection.holders or standard.sellers(context))[0]
            )
        elif kind is BriefingKind.POLICY:
            designs = (
                [one for one in design if one != NO_DESIGN] if design else standard.default_designs(context)
            )
            rules = compare or standard.default_rules(context)
            briefing = standard.policy_comparison(context, tuple(rules), tuple(dict.fromkeys(designs)))
        else:
            briefing = standard.market_performance(context)
    if title:
        briefing = replace(briefing, title=context.mask.text(title) if mask else title)
    for note in [note for note in briefing.notes if note not in {one.text for one in context.case.notes}]:
        print(f"Note: {note}", file=sys.stderr)
    for file in output:
        _write(file, export(briefing, file.suffix.lower(), own_design))
        print(f"Wrote {file}", file=sys.stderr)


def _narrowed(context: "Context", holders: list[str]) -> "Context":
    """Refuses a period or a holder that the case lacks. Holders are given by their real names, or by code."""
    from crrlens.metrics.dimensions import nearest_names

    case = context.real_case
    if case.months and not context.months:
        raise CrrLensError(f"No month is in the period. They run from {case.months[0]} to {case.months[-1]}.")
    if not holders:
        return context
    case.require("--holder", "crrs")
    shown = {
        name: context.mask.codes[name] if context.masked else name
        for name in case.table("crrs")["holder"].unique()
    }
    known = {one.casefold(): code for name, code in shown.items() for one in (code, name)}
    for name in holders:
        if name.strip().casefold() not in known:
            raise CrrLensError(f"No CRR has the holder {name!r}. {nearest_names(name, list(shown))}")
    return context.where(holders=[known[name.strip().casefold()] for name in holders])


def _check_outputs(files: list[Path], inputs: list[Path]) -> None:
    from crrlens_app.exports import check_suffix

    for file in files:
        check_suffix(file.suffix.lower())
        if not file.parent.is_dir():
            raise CrrLensError(f"There is no folder {file.parent}. Make it, or choose another --output.")
        if file.resolve() in [one.resolve() for one in inputs]:
            raise CrrLensError(f"{file} is one of the inputs, and would be lost. Choose another --output.")


def _read_template(file: Path, outputs: list[Path]) -> bytes:
    from crrlens_app.exports import check_template

    if not any(one.suffix.lower() == ".pptx" for one in outputs):
        raise CrrLensError("A template is for slides. Give an --output that ends in .pptx.")
    try:
        content = file.read_bytes()
    except OSError as error:
        raise CrrLensError(f"The template {file} cannot be read: {error.strerror}.") from error
    check_template(content)
    return content


def _write(file: Path, content: bytes) -> None:
    """All or nothing, so that a full disk does not cost an earlier briefing."""
    draft = file.with_name(f".{file.name}.part")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise CrrLensError(
            f"{file} cannot be written: {error.strerror}. Is it open in another program?"
        ) from error
