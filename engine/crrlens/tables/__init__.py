"""The declared schema, the Case and the time-of-use calendar."""

from crrlens.tables.calendar import Calendar, Period
from crrlens.tables.case import Case, Source
from crrlens.tables.schema import BASE_CASE, SCHEMA
from crrlens.tables.settings import OutageRule, Settings, Threshold

__all__ = [
    "BASE_CASE",
    "SCHEMA",
    "Calendar",
    "Case",
    "OutageRule",
    "Period",
    "Settings",
    "Source",
    "Threshold",
]
