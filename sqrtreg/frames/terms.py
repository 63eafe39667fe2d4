"""The algebra of a formula: from its text to a list of terms.

patsy parses the text. Its evaluator is replaced, because it has no ``.``, recurses once per
term, and takes quadratic time on long formulas.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, combinations, groupby, product
from math import comb
from typing import NamedTuple, NoReturn, TypeAlias

from patsy import PatsyError

from sqrtreg._warnings import warn
from sqrtreg.frames.dialects import BAR_ADVICE, has_bar
from sqrtreg.frames.patsy_private import ParseNode, parse_formula

# The numbers of the variables that a term multiplies, as written.
Term: TypeAlias = tuple[int, ...]
# Keyed by the sorted term, so that a:b and b:a are one.
Terms: TypeAlias = dict[Term, Term]

# Even with few rows, each column costs a term and a name.
_MIN_CHARGED_ROWS = 100
# How many brackets, or signs, may be open at once.
MAX_NESTING = 100
# Python itself gives up on a chain of operations not much longer than this.
MAX_OPERATIONS = 2500
_QUOTED = re.compile(r"""'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*\"""")
_STRUCTURE = re.compile(r"\w\s*\(|\*\*|[-+*/%:^&|@<>,(){}[\]]|\.(?!\d)|\b(?:if|not)\b")
_SIGNS = re.compile(r"[-+~][-+~\s]*")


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
    _check_nesting(formula)
    try:
        return parse_formula(formula)
    except (PatsyError, SyntaxError, AssertionError) as error:
        hint = "Write a power as **, not ^." if "^" in formula else "Write odd names as Q('name')."
        if has_bar(formula):
            hint = BAR_ADVICE
        raise ValueError(f"The formula cannot be parsed. {hint}\n{error}") from error


def _check_nesting(formula: str) -> None:
    if len(formula) <= MAX_NESTING:
        return
    text = _QUOTED.sub("_", formula)
    signs = (len("".join(run.split())) for run in _SIGNS.findall(text) if len(run) > MAX_NESTING)
    if any(depth > MAX_NESTING for depth in signs):
        _refuse_nesting()
    if not any(sign in text for sign in ("(", "[", "{", ".", "**")):
        return
    # For the formula and each open bracket: whether it holds code, and its operations in a row.
    is_code, chains = [False], [0]
    for match in _STRUCTURE.finditer(text):
        token = match[0]
        if token[-1] in "([{":
            is_code.append(is_code[-1] or token != "(")
            chains[-1] += 1
            chains.append(0)
        elif token in ")]}" and len(chains) > 1:
            del is_code[-1], chains[-1]
        elif token == "," or (not is_code[-1] and token in "+-*/:"):
            chains[-1] = 0
        else:
            chains[-1] += 1
        if len(chains) - 1 > MAX_NESTING or chains[-1] > MAX_OPERATIONS:
            _refuse_nesting()


def _refuse_nesting() -> NoReturn:
    raise ValueError(
        f"The formula is nested too deeply: the limit is {MAX_NESTING} levels of brackets or "
        f"signs, and {MAX_OPERATIONS:,} operations in a row within a term. Remove brackets that it "
        "does not need, or compute the inner part as a column."
    )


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

    def expand(self, node: ParseNode, depth: int = 0) -> Sum:
        """Return the terms of a parse tree, which lies `depth` levels inside the formula."""
        # A bracket can hold a sum of products of interactions, which is three levels.
        if depth > 3 * MAX_NESTING:
            _refuse_nesting()
        # A long sum leans left, so that side is walked with a loop.
        pending = []
        while len(node.args) == 2:
            pending.append(node)
            node = node.args[0]
        result = self.expand(node.args[0], depth + 1) if node.type == "+" else self._operand(node)
        for operator, group in groupby(reversed(pending), lambda operation: operation.type):
            if operator == "~":
                raise ValueError("The formula has more than one '~'.")
            if operator == "**":
                for operation in group:
                    result = self._raise(result, operation)
                continue
            steps = [(each, self.expand(each.args[1], depth + 1)) for each in group]
            if operator in "*:":
                self._check_product([result, *(right for _, right in steps)], operator)
            for operation, right in steps:
                result = self._apply(operation, result, right)
        return result

    def _operand(self, node: ParseNode) -> Sum:
        if node.type in ("ZERO", "ONE"):
            return Sum({}, node.type == "ONE")
        if node.type == "-" and node.args[0].type in ("ZERO", "ONE"):
            return Sum({}, node.args[0].type == "ZERO")
        if node.type != "PYTHON_EXPR":
            raise ValueError(
                f"{node.origin.relevant_code()!r} is not a term. Write arithmetic inside I(), "
                "and a column named by a number as in Q(2020) or Q('2020')."
            )
        terms = list(zip(self.dot if node.token.extra == "." else [self.number_of(node)]))
        return Sum(dict(zip(terms, terms, strict=True)))

    def _raise(self, base: Sum, operation: ParseNode) -> Sum:
        terms, exponent = _without_intercept(base), _exponent(operation.args[1])
        if exponent > 1 and len(terms) == 1:
            _warn_of_power(operation, exponent)
        return Sum(self._power(terms, exponent))

    def _check_product(self, operands: list[Sum], operator: str) -> None:
        """Check the size of a * b * c ... before its first product is formed."""
        if len(operands) < 3 or not all(operand.terms for operand in operands):
            return
        seen: set[int] = set()
        count, keeps_operands = 1, operator == "*"
        for operand in operands:
            # Products of operands that share a variable may coincide.
            if seen.isdisjoint(variables := set(chain.from_iterable(operand.terms))):
                count *= len(operand.terms) + keeps_operands
                seen |= variables
            if count > 2**63:
                break
        self.limit.check(count - keeps_operands)

    def _apply(self, operation: ParseNode, left: Sum, right: Sum) -> Sum:
        operator, right_node = operation.type, operation.args[1]
        sets_intercept = right.intercept or right_node.type == "ZERO"
        if operator == "+":
            _extend(left.terms, right.terms)
            return Sum(left.terms, right.intercept if sets_intercept else left.intercept)
        if operator == "-":
            for key in right.terms:
                left.terms.pop(key, None)
            return Sum(left.terms, not right.intercept if sets_intercept else left.intercept)
        first, second = _without_intercept(left), _without_intercept(right)
        if operator in "*:" and len(first) == 1 and first.keys() == second.keys():
            _warn_of_power(operation, 2)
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


def _warn_of_power(operation: ParseNode, exponent: int) -> None:
    """Warn that a term's interaction with itself is the term, unless ``.`` stands for it."""
    base = operation.args[0]
    if any(
        re.search(r"(?<![\w)\]])\.(?!\w)", side.origin.relevant_code()) for side in operation.args
    ):
        return
    text = (base if base.args else base.token).origin.relevant_code()
    if base.args:
        text = text.replace(":", "*") if text.startswith("(") else f"({text})"
    warn(
        f"In a formula, {operation.type!r} makes interactions, and that of {text} with itself is "
        f"just {text}. For a power, write I({text}**{exponent})."
    )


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
