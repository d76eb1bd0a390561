"""Readable names for constraints, and what their ids say about them. The id stays the key everywhere."""

import re
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from functools import lru_cache

import pandas as pd

from crrlens.tables.case import Case

CONSTRAINT_KINDS = ("line", "transformer", "phase_shifter", "nomogram", "intertie", "other")
_COLUMNS = (
    "constraint_label",
    "constraint_kind",
    "voltage_kv",
    "outage_number",
    "from_substation",
    "to_substation",
)

# CAISO names a branch by the bus number, name and kV of each end, then its kind, circuit and section.
_KV = r"\d{1,3}(?:\.\d*)?"
_BRANCH = re.compile(
    rf"\d+_(?P<start>.+?)_\s*(?P<start_kv>{_KV})\s*_\d+_(?P<end>.+?)_\s*(?P<end_kv>{_KV})\s*"
    r"_(?P<kind>BR|XF|PS)_\s*(?P<circuit>\w+?)\s*(?:_\s*(?P<part>\w+))?",
    re.IGNORECASE,
)
_BRANCH_KINDS = {"BR": "line", "XF": "transformer", "PS": "phase_shifter"}
_WINDINGS = {"P": "primary", "S": "secondary", "T": "tertiary"}
_ENDINGS = {"NG": "nomogram", "ITC": "intertie", "ISL": "intertie", "BG": "intertie", "MSL": "intertie"}
_ENDING_WORDS = {"ISL": "intertie scheduling limit", "BG": "branch group", "MSL": "market scheduling limit"}
_ABBREVIATIONS = {"OOS": "out of service", "IMP": "import", "EXP": "export", "OUT": "out"}
_OUTAGE = re.compile(r"OMS[ _-]*(\d{6,})", re.IGNORECASE)  # a shorter number is that of a line
_DIRECTION = re.compile(r"(.*?)((?: \((?:reverse|export|import)\))*)", re.DOTALL)
_PLAIN_LINE = re.compile(rf"(?P<start>[^-]+)-(?P<end>[^-]+?) (?P<kv>{_KV}) ?kV\b.*", re.IGNORECASE)
_PLAIN_TRANSFORMER = re.compile(r"(?P<start>.+?)(?: [\d./]+ ?kV)? transformer\b.*", re.IGNORECASE)
_LONGEST_ACRONYM = 3


@dataclass(frozen=True)
class ConstraintName:
    """What an id says. `voltage_kv` is that of the higher side. What the id does not say is `None`."""

    label: str
    kind: str = "other"
    voltage_kv: float | None = None
    outage_number: str | None = None
    from_substation: str | None = None
    to_substation: str | None = None


@lru_cache(maxsize=20_000)
def parse_constraint(constraint_id: str) -> ConstraintName:
    """An id that is already written for people is its own label.

    Examples:
        >>> parse_constraint("11111_ALDER1  _500_22222_BIRCH   _500_BR_1 _1").label
        'Alder1-Birch 500 kV line 1'
    """
    parts = _DIRECTION.fullmatch(constraint_id.strip())
    assert parts is not None
    text, direction = parts.groups()
    branch = _BRANCH.fullmatch(text)
    name = _branch(branch) if branch else _coded(text) or _plain(text)
    return replace(name, label=name.label + direction)


