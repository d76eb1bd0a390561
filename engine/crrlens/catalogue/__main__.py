"""Writes the manual's page of measures: `python -m crrlens.catalogue`."""

from pathlib import Path

from crrlens.catalogue import AddsUp, Filters, Measure, topics
from crrlens.catalogue.sources import DOCUMENTS

PAGE = Path("docs", "measures.md")
_INTRODUCTION = """# Measures

Every column that a result can have. `crrlens define NAME` prints one, and `crrlens define --format csv` all.

```console
$ crrlens define revenue_adequacy_usd
measure     revenue_adequacy_usd
...
```

*Needs* are [input tables](tables.md). `constraints` with `shift_factors` can stand in for `prices`, and a price in
`crrs` for `auction_prices`. Unless its row says otherwise, a measure is a sum, and every filter narrows it.
[Metrics](metrics.md#partial-data) says what a figure means when its tables lack some days.

This page is made from `crrlens.catalogue` by `python -m crrlens.catalogue`.
"""


def page() -> str:
    """The whole page, as Markdown."""
    parts = [_INTRODUCTION, _grid(["Source", "Is"], [[name, text] for name, text in DOCUMENTS.items()])]
    for topic, declared in topics().items():
        parts.append(f"## {topic.replace('_', ' ').capitalize()}\n")
        parts.append(
            _grid(["Column", "Label", "Meaning", "Source", "Needs"], [_row(each) for each in declared])
        )
    return "\n".join(parts)


def _row(measure: Measure) -> list[str]:
    label = f"{measure.label} ({measure.unit.symbol})" if measure.unit.symbol else measure.label
    meaning = [measure.definition]
    if measure.ratio_of:
        meaning.append("`{}` / `{}`.".format(*measure.ratio_of))
    elif measure.unit.numeric and measure.adds_up is not AddsUp.SUM:
        meaning.append(f"*{measure.adds_up.capitalize()}.*")
    if measure.unit.numeric and measure.filters is not Filters.ALL:
        meaning.append(f"*Filters: {measure.filters}.*")
    needs = ", ".join(f"`{name}`" for name in measure.needs)
    return [f"`{measure.name}`", label, " ".join(meaning), measure.source, needs]


def _grid(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
