"""From public files to a case on which every analysis works."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from crrlens.errors import CrrLensError, MissingTableError
from crrlens.jobs import Progress
from crrlens.readers.loading import Input, MappingInput, load
from crrlens.readers.store import is_saved_case, open_case, save_case
from crrlens.rebuilding import notes
from crrlens.rebuilding.factor_table import RebuiltFactors
from crrlens.rebuilding.one_month import MonthOutcome, RebuiltMonth, rebuild_month
from crrlens.rebuilding.public_month import public_month
from crrlens.rebuilding.steps import has_true_factors, months_of
from crrlens.settlement.columns import CONSTRAINT
from crrlens.settlement.positions import positions
from crrlens.tables import Case, Source
from crrlens.tables.calendar import month_of
from crrlens.tables.rebuilt_schema import REBUILD_LAYOUT

_HOUR = ["interval_start", *CONSTRAINT]
# These rest on true shift factors. What was clawed back is part of the published offset.
_SET_ASIDE = ("shift_factors", "schedules", "clawbacks", "virtual_awards", "rebuild_fit", "rebuild_errors")


def rebuild(
    *sources: Input,
    into: str | os.PathLike[str] | None = None,
    whole_market: bool | None = None,
    mappings: Iterable[MappingInput] = (),
    progress: Progress | None = None,
) -> Case:
    """Estimate the shift factors and flows that CAISO does not publish, so that the market can be settled.

    With every CRR, prices and published offsets, the case has rent and deficits under every funding rule. With
    fewer, it has value by constraint, and its `notes` say what is missing. It is marked as estimated. With
    offsets but no prices nothing is estimated, and `metrics.published_funding` gives adequacy by constraint.

    Args:
        *sources: Anything that `crrlens.load` takes. True shift factors and flows among them are not used.
        into: A folder in which to save the case: new, empty, or holding an earlier rebuild.
        whole_market: Whether the CRRs are all of the market's. Default: true if their value is within 10% of
            the published one, unless the files are marked as part of the market.
        mappings: Column mappings, as for `crrlens.load`.
        progress: Told of each month.

    Returns:
        The rebuilt case.

    Raises:
        CrrLensError: If there are no offsets and no month has prices with shadow prices, or if `into` holds
            something else.

    Examples:
        >>> import crrlens
        >>> from crrlens.rebuilding import public_case
        >>> case = rebuild(public_case(crrlens.load(), ["2019-01"]))
        >>> [str(mark) for mark in crrlens.settle(case, "as_filed").marks]
        ['synthetic', 'estimated']
    """
    if not sources:
        raise CrrLensError("Name the public files to rebuild from. `crrlens fetch market` downloads them.")
    if into is not None and is_saved_case(into) and not notes.made_by_rebuild(open_case(into)):
        raise CrrLensError(
            f"{Path(into)} holds a case that is not a rebuild, and was left as it is. Name another folder."
        )
    rebuilt = _rebuilt(load(*sources, mappings=mappings), whole_market, progress)
    return rebuilt if into is None else save_case(rebuilt, into, progress=progress)


def _rebuilt(given: Case, whole_market: bool | None, progress: Progress | None) -> Case:
    case = _public_part(given)
    if whole_market is None and not (given.settings.whole_market or given.is_rebuilt):
        whole_market = False
    lots = positions(case) if case.has("crrs") else None
    months, done = months_of(case, "prices"), []
    for number, month in enumerate(months):
        if progress:
            progress(number, len(months), f"Rebuilding {month}")
        public = public_month(case, month, lots)
        binds = public.shadow_price.any(axis=1) | public.published.any(axis=1)
        if (public.prices[binds] != 0).any() and not pd.isna(public.prices[binds]).all():
            done.append(rebuild_month(public, whole_market=whole_market))
    if progress:
        progress(len(months), len(months), "Rebuilt")
    if any(month.factors.units.any() for month in done):
        return _estimated(given, case, done, whole_market)
    if not case.has("published_offsets"):
        raise CrrLensError(
            "Nothing can be rebuilt: no hour has both congestion in `prices` and a shadow price or published "
            "offset. Add PRC_LMP, and PRC_NOMOGRAM or CRR_AGG_REV_ADJ, for the same dates."
        )
    return replace(case, notes=notes.rebuild_notes(given, [], said_partial=False))


def _estimated(given: Case, case: Case, done: list[RebuiltMonth], whole_market: bool | None) -> Case:
    outcomes = {month.outcome for month in done}
    partial = whole_market is False or (
        MonthOutcome.OTHER_CRRS in outcomes and MonthOutcome.FUNDED not in outcomes
    )
    rebuilt = _joined(case, done).with_settings(estimated=True, whole_market=not partial)
    return replace(rebuilt, notes=notes.rebuild_notes(given, done, said_partial=whole_market is False))


def _public_part(case: Case) -> Case:
    """Without what is not public, and without what an earlier rebuild inferred."""
    if not (case.has("prices") or case.has("published_offsets")):
        detail = "Add the day-ahead prices (PRC_LMP) and the offsets (CRR_AGG_REV_ADJ), or run `crrlens fetch market`."
        raise MissingTableError("A rebuild", ["prices"], detail)
    if not (case.has("constraints") or case.has("published_offsets")):
        detail = "Add the shadow prices (PRC_NOMOGRAM, PRC_CNSTR) and the offsets (CRR_AGG_REV_ADJ)."
        raise MissingTableError("A rebuild", ["constraints", "published_offsets"], detail)
    rows, fit = case.table("constraints").assign(flow_mw=float("nan")), case.table("rebuild_fit")
    if len(fit) and not has_true_factors(case):
        inferred = fit.loc[fit["hours_inferred"] == fit["hours_binding"]]
        inferred = pd.MultiIndex.from_frame(
            inferred[CONSTRAINT].assign(month=month_of(inferred["start_date"]))
        )
        month = month_of(case.calendar.trade_dates(rows["interval_start"]))
        rows = rows[~pd.MultiIndex.from_frame(rows[CONSTRAINT].assign(month=month)).isin(inferred)]
    return case.with_tables(constraints=rows, **dict.fromkeys(_SET_ASIDE)).with_settings(threshold=None)


def _joined(case: Case, months: list[RebuiltMonth]) -> Case:
    given, own = case.table("constraints"), pd.concat([month.constraints for month in months])
    is_rebuilt = month_of(case.calendar.trade_dates(given["interval_start"])).isin(
        [each.month for each in months]
    )
    own = own.merge(given[[*_HOUR, "limit_mw", "existing_rights_mw"]], how="left")
    others = given[~is_rebuilt | (given["shadow_price_usd_per_mwh"] == 0)]
    tables = {
        "constraints": pd.concat([own, others]).drop_duplicates(_HOUR).sort_values(_HOUR),
        "rebuild_fit": pd.concat([month.fit for month in months]),
    }
    if errors := [month.errors for month in months if len(month.errors)]:
        tables["rebuild_errors"] = pd.concat(errors)
    if len(renamed := pd.concat([month.renamed for month in months])):
        rows = case.table("published_offsets").merge(renamed, how="left", on=_HOUR)
        rows = rows.assign(**{name: rows[f"new_{name}"].fillna(rows[name]) for name in CONSTRAINT})
        tables["published_offsets"] = rows.groupby(_HOUR, as_index=False)[
            ["notional_usd", "offset_usd"]
        ].sum()
    factors = RebuiltFactors(tuple(month.factors for month in months))
    sources = [each for each in case.sources if each.table not in _SET_ASIDE]
    sources.append(Source("(rebuild)", "shift_factors", REBUILD_LAYOUT, factors.rows, factors.sha256))
    case = case.with_tables(**tables)
    return replace(case, tables={**case.tables, "shift_factors": factors}, sources=tuple(sources))
