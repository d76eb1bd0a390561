"""Which outages had to be reported before the monthly auction, and which came late (tariff 36.4.3)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from crrlens.errors import CrrLensError, Level, Note
from crrlens.metrics.measures import ratio
from crrlens.metrics.selection import EVERYTHING, Selection
from crrlens.tables import Case
from crrlens.tables.calendar import ONE_DAY, month_of
from crrlens.tables.constraint_labels import constraint_labels
from crrlens.tables.diagnostics import counted
from crrlens.tables.settings import OutageRule

OUTAGE_STATUSES = {
    "late": "Reported late",
    "timely": "Reported in time",
    "too_short": "Too short to model",
    "forced": "Forced",
    "low_voltage": "Below the rule's voltage",
    "no_submission_time": "No submission time",
    "unclassified": "Not known if subject",
}
STATUS_IN_WORDS = {
    "late": "was reported late",
    "timely": "was reported in time",
    "too_short": "was too short to model",
    "forced": "was forced",
    "low_voltage": "was below the reporting rule's voltage",
    "no_submission_time": "had no submission time",
    "unclassified": "may or may not have needed reporting",
}
OUTAGE_CUTS = ("total", "owner", "month", "year", "duration", "outage_status")
NO_OWNER = "(not given)"
ONE_HOUR = pd.Timedelta(hours=1)


def outage_rows(case: Case) -> pd.DataFrame:
    """The table `outages` in order of start, with the number of each row's `outage`.

    Rows of one id share it, unless they name different owners, each of which may number its own outages.
    """
    case.require("Outage reporting", "outages")
    rows = case.table("outages").sort_values(["outage_start", "constraint_id"], ignore_index=True)
    owner = rows["owner"].fillna(rows.groupby("outage_id")["owner"].transform("first"))
    named = rows.groupby(["outage_id", owner], dropna=False).ngroup()
    return rows.assign(outage=pd.factorize(np.where(rows["outage_id"].isna(), -1 - rows.index, named))[0])


def outage_list(case: Case, selection: Selection = EVERYTHING) -> pd.DataFrame:
    """Each outage, judged by the case's `outage_rule`.

    Rows with one `outage_id` and owner are one outage. It was submitted when the first of them was, and it
    lasts the hours in which any of them holds, so daily work adds up (2018 filing, Attachment C, note 9).

    Args:
        case: It needs only `outages`.
        selection: Its period keeps the outages that start in it. No other filter applies.

    Returns:
        A row for each outage, in order of start: `outage_id`, `owner`, its first `constraint_id` and
        `constraint_label`, `voltage_kv`, `planned`, `outage_start`, `outage_end`, `outage_hours`, `month`,
        `duration`, `submitted_at`, `due_at`, `days_late`, `subject`, `late`, `in_auction` and
        `outage_status`, a key of `OUTAGE_STATUSES`. `subject` and `late` are blank where they are not known.

    Raises:
        MissingTableError: The case has no `outages`.
    """
    rule, rows = case.settings.outage_rule, outage_rows(case)
    table = rows.groupby("outage").agg(
        outage_id=("outage_id", "first"),
        owner=("owner", "first"),
        constraint_id=("constraint_id", "first"),
        voltage_kv=("voltage_kv", "max"),
        planned=("planned", "max"),
        outage_start=("outage_start", "min"),
        outage_end=("outage_end", "max"),
        submitted_at=("submitted_at", "min"),
        in_auction=("in_auction", "any"),
    )
    labels = constraint_labels(table["constraint_id"], case).fillna(table["outage_id"])
    table.insert(3, "constraint_label", labels)
    hours = _hours_out(rows)
    month = month_of(case.calendar.trade_dates(table["outage_start"]))
    due_at = _due_at(month, rule, case.calendar.time_zone)

    high_voltage = (table["voltage_kv"] > rule.above_kv).astype("boolean").mask(table["voltage_kv"].isna())
    subject = table["planned"] & high_voltage & (hours >= rule.least_hours)
    overdue = (table["submitted_at"] > due_at).astype("boolean").mask(table["submitted_at"].isna())
    late = subject & overdue
    reasons = {
        "forced": ~table["planned"].fillna(True),
        "too_short": hours < rule.least_hours,
        "low_voltage": ~high_voltage.fillna(True),
        "unclassified": subject.isna(),
        "no_submission_time": overdue.isna(),
        "late": late.fillna(False),
    }
    status = np.select([each.to_numpy(bool) for each in reasons.values()], list(reasons), "timely")
    # By the market's clock, so that a change of the clocks in between does not cost a whole day.
    submitted, due = (
        times.dt.tz_convert(case.calendar.time_zone).dt.tz_localize(None)
        for times in (table["submitted_at"], due_at)
    )
    table = table.assign(
        voltage_kv=table["voltage_kv"].replace(np.inf, np.nan),  # assumed to be high, and so not known
        outage_hours=hours,
        month=month,
        duration=_duration(hours, rule),
        due_at=due_at,
        days_late=((submitted - due) / ONE_DAY).where(status == "late"),
        subject=subject,
        late=late,
        outage_status=pd.array(status, dtype="str"),
    )
    return table[month.isin(selection.months_among(month.unique()))]


def outage_reporting(
    case: Case, by: str | Iterable[str] = "owner", selection: Selection = EVERYTHING
) -> pd.DataFrame:
    """How many outages were subject to the reporting rule, and how many of those came late.

    Args:
        case: It needs only `outages`. The thresholds are its `settings.outage_rule`.
        by: One or more of `OUTAGE_CUTS`.
        selection: Its period keeps the outages that start in it. No other filter applies.

    Returns:
        The columns of `by`, then the counts `outages`, `subject`, `late`, `timely`, `no_submission_time`
        (subject, but neither late nor timely) and `unclassified` (lacking `planned` or `voltage_kv`), and
        `late_share` of the late and timely. A count that nothing could be judged for is blank, and a row
        with outages counted apart is `incomplete`.

    Raises:
        MissingTableError: The case has no `outages`.
        CrrLensError: `by` is not known.

    Examples:
        >>> import crrlens
        >>> int(outage_reporting(crrlens.load(), "owner")["outages"].sum())
        129
    """
    names = [name for name in dict.fromkeys([by] if isinstance(by, str) else by) if name != "total"]
    if wrong := [name for name in names if name not in OUTAGE_CUTS]:
        raise CrrLensError(f"Outages cannot be counted by {wrong[0]!r}. Use {', '.join(OUTAGE_CUTS)}.")
    outages = outage_list(case, selection)
    status = outages["outage_status"]
    counts = pd.DataFrame(
        {"outages": 1, "subject": outages["subject"].fillna(False)}
        | {name: status == name for name in ("late", "timely", "no_submission_time", "unclassified")}
    ).astype("Int64")
    keys = outages.assign(total="", year=outages["month"].str[:4], owner=outages["owner"].fillna(NO_OWNER))
    keys = keys.astype(
        {
            "duration": pd.CategoricalDtype(duration_bands(case.settings.outage_rule)),
            "outage_status": pd.CategoricalDtype(list(OUTAGE_STATUSES)),
        }
    )
    table = counts.groupby([keys[name] for name in names or ["total"]], observed=True).sum()
    judged = table["late"] + table["timely"]
    incomplete = (table["no_submission_time"] + table["unclassified"] > 0).to_numpy(bool)
    table = table.assign(
        subject=table["subject"].mask((table["subject"] == 0) & (table["unclassified"] > 0)),
        late=table["late"].mask(incomplete & (judged == 0)),
        timely=table["timely"].mask(incomplete & (judged == 0)),
        late_share=ratio(table["late"].astype(float), judged.astype(float)),
        incomplete=incomplete,
    )
    return table.reset_index(drop=not names).astype(dict.fromkeys(names, "str"))


def outage_notes(case: Case, selection: Selection = EVERYTHING) -> tuple[Note, ...]:
    """The rule that was applied, and which outages it could not judge, in sentences.

    Args:
        case: It needs only `outages`.
        selection: Its period keeps the outages that start in it.

    Returns:
        The rule, and then a warning for each kind of outage that is counted apart.

    Raises:
        MissingTableError: The case has no `outages`.
    """
    outages = outage_list(case, selection)
    notes = [Note(rule_in_words(case.settings.outage_rule), Level.INFO)]
    status = outages["outage_status"]
    if count := int((status == "no_submission_time").sum()):
        notes.append(
            Note(
                f"`submitted_at` is blank for {counted(count, 'outage')} subject to the rule. Such outages "
                "are counted apart, as neither late nor in time."
            )
        )
    if len(unknown := outages[status == "unclassified"]):
        lacking = " or ".join(f"`{name}`" for name in ("planned", "voltage_kv") if unknown[name].isna().any())
        notes.append(
            Note(
                f"{lacking} is blank for {counted(len(unknown), 'outage')}, so the rule may or may not apply. "
                "Such outages are counted apart, as unclassified."
            )
        )
    return tuple(notes)


def assuming_subject(case: Case) -> Case:
    """The case with a blank `planned` read as planned, and a blank `voltage_kv` as above the rule's.

    For a sheet that lists only outages under the rule. Otherwise the number of late outages is an upper bound,
    and a note on the case says so.

    Args:
        case: It needs only `outages`.

    Returns:
        A new case, or the same one if nothing is blank.

    Raises:
        MissingTableError: The case has no `outages`.
    """
    rows = outage_rows(case)
    stated = rows.groupby("outage")[["planned", "voltage_kv"]].transform("max")
    count = rows.loc[stated.isna().any(axis="columns"), "outage"].nunique()
    filled = rows.assign(
        planned=stated["planned"].fillna(True), voltage_kv=stated["voltage_kv"].fillna(np.inf)
    )
    note = Note(
        f"Where it is not stated, as for {counted(count, 'outage')}, an outage is assumed to be planned and "
        "above the rule's voltage. Forced outages then count as late, so the count is an upper bound."
    )
    return replace(case.with_tables(outages=filled), notes=(*case.notes, note)) if count else case


def rule_in_words(rule: OutageRule) -> str:
    return (
        f"An outage is subject if it is planned, above {rule.above_kv:g} kV and lasts at least "
        f"{rule.least_hours:g} hours. It is late if it was submitted less than {rule.notice_days:g} days "
        "before the first day of the month in which it starts."
    )


def duration_bands(rule: OutageRule) -> list[str]:
    """The names of the outages that the auction leaves out, derates pro rata and models in full."""
    hours, days = f"{rule.least_hours:g} hours", f"{rule.full_outage_days:g} days"
    return [f"under {hours}", f"{hours} to under {days}", f"{days} or more"]


def is_modelled_in_full(outage_hours: pd.Series, rule: OutageRule) -> pd.Series:
    return outage_hours >= rule.full_outage_days * 24


def _duration(hours: pd.Series, rule: OutageRule) -> pd.Series:
    short, partial, full = duration_bands(rule)
    names = np.select([hours < rule.least_hours, is_modelled_in_full(hours, rule)], [short, full], partial)
    return pd.Series(names, hours.index, dtype="str")


def _hours_out(rows: pd.DataFrame) -> pd.Series:
    """By outage, the hours that its rows cover between them. The rows are in order of start."""
    covered_until = rows.groupby("outage")["outage_end"].cummax().groupby(rows["outage"]).shift()
    start = rows["outage_start"].mask(covered_until > rows["outage_start"], covered_until)
    new = (rows["outage_end"] - start).clip(lower=pd.Timedelta(0))
    return new.groupby(rows["outage"]).sum() / ONE_HOUR


def _due_at(month: pd.Series, rule: OutageRule, time_zone: str) -> pd.Series:
    """Days are counted on the local clock, so a change of clock does not move the deadline off midnight."""
    local = pd.to_datetime(month, format="%Y-%m") - pd.Timedelta(days=rule.notice_days)
    stamps = local.dt.tz_localize(time_zone, ambiguous=np.ones(len(local), bool), nonexistent="shift_forward")
    return stamps.dt.tz_convert("UTC")
