"""A load-serving entity's monthly job: what to offer, what stays hedged, and whether the statement is right."""

from crrlens.desk.advice_record import advice_record
from crrlens.desk.hedging import hedge, worst_months
from crrlens.desk.holdings import default_month, months_held
from crrlens.desk.reconciliation import reconcile
from crrlens.desk.result import DeskTable
from crrlens.desk.selling import OfferPlan, Offers, offers
from crrlens.desk.submission import clear_offers, offer_file
from crrlens.desk.value_and_risk import portfolio

__all__ = [
    "DeskTable",
    "OfferPlan",
    "Offers",
    "advice_record",
    "clear_offers",
    "default_month",
    "hedge",
    "months_held",
    "offer_file",
    "offers",
    "portfolio",
    "reconcile",
    "worst_months",
]
