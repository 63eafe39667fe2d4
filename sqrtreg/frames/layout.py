"""Where each term's columns go in the design matrix, and how they are filled."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from itertools import chain, product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from sqrtreg._typing import Indices
from sqrtreg._warnings import warn
from sqrtreg.frames.bulk import as_slice
from sqrtreg.frames.coding import Contrast, make_contrast
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.redundancy import choose_codings
from sqrtreg.frames.sample import Sample
from sqrtreg.frames.tables import refuse_duplicates
from sqrtreg.frames.terms import SizeLimit, Term
from sqrtreg.frames.variables import Categories, Variables

# Products are formed this many numbers at a time, so that their temporaries stay in cache.
_CHUNK = 1 << 16
# Up to this many margins of terms, counting the columns exactly takes no time to speak of.
_FEW_MARGINS = 2000


class Products(NamedTuple):
    """Terms that each multiply the same number of plain numeric columns."""

    targets: Indices  # (terms,): columns of the design
    slots: Indices  # (terms, degree): columns of the numbers


class Part(NamedTuple):
    """One variable's share in a block."""

    variable: int
    slot: int  # its column of the numbers, or -1
    contrast: Contrast | None


class Block(NamedTuple):
    """Adjacent columns: every product of one column from each part, the first varying fastest."""

    start: int
    parts: list[Part]


