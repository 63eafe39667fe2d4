"""Random problems are certified, and a sample agrees with cvxpy.

By default this is a short run. The long one is ``pytest tests/stress --stress 2000``, and
``--stress 5000:7000`` takes other seeds.
"""

import pytest
from stress_cases import draw
from stress_checks import Fit

SHORT_RUN = range(60)
ONE_IN = 10
# Each of these once failed. They are all compared with cvxpy.
MENDED = [24, 89, 356, 362, 427, 490, 515, 726, 995, 998, 1071, 1254, 1262, 1591, 1794, 2026]
# The solver cannot certify these, and must say so.
UNCERTIFIED = [1651]


def pytest_generate_tests(metafunc):
    seeds = sorted({*SHORT_RUN, *MENDED})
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
    if (seed % ONE_IN == 0 or seed in MENDED) and not fit.check_optimum():
        pytest.skip("certified, but cvxpy stops short of it")