def describe_constraints(constraint_ids: Iterable[str], case: Case | None = None) -> pd.DataFrame:
    """What is known of each constraint from its id.

    Args:
        constraint_ids: The ids, which may repeat.
        case: If given, its `constraint_names` replace the labels that are made from ids.

    Returns:
        A row for each distinct `constraint_id`, with `constraint_label`, `constraint_kind`, `voltage_kv`,
        `outage_number`, `from_substation` and `to_substation`. No two rows have the same label.
    """
    ids = pd.Index(list(constraint_ids), dtype="str").dropna().unique()
    rows = pd.DataFrame([astuple(parse_constraint(each)) for each in ids], columns=list(_COLUMNS))
    rows = rows.astype(dict.fromkeys(_COLUMNS, "str") | {"voltage_kv": float})
    rows.insert(0, "constraint_id", ids)
    if case is not None and case.has("constraint_names"):
        own = case.table("constraint_names").set_index("constraint_id")["constraint_label"]
        rows["constraint_label"] = rows["constraint_id"].map(own).fillna(rows["constraint_label"])
    # A chart would draw two constraints of one label as one.
    twin = rows.sort_values("constraint_id").groupby("constraint_label").cumcount().sort_index() + 1
    numbered = rows["constraint_label"] + " (" + twin.astype("str") + ")"
    return rows.assign(constraint_label=rows["constraint_label"].where(twin == 1, numbered))


def constraint_labels(constraint_ids: pd.Series, case: Case | None = None) -> pd.Series:
    """The label of each id.

    Args:
        constraint_ids: The ids. A blank stays blank.
        case: If given, its `constraint_names` replace the labels that are made from ids.

    Returns:
        The labels, with the index of the ids.
    """
    ids = constraint_ids.astype("str")
    labels = describe_constraints(ids.unique(), case).set_index("constraint_id")["constraint_label"]
    return ids.map(labels).astype("str").rename("constraint_label")


def _branch(found: re.Match[str]) -> ConstraintName:
    start, end = _place(found["start"]), _place(found["end"])
    start_kv, end_kv = float(found["start_kv"]), float(found["end_kv"])
    kind, part = _BRANCH_KINDS[found["kind"].upper()], (found["part"] or "1").upper()
    places = start if start == end else f"{start}-{end}"
    voltage = f"{start_kv:g}" if start_kv == end_kv else f"{start_kv:g}/{end_kv:g}"
    label = f"{places} {voltage} kV {kind.replace('_', ' ')} {found['circuit']}"
    if part != "1":
        label += f", {_WINDINGS.get(part, f'section {part}')}"
    return ConstraintName(label, kind, max(start_kv, end_kv), None, start, end)


def _place(name: str) -> str:
    return " ".join(word.capitalize() for word in name.replace("_", " ").split())


def _coded(text: str) -> ConstraintName | None:
    """A nomogram, an intertie or an outage's limit, known by its last word or its outage number."""
    outage = _OUTAGE.search(text)
    words = _OUTAGE.sub(" ", text).replace("_", " ").split()
    ending = words[-1].upper() if words and "_" in text and words[-1].upper() in _ENDINGS else ""
    if not ending and not outage:
        return None
    kind = _ENDINGS.get(ending, "nomogram")
    words = [_word(word) for word in (words[:-1] if ending else words)]
    label = " ".join([*words, _ENDING_WORDS.get(ending, kind)])
    label = label[0].upper() + label[1:]
    if outage:
        return ConstraintName(f"{label} (outage {outage[1]})", kind, outage_number=outage[1])
    return ConstraintName(label, kind)


def _word(word: str) -> str:
    if word.upper() in _ABBREVIATIONS:
        return _ABBREVIATIONS[word.upper()]
    is_a_word = word.isupper() and re.fullmatch(rf"[A-Z]{{{_LONGEST_ACRONYM + 1},}}\d*", word)
    return word.capitalize() if is_a_word else word


def _plain(text: str) -> ConstraintName:
    if line := _PLAIN_LINE.fullmatch(text):
        return ConstraintName(text, "line", float(line["kv"]), None, line["start"], line["end"])
    if transformer := _PLAIN_TRANSFORMER.fullmatch(text):
        return ConstraintName(text, "transformer", None, None, transformer["start"], transformer["start"])
    is_coded = "_" in text and text.isupper() and len(text.split("_")) > 2
    label = " ".join(map(_word, text.replace("_", " ").split())) if is_coded else text
    return ConstraintName(label, "intertie" if re.search(r"\b(inter)?tie\b", text, re.I) else "other")
