"""A case's settings as plain data and as `case.toml`."""

import datetime as dt
import json
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo

from crrlens.errors import InputError, Problem
from crrlens.tables import Calendar, Period, Settings, Threshold
from crrlens.tables.schema import NODE_TYPES
from crrlens.tables.settings import MOST_IN_OUTAGE_RULE, OutageRule

SETTINGS_FILE = "case.toml"
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_FLAGS = ("whole_market", "synthetic", "estimated")
_KEYS = ("name", "time_zone", *_FLAGS, "threshold", "calendar", "outage_rule")
_CALENDAR_KEYS = ("rest", "holidays", "periods")
_PERIOD_KEYS = ("name", "hours_ending", "weekdays", "on_holidays", "months")


def settings_to_data(settings: Settings) -> dict[str, Any]:
    """Every setting, in values that JSON and TOML both have.

    The outage rule is given only where it is not the tariff's, so that earlier releases can open the rest.
    """
    calendar = settings.calendar
    data: dict[str, Any] = {"name": settings.name, "time_zone": calendar.time_zone}
    data |= {flag: getattr(settings, flag) for flag in _FLAGS}
    if settings.threshold is not None:
        data["threshold"] = {"default": settings.threshold.default, **dict(settings.threshold.by_node_type)}
    data["calendar"] = {"rest": calendar.rest, "periods": [_period_data(each) for each in calendar.periods]}
    if calendar.holidays is not None:
        data["calendar"]["holidays"] = [day.isoformat() for day in calendar.holidays]
    usual = asdict(OutageRule())
    if changed := {key: value for key, value in asdict(settings.outage_rule).items() if value != usual[key]}:
        data["outage_rule"] = changed
    return data


def settings_from_data(
    data: Mapping[str, Any], file: str = SETTINGS_FILE, base: Settings | None = None
) -> Settings:
    """The settings that `data` states, and those of `base` for the rest. All faults are raised at once."""
    base = base or Settings()
    top = _Section(data, _KEYS, "", file)
    settings = Settings(
        name=top.get("name", _text, base.name),
        calendar=_calendar(top, base.calendar),
        threshold=_threshold(top) if "threshold" in data else base.threshold,
        outage_rule=_outage_rule(top, base.outage_rule),
        **{flag: top.get(flag, _flag, getattr(base, flag)) for flag in _FLAGS},
    )
    if top.problems:
        raise InputError(top.problems)
    return settings


def settings_from_toml(text: str, file: str = SETTINGS_FILE, base: Settings | None = None) -> Settings:
    try:
        data = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        remedy = 'Write one setting a line, such as name = "My case".'
        raise InputError([Problem(f"This is not valid TOML: {error}.", remedy, file)]) from None
    return settings_from_data(data, file, base)


def settings_to_toml(settings: Settings) -> str:
    data = settings_to_data(settings)
    calendar = data.pop("calendar")
    optional = [(f"[{name}]\n", data.pop(name)) for name in ("threshold", "outage_rule") if name in data]
    periods = calendar.pop("periods") if calendar["periods"] else []
    sections = [
        ("", data),
        *optional,
        ("[calendar]\n", calendar),
        *(("[[calendar.periods]]\n", period) for period in periods),
    ]
    return "\n".join(
        head + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items())
        for head, values in sections
    )


def _period_data(period: Period) -> dict[str, Any]:
    return {
        "name": period.name,
        "hours_ending": list(period.hours_ending),
        "weekdays": [WEEKDAYS[day] for day in period.weekdays],
        "on_holidays": period.on_holidays,
        "months": list(period.months),
    }


@dataclass
class _Section:
    """One TOML table, whose faults go to a list that it shares with the tables inside it."""

    data: Mapping[str, Any]
    keys: tuple[str, ...]
    prefix: str
    file: str
    problems: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        for key in self.data:
            if key not in self.keys:
                near = get_close_matches(key, self.keys, n=1)
                remedy = f"Did you mean `{near[0]}`?" if near else f"Use one of {', '.join(self.keys)}."
                self.fault(key, "is not a setting", remedy)

    def fault(self, key: str, message: str, remedy: str) -> None:
        self.problems.append(Problem(f"`{self.prefix}{key}` {message}.", remedy, self.file))

    def get(self, key: str, parse: Callable[[Any], Any], default: Any, required: bool = False) -> Any:
        """`parse` raises a ValueError whose text is the remedy."""
        if key not in self.data:
            if required:
                self.fault(key, "is missing", "Add it.")
            return default
        try:
            return parse(self.data[key])
        except ValueError as error:
            self.fault(key, f"cannot be {json.dumps(self.data[key], default=str)[:80]}", str(error))
            return default

    def inner(self, name: str, data: Mapping[str, Any], keys: tuple[str, ...]) -> "_Section":
        return _Section(data, keys, f"{self.prefix}{name}.", self.file, self.problems)


