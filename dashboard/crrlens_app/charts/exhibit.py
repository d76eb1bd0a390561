"""What every chart, table and row of figures has in common, and the three that are not drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from crrlens.errors import Mark
from crrlens.marks import flag_columns
from crrlens_app.charts import labels as registry
from crrlens_app.charts.formats import Unit

MOST_POINTS = 20_000
OTHER = -1  # the index of the row in `shown` that sums the rest


@dataclass(frozen=True)
class Series:
    """A column to draw. Wherever a series is asked for, a column's name will do.

    Attributes:
        column: Its name, which gives the defaults of the rest.
        label: Its name in the legend.
        colour: A role (`rent`, `deficit`, `lse`, `good`...), a hue, or `GAIN` or `LOSS` to colour by sign.
        unit: What it is counted in.
        dashed: Whether a line is dashed.
    """

    column: str
    label: str = ""
    colour: str = ""
    unit: Unit | None = None
    dashed: bool = False


SeriesLike = Series | str


@dataclass(frozen=True, eq=False, kw_only=True)
class Exhibit:
    """One thing to show, described once for the page, the slide, the HTML file and the workbook.

    All text is plain: whoever draws it escapes it.

    Attributes:
        title: The finding.
        data: Unrounded, with the engine's column names. Rows whose `incomplete` is true are drawn hatched.
        subtitle: What is measured.
        note: A footnote.
        marks: What must stand beside it, such as "estimated".
        name: Identifies it on its page, whatever the data.
        period: For the source line, where it is not that of the page.
        ignores: The fields of the selection that were not applied to it.
        key: What a click on a row names, such as `holder`.
        labels: By column, in place of the catalogue's.
        units: The same for units.
    """

    title: str
    data: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    subtitle: str = ""
    note: str = ""
    marks: tuple[Mark, ...] = ()
    name: str = ""
    period: str = ""
    ignores: tuple[str, ...] = ()
    key: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", self.data.reset_index(drop=True))
        if missing := [column for column in self.fields if column not in self.data]:
            raise KeyError(f"The data of {self.title!r} has no column {', '.join(missing)}.")

    @property
    def dimensions(self) -> list[str]:
        """The columns that name a row. An empty name stands for an option that is not used."""
        return []

    @property
    def given_series(self) -> Sequence[SeriesLike]:
        return ()

    @cached_property
    def measures(self) -> list[Series]:
        """The series, each with its label, colour role and unit filled in."""
        given = [Series(one) if isinstance(one, str) else one for one in self.given_series if one]
        return [
            Series(
                one.column,
                one.label or self.labels.get(one.column) or registry.label(one.column),
                one.colour or one.column,
                one.unit or self.units.get(one.column) or registry.unit_of(one.column),
                one.dashed,
            )
            for one in given
        ]

    @property
    def fields(self) -> list[str]:
        """The columns that are shown."""
        return list(dict.fromkeys(filter(None, [*self.dimensions, *(one.column for one in self.measures)])))

    @cached_property
    def shown(self) -> pd.DataFrame:
        """The rows as they are drawn. The index is that of `data`."""
        return self.data

    @property
    def empty(self) -> bool:
        """Whether there is nothing to show: no row, or no known value."""
        values = self.shown[[one.column for one in self.measures]] if self.measures else self.shown
        return bool(values.isna().all(axis=None))

    @property
    def footnote(self) -> str:
        """The note, and what was left out to keep the exhibit readable."""
        cut = len(self.shown) < len(self.data) and OTHER not in self.shown.index
        omitted = f"Showing {len(self.shown):,} of {len(self.data):,} rows." if cut else ""
        return " ".join(filter(None, [self.note, omitted]))

    @property
    def incomplete(self) -> list[bool]:
        """For each row of `shown`, whether it rests on incomplete data."""
        if "incomplete" not in flag_columns(self.data):
            return [False] * len(self.shown)
        flags = self.data["incomplete"].fillna(False).astype(bool)
        rest = flags.drop(self.shown.index, errors="ignore").any()
        return [bool(flag) for flag in flags.reindex(self.shown.index, fill_value=rest)]

    @property
    def unit(self) -> Unit:
        """The unit of the value axis."""
        return self.unit_of(self.measures[0].column)

    @property
    def download_columns(self) -> list[str]:
        twice = ["constraint_label"] if "constraint" in self.data else []
        return list(self.data.columns.drop([*flag_columns(self.data), *twice], errors="ignore"))

    @property
    def definitions(self) -> dict[str, str]:
        """What the numbers that are shown mean, by label."""
        texts = {self.label_of(one): registry.definition(one) for one in self.fields if self.is_numeric(one)}
        return {name: text for name, text in texts.items() if text}

    def is_numeric(self, column: str) -> bool:
        return self.data[column].dtype.kind in "iuf" and self.unit_of(column).numeric

    def label_of(self, column: str) -> str:
        drawn = (one.label for one in self.measures if one.column == column)
        return next(drawn, "") or self.labels.get(column) or registry.label(column)

    def unit_of(self, column: str) -> Unit:
        drawn = (one.unit for one in self.measures if one.column == column)
        return next(drawn, None) or self.units.get(column) or registry.unit_of(column)

    def heading_of(self, column: str) -> str:
        """A label with its unit, for an axis or the head of a column of plain numbers."""
        symbol, text = self.unit_of(column).symbol, self.label_of(column)
        return f"{text} ({symbol})" if symbol and not text.endswith(")") else text

    def texts(self, column: str, *, exact: bool = False) -> list[str]:
        """A column of `shown`, formatted."""
        unit = self.unit_of(column)
        codes, values = pd.factorize(self.shown[column], use_na_sentinel=False)
        texts = [registry.cell_text(value, column, unit, exact=exact) for value in values]
        return [texts[code] for code in codes]

    def readable(self) -> pd.DataFrame:
        """All of `data` for a download: headings with units, labels for codes, numbers left as numbers."""
        columns = {}
        for column in self.download_columns:
            values, heading = self.data[column], self.heading_of(column)
            if pd.api.types.is_datetime64_any_dtype(values):
                values = registry.market_time(values)
            elif not pd.api.types.is_numeric_dtype(values) and column != "month":
                known = {value: registry.value_label(value, column) for value in values.dropna().unique()}
                values = values.astype(object).map(known)
            heading = heading.replace("(%)", "(share)")
            while heading in columns:
                heading += " "
            columns[heading] = values
        return pd.DataFrame(columns)

    def clicked_row(self, point: Mapping[str, Any]) -> dict[str, Any] | None:
        """The row of `data` behind a point of a Plotly selection; none for "other"."""
        carried = point.get("customdata")
        if isinstance(carried, Mapping):
            carried = list(carried.values())
        position = carried[0] if isinstance(carried, list | tuple) and carried else carried
        if not isinstance(position, int | float) or not 0 <= position < len(self.data):
            return None
        return {column: self.data[column].iloc[int(position)] for column in self.data}

    def clicked(self, point: Mapping[str, Any]) -> Any:
        """The value of `key` behind a point of a Plotly selection, or `None`."""
        row = self.clicked_row(point)
        return row[self.key] if row and self.key else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Exhibit):
    """Rows to read. A slide shows the first ones.

    Attributes:
        columns: Picks and orders them; the default is all.
    """

    columns: Sequence[str] = ()

    @property
    def dimensions(self) -> list[str]:
        """A constraint's contingency has a column of its own, and so has a mark that only some rows have."""
        flags = flag_columns(self.data)
        names = [name for name in self.columns or self.data.columns if name not in flags]
        if "constraint" in names and {"constraint_label", "contingency"} <= set(self.data):
            place = names.index("constraint")
            names[place : place + 1] = ["constraint_label", "contingency"]
        return [*names, *(name for name in flags if self.data[name].nunique() > 1)]

    def label_of(self, column: str) -> str:
        is_second = column == "constraint_id" and "constraint_label" in self.fields
        return "Id" if is_second else super().label_of(column)

    @property
    def download_columns(self) -> list[str]:
        """A constraint is shown by its label, but its id is the key."""
        has_id = "constraint_label" in self.fields and "constraint_id" in self.data
        return list(dict.fromkeys([*self.fields, "constraint_id"])) if has_id else self.fields


