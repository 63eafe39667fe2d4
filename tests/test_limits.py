"""Far too much work is refused, long work can be stopped, and the process is left alone."""

import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import scipy.sparse as sp
from joblib import parallel_config
from oracles import toeplitz

import sqrtreg
from sqrtreg import SqrtLasso, rules
from sqrtreg._parallel import Workers
from sqrtreg._progress import with_progress
from sqrtreg.design import Effects
from sqrtreg.rules.tuned import check_grid

HUGE = 10**10
has_timers = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, X: SqrtLasso(y, X).fit(rules.Exact(draws=HUGE)), "`draws`.*10,000,000"),
        (lambda y, X: SqrtLasso(y, X).fit().sup_score_test(HUGE), "`draws`.*10,000,000"),
        (
            lambda y, X: sqrtreg.DoubleSelection(y, X[:, 2:], X[:, :2]).fit().romano_wolf(HUGE),
            "`draws`.*10,000,000",
        ),
        (lambda y, X: SqrtLasso(y, X).fit_path(n_lams=HUGE), "`n_lams`.*100,000"),
        (lambda y, X: SqrtLasso(y, X).fit(rules.BIC(n_lams=HUGE)), "`n_lams`.*100,000"),
        (lambda y, X: check_grid(100, None, range(HUGE)), "`lams`.*100,000"),
        (lambda y, X: check_grid(100, None, np.broadcast_to(1.0, HUGE)), "`lams`.*100,000"),
        (lambda y, X: sqrtreg.TIGER(np.broadcast_to(1.0, (50, HUGE))), "100,000 columns"),
        (lambda y, X: sqrtreg.TIGER(sp.csr_array((50, HUGE))), "100,000 columns"),
    ],
)
def test_a_size_past_its_limit_is_refused_at_once(call, message):
    data, start = toeplitz(200, 6), time.process_time()
    with pytest.raises(ValueError, match=message):
        call(*data)
    assert time.process_time() - start < 1


@pytest.fixture
def interrupt_after():
    """Give a timer that does what Ctrl-C does."""
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    yield lambda seconds: signal.setitimer(signal.ITIMER_REAL, seconds)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, previous)


@has_timers
def test_ctrl_c_stops_absorbing(interrupt_after):
    # Levels that are linked in one long chain take all of the 20,000 iterations.
    rows = np.arange(400_000)
    effects = Effects([rows // 2, (rows + 1) // 2])
    vector, start = np.random.default_rng(0).normal(size=len(rows)), time.process_time()
    interrupt_after(0.2)
    with pytest.raises(KeyboardInterrupt):
        effects.residualize(vector)
    assert time.process_time() - start < 2


@has_timers
@pytest.mark.parametrize(("columns", "levels"), [(4000, 1), (2, 2000)])
def test_ctrl_c_stops_threads_between_columns_and_levels(interrupt_after, columns, levels):
    done = []

    def work(batch):
        for _ in with_progress(range(levels), levels, "path", False) if levels > 1 else [0]:
            time.sleep(0.005)
            done.append(batch)
        return list(batch)

    interrupt_after(0.3)
    with pytest.raises(KeyboardInterrupt):
        Workers(2).map(work, np.arange(columns), 0, at_once=1)
    count = len(done)
    time.sleep(0.3)
    assert len(done) <= count + 2


def test_parallel_config_may_give_the_number_of_workers_alone():
    def threads(batch):
        return [threading.get_ident()] * len(batch)

    def is_serial(n_jobs):
        return set(Workers(n_jobs).map(threads, np.arange(8), 0, 1)) == {threading.get_ident()}

    assert is_serial(None)
    with parallel_config(n_jobs=2):
        assert not is_serial(None)
        assert is_serial(1)


def test_no_call_changes_the_warning_filters():
    # A new process, since a call may be the first to import a module that adds a filter.
    code = """
import warnings, numpy as np, sqrtreg
before = list(warnings.filters)
X = np.random.default_rng(0).normal(size=(200, 4))
y = X[:, 0] + X[:, 3]
X = X[:, :3]
for model, endog in ("SqrtLasso", y), ("LADLasso", y), ("LogitLasso", y > 0):
    results = getattr(sqrtreg, model)(endog, X).fit()
    results.summary(), results.post_ols().summary(), results.post_ols().get_prediction(X)
    assert warnings.filters == before, model
sqrtreg.SqrtLasso(y, X).fit(sqrtreg.rules.CV(n_jobs=2))
sqrtreg.TIGER(X).fit(n_jobs=2).summary()
sqrtreg.DoubleSelection(y, X[:, 1:], X[:, 0]).fit().summary()
assert warnings.filters == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)
