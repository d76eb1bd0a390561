"""What the views of all pages share. Each page's own are in `crrlens_app.pages.NAME.views`. No Streamlit."""

from importlib import import_module
from types import ModuleType

# Scripts import a page's views by these short names: `from crrlens_app.views import adequacy`.
_OF_PAGES = {
    "overview": "overview.views.key_figures",
    "money_flows": "overview.views.money_flows",
    "adequacy": "adequacy.views.funding",
    "efficiency": "efficiency.views.shortfall",
    "auction_limits": "efficiency.views.auction_limits",
    "volumes": "efficiency.views.volumes",
    "arbitrage": "arbitrage.views.resales",
    "lse_sales": "lse_sales.views.sales",
    "advice": "lse_sales.views.advice",
    "constraints": "constraints.views.all_constraints",
    "constraint": "constraints.views.one_constraint",
    "participants": "participants.views.profits",
    "statement": "participants.views.statement",
    "workings": "participants.views.crr_hours",
    "paths": "paths.views.path_history",
    "path_ranking": "paths.views.path_ranking",
    "path_split": "paths.views.path_split",
    "policy_lab": "policy_lab.views.gains_and_losses",
    "policy_rules": "policy_lab.views.funding_rules",
    "policy_auctions": "policy_lab.views.auction_designs",
    "policy_reform": "policy_lab.views.reform_of_2019",
    "data": "data.views.inputs",
}


def __getattr__(name: str) -> ModuleType:
    if name not in _OF_PAGES:
        raise AttributeError(name)
    return import_module(f"crrlens_app.pages.{_OF_PAGES[name]}")
