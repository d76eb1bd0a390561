"""The charts of things that are joined: flows of money, and constraints on the grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from crrlens_app.charts.chart import OneSeries, row_sizes
from crrlens_app.charts.exhibit import MOST_POINTS
from crrlens_app.charts.palette import has_colour

_MOST_IN_SCHEMATIC = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow(OneSeries):
    """A Sankey diagram, a row for each flow of `value`. A negative flow is drawn the other way round.

    Attributes:
        source: The column of the accounts that pay.
        target: That of those paid.
        colours: Each account's colour role. One that is itself a role, such as `lse`, needs none.
    """

    source: str
    target: str
    colours: Mapping[str, str] = field(default_factory=dict)

    @property
    def dimensions(self) -> list[str]:
        return [self.source, self.target]

    @property
    def footnote(self) -> str:
        return self.note

    @cached_property
    def links(self) -> list[tuple[str, str, float]]:
        """The source, target and size of each flow as it is drawn."""
        return list(self.shown[[self.source, self.target, self.measures[0].column]].itertuples(False, None))

    @cached_property
    def through(self) -> dict[str, float]:
        """What passes through each node."""
        values = self.shown[self.measures[0].column]
        sums = [values.groupby(self.shown[end], sort=False).sum() for end in (self.source, self.target)]
        return dict(pd.concat(sums, axis=1).max(axis=1).items())

    def ribbon_role(self, source: str, target: str) -> str:
        """A ribbon takes the colour of its outer end, which tells it from the others at the same hub."""
        return self.role_of(target if any(link[1] == source for link in self.links) else source)

    def role_of(self, node: str) -> str:
        return self.colours.get(node) or (node if has_colour(node) else "neutral")

    @cached_property
    def shown(self) -> pd.DataFrame:
        column = self.measures[0].column
        rows = self.data[self.data[column].abs() >= 0.005].astype({self.source: object, self.target: object})
        backward = rows[column] < 0
        turned = {
            self.source: rows[self.source].mask(backward, rows[self.target]),
            self.target: rows[self.target].mask(backward, rows[self.source]),
            column: rows[column].abs(),
        }
        return rows.assign(**turned)


@dataclass(frozen=True, eq=False, kw_only=True)
class Map(OneSeries):
    """Constraints on the grid: a line between each one's ends, and a circle sized by `value`.

    The ends are the columns `latitude`, `longitude`, `to_latitude` and `to_longitude`. Data without them makes a
    schematic, from the names in `from_substation` and `to_substation`.

    Attributes:
        point: The column that names a constraint.
        network: The same four columns, for faint lines behind.
    """

    point: str
    network: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def dimensions(self) -> list[str]:
        return [self.point]

    @property
    def is_schematic(self) -> bool:
        return "latitude" not in self.data

    @property
    def footnote(self) -> str:
        how = "Substations are read from the ids. Positions show connections, not geography."
        return f"{how} {super().footnote}".strip() if self.is_schematic else super().footnote

    @cached_property
    def shown(self) -> pd.DataFrame:
        placed = self.data.dropna(
            subset=self.data.filter(["latitude", "longitude", self.measures[0].column]).columns
        )
        most = _MOST_IN_SCHEMATIC if self.is_schematic else MOST_POINTS // 20
        return placed.loc[row_sizes(self)[placed.index].nlargest(most).index]
