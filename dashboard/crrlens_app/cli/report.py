"""`crrlens report`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import desk_options, options
from crrlens_app.cli.output import progress_bar
from crrlens_app.cli.report_files import check_outputs, read_template, read_whole, write_whole

if TYPE_CHECKING:
    from crrlens.desk import OfferPlan
    from crrlens.tables import Case
    from crrlens_app.exports import Briefing
    from crrlens_app.views.context import Context

Names = list[str] | None
NO_DESIGN = "none"
_OUTPUT = "A .pptx, .html, .xlsx or .pdf file, a .zip of images, or a .json to open again. Repeatable."
_HOLDER = "For sales and risk, the company (default: the largest). Otherwise only this holder; repeatable."
_COMPARE = "For policy, a rule to compare with --rule, such as symmetric or as_filed+floor=0. Repeatable."
_DESIGN = (
    "For policy, an auction design: willing_seller (the default, given bids), zero_capacity, delivery_paths, "
    f"minimum_price, fee, reserve or {NO_DESIGN}. Repeatable."
)


_VIEW = "One exhibit in place of a briefing, by the name that an export gives under 'To reproduce'."
_EXPECT = "Refuse unless the data's content hash begins like this, as an export gives it."
_PERIODS = "With --refresh: whether periods that ended with the old data move on with the new."


class PeriodChoice(StrEnum):
    FOLLOW = "follow"
    KEEP = "keep"


class BriefingKind(StrEnum):
    MARKET = "market"
    SALES = "sales"
    POLICY = "policy"
    MONITOR = "monitor"
    RISK = "risk"


_OF_ONE_HOLDER = (BriefingKind.SALES, BriefingKind.RISK)


def command(
    output: Annotated[list[Path], typer.Option("--output", "-o", help=_OUTPUT)],
    paths: options.Paths = None,
    kind: Annotated[
        BriefingKind, typer.Option("--briefing", help="Which standard briefing.")
    ] = BriefingKind.MARKET,
    holder: Annotated[Names, typer.Option("--holder", help=_HOLDER)] = None,
    compare: Annotated[Names, typer.Option("--compare", help=_COMPARE)] = None,
    design: Annotated[Names, typer.Option("--design", help=_DESIGN)] = None,
    month: desk_options.MonthOption = None,
    keep: desk_options.KeepOption = desk_options.KEEP,
    margin: desk_options.MarginOption = desk_options.MARGIN,
    edits: desk_options.EditsOption = None,
    title: Annotated[str | None, typer.Option(help="A title of your own.")] = None,
    template: Annotated[Path | None, typer.Option(help="A .pptx file whose design the slides take.")] = None,
    mask: Annotated[bool, typer.Option("--mask", help="Replace holders' names with codes.")] = False,
    saved: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A saved briefing (.json) to write out.")
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Make the saved briefing again from PATH.")
    ] = False,
    periods: Annotated[PeriodChoice, typer.Option(help=_PERIODS)] = PeriodChoice.FOLLOW,
    view: Annotated[str | None, typer.Option(metavar="NAME", help=_VIEW)] = None,
    where: Annotated[
        Names, typer.Option(metavar="FIELD=VALUE", help="A filter of --view. Repeatable.")
    ] = None,
    given: Annotated[
        Names, typer.Option("--with", metavar="NAME=VALUE", help="A choice of --view. Repeatable.")
    ] = None,
    expect: Annotated[str | None, typer.Option(metavar="HASH", help=_EXPECT)] = None,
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
    from crrlens.desk import OfferPlan
    from crrlens.jobs import open_executor
    from crrlens.metrics import Selection
    from crrlens.settlement import Policy
    from crrlens_app.exports import export
    from crrlens_app.exports.reproducing import briefing_command
    from crrlens_app.views.context import Context

    policy = Policy.parse(options.policy_text(rule, netting, variation))
    plan = OfferPlan(keep, margin)
    standard_choices = kind is not BriefingKind.MARKET or holder or compare or design
    faults = {
        "--compare and --design belong to the policy comparison. Add --briefing policy.": (
            kind is not BriefingKind.POLICY and (compare or design)
        ),
        "--month, --keep, --margin and --edits plan a sale. Add --briefing risk, or use --from and --to.": (
            kind is not BriefingKind.RISK and (month or edits or plan != OfferPlan())
        ),
        "This briefing is about one holder. Give --holder once.": kind in _OF_ONE_HOLDER
        and len(holder or ()) > 1,
        "A saved briefing has its own exhibits, holders and rules. Leave out the flags that choose them.": (
            saved and (standard_choices or view or policy != Policy())
        ),
        "--refresh needs --saved FILE and the PATH of the new data.": refresh and not (saved and paths),
        "To move a saved briefing to other months, add --refresh.": saved
        and not refresh
        and (first_month or last_month),
        "--view gives one exhibit. Filter it with --where, not --briefing or --holder.": view
        and standard_choices,
        "The monitor's briefing is about the whole market. Leave out --holder.": kind is BriefingKind.MONITOR
        and holder,
        "--where and --with belong to --view.": not view and (where or given),
    }
    if fault := next((text for text, found in faults.items() if found), None):
        raise CrrLensError(fault)
    check_outputs(output, [*(paths or ()), *filter(None, [template, saved, edits])])
    own_design = read_template(template, output) if template else None
    case = options.open_case(paths, mapping, partial_market)
    _check_hash(case, expect)
    with open_executor(scheduler) as executor, progress_bar() as progress:
        selection = Selection(first_month, last_month)
        context = Context(case, policy, selection, mask, progress=progress, executor=executor)
        context = _narrowed(context, holder or [])
        if saved:
            from crrlens_app.exports.saved import open_briefing

            briefing = open_briefing(read_whole(saved, "saved briefing"), [case])
            briefing = _refreshed(briefing, context, periods) if refresh else briefing
            briefing = briefing.masked() if mask else briefing
        elif view:
            briefing = _one_view(context, view, where or [], given or [])
        else:
            if kind is BriefingKind.RISK:
                briefing = _risk(context, month, plan, edits)
            else:
                briefing = _standard(context, kind, compare or [], design or [])
            flags = {
                "--compare": compare,
                "--design": design,
                "--month": month,
                "--edits": edits and edits.name,
            }
            own_plan = {"--keep": str(keep), "--margin": str(margin)} if plan != OfferPlan() else {}
            briefing = replace(briefing, command=briefing_command(context, kind, {**flags, **own_plan}))
    if title:
        briefing = replace(briefing, title=context.mask.text(title) if mask else title)
    for note in [note for note in briefing.notes if note not in {one.text for one in context.case.notes}]:
        print(f"Note: {note}", file=sys.stderr)
    for file in output:
        with progress_bar() as progress:
            progress(0, 1, f"Writing {file}")
            write_whole(file, export(briefing, file.suffix.lower(), own_design))
        print(f"Wrote {file}", file=sys.stderr)


def _check_hash(case: "Case", expected: str | None) -> None:
    if expected and not case.content_hash.startswith(expected.lower()):
        raise CrrLensError(
            f"This is not the data that the export was made from: its content hash begins "
            f"{case.content_hash[: len(expected)]}, not {expected}. Give the same files and settings to the same "
            "release, or leave out --expect."
        )


def _standard(context: "Context", kind: BriefingKind, rules: list[str], designs: list[str]) -> "Briefing":
    from crrlens_app.exports import standard

    if kind is BriefingKind.SALES:
        return standard.sales_review(context, (context.selection.holders or standard.sellers(context))[0])
    if kind is BriefingKind.MONITOR:
        return standard.monitor_briefing(context)
    if kind is BriefingKind.POLICY:
        chosen = (
            [one for one in designs if one != NO_DESIGN] if designs else standard.default_designs(context)
        )
        return standard.policy_comparison(
            context, tuple(rules or standard.default_rules(context)), tuple(dict.fromkeys(chosen))
        )
    return standard.market_performance(context)


def _risk(context: "Context", month: str | None, plan: "OfferPlan", edits: Path | None) -> "Briefing":
    from crrlens.desk import default_month
    from crrlens_app.exports import standard
    from crrlens_app.pages.desk.views.proposal import Proposal, edits_of, offers

    holder = standard.desk_holder(context)
    proposal = Proposal(holder, month or default_month(context.case, holder), plan.keep, plan.margin)
    sale = desk_options.with_edits_from(offers(context.unfiltered.where(holders=holder), proposal), edits)
    return standard.risk_briefing(context, replace(proposal, edits=edits_of(sale)))


def _refreshed(briefing: "Briefing", context: "Context", periods: PeriodChoice) -> "Briefing":
    from crrlens_app.exports import saved

    chosen = context.selection.first_month or context.selection.last_month
    result = saved.refresh(
        briefing, replace(context, masked=False), saved.Periods("chosen" if chosen else periods)
    )
    for remark in result.remarks:
        print(f"Note: {remark}", file=sys.stderr)
    return result.briefing


def _one_view(context: "Context", view: str, where: list[str], given: list[str]) -> "Briefing":
    """Made as a saved briefing's exhibit is refreshed, from a pin that holds only its recipe."""
    from crrlens_app.charts import Findings
    from crrlens_app.exports import Briefing, Pin, Provenance, saved
    from crrlens_app.exports.recipe import ViewRecipe
    from crrlens_app.exports.reproducing import read_assignments

    filters = context.selection.filters | read_assignments(where)
    recipe = ViewRecipe(view, read_assignments(given), str(context.policy), filters)
    record = Provenance.of(context.real_case, "", masked=context.masked)
    pin = Pin(Findings(title=view, sentences=[view]), record, context.real_case, recipe)
    try:
        briefing = saved.refresh(Briefing("", [pin]), context, saved.Periods.KEEP).briefing
    except CrrLensError as error:
        reason = str(error).removeprefix("Nothing could be refreshed. ").removesuffix(" Pin it again.")
        raise CrrLensError(f"The exhibit {view} cannot be made. {reason}") from None
    return replace(briefing, title=briefing.pins[0].exhibit.title, command=briefing.pins[0].command)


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
