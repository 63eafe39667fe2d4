"""The summary, the plot and the saved files."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from graph_cases import SAVED, chains, named, saved_fit
from matplotlib.figure import Figure

from sqrtreg import TIGER, TIGERResults, load

ODD = ["$\\bad{$", "<b>", "_hidden", *"defghij"]


def drawn(res):
    ax = Figure().subplots()
    assert res.plot(ax) is ax.figure
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=20)
    return ax


def test_summary():
    summary = TIGER(named(), ODD).fit().summary()
    assert "Edges: 8 of 45" in " ".join(str(summary).split())
    assert "<b> -- _hidden" in str(summary)
    assert "<b>" not in summary.as_html()
    assert "20 strongest" in str(TIGER(named(300, 40)).fit().summary())


def test_a_small_graph_is_a_ring_of_names():
    res = TIGER(named(), ODD).fit()
    ax = drawn(res)
    places = {text.get_text(): np.array(text.get_position()) for text in ax.texts}
    assert sorted(places) == sorted(ODD)

    def nearest(point):
        return min(places, key=lambda name: np.linalg.norm(places[name] - point))

    lines = {(nearest(line[0]), nearest(line[-1])) for line in ax.collections[0].get_segments()}
    assert lines == set(zip(res.edges["source"], res.edges["target"], strict=True))


def test_a_large_graph_is_a_matrix_with_neighbors_close(rng):
    res = TIGER(rng.permutation(chains(400, 200)[0], axis=1)).fit()
    ax = drawn(res)
    dots = ax.collections[0].get_offsets()
    assert len(dots) == len(res.edges)
    assert np.abs(dots[:, 0] - dots[:, 1]).max() < 5
    assert "(degree 2)" in ax.get_legend().get_texts()[-1].get_text()


@pytest.mark.parametrize("p", [10, 70])
def test_a_graph_with_no_edge(p):
    res = TIGER(named(100, p)).fit(11.0)
    assert res.edges.shape == (0, 4)
    assert "No edge is selected." in str(res.summary())
    assert len(drawn(res).texts) == (10 if p == 10 else 1)


@pytest.mark.parametrize("path", sorted(SAVED.glob("*/*.pickle")), ids=lambda path: path.name)
def test_saved_files_keep_their_values(path):
    res, fresh = load(path), saved_fit()
    pd.testing.assert_frame_equal(res.precision, fresh.precision)
    pd.testing.assert_frame_equal(res.edges, fresh.edges)
    assert (res.lam, res.nobs, res.symmetrize, res.converged) == (2.0, 119, "or", True)
    assert "Dropped 1 row" in str(res.summary())
    if "no_data" in path.name:
        with pytest.raises(ValueError, match="needs the data"):
            _ = res.model
    else:
        pd.testing.assert_frame_equal(res.model.fit().precision, fresh.model.fit().precision)


def test_round_trips(tmp_path):
    res = TIGER(named().to_numpy(), ODD, intercept=False).fit()
    res.save(tmp_path / "graph")
    for copy in (TIGERResults.load(tmp_path / "graph"), pickle.loads(pickle.dumps(res))):
        assert str(copy.summary()) == str(res.summary())
        pd.testing.assert_frame_equal(copy.model.fit().precision, res.precision)
    assert len(list(SAVED.glob("version1/*.pickle"))) == 2
