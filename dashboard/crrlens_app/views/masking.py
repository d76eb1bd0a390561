"""Replace holders' names in a case, so that every result made from it is masked by construction.

The names of CAISO's participants are public, so a code must not be computable from a name alone, nor follow
the alphabet. Codes are a keyed hash. The key is the case's holdings, or `CRRLENS_MASK_KEY` if that is set,
which keeps the codes the same from one case to the next.
"""

import hashlib
import hmac
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any

import pandas as pd

from crrlens.tables import BASE_CASE, SCHEMA, Case
from crrlens.tables.calendar import months_between
from crrlens.tables.table import Span, StoredTable
from crrlens_app.charts import Exhibit

KEY_VARIABLE = "CRRLENS_MASK_KEY"
_ID_OF_TABLE = {"crrs": "crr_id", "bids": "bid_id", "nominations": "nomination_id"}
_ID = re.compile(r"\w+(?:[-./]\w+)*")
_SHORTEST_AS_WORD = 3  # a shorter name, such as "A", is not looked for inside other text
_SHORTEST_IN_WORD = 6
_FREE_TEXT = (*_ID_OF_TABLE.values(), "alias", "owner", "outage_id", "constraint_label")

_Search = tuple[list[str], re.Pattern[str]]


@dataclass(frozen=True, eq=False)
class Mask:
    """`codes` maps each holder's name to its code, and `ids` does so for each column of ids.

    `owners` has the codes of the outages' owners. A company that is both has two codes that cannot be linked:
    outages are public, so one code would give the holder away.
    """

    key: bytes = field(repr=False)
    codes: Mapping[str, str] = field(repr=False)
    ids: Mapping[str, Mapping[str, str]] = field(repr=False)
    owners: Mapping[str, str] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, case: Case) -> "Mask":
        named = [name for name in SCHEMA if case.has(name) and "holder" in SCHEMA[name].names]
        keyed = next((name for name in (*named, "outages") if case.has(name)), None)
        key = (os.environ.get(KEY_VARIABLE) or (case.tables[keyed].digest if keyed else "")).encode()
        codes = _codes({holder for name in named for holder in _holders(case, name)}, key, "Holder")
        ids = {
            column: _numbered(case.table(name), column, codes)
            for name, column in _ID_OF_TABLE.items()
            if name in named
        }
        owners = case.table("outages")["owner"].dropna().unique()
        return cls(key, codes, ids, _codes(owners, key + b" owners", "Owner"))

    def text(self, text: str) -> str:
        """Free text, such as a title that the user typed, with codes for its names and ids."""
        one_word, others = self._ids_in_text
        text = _without(_ID.sub(lambda word: one_word.get(word[0], word[0]), text), others)
        # A node's name is one word with underscores. It must not be given the code of its namesake.
        text = re.sub(r"\w*_[\w-]*", lambda word: self.codes.get(word[0]) or self.place(word[0]), text)
        return _replaced(text, self._search, self._companies.__getitem__)

    def exhibit(self, exhibit: Exhibit) -> Exhibit:
        """An exhibit that was made from real names, with every piece of text in it masked."""
        of_owners = "owner" in exhibit.data and "holder" not in exhibit.data
        mask = replace(self, codes={**self.codes, **self.owners}) if of_owners else self
        masked: Exhibit = mask._within(exhibit)
        return masked

    def _within(self, value: Any) -> Any:
        if isinstance(value, Enum):
            return value
        if isinstance(value, str):
            return self.codes.get(value) or self.text(value)
        if isinstance(value, pd.DataFrame):
            return pd.DataFrame({self._within(name): self._column(value[name]) for name in value})
        if isinstance(value, Mapping):
            return {self._within(name): self._within(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return tuple(map(self._within, value))
        if is_dataclass(value) and not isinstance(value, type):
            return replace(
                value, **{one.name: self._within(getattr(value, one.name)) for one in fields(value)}
            )
        return value

    def _column(self, values: pd.Series) -> pd.Series:
        if values.dtype.kind != "O" or values.name == "participant_type":
            return values
        ids = (
            self.owners
            if values.name == "owner"
            else self.ids.get(str(values.name).removeprefix("sold_"), {})
        )
        is_place = values.name in ("node", "source", "sink", "path", "constraint_id", "contingency")
        change = self.place if is_place else self._within
        changed = {old: ids.get(old) or change(old) for old in values.dropna().unique()}
        return values.astype(object).map(changed)

    def place(self, name: str) -> str:
        """A node or constraint named after a holder gets a tag of its own: the code would give it away."""
        if name == BASE_CASE:
            return name
        return _replaced(
            name, self._holder_search, lambda holder: "X" + _digest(f"place {holder}", self.key)[:6]
        )

    def rename(self, column: str, value: str) -> str:
        """A value of any text column, as the masked case has it."""
        if column == "holder":
            return self.codes.get(value, value)
        if column == "owner":
            return self.owners.get(value, value)
        if column == "outage_id":
            return _replaced(value, self._search, lambda name: "X" + _digest(f"outage {name}", self.key)[:6])
        if column.endswith("crr_id") or column in self.ids:
            ids = self.ids.get(column.removeprefix("sold_"), {})
            return ids.get(value) or f"CRR {_digest(value, self.key)[:10]}"
        return self.place(value)

    @cached_property
    def _ids_in_text(self) -> tuple[dict[str, str], dict[str, str]]:
        """Those that can be looked up word by word, and the rest. A plain number spells no name, and stays."""
        every = {old: new for ids in self.ids.values() for old, new in ids.items() if not old.isdigit()}
        one_word = {old: new for old, new in every.items() if len(old) > 1 and _ID.fullmatch(old)}
        return one_word, {old: new for old, new in every.items() if old not in one_word}

    @cached_property
    def _companies(self) -> dict[str, str]:
        return {**self.owners, **self.codes}

    @cached_property
    def _search(self) -> _Search:
        return _search_for(self._companies)

    @cached_property
    def _holder_search(self) -> _Search:
        return _search_for(self.codes)


def mask_case(case: Case) -> Case:
    """The same case with codes for holders and outages' owners, and new ids for their CRRs, bids and nominations.

    Ids, file names and the case's own name are replaced outright, since they may hold an abbreviation that no
    search would find. The content hash changes, so cached results never mix masked and real names.
    """
    mask = Mask.of(case)
    if not (mask.codes or mask.owners):
        return case
    files = {file: f"file {n}" for n, file in enumerate(dict.fromkeys(one.file for one in case.sources), 1)}
    notes = (replace(note, text=mask.text(_without(note.text, files))) for note in case.notes)
    return replace(
        case.with_settings(name=masked_name(case)),
        tables={name: _MaskedTable(name, table, mask) for name, table in case.tables.items()},
        sources=tuple(replace(source, file=files[source.file]) for source in case.sources),
        notes=tuple(notes),
    )


def masked_name(case: Case) -> str:
    """A user's name for a case often says whose it is."""
    return "Synthetic market" if case.settings.synthetic else "Masked case"


@dataclass(frozen=True, eq=False)
class _MaskedTable:
    """Renames as it is read, so a saved case stays on disk."""

    name: str
    table: StoredTable
    mask: Mask

    @property
    def rows(self) -> int:
        return self.table.rows

    @property
    def span(self) -> Span | None:
        return self.table.span

    @cached_property
    def digest(self) -> str:
        return _digest(f"{self.table.digest} {sorted(self.mask.codes.items())}", self.mask.key)

    def read(self, window: Span | None = None) -> pd.DataFrame:
        return self._whole.copy(deep=False) if self._small else self._renamed(self.table.read(window))

    @property
    def _small(self) -> bool:
        return not (SCHEMA[self.name].hourly or SCHEMA[self.name].large)

    @cached_property
    def _whole(self) -> pd.DataFrame:
        return self._renamed(self.table.read())

    def _renamed(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.copy(deep=False)
        for column in SCHEMA[self.name].columns:
            if column.domain is None and column.name not in _FREE_TEXT:
                continue
            values = frame[column.name]
            if isinstance(values.dtype, pd.CategoricalDtype):
                names = [self.mask.rename(column.name, old) for old in values.cat.categories]
                frame[column.name] = values.cat.rename_categories(pd.Index(names, dtype="str"))
            else:
                renamed = {old: self.mask.rename(column.name, old) for old in values.dropna().unique()}
                frame[column.name] = values.map(renamed).astype("str")
        return frame


def _holders(case: Case, name: str) -> set[str]:
    """A large hourly table is read a month at a time."""
    dates = case.dates(name) if SCHEMA[name].large else None
    months: list[str | None] = [*months_between(*dates)] if dates else [None]
    return {holder for month in months for holder in case.table(name, month)["holder"].dropna().unique()}


def _codes(names: Iterable[str], key: bytes, noun: str) -> dict[str, str]:
    codes: dict[str, str] = {}
    for name in sorted(names):
        digest = _digest(name.casefold(), key)
        candidates = (f"{noun} {digest[:length]}" for length in range(4, len(digest)))
        codes[name] = next(code for code in candidates if code not in codes.values())
    return codes


def _search_for(names: Iterable[str]) -> _Search:
    """The names, longest first, and a pattern with a group for each."""
    found = sorted((name for name in names if len(name) >= _SHORTEST_AS_WORD), key=len, reverse=True)
    return found, re.compile("|".join(f"({_spellings(name)})" for name in found) or "(?!)", re.I)


def _replaced(text: str, search: _Search, stand_in: Callable[[str], str]) -> str:
    names, pattern = search
    return pattern.sub(lambda found: stand_in(names[(found.lastindex or 1) - 1]), text)


def _numbered(frame: pd.DataFrame, column: str, codes: Mapping[str, str]) -> dict[str, str]:
    """New ids that keep each holder's order, which decides which CRR a sale lowers."""
    rows = frame[[column, "holder"]].drop_duplicates(column).sort_values(column)
    numbers = (rows.groupby("holder").cumcount() + 1).astype("str").str.zfill(len(str(len(rows))))
    prefixes = rows["holder"].map(codes).astype("str").str.removeprefix("Holder ")
    return dict(zip(rows[column], prefixes + "-" + numbers, strict=True))


def _digest(text: str, key: bytes) -> str:
    return hmac.new(key, text.encode(), hashlib.sha256).hexdigest().upper()


def _spellings(name: str) -> str:
    """`Alder Power` is also `ALDER_POWER` and `alderpower`. A short name must stand as a word."""
    pattern = r"[\s_.\-]*".join(map(re.escape, re.split(r"[\s_]+", name.strip())))
    if len(name) >= _SHORTEST_IN_WORD:
        return pattern
    return rf"(?<![^\W\d_]){pattern}(?![^\W\d_])"


def _without(text: str, replacements: Mapping[str, str]) -> str:
    found = sorted((old for old in replacements if len(old) >= _SHORTEST_AS_WORD and old in text), key=len)
    pattern = "|".join(map(re.escape, reversed(found))) or "(?!)"
    return re.sub(rf"(?<!\w)(?:{pattern})(?!\w)", lambda match: replacements[match[0]], text)
