"""`crrlens define`."""

import textwrap
from typing import Annotated

import typer

from crrlens import catalogue
from crrlens_app.cli.options import Format, FormatOption

_WIDTH, _MARGIN = 100, 12


def command(
    measure: Annotated[
        str | None, typer.Argument(help="A column's name or label. Leave it out to list them all.")
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """What a measure means, where it comes from and what it needs."""
    chosen = [catalogue.measure(measure)] if measure else list(catalogue.measures().values())
    if output_format is not Format.TABLE:
        import pandas as pd

        from crrlens_app.cli.output import emit

        emit(pd.DataFrame([_entry(each) for each in chosen]), output_format)
    elif measure:
        for name, text in _entry(chosen[0]).items():
            if text:
                print(_hanging(name.replace("_", " "), text, _MARGIN))
    else:
        margin = max(len(each.name) for each in chosen) + 2
        for topic, declared in catalogue.topics().items():
            print(f"\n{topic.replace('_', ' ').upper()}")
            for each in declared:
                print(_hanging(each.name, each.definition, margin))


def _entry(measure: catalogue.Measure) -> dict[str, str]:
    adds_up = str(measure.adds_up)
    if measure.ratio_of:
        adds_up += f": {' / '.join(measure.ratio_of)}"
    return {
        "measure": measure.name,
        "definition": measure.meaning,
        "source": measure.source,
        "label": measure.label,
        "unit": str(measure.unit),
        "sign": measure.sign,
        "needs": ", ".join(measure.needs),
        "adds_up": adds_up,
        "filters": str(measure.filters),
    }


def _hanging(name: str, text: str, margin: int) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=name.ljust(margin), subsequent_indent=" " * margin)
