"""How an exhibit was made, in plain values, so that it can be stored and made again from other data."""

import datetime as dt
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from crrlens_app.charts import Exhibit
from crrlens_app.views.context import Context

View = Callable[..., Exhibit]


@dataclass(frozen=True)
class ViewRecipe:
    """A call of a view. All of it is JSON.

    Attributes:
        view: The last part of its module's name, and its own: `funding.by_month`.
        arguments: By name, those after the context.
        rule: The policy, as `--rule` takes it.
        selection: The fields of the `Selection` that are set.
        widened: Whether the view left out filters that the reader had chosen.
        data_ends: The last month of the case that it was made from.
    """

    view: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    rule: str = "in_force"
    selection: Mapping[str, Any] = field(default_factory=dict)
    widened: bool = False
    data_ends: str = ""

    @classmethod
    def of(
        cls, view: object, context: Context, args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> "ViewRecipe | None":
        """`None` for what cannot be called again by name, or with arguments that cannot be written."""
        if not inspect.isfunction(view) or "<" in view.__qualname__:
            return None
        try:
            _, *given = inspect.signature(view).bind(context, *args, **kwargs).arguments.items()
            arguments = plain(dict(given))
        except TypeError:
            return None
        selection = {name: value for name, value in plain(context.selection).items() if value}
        ends = next(reversed(context.real_case.months), "")
        return cls(view_name(view), arguments, str(context.policy), selection, context.widened, ends)

    def with_texts(self, change: Callable[[str], str]) -> "ViewRecipe":
        """With every text among its arguments and filters changed."""
        return replace(
            self, arguments=_changed(self.arguments, change), selection=_changed(self.selection, change)
        )


def view_name(view: View) -> str:
    return f"{view.__module__.rpartition('.')[2]}.{view.__name__}"


def plain(value: Any) -> Any:
    """A value as JSON has it. What is not known becomes `None`."""
    if isinstance(value, Enum):
        return value.value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else ("Infinity" if value > 0 else "-Infinity")
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index | pd.Series):
        return [plain(item) for item in value]
    if is_dataclass(value):
        return {one.name: plain(getattr(value, one.name)) for one in fields(value) if one.init}
    raise TypeError(f"A {type(value).__name__} cannot be written as JSON.")


def _changed(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, Mapping):
        return {name: _changed(item, change) for name, item in value.items()}
    if isinstance(value, list):
        return [_changed(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
