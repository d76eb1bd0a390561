"""The monitor's desk: outage reporting, screens for what deserves a look, and the published record."""

from crrlens.monitoring.lateness import LatenessCost, lateness_cost
from crrlens.monitoring.outage_deficits import OutageDeficits, outage_deficits
from crrlens.monitoring.outage_reports import (
    OUTAGE_STATUSES,
    assuming_subject,
    outage_list,
    outage_notes,
    outage_reporting,
)
from crrlens.monitoring.record import compare_with_record, published_record
from crrlens.monitoring.screens import SCREENS, Screening, run_screens
from crrlens.tables.settings import OutageRule

__all__ = [
    "OUTAGE_STATUSES",
    "SCREENS",
    "LatenessCost",
    "OutageDeficits",
    "OutageRule",
    "Screening",
    "assuming_subject",
    "compare_with_record",
    "lateness_cost",
    "outage_deficits",
    "outage_list",
    "outage_notes",
    "outage_reporting",
    "published_record",
    "run_screens",
]
