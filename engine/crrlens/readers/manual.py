"""The parts of the manual that are made from the schema, the layouts and the limits.

`python -m crrlens.readers.manual`, at the top of a checkout, renews them and the templates.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

from crrlens.readers.cells.words import WORDS
from crrlens.readers.layouts.layout import LayoutEvidence
from crrlens.readers.layouts.own import SYNONYMS
from crrlens.readers.layouts.published import PUBLISHED_LAYOUTS
from crrlens.readers.limits import LIMITS
from crrlens.readers.templates import write_templates
from crrlens.tables import SCHEMA
from crrlens.tables.columns import Column, TableSchema

PAGES = ("tables.md", "files.md")
_EVIDENCE = {
    LayoutEvidence.REAL_FILE: "A real file",
    LayoutEvidence.SPECIFICATION: "Only the specification",
    LayoutEvidence.OWN: "Nothing: it is our own",
}
_PART = re.compile(r"(<!-- made: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def renewed(page: str) -> str:
    """A page with what stands between its `made` and `end` comments made again."""
    parts = {
        "tables": _tables,
        "layouts": _layouts,
        "synonyms": _synonyms,
        "words": _words,
        "limits": _limits,
    }
    return _PART.sub(lambda part: part[1] + parts[part[2]]() + part[3], page)


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _tables() -> str:
    index = _grid(
        ("Table", "Holds"), ((f"[`{name}`](#{name})", table.meaning) for name, table in SCHEMA.items())
    )
    return "\n".join([index, *map(_table, SCHEMA.values())])


def _table(table: TableSchema) -> str:
    key = f" One row for each {_code(table.key)}." if table.key else ""
    columns = _grid(("Column", "Type", "Required", "Meaning"), map(_column, table.columns))
    return f"### {table.name}\n\n{table.meaning}.{key}\n\n{columns}"


def _column(column: Column) -> tuple[str, ...]:
    default = str(column.default).lower() if isinstance(column.default, bool) else column.default
    required = "yes" if column.required else "no" if default is None else f"no: `{default}`"
    return f"`{column.name}`", _code(column.choices) or column.unit or column.kind, required, column.meaning


def _layouts() -> str:
    rows = []
    for layout in PUBLISHED_LAYOUTS:
        known_by = "; ".join(" or ".join(f"`{name}`" for name in each[:2]) for each in layout.signature)
        rows.append((layout.name, f"`{layout.table}`", known_by, _EVIDENCE[layout.evidence]))
    return _grid(("Layout", "Table", "Known by", "Checked against"), rows)


def _synonyms() -> str:
    return _grid(
        ("Column", "Other headers"),
        ((f"`{name}`", _code(text.split(", "))) for name, text in SYNONYMS.items()),
    )


def _words() -> str:
    return _grid(("Value", "Other words"), ((f"`{name}`", text) for name, text in WORDS.items()))


def _limits() -> str:
    rows = (
        (f"`{each.name}`", f"{getattr(LIMITS, each.name):,}", each.metadata["meaning"])
        for each in fields(LIMITS)
    )
    return _grid(("Limit", "At most", "Of"), rows)


if __name__ == "__main__":
    write_templates(Path("sample_data", "templates"))
    for path in (Path("docs", page) for page in PAGES):
        path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8")
