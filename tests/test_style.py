"""Conventions that the linter has no rule for."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
SOURCES = sorted(path for part in ("smp_core", "pages") for path in (ROOT / part).rglob("*.py"))
TESTS_OF_TRUTH = ("bool", "any", "all", "isinstance")


def _calls(node, names):
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names


def _is_text(node):
    return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)


def _hides_a_condition(repeated, times):
    """Numbers may be multiplied by a mask, and a list by a count."""
    if _is_text(repeated):
        return not (isinstance(times, ast.Constant) or _calls(times, ["len"]))
    negated = isinstance(times, ast.UnaryOp) and isinstance(times.op, ast.Not)
    if _calls(times, TESTS_OF_TRUTH):
        return True
    sequence = isinstance(repeated, ast.List | ast.Tuple)
    return sequence and (negated or isinstance(times, ast.Compare | ast.BoolOp))


def hidden_conditions(source):
    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if _hides_a_condition(node.left, node.right) or _hides_a_condition(node.right, node.left)
    ]


@pytest.mark.parametrize(
    "code", ["'s' * many", "(a,) * (n > 1)", "MARK * bool(x)", "[x] * (not y)"]
)
def test_a_hidden_condition_is_recognised(code):
    assert hidden_conditions(code) == [1]


def test_no_string_or_sequence_is_multiplied_by_a_boolean():
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in SOURCES
        for line in hidden_conditions(path.read_text(encoding="utf-8"))
    ]
    assert not found, "write a plain `if`"


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for the type checker alone, count too."""
    graph = grimp.build_graph("smp_core", "pages", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_a_class_name_has_one_meaning():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES)
    names = Counter(node.name for tree in trees for node in tree.body if type(node) is ast.ClassDef)
    assert not [name for name, uses in names.items() if uses > 1 and not name.startswith("_")]
