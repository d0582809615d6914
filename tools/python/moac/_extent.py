"""Extents as the manifest writes them, in the spec's notation."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

_Evaluate = Callable[[Mapping[str, int]], int]

_WORD = re.compile(r"([^\s()+\-*,<>=!]+)(\(?)")
_PYTHON_SPELLING = {"div": "//", "mod": "%", "and": "and", "or": "or", "not": "not"}
_FUNCTIONS: dict[Any, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    # The kernel reports a division by zero, before it touches any array.
    ast.FloorDiv: lambda a, b: a // b if b else 0,
    ast.Mod: lambda a, b: a % b if b else 0,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.And: min,
    ast.Or: max,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    "min": min,
    "max": max,
    "abs": abs,
    "i64": int,
    "where": lambda condition, a, b: a if condition else b,
}


class Extent:
    def __init__(self, text: str) -> None:
        self.text = text
        # Python's parser does the work. Names go in as strings, because `lambda` is a good name for a size.
        tree = ast.parse(_WORD.sub(_in_python, text), mode="eval").body
        self.sizes = tuple(dict.fromkeys(_names(tree)))
        self.linear_in = frozenset(size for size in self.sizes if _degree(tree, size) == 1)
        self.evaluate = _evaluator(tree)

    def __str__(self) -> str:
        return self.text


def _in_python(match: re.Match[str]) -> str:
    word, bracket = match.groups()
    if word in _PYTHON_SPELLING:
        return _PYTHON_SPELLING[word] + bracket
    return word + bracket if bracket or word[0] in "0123456789" else repr(word)


def _names(tree: ast.expr) -> list[str]:
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def _degree(tree: ast.expr, size: str) -> int:
    """As a polynomial in `size`; at least 2 for anything else that depends on it."""
    match tree:
        case ast.Constant(value):
            return int(value == size)
        case ast.UnaryOp(ast.USub(), operand):
            return _degree(operand, size)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return max(_degree(left, size), _degree(right, size))
        case ast.BinOp(left, ast.Mult(), right):
            return _degree(left, size) + _degree(right, size)
    return 2 if size in _names(tree) else 0


def _evaluator(tree: ast.expr) -> _Evaluate:
    match tree:
        case ast.Constant(str(size)):
            return operator.itemgetter(size)
        case ast.Constant(int(number)):
            return lambda _: number
        case ast.UnaryOp(kind, operand):
            return _applied(type(kind), operand)
        case ast.BinOp(left, binary, right):
            return _applied(type(binary), left, right)
        case ast.Compare(left, [comparison], [right]):
            return _applied(type(comparison), left, right)
        case ast.BoolOp(logic, operands):
            return _applied(type(logic), *operands)
        case ast.Call(ast.Name(name), operands) if name in _FUNCTIONS:
            return _applied(name, *operands)
    raise NotImplementedError(f"moac's Python package cannot evaluate the extent {ast.unparse(tree)}")


def _applied(key: object, *trees: ast.expr) -> _Evaluate:
    function, operands = _FUNCTIONS[key], [_evaluator(tree) for tree in trees]
    return lambda sizes: function(*[operand(sizes) for operand in operands])
