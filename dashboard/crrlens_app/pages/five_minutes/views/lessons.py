"""The six worked examples of CAISO's 2018 filing (Attachment I), each as a case that the reader can change."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from crrlens.readers import load
from crrlens.sample import sample_data_path
from crrlens.tables import Case


@dataclass(frozen=True)
class Lesson:
    """`lines` are those of the example's grid, each named for its two ends."""

    number: int
    title: str
    story: str
    try_this: str
    lines: tuple[str, ...] = ("AB",)


_LESSONS = (
    Lesson(
        1,
        "Too little rent",
        "A CRR from A to B is owed the price difference between them, on each of its MW. The money comes from "
        "congestion rent: the same price difference, on the power that really flowed. Here 200 MW of CRRs were "
        "released, and then the line could carry only 100.",
        "Choose full funding, the rule until 2019, and see who pays the gap. Then raise the flow to 200 MW.",
    ),
    Lesson(
        2,
        "Sharing the gap",
        "When several CRRs use a line whose rent falls short, each gives up a share of the gap that matches its "
        "share of the flow.",
        "Give the first CRR 300 MW. The second is paid less, although its holder did nothing.",
    ),
    Lesson(
        3,
        "Rent to spare",
        "A CRR is never paid more than it is worth. Spare rent is kept for that CRR's short hours on the same "
        "line, and at the end of the month goes to load.",
        "Lower the flow until the spare rent is gone.",
    ),
    Lesson(
        4,
        "One CRR, two lines",
        "Power from A to D splits over two routes, and so does the CRR. It is settled on each congested line "
        "apart, and spare rent on one does not fill a gap on the other.",
        "Raise the flow on C to D. The CRR gains nothing once that line has paid its part.",
        ("AB", "AC", "BD", "CD"),
    ),
    Lesson(
        5,
        "Whose line is short",
        "Only the CRRs that flow on a short line lose anything. Both of these use A to B, but each has its last "
        "line to itself.",
        "Lower the flow on B to D, and only the second CRR is cut. Choose pro rata, and both are.",
        ("AB", "BC", "BD"),
    ),
    Lesson(
        6,
        "Netting",
        "The first holder has equal CRRs in both directions, which together are worth nothing. The rule filed in "
        "2018 cuts the one that is paid and charges the other in full. The rule in force since 2019 nets a "
        "holder's CRRs first.",
        "Step through the rules, and watch the first holder's total.",
    ),
)
LESSONS = {str(lesson.number): lesson for lesson in _LESSONS}


@cache
def published_case(lesson: Lesson) -> Case:
    case = load(sample_data_path() / "examples" / f"filing-{lesson.number}")
    crrs = case.table("crrs")
    holders = crrs["holder"].str.replace("H", "Holder ")
    case = case.with_tables(crrs=crrs.assign(holder=holders, origin="allocation"))
    return case.with_settings(name=f"Example {lesson.number} of the 2018 filing", synthetic=True)


def changed_case(lesson: Lesson, flow_mw: Mapping[str, float], held_mw: Mapping[str, float]) -> Case:
    """With other day-ahead flows, by constraint, and other MW, by CRR."""
    case = published_case(lesson)
    constraints, crrs = case.table("constraints"), case.table("crrs")
    changed = case.with_tables(
        constraints=constraints.assign(flow_mw=constraints["constraint_id"].map(flow_mw)),
        crrs=crrs.assign(mw=crrs["crr_id"].map(held_mw)),
    )
    is_same = changed.content_hash == case.content_hash
    return changed if is_same else changed.with_settings(name=f"{case.settings.name}, changed")
