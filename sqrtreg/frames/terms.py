"""The algebra of a formula: from its text to a list of terms.

patsy parses the text. Its evaluator is replaced, because it has no ``.``, recurses once per
term, and takes quadratic time on long formulas.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, combinations, product
from math import comb
from typing import NamedTuple, NoReturn, TypeAlias

from patsy import PatsyError
from patsy.parse_formula import ParseNode, parse_formula

from sqrtreg.frames.dialects import BAR_ADVICE, has_bar

# The numbers of the variables that a term multiplies, as written.
Term: TypeAlias = tuple[int, ...]
# Keyed by the sorted term, so that a:b and b:a are one.
Terms: TypeAlias = dict[Term, Term]

# Even with few rows, each column costs a term and a name.
_MIN_CHARGED_ROWS = 100


class SizeLimit(NamedTuple):
    """Refuses an expansion before its memory is taken."""

    rows: int
    source_columns: int
    max_size: float

    def check(self, columns: int) -> None:
        """Raise if `columns` is more than the data have and more than the limit allows."""
        size = columns * max(self.rows, _MIN_CHARGED_ROWS)
        if columns > self.source_columns and size > self.max_size:
            raise ValueError(
                f"The formula expands to about {columns:,} columns of {self.rows:,} rows, past "
                f"max_size={self.max_size:,.0f} numbers (8 bytes each). Use fewer interactions "
                f"or levels, or pass max_size={size:_} or more."
            )


def parse(formula: str) -> ParseNode:
    """Return a formula's tree, whose branches are its one or two sides."""
    if not isinstance(formula, str):
        raise TypeError(f"`formula` must be text such as 'y ~ .', not {type(formula).__name__}.")
    try:
        return parse_formula(formula)
    except (PatsyError, SyntaxError, AssertionError) as error:
        hint = "Write a power as **, not ^." if "^" in formula else "Write odd names as Q('name')."
        if has_bar(formula):
            hint = BAR_ADVICE
        raise ValueError(f"The formula cannot be parsed. {hint}\n{error}") from error


def split_formula(formula: str) -> tuple[ParseNode, ParseNode]:
    """Parse a formula into the trees of its response and of its right-hand side."""
    tree = parse(formula)
    if len(tree.args) != 2:
        raise ValueError("The formula has no response. Write it as in 'y ~ x + z'.")
    return tree.args[0], tree.args[1]


def split_responses(left: ParseNode, *, many: bool) -> list[ParseNode]:
    """Return the leaves of a formula's left side: one, or with `many` any that are added."""
    leaves, pending = [], [left]
    while pending:
        node = pending.pop()
        if node.type == "+" and len(node.args) == 2:
            pending.extend(reversed(node.args))
        elif node.type == "PYTHON_EXPR" and node.token.extra != ".":
            leaves.append(node)
        else:
            _refuse_response(left, "columns joined by +" if many else "one column", "")
    if len(leaves) > 1 and not many:
        _refuse_response(left, "one column", " For several responses, use multi_sqrt_lasso.")
    return leaves


def _refuse_response(left: ParseNode, wanted: str, advice: str) -> NoReturn:
    raise ValueError(
        f"The response must be {wanted}, not {left.origin.relevant_code()!r}.{advice} Write "
        "arithmetic as in I(a - b), and odd names as Q('name')."
    )


@dataclass
class Sum:
    """Terms, and whether the intercept was added (True), removed (False) or not mentioned."""

    terms: Terms
    intercept: bool | None = None


class Expander(NamedTuple):
    """Evaluates the operators of a formula as patsy does, with ``.`` for the columns `dot`."""

    number_of: Callable[[ParseNode], int]
    dot: list[int]
    limit: SizeLimit

    def expand(self, node: ParseNode) -> Sum:
        """Return the terms of a parse tree."""
        # A long sum leans left, so that side is walked with a loop.
        pending = []
        while len(node.args) == 2:
            pending.append(node)
            node = node.args[0]
        result = self._operand(node)
        for operation in reversed(pending):
            result = self._apply(operation.type, result, operation.args[1])
        return result

    def _operand(self, node: ParseNode) -> Sum:
        if node.type in ("ZERO", "ONE"):
            return Sum({}, node.type == "ONE")
        if node.type == "+":
            return self.expand(node.args[0])
        if node.type == "-" and node.args[0].type in ("ZERO", "ONE"):
            return Sum({}, node.args[0].type == "ZERO")
        if node.type != "PYTHON_EXPR":
            raise ValueError(
                f"{node.origin.relevant_code()!r} is not a term. Write arithmetic inside I(), "
                "and a column named by a number as in Q(2020) or Q('2020')."
            )
        terms = list(zip(self.dot if node.token.extra == "." else [self.number_of(node)]))
        return Sum(dict(zip(terms, terms, strict=True)))

    def _apply(self, operator: str, left: Sum, right_node: ParseNode) -> Sum:
        if operator == "~":
            raise ValueError("The formula has more than one '~'.")
        if operator == "**":
            return Sum(self._power(_without_intercept(left), _exponent(right_node)))
        right = self.expand(right_node)
        sets_intercept = right.intercept or right_node.type == "ZERO"
        if operator == "+":
            _extend(left.terms, right.terms)
            return Sum(left.terms, right.intercept if sets_intercept else left.intercept)
        if operator == "-":
            for key in right.terms:
                left.terms.pop(key, None)
            return Sum(left.terms, not right.intercept if sets_intercept else left.intercept)
        first, second = _without_intercept(left), _without_intercept(right)
        if operator == ":":
            return Sum(self._interact(first, second))
        if operator == "*":
            crossed = self._interact(first, second)
            return Sum(_extend(_extend(first, second), crossed))
        return Sum(_extend(first, self._interact(_merged([first.values()]), second)))

    def _interact(self, first: Terms, second: Terms) -> Terms:
        self.limit.check(len(first) * len(second))
        return _merged(product(first.values(), second.values()))

    def _power(self, terms: Terms, exponent: int) -> Terms:
        degrees = range(1, min(exponent, len(terms)) + 1)
        count = 0
        for degree in degrees:
            count += comb(len(terms), degree)
            self.limit.check(count)
        return _merged(chain.from_iterable(combinations(terms.values(), d) for d in degrees))


def _merged(groups: Iterable[Iterable[Term]]) -> Terms:
    """Multiply out each group of terms, keeping the first spelling of each product."""
    terms: Terms = {}
    for group in groups:
        term = tuple(dict.fromkeys(chain.from_iterable(group)))
        if term:
            terms.setdefault(tuple(sorted(term)), term)
    return terms


def _extend(terms: Terms, more: Terms) -> Terms:
    spellings = {key: terms[key] for key in terms.keys() & more.keys()}
    terms.update(more)
    terms.update(spellings)
    return terms


def _without_intercept(operand: Sum) -> Terms:
    if operand.intercept:
        raise ValueError("The intercept, 1, cannot be part of an interaction.")
    return operand.terms


def _exponent(node: ParseNode) -> int:
    text = node.origin.relevant_code()
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(
            f"'**' in a formula needs a positive whole number, not {text!r}. Write a power of a "
            "column as in I(x**0.5)."
        )
    return int(text)
