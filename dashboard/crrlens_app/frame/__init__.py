"""What every page stands on: the navigation, the sidebar, the URL, the cache and the widgets.

A page is a folder of `crrlens_app.pages`, whose `page.py` has a function `render(context)`:

    def render(context: Context) -> None:
        frame.show(views.headline, context)
        frame.row(frame.card(views.by_month, context), frame.card(views.by_holder, context), widths=(3, 2))

All text is plain, and is escaped here. Text for a Streamlit function of your own goes through `escape`.
"""

from crrlens_app.frame.access import Feature, allowed
from crrlens_app.frame.address import all_chosen, choose, chosen, go_to
from crrlens_app.frame.cases import current_case, has_own_case, serve_case, set_case
from crrlens_app.frame.controls import bound, link, multiselect, number, select, tabs, toggle
from crrlens_app.frame.exhibits import card, row, show
from crrlens_app.frame.guards import guard, progress
from crrlens_app.frame.long_work import study
from crrlens_app.frame.missing import explained
from crrlens_app.frame.navigation import run
from crrlens_app.frame.text import caption, escape, heading, say
from crrlens_app.frame.visitor import pins
from crrlens_app.menu import Page

__all__ = [
    "Feature", "Page", "all_chosen", "allowed", "bound", "caption", "card", "choose", "chosen", "current_case",
    "escape", "explained", "go_to",
    "guard", "has_own_case", "heading", "link", "multiselect", "number", "pins", "progress",
    "row", "run", "say", "select", "serve_case", "set_case", "show", "study", "tabs",
    "toggle",
]  # fmt: skip
