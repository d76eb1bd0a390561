"""`crrlens compare`"""

import re
from enum import StrEnum
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
import typer

from crrlens.auction import Design
from crrlens.errors import CrrLensError
from crrlens.jobs import open_executor
from crrlens.tables import Case
from crrlens.tables.calendar import months_between
from crrlens.tables.coverage import not_yet_told
from crrlens_app.cli.options import Format, FormatOption, MappingOption, Paths, SchedulerOption, open_case
from crrlens_app.cli.output import emit, progress_bar, show_notes

if TYPE_CHECKING:
    from crrlens.studies import ReformSplit, ReleaseStudy, RuleComparison, ScenarioComparison


class StudyKind(StrEnum):
    RULES = "rules"
    SCENARIOS = "scenarios"
    WILLING_SELLER = "willing_seller"
    DESIGNS = "designs"
    RELEASE = "release"
    REFORM = "reform"


class By(StrEnum):
    TOTAL = "total"
    PARTICIPANT_TYPE = "participant_type"
    HOLDER = "holder"
    MONTH = "month"
    CONSTRAINT = "constraint"
    SCENARIO = "scenario"


_WHO = {By.PARTICIPANT_TYPE: "participant_types", By.HOLDER: "holders"}
_OF_SCENARIOS = {By.TOTAL: "scenarios", **_WHO, By.MONTH: "months"}
# For each study, the table of its result that `--by` names, and the options that it takes.
_STUDIES = {
    StudyKind.RULES: ({By.TOTAL: "rules", **_WHO}, {"--rule"}),
    StudyKind.SCENARIOS: (_OF_SCENARIOS, {"--scenario"}),
    StudyKind.WILLING_SELLER: (_OF_SCENARIOS, {"--rule", "--shade-bids"}),
    StudyKind.DESIGNS: (_OF_SCENARIOS, {"--rule", "--shade-bids"}),
    StudyKind.RELEASE: ({By.TOTAL: "shares", By.CONSTRAINT: "limits"}, {"--release"}),
    StudyKind.REFORM: (
        {
            By.TOTAL: "changes",
            By.PARTICIPANT_TYPE: "participant_types",
            By.SCENARIO: "combinations.scenarios",
        },
        {"--shade-bids"},
    ),
}


def command(
    paths: Paths = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(
            help="A funding rule with any variations, as in as_filed+netting=day+floor=0. Repeatable; the "
            "first is the one to measure against. One alone is set against in_force. Default: six rules."
        ),
    ] = None,
    study: Annotated[
        StudyKind | None,
        typer.Option(
            help="rules (default) settles the same CRRs; the others clear the bids again. release: "
            "infeasibility by annual share. reform: the Shapley split of the 2019 changes."
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            help='Such as "design=financial annual=0.75 delivery_paths rule=as_filed". Repeatable. One alone '
            "is set against the default."
        ),
    ] = None,
    release: Annotated[
        list[float] | None, typer.Option(metavar="SHARE", help="An annual share to study. Repeatable.")
    ] = None,
    shade_bids: Annotated[
        bool, typer.Option("--shade-bids", help="Scale bids by the share of value expected to be paid.")
    ] = False,
    months: Annotated[
        str | None, typer.Option(metavar="FIRST[:LAST]", help="Such as 2019-01 or 2019-01:2019-03.")
    ] = None,
    by: Annotated[By, typer.Option(help="The rows to print.")] = By.TOTAL,
    mapping: MappingOption = None,
    scheduler: SchedulerOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Compare funding rules, auction designs or scenarios, and see who gains and who loses."""
    study = study or (StudyKind.SCENARIOS if scenario else StudyKind.RULES)
    tables, takes = _STUDIES[study]
    given = {"--rule": rule, "--scenario": scenario, "--release": release, "--shade-bids": shade_bids}
    if unused := [name for name, value in given.items() if value and name not in takes]:
        raise CrrLensError(
            f"The study {study} does not take {unused[0]}. It takes {' and '.join(sorted(takes))}."
        )
    if by not in tables:
        raise CrrLensError(f"The study {study} has no rows by {by}. Use --by {', '.join(tables)}.")
    wanted = _months(months)
    case = open_case(paths, mapping)
    with open_executor(scheduler) as executor, progress_bar() as progress:
        common = {"months": wanted, "executor": executor, "progress": progress}
        result = _run(study, case, rule or scenario or [], release, shade_bids, common)
    show_notes(not_yet_told(result.notes, case.notes))
    table = attrgetter(tables[by])(result)
    if study is not StudyKind.RULES and output_format is not Format.TABLE:
        table = table.assign(assumption=result.notes[0].text)
    emit(table, output_format, result.marks, case)


def _run(
    study: StudyKind,
    case: Case,
    texts: list[str],
    shares: list[float] | None,
    shade_bids: bool,
    common: dict[str, Any],
) -> "RuleComparison | ScenarioComparison | ReleaseStudy | ReformSplit":
    from crrlens import studies

    if study is StudyKind.RULES:
        rules = [["in_force", *texts] if len(texts) == 1 else texts] if texts else []
        return studies.compare_rules(case, *rules, **common)
    if study is StudyKind.SCENARIOS:
        return studies.compare_scenarios(case, ["default", *texts] if len(texts) == 1 else texts, **common)
    if study is StudyKind.RELEASE:
        return studies.study_release(case, *([shares] if shares else []), **common)
    if study is StudyKind.REFORM:
        return studies.split_reform(case, shade_bids=shade_bids, **common)
    if len(texts) > 1:
        raise CrrLensError("Designs are compared under one --rule. Use --scenario to vary both.")
    designs = list(Design) if study is StudyKind.DESIGNS else [Design.PHYSICAL, Design.FINANCIAL]
    funding = texts[0] if texts else "in_force"
    return studies.compare_designs(case, designs, funding=funding, shade_bids=shade_bids, **common)


def _months(text: str | None) -> list[str] | None:
    if text is None:
        return None
    ends = text.split(":")
    if (
        len(ends) > 2
        or ends[0] > ends[-1]
        or not all(re.fullmatch(r"(19|20)\d\d-(0[1-9]|1[0-2])", end) for end in ends)
    ):
        raise CrrLensError(f"{text!r} is not a run of months. Write 2019-01, or 2019-01:2019-03.")
    return months_between(pd.Timestamp(ends[0]), pd.Timestamp(ends[-1]))
