import warnings

import numpy as np
import pytest
from hypothesis import settings

pytest.register_assert_rewrite("oracles")

# The same examples on every run, and no limit that depends on the machine's speed.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--stress", metavar="[FIRST:]STOP", help="the seeds of the random problems in tests/stress"
    )


@pytest.fixture
def any_covariance():
    """For tests of a formula on data that it does not suit. Other warnings are still errors."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Under cov_type=.* likely to be too short")
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)
