"""Every public function and class explains its parameters, result and errors, and its examples run."""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap
from importlib import import_module
from pathlib import Path

import pytest

from tests.test_public_interface import OTHERS, PACKAGES

ROOT = Path(__file__).resolve().parents[1]
MAIN = [
    "crrlens.load",
    "crrlens.settle",
    "crrlens.explain",
    "crrlens.rebuild",
    "crrlens.metrics.summary",
    "crrlens.auction.run_market",
    "crrlens.studies.compare_rules",
    "crrlens.desk.offers",
    "crrlens.monitoring.run_screens",
]


def find(name):
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def public_things():
    names = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__] + OTHERS
    for thing in map(find, names):
        if inspect.isclass(thing):
            yield thing
            methods = (
                getattr(thing, name) for name in vars(thing) if name[0] != "_" and hasattr(thing, name)
            )
            yield from (one for one in methods if inspect.isfunction(one) or inspect.ismethod(one))
        elif callable(thing) and inspect.isfunction(inspect.unwrap(thing)):
            yield inspect.unwrap(thing)


def raises(function):
    """Whether its own body refuses anything."""
    nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function))))
    return any(isinstance(node, ast.Raise) or getattr(node, "attr", "") == "require" for node in nodes)


def omissions(thing):
    text = inspect.cleandoc(thing.__doc__ or "")
    if not text or text.startswith(f"{thing.__name__}("):
        yield "a docstring"
    if inspect.isclass(thing):
        names = [one.name for one in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    else:
        signature = inspect.signature(thing)
        names = [name for name in signature.parameters if name != "self"]
        if signature.return_annotation is not None and not re.search(
            r"^(Returns|Yields):", text, re.MULTILINE
        ):
            yield "Returns:"
        if raises(thing) and "Raises:" not in text:
            yield "Raises:"
    yield from (
        name for name in names if name[0] != "_" and not re.search(rf"^ +\**{name}: \S", text, re.MULTILINE)
    )


def test_public_functions_and_classes_explain_themselves():
    found = {f"{thing.__module__}.{thing.__qualname__}": list(omissions(thing)) for thing in public_things()}
    assert len(found) > 100
    assert {name: lacks for name, lacks in found.items() if lacks} == {}


def test_the_check_finds_what_is_left_out():
    def halve(amount: float, places: int) -> float:
        """Halve it.

        Args:
            amount: In dollars.
        """
        if places < 0:
            raise ValueError(places)
        return round(amount / 2, places)

    assert list(omissions(halve)) == ["Returns:", "Raises:", "places"]


@pytest.mark.parametrize("name", MAIN)
def test_the_main_functions_have_an_example(name):
    assert ">>> " in find(name).__doc__


def modules_with_examples():
    for folder in (ROOT / "engine", ROOT / "dashboard"):
        for path in sorted(folder.rglob("*.py")):
            if ">>> " in path.read_text(encoding="utf-8"):
                yield ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_examples_print_what_they_show(module, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(
        import_module(module), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    assert result.attempted > 0
    assert result.failed == 0