class Layout(NamedTuple):
    """The recipe for a design matrix. With no products and no blocks, it is the numbers as is."""

    width: int
    products: list[Products]
    blocks: list[Block]

    def build(self, numbers: np.ndarray, others: Mapping[int, np.ndarray]) -> np.ndarray:
        """Build the design from the plain numbers and the other variables' numbers or codes."""
        if not self.products and not self.blocks:
            return numbers
        rows = len(numbers)
        by_column = np.empty((self.width, rows))
        step = max(1, _CHUNK // max(rows, 1))
        # Whoever sweeps the design refuses a product that overflowed.
        with np.errstate(over="ignore", invalid="ignore"):
            for targets, slots in self.products:
                for start in range(0, len(targets), step):
                    first, *rest = slots[start : start + step].T
                    chunk = numbers.T[as_slice(first)]
                    for factor in rest:
                        chunk = np.multiply(chunk, numbers.T[factor], dtype=np.float64)
                    by_column[as_slice(targets[start : start + step])] = chunk
            for start, parts in self.blocks:
                block, *rest = (_columns_of(part, numbers, others).T for part in parts)
                for factor in rest:
                    block = np.multiply(factor[:, None], block, dtype=np.float64)
                    block = block.reshape(prod(block.shape[:2]), rows)
                by_column[start : start + len(block)] = block
        return by_column.T


def _columns_of(part: Part, numbers: np.ndarray, others: Mapping[int, np.ndarray]) -> np.ndarray:
    if part.slot >= 0:
        return numbers[:, [part.slot]]
    values = others[part.variable]
    return values if part.contrast is None else part.contrast.columns(values)


class Plan(NamedTuple):
    """A layout with the names of its columns and of their terms."""

    layout: Layout
    names: pd.Index
    terms: np.ndarray
    dropped: dict[Hashable, str]


class Planner:
    """Lays out the terms of a sample in the order in which they were written."""

    def __init__(self, sample: Sample, variables: Variables, levels: dict[int, list[Any]]) -> None:
        self.sample = sample
        self.variables = variables
        self.levels = levels
        self.slots = np.full(variables.frame.shape[1] + len(variables.expressions), -1)
        self.slots[sample.numeric] = np.arange(len(sample.numeric))
        self._contrasts: dict[tuple[int, bool], Contrast] = {}

    def plan(
        self,
        limit: SizeLimit,
        effects: Iterable[Term],
        controlled: Collection[int],
        *,
        intercept: bool,
    ) -> Plan:
        """Return the plan, or refuse one that is past `limit`.

        In the terms `effects`, as in an event study, a stated reference level gets no column.
        The main effects of the variables `controlled` are elsewhere in the model.
        """
        terms = list(self.sample.terms.values())
        labels = self.variables.names(self.sample.numeric)
        degrees = np.fromiter(map(len, terms), np.intp, len(terms))
        if not self.sample.others and (degrees == 1).all():
            return Plan(Layout(len(terms), [], []), labels, labels.to_numpy(object, copy=True), {})

        slots = self.slots[np.fromiter(chain.from_iterable(terms), np.intp)]
        offsets = np.cumsum(degrees) - degrees
        is_product = np.minimum.reduceat(slots, offsets) >= 0
        general = {int(at): terms[at] for at in np.flatnonzero(~is_product)}
        if sum(2 ** len(term) for term in general.values()) > _FEW_MARGINS:
            limit.check(int(is_product.sum()) + self._least_width(general.values()))
        references = {
            term: stated
            for term in effects
            if len(term) > 1
            and (stated := frozenset(n for n in term if self._reference(n) is not None))
        }
        codings = choose_codings(
            general.values(),
            self.sample.terms,
            self.levels,
            references,
            controlled,
            intercept=intercept,
        )
        limit.check(
            int(is_product.sum())
            + sum(self._width(term, piece) for term in codings for piece in codings[term])
        )
        pieces = {at: [self._parts(t, piece) for piece in codings[t]] for at, t in general.items()}
        piece_names = {at: [self._names(parts) for parts in pieces[at]] for at in general}
        widths = np.ones(len(terms), dtype=np.intp)
        widths[list(general)] = [sum(map(len, piece_names[at])) for at in general]
        starts = np.cumsum(widths) - widths

        names = np.empty(widths.sum(), dtype=object)
        term_names = np.empty(len(terms), dtype=object)
        products, blocks = [], []
        for degree in np.unique(degrees[is_product]):
            group = np.flatnonzero(is_product & (degrees == degree))
            members = slots[offsets[group, None] + np.arange(degree)]
            products.append(Products(starts[group], members))
            names[starts[group]] = term_names[group] = _product_names(labels, members)
        for at, term in general.items():
            term_names[at] = self.variables.term_name(term)
            start = int(starts[at])
            for parts, block_names in zip(pieces[at], piece_names[at], strict=True):
                blocks.append(Block(start, parts))
                names[start : start + len(block_names)] = block_names
                start += len(block_names)
        index = pd.Index(names, tupleize_cols=False)
        refuse_duplicates(index)
        dropped = dict.fromkeys(term_names[widths == 0], "constant")
        return Plan(Layout(len(names), products, blocks), index, term_names.repeat(widths), dropped)

    def _least_width(self, terms: Iterable[Term]) -> int:
        """Return a lower bound on the columns of `terms`, without splitting them into pieces."""
        own, widest = 0, 0
        for term in terms:
            counts = [len(self.levels[n]) for n in term if n in self.levels]
            numeric = self._width(term, {})
            own += numeric * prod(count - 1 for count in counts)
            # A term and those below it span all its cells. One level is as much work as two.
            widest = max(widest, numeric * (prod(max(count, 2) for count in counts) - 1))
        return max(own, widest)

    def _reference(self, number: int) -> Any:
        """Return the reference level that ``C(x, Treatment(level))`` states, or else None."""
        contrast = getattr(self.sample.others.get(number), "contrast", None)
        return contrast.reference if isinstance(contrast, patsy.Treatment) else None

    def _warn_if_position(self, number: int) -> None:
        """Warn if a reference such as the period -1 is no level, so that patsy counts to it."""
        reference, levels = self._reference(number), self.levels[number]
        if not isinstance(reference, int) or reference in levels:
            return
        if pd.notna(pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")).any():
            warn(
                f"{self.variables.name(number)} has no level {reference} on the rows used, so the "
                f"level at that position, {quoted(levels[reference])}, is the reference. Name the "
                "level that you mean."
            )

    def _width(self, term: Term, piece: dict[int, bool]) -> int:
        numeric = prod(self._numeric_width(n) for n in term if n not in self.levels)
        return numeric * prod(len(self.levels[n]) - (not full) for n, full in piece.items())

    def _numeric_width(self, number: int) -> int:
        values = self.sample.others.get(number)
        return values.shape[1] if isinstance(values, np.ndarray) else 1

    def _parts(self, term: Term, piece: dict[int, bool]) -> list[Part]:
        return [
            Part(n, int(self.slots[n]), self._contrast(n, piece[n]) if n in piece else None)
            for n in term
            if n in piece or n not in self.levels
        ]

    def _contrast(self, number: int, full: bool) -> Contrast:
        if (number, full) not in self._contrasts:
            values = self.sample.others[number]
            assert isinstance(values, Categories)
            self._contrasts[number, full] = make_contrast(
                values.contrast, self.levels[number], self.variables.name(number), full=full
            )
            if not full:
                self._warn_if_position(number)
        return self._contrasts[number, full]

    def _names(self, parts: list[Part]) -> list[str]:
        choices = []
        for part in reversed(parts):
            width = self._numeric_width(part.variable)
            suffixes = [""] if width == 1 else [f"[{column}]" for column in range(width)]
            if part.contrast is not None:
                suffixes = part.contrast.suffixes
            name = self.variables.name(part.variable)
            choices.append([f"{name}{suffix}" for suffix in suffixes])
        return [":".join(reversed(choice)) for choice in product(*choices)]


def _product_names(labels: pd.Index, members: Indices) -> np.ndarray:
    if members.shape[1] == 1:
        return labels.to_numpy(object)[members[:, 0]]
    texts = np.array([str(label) for label in labels.tolist()], dtype=object)
    return np.array([":".join(row) for row in texts[members].tolist()], dtype=object)
