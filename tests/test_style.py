"""Two rules of the source that no linter checks."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def nodes():
    paths = [path for folder in ("engine", "dashboard") for path in (ROOT / folder).rglob("*.py")]
    return [
        (f"{path.relative_to(ROOT)}:{node.lineno}", node)
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.BinOp | ast.ClassDef)
    ]


def chooses_by_multiplying(node):
    def is_sequence(side):
        return isinstance(side, ast.JoinedStr | ast.List) or isinstance(getattr(side, "value", None), str)

    def is_condition(side):
        called = ast.unparse(side.func).rpartition(".")[2] if isinstance(side, ast.Call) else ""
        negated = isinstance(side, ast.UnaryOp) and isinstance(side.op, ast.Not)
        return (
            negated or isinstance(side, ast.Compare | ast.BoolOp) or called in ("bool", "any", "all", "has")
        )

    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    return any(
        is_sequence(a) and is_condition(b) for a, b in [(node.left, node.right), (node.right, node.left)]
    )


def test_text_is_chosen_with_if_and_else(nodes):
    assert chooses_by_multiplying(ast.parse('"s" * (count > 1)', mode="eval").body)
    assert [place for place, node in nodes if chooses_by_multiplying(node)] == []


def test_no_two_classes_share_a_name(nodes):
    places = defaultdict(list)
    for place, node in nodes:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            places[node.name].append(place)
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
