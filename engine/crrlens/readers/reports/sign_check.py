"""Checks the signs of shadow prices against congestion prices: MCC = -sum(shift factor x shadow price)."""

import re

import numpy as np
import pandas as pd

from crrlens.readers.layouts.published import EXPORT, PUBLISHED_LAYOUTS
from crrlens.readers.reports.signs import SHADOW_PRICE
from crrlens.tables import Case
from crrlens.tables.calendar import month_of
from crrlens.tables.diagnostics import Diagnostics, some_of

_KEY = ["constraint_id", "contingency"]
_PUBLISHED = {layout.name for layout in PUBLISHED_LAYOUTS if layout.report in ("PRC_CNSTR", "PRC_NOMOGRAM")}
_RATINGS = "OASIS TRNS_USAGE"
_HOURS_EACH, _MOST_HOURS, _MOST_NODES = 3, 120, 400
_INTERTIE = re.compile(r"(.{4,}?)\d*_(?:ITC|ISL|BG|MSL)(?: \(export\))?", re.IGNORECASE)


def with_checked_signs(case: Case, diagnostics: Diagnostics) -> Case:
    """Where prices contradict a sign that was published, they win. A user's own is only questioned."""
    if not case.has("constraints", "prices"):
        return case
    layouts = {source.layout for source in case.sources if source.table == "constraints"} - {_RATINGS}
    constraints = case.table("constraints")
    if not layouts & _PUBLISHED and not (constraints[SHADOW_PRICE] < 0).any():
        return case
    binding = constraints[constraints[SHADOW_PRICE] != 0]
    binding = binding.assign(month=month_of(case.calendar.trade_dates(binding["interval_start"])))
    if not case.has("shift_factors"):
        _check_interties(case, binding, diagnostics)
        return case
    doubted = binding if layouts & _PUBLISHED else binding[binding[SHADOW_PRICE] < 0]
    wrong: list[tuple[str, str, bool]] = []
    for month, hours in _sample(doubted.assign(negative=doubted[SHADOW_PRICE] < 0), [*_KEY, "negative"]):
        wrong += _contradicted(case, month, binding[binding["interval_start"].isin(hours)], diagnostics)
    if not wrong:
        return case
    names = some_of(sorted({name for name, _, _ in wrong}))
    found = f"Prices move against the shadow prices and shift factors of {names}"
    if layouts - _PUBLISHED:
        diagnostics.warn(
            f"{found}, which were read as they stand. A negative shadow price means that the constraint binds "
            "against the direction of its shift factors: check both signs."
        )
        return case
    diagnostics.warn(
        f"{found}, so the shift factors point against the direction that binds. The sign of those shadow "
        "prices was reversed, to agree with the prices."
    )
    keys = pd.MultiIndex.from_frame(constraints[_KEY].assign(negative=constraints[SHADOW_PRICE] < 0))
    prices = constraints[SHADOW_PRICE].mask(keys.isin(wrong), -constraints[SHADOW_PRICE])
    return case.with_tables(constraints=constraints.assign(**{SHADOW_PRICE: prices}))


def _sample(binding: pd.DataFrame, key: list[str]) -> list[tuple[str, pd.Series]]:
    """Each constraint's strongest hours in its strongest month, by month."""
    rows = binding.iloc[np.argsort(-binding[SHADOW_PRICE].abs().to_numpy(), kind="stable")]
    rows = rows[rows["month"] == rows.groupby(key)["month"].transform("first")]
    rows = rows.assign(turn=rows.groupby(key).cumcount()).query(f"turn < {_HOURS_EACH}")
    hours = rows.sort_values("turn", kind="stable").drop_duplicates("interval_start")
    return [(month, each["interval_start"].head(_MOST_HOURS)) for month, each in hours.groupby("month")]


