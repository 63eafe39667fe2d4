"""Which contrasts each term needs, so that it repeats nothing that a lower term spans.

The result is that of patsy, whose own search takes minutes on a term of twelve categories. A term
is the sum of its margins: a:b holds 1, a, b and the interaction proper, in each of which a
category has a column fewer than it has levels.
"""

import heapq
from collections.abc import Collection, Iterable, Mapping
from itertools import chain, combinations
from typing import TypeAlias

from sqrtreg.frames.terms import Term, Terms

Margin: TypeAlias = frozenset[int]
# For each category in some adjacent columns, whether it has a column for every level.
Piece: TypeAlias = dict[int, bool]


def choose_codings(
    wanted: Iterable[Term],
    terms: Terms,
    categorical: Collection[int],
    references: Mapping[Term, Margin],
    controlled: Collection[int],
    *,
    intercept: bool,
) -> dict[Term, list[Piece]]:
    """Split each `wanted` term into pieces.

    As in patsy, terms compete only with those that have the same numeric variables. `references`
    has, for some terms, the categories whose reference level must get no column. Such a term also
    leaves out the main effects of the categories that are `controlled` elsewhere in the model.
    """
    spanned: dict[Term, set[Margin]] = {}
    codings = {}
    for term in sorted(wanted, key=len):
        numeric = tuple(sorted(number for number in term if number not in categorical))
        categories = [number for number in term if number in categorical]
        if numeric not in spanned:
            has_lowest = categories and (numeric in terms if numeric else intercept)
            spanned[numeric] = {frozenset()} if has_lowest else set()
        subsets = (combinations(categories, size) for size in range(len(categories) + 1))
        margins = [m for m in map(frozenset, chain(*subsets)) if m not in spanned[numeric]]
        if term in references:
            elsewhere = [] if numeric else [{number} for number in controlled]
            margins = [m for m in margins if references[term] <= m and m not in elsewhere]
        spanned[numeric].update(margins)
        codings[term] = _merge(margins, categories)
    return codings


def _merge(margins: list[Margin], categories: list[int]) -> list[Piece]:
    """Join each piece to the first that has one more category, which then has all its levels."""
    # A piece is the categories that lack a level, and those that do not.
    pieces = {place: (margin, frozenset[int]()) for place, margin in enumerate(margins)}
    places = {piece: place for place, piece in pieces.items()}
    pending = list(pieces)
    while pending:
        if (place := heapq.heappop(pending)) not in pieces:
            continue
        reduced, full = pieces[place]
        longer = [(places.get((reduced | {n}, full), -1), n) for n in categories]
        if not (later := [each for each in longer if each[0] > place]):
            continue
        target, added = min(later)
        del places[pieces.pop(place)], places[pieces[target]]
        full |= {added}
        pieces[target], places[reduced, full] = (reduced, full), target
        for shorter in (reduced, *(reduced - {n} for n in reduced)):
            if (shorter, full) in places:
                heapq.heappush(pending, places[shorter, full])
    return [
        dict.fromkeys(less, False) | dict.fromkeys(all_, True) for less, all_ in pieces.values()
    ]
