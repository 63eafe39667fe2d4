"""A formula that is too large or too deep is refused before the work is done."""

import time
from itertools import combinations

import numpy as np
import pandas as pd
import patsy
import pytest

from sqrtreg.frames import from_formula


def categories(count, levels):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({f"c{k}": rng.choice(list(levels), 100) for k in range(count)})
    return list(data), data.assign(y=rng.normal(size=100))


def assert_refused_at_once(right, data, message):
    start = time.process_time()
    with pytest.raises(ValueError, match=message):
        from_formula(f"y ~ {right}", data)
    assert time.process_time() - start < 1


@pytest.mark.parametrize("operator", [":", "*", "/"])
@pytest.mark.parametrize(("count", "levels"), [(10, "abcdefghij"), (12, "abcd"), (40, "ab")])
def test_many_interacted_categories(operator, count, levels):
    names, data = categories(count, levels)
    assert_refused_at_once(operator.join(names), data, "max_size")


def test_other_large_expansions(frame):
    assert_refused_at_once("(.)**12", categories(12, "abcd")[1], "max_size")
    assert_refused_at_once("bs(x, df=100_000_000)", frame, "max_size")


def test_twelve_categories_that_fit_are_laid_out():
    names, data = categories(12, "ab")
    assert from_formula("y ~ " + ":".join(names), data).exog.shape == (100, 2**12 - 1)


@pytest.mark.parametrize("seed", range(25))
def test_any_set_of_interactions_is_coded_as_in_patsy(seed):
    rng, (names, data) = np.random.default_rng(seed), categories(5, "ab")
    terms = [term for size in range(1, 6) for term in combinations(names, size)]
    chosen = sorted((terms[k] for k in rng.choice(len(terms), 4, replace=False)), key=len)
    right = " + ".join(":".join(rng.permutation(term)) for term in chosen) + " - 1" * (seed % 2)
    expected = [n for n in patsy.dmatrix(right, data).design_info.column_names if n != "Intercept"]
    assert list(from_formula(f"y ~ {right}", data).exog_names) == expected


NESTED = {
    "brackets": lambda depth: "(" * depth + "x" + ")" * depth,
    "sums": lambda depth: "(z + " * depth + "x" + ")" * depth,
    "calls": lambda depth: "np.abs(" * depth + "x" + ")" * depth,
    "signs": lambda depth: "+ " * (depth - 1) + "x",
    "signs in code": lambda depth: "I(" + "-" * depth + "x)",
}


@pytest.mark.parametrize("kind", NESTED)
def test_nesting_has_a_limit(frame, kind):
    np.testing.assert_allclose(from_formula(f"y ~ {NESTED[kind](100)}", frame).exog[:, -1], frame.x)
    for depth in (101, 200_000):
        assert_refused_at_once(NESTED[kind](depth), frame, "limit is 100 levels")


def test_nesting_without_brackets(frame):
    assert_refused_at_once("x" + ":+z" * 1000, frame, "nested too deeply")
    assert_refused_at_once("I(x" + "**x" * 200_000 + ")", frame, "nested too deeply")
    assert_refused_at_once("x" + "[0]" * 200_000, frame, "nested too deeply")
    assert_refused_at_once("x" + ".abs()" * 200_000, frame, "nested too deeply")


def test_long_sums_and_odd_names_are_not_nesting(frame):
    total = from_formula("y ~ I(" + " + ".join(["k"] * 1500) + ")", frame)
    np.testing.assert_array_equal(total.exog[:, 0], 1500 * frame.k)
    name = "(" * 200
    assert from_formula(f"y ~ Q('{name}')", frame.rename(columns={"x": name})).exog.shape[1] == 1
