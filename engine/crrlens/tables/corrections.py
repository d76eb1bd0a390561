"""Letting the newer file win where two give one row different values, and keeping what that changed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crrlens.arrays import IntArray
from crrlens.tables.columns import TableSchema
from crrlens.tables.diagnostics import Diagnostics, counted, some_of

COLUMNS = ["table", "interval_start", "name", "column", "old", "new", "file"]
SAME_NUMBER = 1e-9


@dataclass
class Corrections:
    _parts: list[pd.DataFrame] = field(default_factory=list)

    def corrected(
        self, schema: TableSchema, rows: pd.DataFrame, groups: IntArray, ages: IntArray, files: np.ndarray
    ) -> pd.DataFrame:
        """Rows that repeat keys, with each value of an older file replaced by the newest that is not blank.

        `groups` numbers the keys, a higher age is a newer file, and `files` has each row's file.
        """
        order = np.argsort(-ages, kind="stable")
        for name in (name for name in schema.names if schema.key and name not in schema.key):
            values = rows[name]
            filled = order[values.notna().to_numpy()[order]]
            newest = np.full(groups.max() + 1, -1)
            newest[groups[filled[::-1]]] = filled[::-1]
            winner = np.where(newest[groups] < 0, np.arange(len(rows)), newest[groups])
            new = values.iloc[winner].set_axis(values.index)
            same = np.isclose(values, new, SAME_NUMBER, 0) if values.dtype == float else values == new
            older = (
                (ages < ages[winner])
                & values.notna().to_numpy()
                & ~pd.Series(same).fillna(False).to_numpy(bool)
            )
            if older.any():
                changed = np.flatnonzero(older)
                changed = changed[np.argsort(ages[changed], kind="stable")]
                changed = np.sort(changed[~pd.Series(groups[changed]).duplicated().to_numpy()])
                names = rows[[column for column in schema.key if column != "interval_start"]].iloc[changed]
                change = {
                    "table": schema.name,
                    "interval_start": rows["interval_start"].iloc[changed].array if schema.hourly else pd.NaT,
                    "name": _joined(names),
                    "column": name,
                    "old": values.iloc[changed].to_numpy(),
                    "new": new.iloc[changed].to_numpy(),
                    "file": files[winner[changed]],
                }
                self._parts.append(pd.DataFrame(change))
                rows = rows.assign(**{name: values.mask(older, new)})
        return rows

    def table(self, time_zone: str) -> pd.DataFrame:
        """A row for each value that was replaced. `name` is the rest of its key, such as the node."""
        parts = [
            part.assign(
                interval_start=pd.to_datetime(part["interval_start"], utc=True).dt.tz_convert(time_zone)
            )
            for part in self._parts
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)

    def report(self, time_zone: str, diagnostics: Diagnostics, text: Callable[[object], str]) -> None:
        for (table, column), rows in self.table(time_zone).groupby(["table", "column"], sort=False):
            days = rows["interval_start"].dropna().dt.strftime("%Y-%m-%d")
            when = f" on {some_of(sorted(set(days)), 4)}" if len(days) else ""
            sizes = (pd.to_numeric(rows["new"], "coerce") - pd.to_numeric(rows["old"], "coerce")).abs()
            row = rows.iloc[int(sizes.fillna(0).to_numpy().argmax())]
            hour = "" if pd.isna(row["interval_start"]) else f" at {row['interval_start']:%Y-%m-%d %H:%M}"
            diagnostics.warn(
                f"`{table}`: The newer file changed {counted(len(rows), 'value')} of {column}{when} "
                f"({some_of(rows['file'].unique(), 3)}). The largest change is for {row['name']}{hour}, "
                f"from {text(row['old'])} to {text(row['new'])}."
            )


def _joined(names: pd.DataFrame) -> np.ndarray:
    first, *others = (names[column].astype("str").fillna("") for column in names)
    joined: np.ndarray = (first.str.cat(others, sep=", ") if others else first).str.strip(", ").to_numpy()
    return joined
