"""How a page declares itself, and the groups of the menu."""

from dataclasses import dataclass
from enum import Enum

from crrlens.tables import Case
from crrlens.tables.coverage import is_portfolio

__all__ = ["Group", "Page", "is_portfolio"]


class Group(Enum):
    """The groups of the menu, in their order. Each is one kind of question that a visitor comes with."""

    MARKET = "The market"
    MINE = "My CRRs"
    POLICY = "Policy"
    DATA = "Data and briefings"


@dataclass(frozen=True)
class Page:
    """A page of the dashboard, declared as `PAGE` in the `__init__.py` of its folder under `pages/`.

    Attributes:
        name: its route. The folder has the same name, with `_` for `-`.
        title: its entry in the menu.
        question: what it answers, shown as its heading.
        group: where in the menu it stands.
        order: its place within the group, smallest first.
        settled: draw it only if the case can be settled and the filters match a CRR. Otherwise the frame
            says what is missing.
        of_the_case: false for a page whose figures are not the open case's, which has none of its marks.
        portfolio_question: the heading instead, where the case holds only some of the market's CRRs.
    """

    name: str
    title: str
    question: str
    group: Group
    order: int
    settled: bool = True
    portfolio_question: str = ""
    of_the_case: bool = True

    def question_for(self, case: Case) -> str:
        """The page's heading for a case."""
        return self.portfolio_question if is_portfolio(case) and self.portfolio_question else self.question

    @property
    def module(self) -> str:
        """The module that draws it, with a function `render(context)`."""
        return f"crrlens_app.pages.{self.name.replace('-', '_')}.page"