@dataclass(frozen=True)
class Figure:
    """A headline number.

    Attributes:
        column: The measure, which gives the default `label`, `unit` and `definition`.
        value: Blank if it is not known.
        detail: A line beneath it.
        label: Its name.
        unit: What it is counted in.
        definition: Its tooltip.
    """

    column: str
    value: float | None
    label: str = ""
    detail: str = ""
    unit: Unit | None = None
    definition: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or registry.label(self.column))
        object.__setattr__(self, "unit", self.unit or registry.unit_of(self.column))
        object.__setattr__(self, "definition", self.definition or registry.definition(self.column))

    @property
    def text(self) -> str:
        return registry.cell_text(self.value, self.column, self.unit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Figures(Exhibit):
    """A row of headline numbers.

    Attributes:
        figures: From left to right.
    """

    figures: Sequence[Figure]

    @property
    def empty(self) -> bool:
        return all(pd.isna(figure.value) for figure in self.figures)

    @property
    def definitions(self) -> dict[str, str]:
        return {figure.label: figure.definition for figure in self.figures if figure.definition}


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings(Exhibit):
    """Whole sentences computed from the data.

    Attributes:
        sentences: One for each bullet.
    """

    sentences: Sequence[str]

    @property
    def empty(self) -> bool:
        return not self.sentences
