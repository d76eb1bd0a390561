"""What metrics can be cut by, with each label of each lot coded as a whole number."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crrlens.arrays import BoolArray, FloatArray, IntArray
from crrlens.auction.switches import is_delivery_path
from crrlens.errors import CrrLensError
from crrlens.metrics.measures import add_up
from crrlens.metrics.selection import FILTERS, Selection
from crrlens.tables import Case
from crrlens.tables.node_types import node_types
from crrlens.tables.schema import NODE_TYPES, ORIGINS, PARTICIPANT_TYPES, TERMS

UNKNOWN = "unknown"
# The columns that name one auction.
AUCTION = ["term", "time_of_use", "start_date", "end_date"]
TRADE_CLASSES = (
    "allocated",
    "buy_prevailing",
    "buy_counterflow",
    "buy_unpriced",
    "sell_auctioned",
    "sell_allocated",
)
PRICE_BANDS = ("zero", "within_0.25", "within_1", "beyond_1", "unpriced", "allocated")
DELIVERIES = ("delivery", "non_delivery", UNKNOWN)
_ZERO_USD_PER_MWH = 1e-9

# Each dimension, and the columns that name its rows.
DIMENSIONS: dict[str, tuple[str, ...]] = {
    "month": ("month",),
    "quarter": ("quarter",),
    "year": ("year",),
    "holder": ("holder",),
    "participant_type": ("participant_type",),
    "constraint": ("constraint_id", "contingency"),
    "voltage": ("voltage_kv",),
    "constraint_kind": ("constraint_kind",),
    "outage": ("outage_number",),
    "time_of_use": ("time_of_use",),
    "term": ("term",),
    "origin": ("origin",),
    "trade_class": ("trade_class",),
    "hedge_type": ("hedge_type",),
    "path": ("source", "sink"),
    "source": ("source",),
    "sink": ("sink",),
    "node_types": ("source_type", "sink_type"),
    "delivery": ("delivery",),
    "price_band": ("price_band",),
    "crr": ("crr_id", "holder"),
}
OF_THE_MARKET = ("month", "quarter", "year", "time_of_use")
# The dimensions that split figures by constraint.
OF_CONSTRAINTS = ("constraint", "voltage", "constraint_kind", "outage")


@dataclass(frozen=True, eq=False)
class Coded:
    """`names[codes]` are the labels."""

    codes: np.ndarray
    names: pd.Index

    @classmethod
    def of(cls, values: pd.Series, names: Iterable[str] | None = None) -> "Coded":
        codes, found = pd.factorize(values, sort=names is None)
        coded = cls(codes.astype(np.int32), pd.Index(found, dtype="str"))
        return coded if names is None else coded.mapped(found, names)

    def mapped(self, labels: ArrayLike, names: Iterable[str] | None = None) -> "Coded":
        """The coding of a label that follows from this one, given for each of its names."""
        given = pd.Index(labels, dtype="str")
        order = given.unique().sort_values() if names is None else pd.Index(list(names), dtype="str")
        return Coded(order.get_indexer(given).astype(np.int32)[self.codes], order)

    def places(self, wanted: Iterable[str]) -> IntArray:
        """The code of each name, whatever its case, or -1."""
        asked = pd.Index(list(wanted), dtype="str")
        places: IntArray = self.names.get_indexer(asked)
        if (places < 0).any():
            folded = pd.Series(np.arange(len(self.names)), self.names.str.upper())
            loose = folded[~folded.index.duplicated()].reindex(asked.str.strip().str.upper(), fill_value=-1)
            places = np.where(places < 0, loose, places)
        return places

    def among(self, wanted: Iterable[str]) -> BoolArray:
        chosen: BoolArray = np.isin(np.arange(len(self.names)), self.places(wanted))[self.codes]
        return chosen


Labels = Mapping[str, Coded]


def dimensions_of(by: str | Iterable[str]) -> tuple[str, ...]:
    """Check a list of dimensions. `total` stands for none."""
    names = [name.strip().replace("-", "_") for name in ([by] if isinstance(by, str) else by)]
    for name in names:
        if name not in (*DIMENSIONS, "total"):
            raise CrrLensError(f"Metrics cannot be cut by {name!r}. Use total, {', '.join(DIMENSIONS)}.")
    return tuple(dict.fromkeys(name for name in names if name != "total"))


def columns_of(by: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(column for name in by for column in DIMENSIONS[name]))


def period_labels(month: Coded) -> dict[str, Coded]:
    quarters = [f"{name[:4]}-Q{(int(name[5:]) + 2) // 3}" for name in month.names]
    return {"month": month, "quarter": month.mapped(quarters), "year": month.mapped(month.names.str[:4])}


def types_of(case: Case, holders: Iterable[str]) -> pd.Series:
    """The participant type of each holder, indexed by holder. One that `participants` lacks is `UNKNOWN`."""
    types = case.table("participants").set_index("holder")["participant_type"]
    return types.astype("str").reindex(pd.Index(holders, dtype="str")).fillna(UNKNOWN)


def holder_labels(case: Case, holders: pd.Series) -> dict[str, Coded]:
    holder = Coded.of(holders)
    kinds = types_of(case, holder.names)
    return {"holder": holder, "participant_type": holder.mapped(kinds, (*PARTICIPANT_TYPES, UNKNOWN))}


def path_labels(
    case: Case, sources: pd.Series, sinks: pd.Series, turned: ArrayLike = False
) -> dict[str, Coded]:
    """The labels of paths, read from sink to source where they are `turned`."""
    nodes = Coded.of(pd.concat([sources, sinks]))
    ends = nodes.codes.reshape(2, -1)
    source, sink = (Coded(codes, nodes.names) for codes in np.where(turned, ends[::-1], ends))
    types = node_types(case, nodes.names)
    source_type, sink_type = source.mapped(types, NODE_TYPES), sink.mapped(types, NODE_TYPES)
    pairs = pd.MultiIndex.from_product([NODE_TYPES] * 2).to_frame()
    delivers = is_delivery_path(pairs[0], pairs[1])[source_type.codes * len(NODE_TYPES) + sink_type.codes]
    # A node is a `pnode` for certain only if `nodes` says so. Otherwise its name just gave no hint.
    untyped = (types == "pnode").to_numpy() & ~nodes.names.isin(case.table("nodes")["node"])
    delivery = np.select([delivers, untyped[source.codes] | untyped[sink.codes]], [0, 2], 1)
    return {
        "source": source,
        "sink": sink,
        "source_type": source_type,
        "sink_type": sink_type,
        "delivery": Coded(delivery.astype(np.int8), pd.Index(DELIVERIES)),
    }


def price_bands(usd_per_mwh: FloatArray, allocated: BoolArray) -> Coded:
    size = np.abs(usd_per_mwh) - _ZERO_USD_PER_MWH
    bands = np.select([allocated, size <= 0, size <= 0.25, size <= 1, size > 1], [5, 0, 1, 2, 3], 4)
    return Coded(bands.astype(np.int8), pd.Index(PRICE_BANDS))


def lot_labels(case: Case, lots: pd.DataFrame, months: Iterable[str]) -> dict[str, Coded]:
    """A reverse purchase that counts as a sale stands under the path that it sold."""
    orders = {
        "time_of_use": case.calendar.names,
        "term": TERMS,
        "origin": ORIGINS,
        "trade_class": TRADE_CLASSES,
        "hedge_type": ("obligation", "option"),
    }
    usd_per_mwh = (lots["price_usd_per_mw"] / lots["term_hours"].clip(lower=1)).to_numpy()
    return {
        **period_labels(Coded.of(lots["month"], months)),
        **holder_labels(case, lots["holder"]),
        **path_labels(case, lots["source"], lots["sink"], is_reverse_purchase(lots)),
        **{name: Coded.of(lots[name], order) for name, order in orders.items()},
        "price_band": price_bands(usd_per_mwh, (lots["trade_class"] == "allocated").to_numpy()),
        "crr_id": Coded.of(lots["crr_id"]),
    }


def is_reverse_purchase(lots: pd.DataFrame) -> BoolArray:
    reverse: BoolArray = ((lots["role"] == "held") & (lots["sold_crr_id"] != "")).to_numpy()
    return reverse


def chosen_rows(labels: Labels, selection: Selection) -> BoolArray:
    """The rows that pass each filter for which they have a label. Constraints are not looked at."""
    month = labels["month"]
    chosen = month.among(selection.months_among(month.names))
    for field, name in FILTERS.items():
        if (wanted := getattr(selection, field)) and name in labels:
            chosen &= labels[name].among(wanted)
    if selection.paths and "source" in labels:
        source, sink = labels["source"], labels["sink"]
        first, second = (source.places(ends) for ends in zip(*selection.paths, strict=True))
        size = np.int64(len(source.names))
        chosen &= np.isin(
            source.codes * size + sink.codes, (first * size + second)[(first >= 0) & (second >= 0)]
        )
    return chosen


def sums_by(labels: Labels, names: list[str], rows: BoolArray, **amounts: FloatArray) -> pd.DataFrame:
    """A few amounts summed over some rows, with the labels as categories. Any blank part blanks its sum."""
    kept = np.flatnonzero(rows)
    group, first = groups_of([np.zeros(len(kept), np.int64), *(labels[name].codes[kept] for name in names)])
    keys = {
        name: pd.Categorical.from_codes(labels[name].codes[kept[first]], labels[name].names) for name in names
    }
    return pd.DataFrame(keys | {name: add_up(group, each[kept]) for name, each in amounts.items()})


def groups_of(keys: list[np.ndarray]) -> tuple[IntArray, IntArray]:
    """A number for each row's combination of codes, in order of first appearance, and each one's first row."""
    number = np.zeros(len(keys[0]), np.int64)
    for codes in keys:
        size = int(codes.max(initial=0)) + 1
        if int(number.max(initial=0)) * size >= 2**62:
            number = pd.factorize(number)[0]
        number = number * size + codes
    number = pd.factorize(number)[0]
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with plain text in place of categories, and its rows numbered from 0."""
    return table.astype(dict.fromkeys(table.select_dtypes("category"), "str")).reset_index(drop=True)


def nearest_names(name: str, known: Iterable[str]) -> str:
    """A sentence that offers names for one that is not known."""
    by_upper = {each.upper(): each for each in known}
    asked = name.strip().upper()
    near = [each for each in by_upper if asked in each][:3] or get_close_matches(asked, by_upper, cutoff=0.5)
    if not near:  # a long name is often given by its first word
        near = [each for each in by_upper if get_close_matches(asked, each.split()[:1], cutoff=0.75)][:3]
    if not near:
        return f"Some known names are {', '.join(list(by_upper.values())[:6])}." if by_upper else ""
    return f"The nearest known names are {', '.join(by_upper[each] for each in near)}."
