"""What each name of an equation is, and the equations solved for their rates and outputs."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from estimators.equation.algebra import (
    ONE,
    ZERO,
    Expression,
    Terms,
    apply,
    in_order,
    linear_in,
    named,
    names_in,
    number,
    substituted,
)
from estimators.equation.syntax import TIME, Equality, Parsed

MAX_STATES = 20
MAX_UNKNOWNS = 30
_UNIT = re.compile(r" ?[(\[][^(\[]*[)\]]$")
_IMPOSSIBLE = 1e9


def columns_for(parsed: Parsed, available: Sequence[str]) -> dict[str, str]:
    """The column of each name that has one. Letter case counts, but a unit may be left out."""
    found = {}
    for node in parsed.places:
        name, numbered = node.name, f"column {node.name}"
        same = [each for each in available if each in (name, numbered)]
        same = same or [each for each in available if _UNIT.sub("", each) == name]
        if len(same) > 1:
            parsed.refuse(node, f"{name} may be the column {same[0]!r} or {same[1]!r}")
        if same:
            found[name] = same[0]
        elif name in parsed.quoted:
            parsed.refuse(node, f"there is no column {name!r}{_near(name, available)}")
    return found


def _near(name: str, available: Sequence[str]) -> str:
    folded = {_UNIT.sub("", each).casefold(): each for each in available}
    if close := get_close_matches(name.casefold(), folded, n=1):
        return f"; did you mean {folded[close[0]]!r}?"
    return f"; the columns are {', '.join(available[:12])}{', ...' * (len(available) > 12)}"


class Structure:
    """x' = rates, or x(k+1) = rates, with outputs that are predicted from x and the drives.

    The states x and the drives are names: of a state or its lower derivatives, of past values, and
    of inputs with any lag or dead time. The time counts as an input. `outputs` are the columns
    that the equations are to explain, if that is not to be worked out.
    """

    def __init__(
        self,
        parsed: Parsed,
        available: Sequence[str],
        outputs: Collection[str] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.parsed, self.fixed, self.available = parsed, dict(fixed or {}), available
        self.columns = columns_for(parsed, available)
        self._equations = [self._turned(each) for each in parsed.statements if not each.is_initial]
        self._orders = dict.fromkeys(parsed.names, 0)
        for node in parsed.places:
            self._orders[node.name] = max(self._orders[node.name], node.order)
        lefts = [each.left for each in self._equations]
        self.computed = [  # the hidden states, and what an equation defines
            name
            for name in parsed.names
            if name not in self.columns and (self._orders[name] or named(name) in lefts)
        ]
        self._constants = {named(name): number(value) for name, value in self.fixed.items()}
        if "pi" not in (*self.columns, *self.computed):
            self._constants.setdefault(named("pi"), number(math.pi))
        self._transformed = [each for each in self._equations if self._is_transformed(each)]
        self._targets = self._match(outputs)
        self.loop: Terms = {}  # what could not be solved for: each as f(itself)
        self._solved = self._solve()
        self._find_states()
        self._find_outputs()
        self._find_inputs()

    @property
    def is_differential(self) -> bool:
        return any(target.order for target in self._targets.values())

    @cached_property
    def history(self) -> int:
        """How many samples a difference equation looks back."""
        return max(node.lag for node in self.parsed.places)

    @property
    def kind(self) -> str:
        return (
            "differential" if self.is_differential else "difference" if self.history else "static"
        )

    @property
    def needs_times(self) -> bool:
        is_timed = any(node.delay or node.order for node in self.parsed.places)
        return is_timed or (TIME in self.inputs and TIME not in self.columns)

    @cached_property
    def switches(self) -> bool:
        """Whether a rate jumps as a state passes some value, as with dry friction."""
        signs = [node for node in in_order(self.rates) if node.operation == "sign"]
        return bool({*self.states, *self.unknowns} & {*names_in(*signs)})

    @property
    def hidden(self) -> list[Expression]:
        known = {*self.sources, *self.earlier.values()}
        return [state for state in self.states if state not in known]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(node.name for node in self.unknowns)

    @cached_property
    def sources(self) -> dict[Expression, Expression]:
        """For each state that is measured, the column with the derivative or lag that it is."""
        pairs = zip(self.predicted, self.measured, strict=True)
        found = {own: column for own, column in pairs if column.name}
        for state, rate in zip(self.states, self.rates, strict=True):
            if state.lag and (column := found.get(rate)):
                found[state] = named(column.name, lag=column.lag + 1)
        for _ in self.states if self.is_differential else ():
            for state, rate in zip(self.states, self.rates, strict=True):
                if column := found.get(state):
                    found.setdefault(rate, named(column.name, column.order + 1))
        return {state: found[state] for state in self.states if state in found}

    def _turned(self, statement: Equality) -> Equality:
        """A formula may have its output alone on the right, as in a + b*x = y."""
        left, right = statement[:2]
        names = names_in(left)
        is_formula = left.operands and not any(each.order or each.lag for each in names)
        is_alone = right is named(right.name) and right.name in self.columns
        if is_formula and is_alone and any(each.name not in self.columns for each in names):
            return statement._replace(left=right, right=left)
        return statement

    def _is_transformed(self, statement: Equality) -> bool:
        """Whether its left side is a function of columns, as log(y) is. Errors are then of that."""
        names = set(names_in(statement.left)) - self._constants.keys()
        are_plain = all(each is named(each.name) and each.name in self.columns for each in names)
        rights = [each.name for each in names_in(statement.right) if each.order or each.lag]
        return bool(statement.left.operands and names) and are_plain and not rights

    def _match(self, outputs: Collection[str] | None) -> dict[Equality, Expression]:
        """Give each equation the quantity that it determines, as an assignment of least cost."""
        for name in outputs or ():
            if name not in (*self.columns.values(), *(s.left_text for s in self._transformed)):
                raise ValueError(f"the output {name!r} is not in the equation")
        own = [x for x, column in self.columns.items() if outputs is None or column in outputs]
        quantities = [named(name, self._orders[name]) for name in (*self.computed, *own)]
        rows = [each for each in self._equations if each not in self._transformed]
        costs = np.full((len(rows), len(quantities) + len(rows)), _IMPOSSIBLE)
        for statement, row in zip(rows, costs, strict=True):
            lefts = names_in(statement.left)
            for place, node in enumerate(names_in(statement.left, statement.right)):
                if node in quantities and (outputs or node in lefts or self._may_be_right(node)):
                    # What has no column must get an equation. Then come derivatives, the highest
                    # first; then the left side; then the order of the text.
                    cost = -1e6 * (node.name in self.computed) - 1e4 * node.order
                    row[quantities.index(node)] = cost - 1e3 * (node in lefts) + place
        targets = {}
        for statement, row, column in zip(
            rows, costs, linear_sum_assignment(costs)[1], strict=True
        ):
            if row[column] == _IMPOSSIBLE:
                self._refuse_unmatched(statement)
            targets[statement] = quantities[column]
        for node in quantities[: len(self.computed)]:
            if node not in targets.values():
                cause = f"{node.name} is no column, and no equation is left to give {node.label}"
                self.parsed.refuse(node, cause + _near(node.name, self.available))
        return targets

    def _may_be_right(self, node: Expression) -> bool:
        """A column on the right is an input, unless the left side has none."""
        lefts = names_in(*(each.left for each in self._equations))
        has_column = any(each.name in self.columns for each in lefts)
        return bool(node.order) or node.name in self.computed or not has_column

    def _refuse_unmatched(self, statement: Equality) -> None:
        first = next(iter(names_in(statement.left, statement.right)), ONE).name
        if first in (*self.columns, *self.computed):
            self.parsed.refuse(statement, f"another equation gives {first}, so this gives nothing")
        cause = "this equation has no column, and no name stands alone on its left"
        self.parsed.refuse(statement, cause + _near(first, self.available))

    def _solve(self) -> dict[Expression, Expression]:
        """By substitution, which also settles equations that are linear in each other's targets."""
        solved = dict(self._constants)
        for statement, target in self._targets.items():
            left, right = substituted(statement[:2], solved)
            if left is target and target not in names_in(right):
                value = right
            elif (terms := linear_in(apply("-", right, left), [target])) and terms.get(
                target, ZERO
            ) is not ZERO:
                value = apply("/", terms.get(ONE, ZERO), apply("-", ZERO, terms[target]))
            elif left is target and not any(
                x.order or x.lag or x.delay for x in self.parsed.places
            ):
                self.loop[target] = right
                continue
            else:
                cause = f"this equation cannot be solved for {target.label}"
                self.parsed.refuse(statement, f"{cause}; write it as {target.label} = ...")
            values = substituted([*solved.values()], {target: value})
            solved = dict(zip(solved, values, strict=True)) | {target: value}
        self.loop = dict(zip(self.loop, substituted([*self.loop.values()], solved), strict=True))
        return solved

    def _rank(self, node: Expression) -> int:
        return self.parsed.names.index(names_in(node)[0].name)

    def _find_states(self) -> None:
        states: dict[Expression, Expression] = {}
        for target in sorted(self._targets.values(), key=self._rank):
            name = target.name
            states |= {named(name, j): named(name, j + 1) for j in range(target.order)}
            lags = max(node.lag for node in self.parsed.places if node.name == name)
            states |= {named(name, lag=j + 1): named(name, lag=j) for j in range(lags)}
        if len(states) > MAX_STATES:
            raise ValueError(f"the equation has {len(states)} states; it may have {MAX_STATES}")
        self.states, self.rates = list(states), substituted([*states.values()], self._solved)
        self.initial: Terms = {}  # the states that the text gives at time 0
        for each in self.parsed.statements:
            if each.is_initial:
                (value,) = substituted([each.right], self._solved)
                if each.left not in states or each.left in self.initial:
                    self.parsed.refuse(each, f"{each.left.label} is no state, or is given twice")
                if states.keys() & names_in(value):
                    self.parsed.refuse(each, "an initial value cannot depend on a state")
                self.initial[each.left] = value

    def _find_outputs(self) -> None:
        outputs: dict[str, tuple[Expression, Expression]] = {}
        for each in sorted(self._equations, key=lambda x: self._rank(self._targets.get(x, x.left))):
            if each in self._transformed:
                outputs[each.left_text] = each.left, each.right
            elif (name := self._targets[each].name) in self.columns:
                outputs[self.columns[name]] = named(name), named(name)
        if not outputs:
            first = next(iter(self._targets.values()), ONE)
            cause = f"no equation explains a column, for {first.name or 'this'} is none"
            self.parsed.refuse(first, cause + _near(first.name, self.available))
        self.outputs = tuple(outputs)
        self.measured = substituted([left for left, _ in outputs.values()], self._constants)
        self.predicted = substituted([right for _, right in outputs.values()], self._solved)

    def _find_inputs(self) -> None:
        """And the unknowns, which are all that is left."""
        targets = {target.name for target in self._targets.values()}
        signals = {*self.columns, TIME} - targets
        for node in self.parsed.places:
            if self.history and (node.order or node.delay):
                cause = "past samples such as y[-1] cannot go with a derivative or a dead time"
                self.parsed.refuse(node, f"{cause}; a differential equation takes u(t - L)")
            if node.delay and node.name not in signals:
                cause = f"{node.name} is no input, so it has no dead time"
                advice = f"a product is {node.name}*(...), and a past sample {node.name}[-1]"
                self.parsed.refuse(node, f"{cause}; {advice}")
            if node.delay and {*signals, *targets} & {
                each.name for each in names_in(*substituted([node.delay], self._solved))
            }:
                self.parsed.refuse(node, "a dead time must be constant")
            if node.lag and node.name not in (*signals, *targets):
                cause = f"{node.name} is no column, so it has no past samples"
                self.parsed.refuse(node, cause + _near(node.name, self.available))
        used = names_in(*self.rates, *self.predicted, *self.initial.values(), *self.loop.values())
        used += names_in(*(node.delay for node in used if node.delay))
        self.drives = [node for node in used if node.name in signals]
        # What a delayed input was before the record is not known, so it is a state that stays.
        delayed = [node for node in self.drives if node.delay and self.is_differential]
        self.earlier = {x: named(f"{x.label} earlier", delay=x.delay) for x in delayed}
        self.states += self.earlier.values()
        self.rates += [ZERO] * len(delayed)
        driving = {node.name for node in self.drives}
        self.inputs = tuple(name for name in self.parsed.names if name in driving)
        free = [x for x in self.parsed.names if x not in (*signals, *targets)]
        for name in self.fixed.keys() - free:
            raise ValueError(f"{name} cannot be fixed, as it is no unknown of the equation")
        self.unknowns = [named(x) for x in free if named(x) not in self._constants]
        if len(self.unknowns) > MAX_UNKNOWNS:
            count = len(self.unknowns)
            raise ValueError(f"the equation has {count} unknowns; it may have {MAX_UNKNOWNS}")
