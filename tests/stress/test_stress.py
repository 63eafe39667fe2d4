"""Random problems are certified, and a sample agrees with cvxpy.

By default this is a short run. The long one is ``pytest tests/stress --stress 2000``, and
``--stress 5000:7000`` takes other seeds.
"""

import pytest
from stress_cases import draw
from stress_checks import Fit

SHORT_RUN = range(40)
ONE_IN = 10
# Each of these once failed. They are all compared with cvxpy.
MENDED = [24, 89, 172, 185, 356, 362, 427, 490, 515, 726, 995, 998, 1071, 1254, 1262, 1591, 1651]
MENDED += [1668, 1794, 2174, 2434, 2451, 3001, 3049, 3107, 3253, 3300, 3311, 3393, 10154]
MENDED += [10488, 10671, 11251, 11529, 11609, 11694, 20007, 20458, 20587, 21933, 21966, 31499]
MENDED += [31944, 32359, 32425, 33724, 34284, 35718]
# At λ = 0 this interpolates with terms 1e9 times y, which no rounded coefficients reproduce.
UNCERTIFIED = [10212]


def pytest_generate_tests(metafunc):
    seeds = sorted({*SHORT_RUN, *MENDED, *UNCERTIFIED})
    if chosen := metafunc.config.getoption("--stress"):
        seeds = range(*map(int, chosen.split(":")))
    metafunc.parametrize("seed", seeds)


def test_random_problem(seed):
    case = draw(seed)
    print(case)
    fit = Fit(case)
    fit.check_warnings()
    fit.check_objective()
    if fit.has_no_optimum:
        return
    if seed in UNCERTIFIED and not fit.is_certified:
        pytest.xfail("not certified, and it warns")
    assert fit.is_certified, fit.warnings
    if fit.penalty.is_convex and seed % 4 == 1:
        fit.check_early_bound()
    if (seed % ONE_IN == 0 or seed in MENDED) and not fit.check_optimum():
        pytest.skip("certified, but cvxpy stops short of it")