def _contradicted(
    case: Case, month: str, binding: pd.DataFrame, diagnostics: Diagnostics
) -> list[tuple[str, str, bool]]:
    """Fits each constraint's term to the prices with a factor, which is 1 if its sign is right and -1 if not."""
    prices = _prices_in(case, month, binding)
    prices = prices[list(prices.columns[:: max(len(prices.columns) // _MOST_NODES, 1)])]
    factors = case.table("shift_factors", month)
    rated = set(factors["constraint_id"].cat.categories)
    exports = {
        name for name in binding["constraint_id"] if name not in rated and name.removesuffix(EXPORT) in rated
    }
    if exports:
        diagnostics.warn(
            f"An intertie that binds on exports has its own name, and no shift factors: {some_of(sorted(exports))}. "
            "Add them under that name, with the opposite sign to the import's."
        )
    hours = factors["interval_start"]
    factors = factors[(hours.isna() | hours.isin(prices.index)) & factors["node"].isin(prices.columns)]
    factors = factors.astype(dict.fromkeys([*_KEY, "node"], "str"))
    binding = binding.loc[
        binding["interval_start"].isin(prices.index), ["interval_start", *_KEY, SHADOW_PRICE]
    ]
    dated = binding.merge(factors.dropna(subset="interval_start"))
    rest = binding.merge(dated[list(binding)].drop_duplicates(), how="left", indicator=True)
    undated = factors[factors["interval_start"].isna()].drop(columns="interval_start")
    terms = pd.concat([dated, rest[rest.pop("_merge") == "left_only"].merge(undated)], ignore_index=True)
    if terms.empty:
        return []
    codes, keys = pd.MultiIndex.from_frame(terms[_KEY].assign(negative=terms[SHADOW_PRICE] < 0)).factorize()
    hour, node = prices.index.get_indexer(terms["interval_start"]), prices.columns.get_indexer(terms["node"])
    parts = (-terms["shift_factor"] * terms[SHADOW_PRICE]).to_numpy()
    normal, target, total = np.zeros((len(keys), len(keys))), np.zeros(len(keys)), 0.0
    for at, observed in enumerate(prices.to_numpy()):
        known, x = ~np.isnan(observed), np.zeros((len(observed), len(keys)))
        if not known.any():
            continue
        x[node[hour == at], codes[hour == at]] = parts[hour == at]
        x, y = x[known] - x[known].mean(axis=0), observed[known] - observed[known].mean()
        normal, target, total = normal + x.T @ x, target + x.T @ y, total + y @ y
    inverse = np.linalg.pinv(normal, rcond=1e-10, hermitian=True)
    factor = inverse @ target
    is_separable = np.isclose(np.diag(inverse @ normal), 1, atol=1e-3)
    spread = np.sqrt(
        max(total - factor @ target, 0) * np.abs(np.diag(inverse)) / max(prices.count().sum() - len(keys), 1)
    )
    return list(keys[is_separable & (np.abs(factor + 1) < 0.5) & (spread < 0.2)])


def _check_interties(case: Case, binding: pd.DataFrame, diagnostics: Diagnostics) -> None:
    """Without shift factors: an import limit lowers the price at the nodes named after the intertie."""
    stems = {
        name: found[1].upper()
        for name in set(binding["constraint_id"])
        if (found := _INTERTIE.fullmatch(name))
    }
    ties, wrong = binding[binding["constraint_id"].isin(stems)], set()
    for month, hours in _sample(ties, ["constraint_id"])[-2:]:
        rows = ties[ties["interval_start"].isin(hours)]
        prices = _prices_in(case, month, rows)
        for name, own in rows.groupby("constraint_id"):
            at_tie = prices.columns.str.upper().str.startswith(stems[name])
            seen = prices.reindex(own["interval_start"])
            gap = seen.loc[:, at_tie].mean(axis=1) - seen.loc[:, ~at_tie].median(axis=1)
            expected = own[SHADOW_PRICE].to_numpy() * (1 if name.endswith(EXPORT) else -1)
            if len(shares := (gap / expected).dropna()) and shares.median() < -0.5:
                wrong.add(name)
    if wrong:
        diagnostics.warn(
            f"Prices move against the direction of {some_of(sorted(wrong))}: a limit on imports lowers the price "
            "at its intertie, and one on exports raises it. Check the direction, and the sign of the prices."
        )


def _prices_in(case: Case, month: str, binding: pd.DataFrame) -> pd.DataFrame:
    """Hour x node, in the hours of some rows."""
    prices = case.table("prices", month)
    prices = prices[prices["interval_start"].isin(binding["interval_start"].unique())].astype({"node": "str"})
    return prices.pivot(index="interval_start", columns="node", values="mcc_usd_per_mwh")
