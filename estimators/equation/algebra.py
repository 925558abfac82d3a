"""Expressions as graphs, and the little algebra that is done on them. Nothing here recurses."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

Result = TypeVar("Result")
_MOST_TERMS = 200  # into which a product of sums is multiplied out

OPERATIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sign": np.sign,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
}


@dataclass(frozen=True, eq=False)
class Expression:
    """Equal expressions are one object, so what two equations share is computed once."""

    operation: str  # one of OPERATIONS, or "number" or "name"
    operands: tuple["Expression", ...] = ()
    value: float = 0.0
    name: str = ""
    order: int = 0  # of a name's derivative
    lag: int = 0  # in samples
    delay: "Expression | None" = None  # in time

    @property
    def label(self) -> str:
        return self.name + "'" * self.order + (f"[-{self.lag}]" if self.lag else "")


_NODES: WeakValueDictionary[tuple[Any, ...], Expression] = WeakValueDictionary()


def _node(*fields: Any) -> Expression:
    return _NODES.setdefault(fields, Expression(*fields))


def number(value: float) -> Expression:
    return _node("number", (), float(value))


def named(name: str, order: int = 0, lag: int = 0, delay: Expression | None = None) -> Expression:
    return _node("name", (), 0.0, name, order, lag, delay)


ZERO, ONE = number(0), number(1)


def apply(operation: str, *operands: Expression) -> Expression:
    """Arithmetic on numbers, and with 0 and 1, is done at once."""
    first, last = operands[0], operands[-1]
    if all(each.operation == "number" for each in operands):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(each.value for each in operands)))
    if (operation, first) in (("+", ZERO), ("*", ONE)) or (operation, last) == ("*", ZERO):
        return last
    if operation in ("+", "-") and last is ZERO:
        return first
    if (operation in ("*", "/", "^") and last is ONE) or (operation in "*/" and first is ZERO):
        return first
    return _node(operation, operands)


def in_order(roots: Iterable[Expression]) -> list[Expression]:
    """Each node once, after its operands."""
    done: dict[Expression, None] = {}
    waiting = [*roots][::-1]
    while waiting:
        if missing := [each for each in waiting[-1].operands if each not in done]:
            waiting += reversed(missing)
        else:
            done[waiting.pop()] = None
    return list(done)


def fold(
    roots: Sequence[Expression], rule: Callable[[Expression, list[Result]], Result]
) -> list[Result]:
    """`rule` gives a node's result from those of its operands."""
    results: dict[Expression, Result] = {}
    for node in in_order(roots):
        results[node] = rule(node, [results[each] for each in node.operands])
    return [results[root] for root in roots]


def names_in(*roots: Expression) -> list[Expression]:
    """From left to right."""
    return [node for node in in_order(roots) if node.operation == "name"]


def evaluator(roots: Sequence[Expression]) -> Callable[[Mapping[Expression, Any]], list[Any]]:
    """A function of the names' numbers or arrays. It gives NaN where there is no value."""
    nodes = in_order(roots)
    numbers = {node: node.value for node in nodes if node.operation == "number"}
    steps = [(node, OPERATIONS[node.operation]) for node in nodes if node.operands]

    def evaluate(values: Mapping[Expression, Any]) -> list[Any]:
        known = {**numbers, **values}
        with np.errstate(all="ignore"):
            for node, function in steps:
                known[node] = function(*[known[each] for each in node.operands])
        return [known[root] for root in roots]

    return evaluate


def substituted(
    roots: Sequence[Expression], values: Mapping[Expression, Expression]
) -> list[Expression]:
    def rule(node: Expression, operands: list[Expression]) -> Expression:
        if node.delay:
            return named(node.name, node.order, delay=substituted([node.delay], values)[0])
        return values.get(node) or (apply(node.operation, *operands) if operands else node)

    return fold(roots, rule)


Terms = dict[Expression, Expression]


def separated(root: Expression, variables: Collection[Expression]) -> Terms | None:
    """As a sum of terms in the `variables` alone, each with a coefficient that is free of them.

    None if it has no such form, as exp(a x) has not.

    >>> a, x = named("a"), named("x")
    >>> separated(apply("*", a, apply("+", x, number(2))), [x]).keys() == {x, ONE}
    True
    """

    def rule(node: Expression, parts: list[tuple[Terms | None, bool]]) -> tuple[Terms | None, bool]:
        """The terms, and whether the node has no other names than variables."""
        if not parts:
            is_pure = node in variables or node.operation == "number"
            return {node: ONE} if node in variables else {ONE: node}, is_pure
        is_pure = all(pure for _, pure in parts)
        if all(terms and terms.keys() == {ONE} for terms, _ in parts):
            return {ONE: node}, is_pure
        first, last = parts[0][0], parts[-1][0]
        terms = first and last and _combined(node.operation, first, last)
        return terms or ({node: ONE} if is_pure else None), is_pure

    return fold([root], rule)[0][0]


def _combined(operation: str, first: Terms, last: Terms) -> Terms | None:
    if operation in ("+", "-"):
        return first | {term: apply(operation, first.get(term, ZERO), last[term]) for term in last}
    if operation not in ("*", "/") or len(first) * len(last) > _MOST_TERMS:
        return None
    if operation == "/" and len(last) > 1:
        return None
    terms: Terms = {}
    for left, a in first.items():
        for right, b in last.items():
            term = apply(operation, left, right)
            terms[term] = apply("+", terms.get(term, ZERO), apply(operation, a, b))
    return terms


def linear_in(root: Expression, variables: Collection[Expression]) -> Terms | None:
    """The coefficient of each variable, and under ONE the rest. None if it is not linear."""
    terms = separated(root, variables)
    return terms if terms and terms.keys() <= {ONE, *variables} else None
