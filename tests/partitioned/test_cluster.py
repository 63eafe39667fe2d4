"""Fits on a cluster of two worker processes, which listens on the loopback interface only."""

import logging
import multiprocessing
import os

import dask
import distributed
import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from partitions import assert_same_fit, assert_same_inference, make_frame, split

import sqrtreg
from sqrtreg._warnings import warn
from sqrtreg.formula import double_selection, sqrt_lasso

CLUSTER = {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}
PATIENCE = 300


@pytest.fixture(scope="module")
def _quick_start():
    """Fork the workers from one process that has done their imports, where the system can."""
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    with dask.config.set({"distributed.worker.multiprocessing-method": method}):
        modules = ["distributed", "dask.dataframe", "sqrtreg"]
        distributed.utils.get_mp_context().set_forkserver_preload(modules)
        yield


@pytest.fixture(scope="module")
def cluster(_quick_start):
    # The scheduler serves its health page even with no dashboard, by default on a fixed port.
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, timeout=PATIENCE) as client:
        client.wait_for_workers(2, timeout=PATIENCE)
        # Left to their first tasks, the workers would import one after the other.
        client.run(lambda: bool(__import__("partitions") and __import__("sqrtreg")))
        yield client


def executed(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_fits_with_empty_partitions(client):
    frame, before = make_frame(), executed(client)
    data, text = split(frame), "y ~ standardize(a) + C(g, Sum) + bs(c, df=4) + d"
    lazy, eager = (sqrt_lasso(text, each, weights="w").fit(**CLUSTER) for each in (data, frame))
    assert_same_fit(lazy, eager)
    assert executed(client) > before + data.npartitions
    pd.testing.assert_series_equal(lazy.resid.compute(), eager.resid)
    pd.testing.assert_series_equal(lazy.predict(data).compute(), eager.predict(frame))


def test_cross_validation_spreads_through_joblib(client):
    model, rule = sqrt_lasso("y ~ .", make_frame()), sqrtreg.rules.CV(folds=4, n_lams=10)
    before, here = executed(client), model.fit(rule)
    assert executed(client) == before
    with joblib.parallel_config(backend="dask"):
        there = model.fit(rule)
    assert executed(client) >= before + 4
    assert_allclose(there.lam_choice.curve["score"], here.lam_choice.curve["score"], rtol=1e-12)
    assert np.array_equal(there.params, here.params)


def test_many_treatments_spread_through_joblib(client):
    class Telling(sqrtreg.rules.Belloni):
        def choose(self, setting):
            warn(f"Chosen in process {os.getpid()}", UserWarning)
            return super().choose(setting)

    model = double_selection("y ~ .", make_frame(), treatment=list("bdef"))
    with joblib.parallel_config(backend="dask"), pytest.warns(UserWarning, match="Chosen") as told:
        there = model.fit(Telling())
    assert_same_inference(there, model.fit("belloni"))
    assert len(told) == 5
    assert {int(str(each.message).split()[-1]) for each in told} <= {
        *client.run(os.getpid).values()
    }


def test_tiger_spreads_through_joblib(client):
    model = sqrtreg.TIGER(make_frame()[list("abcdefy")])
    before, here = executed(client), model.fit(progress=False)
    assert executed(client) == before
    with joblib.parallel_config(backend="dask"):
        there = model.fit(progress=False)
    assert executed(client) >= before + 7
    assert_allclose(there.precision, here.precision, rtol=1e-12)


def test_a_worker_is_lost_midway(client, tmp_path):
    frame, parent = make_frame(), os.getpid()

    def read(rows):
        # The worker that reads this partition for the second pass ends without a word.
        if 1200 in rows.index and os.getpid() != parent:
            (tmp_path / str(count := len(os.listdir(tmp_path)))).touch()
            if count == 1:
                os._exit(1)
        return rows

    before = set(client.run(os.getpid).values())
    data = split(frame).map_partitions(read, meta=frame.iloc[:0])
    lazy, eager = (
        double_selection("y ~ . - g", each, treatment="b").fit("belloni", "HC1")
        for each in (data, frame)
    )
    assert_same_inference(lazy, eager)
    assert len(os.listdir(tmp_path)) > 4
    client.wait_for_workers(2, timeout=PATIENCE)
    assert len(before & set(client.run(os.getpid).values())) == 1