def _threshold(top: _Section) -> Threshold:
    data = top.data["threshold"]
    if not isinstance(data, dict):
        return Threshold(top.get("threshold", _share, 0.0))
    section = top.inner("threshold", data, ("default", *NODE_TYPES))
    by_node_type = tuple((key, section.get(key, _share, 0.0)) for key in data if key in NODE_TYPES)
    return Threshold(section.get("default", _share, 0.0, required=True), by_node_type)


def _outage_rule(top: _Section, base: OutageRule) -> OutageRule:
    given = asdict(base)
    section = top.inner("outage_rule", top.get("outage_rule", _table("outage_rule"), {}), tuple(given))
    return OutageRule(**{key: section.get(key, _outage_threshold, value) for key, value in given.items()})


def _calendar(top: _Section, base: Calendar) -> Calendar:
    section = top.inner("calendar", top.get("calendar", _table("calendar"), {}), _CALENDAR_KEYS)
    calendar = replace(
        base,
        time_zone=top.get("time_zone", _time_zone, base.time_zone),
        rest=section.get("rest", _period_name, base.rest),
        holidays=section.get("holidays", _dates, base.holidays),
    )
    periods = section.get("periods", _tables, None)
    if periods is None:
        return calendar
    inner = [section.inner(f"periods[{n}]", data, _PERIOD_KEYS) for n, data in enumerate(periods, 1)]
    return replace(calendar, periods=tuple(map(_period, inner)))


def _period(section: _Section) -> Period:
    return Period(
        name=section.get("name", _period_name, "", required=True),
        hours_ending=section.get("hours_ending", _whole_numbers(24), (), required=True),
        weekdays=section.get("weekdays", _weekdays, Period.weekdays),
        on_holidays=section.get("on_holidays", _flag, Period.on_holidays),
        months=section.get("months", _whole_numbers(12), Period.months),
    )


def _checked(value: Any, sound: bool, remedy: str) -> Any:
    if not sound:
        raise ValueError(remedy)
    return value


def _text(value: Any) -> Any:
    return _checked(value, isinstance(value, str), "Write text in quotes.")


def _period_name(value: Any) -> Any:
    return _checked(_text(value).strip(), bool(value.strip()), 'Give it a name, such as "ON".')


def _flag(value: Any) -> Any:
    return _checked(value, isinstance(value, bool), "Write true or false, without quotes.")


def _share(value: Any) -> Any:
    sound = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1
    return _checked(value, sound, "Write a number from 0 to below 1: 2% is 0.02.")


def _outage_threshold(value: Any) -> Any:
    sound = type(value) in (int, float) and 0 <= value <= MOST_IN_OUTAGE_RULE
    return _checked(value, sound, f"Write a number from 0 to {MOST_IN_OUTAGE_RULE:,}, without quotes.")


def _table(name: str) -> Callable[[Any], Any]:
    return lambda value: _checked(value, isinstance(value, dict), f"Start a section with the line [{name}].")


def _tables(value: Any) -> Any:
    sound = isinstance(value, list) and all(isinstance(item, dict) for item in value)
    return _checked(value, sound, "Start each period with the line [[calendar.periods]].")


def _time_zone(value: Any) -> Any:
    try:
        ZoneInfo(value)
    except (KeyError, OSError, TypeError, ValueError):
        raise ValueError('Use an IANA name, such as "America/Los_Angeles".') from None
    return value


def _dates(value: Any) -> tuple[dt.date, ...]:
    try:
        return tuple(dt.date.fromisoformat(str(day)) for day in _checked(value, isinstance(value, list), ""))
    except ValueError:
        raise ValueError("Write a list of dates, such as [2025-01-01, 2025-07-04].") from None


def _weekdays(value: Any) -> tuple[int, ...]:
    days = [str(day)[:3].lower() for day in value] if isinstance(value, list) else []
    _checked(days, bool(days) and set(days) <= set(WEEKDAYS), 'Write a list of days, such as ["mon", "tue"].')
    return tuple(map(WEEKDAYS.index, days))


def _whole_numbers(largest: int) -> Callable[[Any], tuple[int, ...]]:
    def parse(value: Any) -> tuple[int, ...]:
        numbers = tuple(value) if isinstance(value, list) else ()
        sound = bool(numbers) and all(type(number) is int and 1 <= number <= largest for number in numbers)
        _checked(numbers, sound, f"Write a list of whole numbers from 1 to {largest}, such as [7, 8, 9].")
        return numbers

    return parse
