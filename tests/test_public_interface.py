"""Whatever a release has offered is still there: names, arguments, flags, output columns and routes.

`python -m tests.test_public_interface` adds what is new to the record. It never removes anything.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import re
import typing
from importlib import import_module
from pathlib import Path

import pytest
import typer.main

from crrlens.sample import sample_data_path
from crrlens.tables import SCHEMA
from crrlens_app.cli.main import build_app, main
from crrlens_app.pages import PAGES

RECORD = Path(__file__).with_name("public_interface.json")
PACKAGES = [
    "crrlens",
    *(f"crrlens.{name}" for name in ["tables", "readers", "settlement", "metrics", "auction", "studies"]),
    *(f"crrlens.{name}" for name in ["catalogue", "desk", "monitoring", "rebuilding"]),
    "crrlens_app.plots",
]
OTHERS = [
    "crrlens.jobs.open_executor",
    "crrlens.sql.query",
    "crrlens.readers.store.save_case",
    "crrlens.readers.store.open_case",
]
OUTPUTS = [
    "check filing-6",
    "check filing-6 --part coverage",
    "check filing-6 --part analyses",
    *(
        f"settle filing-6 --by {level}"
        for level in ["crr", "holder", "constraint", "month", "total", "balancing"]
    ),
    *(f"metrics filing-6 --by {level}" for level in ["total", "holder", "month", "constraint"]),
    *(f"explain filing-6 --crr CRR1 --by {level}" for level in ["hour", "day", "constraint"]),
    *(f"compare filing-6 --by {level}" for level in ["total", "participant_type", "holder"]),
    "paths efficiency-sales --source A --sink B",
    "auction ../willing-seller --design financial",
    *(f"metrics filing-6 --show {part}" for part in ["daily", "concentration", "flows"]),
    "paths ../lse-desk --source DESERT --sink TOWN --by advice",
    "offers ../lse-desk --month 2025-03",
    "hedge ../lse-desk --by month",
    "portfolio ../lse-desk --month 2025-03",
    "reconcile ../lse-desk",
    "midday ../lse-desk",
    "outages ../market --by owner",
    "screens ../market --month 2019-03 --screen cheap_path",
]


def parameters(function):
    """Each parameter, with its place if it can be given by place, and its default."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = {parameter.KEYWORD_ONLY: "keyword", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, place)
        plain = isinstance(parameter.default, str | int | float | None)
        default = (
            f" = {parameter.default!r}" if plain else "" if parameter.default is parameter.empty else " = ..."
        )
        yield f"{where}: {parameter.name}{default}"


def members(thing):
    if inspect.isfunction(thing):
        return list(parameters(thing))
    if not inspect.isclass(thing):
        return []
    if issubclass(thing, enum.Enum):
        return [f"{member.name} = {member.value}" for member in thing]
    found = list(parameters(thing)) if dataclasses.is_dataclass(thing) else []
    for name in vars(thing):
        if not name.startswith("_"):
            member = getattr(thing, name, None)
            found += [
                name,
                *(
                    f"{name} {each}"
                    for each in (
                        parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else ()
                    )
                ),
            ]
    return found


def python_names():
    names = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__] + OTHERS
    places = (name.rpartition(".") for name in names)
    return {f"{module}.{name}": members(getattr(import_module(module), name)) for module, _, name in places}


def commands():
    def flags(command):
        for parameter in command.params:
            yield from parameter.opts + parameter.secondary_opts
            kind = parameter.type_descriptor.annotation
            for each in (kind, *typing.get_args(kind)):
                if isinstance(each, enum.EnumType):
                    yield from (f"{parameter.opts[-1]} {choice.value}" for choice in each)

    return {
        name: list(flags(command)) for name, command in typer.main.get_command(build_app()).commands.items()
    }


def output_columns():
    def columns(line):
        command, example, *rest = line.split()
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
            main([command, str(sample_data_path() / "examples" / example), *rest, "--format", "csv"])
        return printed.getvalue().splitlines()[0].split(",")

    return {line: columns(line) for line in OUTPUTS}


def input_tables():
    return {
        name: [f"{c.name}{'' if c.required else '?'}" for c in table.columns]
        for name, table in SCHEMA.items()
    }


def routes():
    return {page.name: [] for page in PAGES}


PARTS = {part.__name__: part for part in (python_names, commands, output_columns, input_tables, routes)}


def is_offered(item, items):
    """A column that was required may become optional, and `**keywords` have no place to keep."""
    return bool({item, f"{item}?", re.sub(r"\d+: (\w+)$", r"**: \1", item)} & set(items))


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_gone(part):
    released, now = json.loads(RECORD.read_text())[part], PARTS[part]()
    assert released
    assert released.keys() - now.keys() == set()
    gone = [
        (name, one) for name, items in released.items() for one in items if not is_offered(one, now[name])
    ]
    assert gone == []


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for part, find in PARTS.items():
        known = record.setdefault(part, {})
        for name, items in find().items():
            known[name] = list(dict.fromkeys([*known.get(name, []), *items]))
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(items)}" for name, items in known.items())
        + "\n}"
        for part, known in record.items()
    )
    RECORD.write_text("{" + ",\n".join(lines) + "}\n")
