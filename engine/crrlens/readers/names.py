"""One spelling for each name, across all tables and whatever the order of their rows."""

from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from crrlens.errors import Problem
from crrlens.readers.short_names import bare_names, full_name
from crrlens.tables import BASE_CASE, SCHEMA
from crrlens.tables.columns import Domain, ValueType

HAND_KEPT = ("crrs", "bids", "nominations", "holder_schedules")
"""The tables in which a node's short name is read as the name that the market's tables have for it."""
_MARKET = ("prices", "shift_factors", "auction_prices")


def name_columns(table: str) -> dict[str, str]:
    """Each column of names, with its family: its domain, or itself if its names appear nowhere else."""
    return {
        column.name: column.domain or column.name
        for column in SCHEMA[table].columns
        if column.kind is ValueType.TEXT and not column.choices and column.name != "time_of_use"
    }


@dataclass
class Names:
    """The spelling in a case that is already open wins. Otherwise the first in sort order does: capitals."""

    _spellings: dict[str, dict[str, tuple[bool, str]]] = field(default_factory=lambda: defaultdict(dict))
    _aliases: dict[str, str] = field(default_factory=dict)
    _nodes: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    _longer: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._spellings[Domain.CONTINGENCY][BASE_CASE.casefold()] = (False, BASE_CASE)

    def learn(self, table: str, frame: pd.DataFrame, settled: bool = False) -> None:
        for column, family in name_columns(table).items():
            if column in frame:
                spellings = self._spellings[family]
                names = frame[column].astype("category").cat.categories.tolist()
                if family == Domain.NODE:
                    names = [name for name in names if settled or name not in self._nodes[table]]
                    self._nodes[table].update(names)
                for name in names:
                    key, spelling = name.casefold(), (not settled, name)
                    spellings[key] = min(spellings.get(key, spelling), spelling)

    def add_aliases(self, aliases: pd.DataFrame, file: str | None) -> list[Problem]:
        """An alias may stand for another alias, as when a node is renamed twice."""
        pairs = zip(aliases["alias"].str.casefold(), aliases["node"].str.casefold(), strict=True)
        steps = {alias: node for alias, node in pairs if alias != node}
        for alias, node in steps.items():
            met = {alias}
            while node in steps and node not in met:
                met.add(node)
                node = steps[node]
            if node in met:
                remedy = "Let every old name lead to the node's present name."
                return [
                    Problem("The aliases go round in a circle.", remedy, file, column="alias", value=alias)
                ]
            self._aliases[alias] = node
        return []

    def match_short_names(self) -> dict[str, str]:
        """Once all names are known: each short name that no market table has, with the name it is read as."""
        market = sorted(self._nodes[next((table for table in _MARKET if self._nodes[table]), "")])
        taken = {name.casefold() for name in market} | set(self._aliases)
        strangers = {
            name for table in HAND_KEPT for name in self._nodes[table] if name.casefold() not in taken
        }
        if not strangers:
            return {}
        known = bare_names(market) | {full_name(name).casefold(): name for name in market}
        known |= {name.casefold(): name for name in market}
        if not market:
            known = {name.casefold(): name for names in self._nodes.values() for name in names}
        pairs = ((name, known.get(full_name(name).casefold(), name)) for name in sorted(strangers))
        longer = {name: other for name, other in pairs if name.casefold() != other.casefold()}
        self._longer = {name.casefold(): other.casefold() for name, other in longer.items()}
        return longer

    def rename(self, table: str, column: str, names: pd.Index) -> pd.Index:
        family = name_columns(table).get(column)
        if family is None:
            return names
        spellings, aliases = self._spellings[family], self._aliases if family == Domain.NODE else {}
        keys = (name.casefold() for name in names.tolist())
        if family == Domain.NODE and table in HAND_KEPT:
            keys = (self._longer.get(key, key) for key in keys)
        return pd.Index([spellings[aliases.get(key, key)][1] for key in keys], dtype="str")
